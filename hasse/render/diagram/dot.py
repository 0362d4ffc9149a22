"""Diagrams as DOT, for those who want to restyle them with Graphviz."""

import html

import graphviz

from hasse.errors import printable
from hasse.render.diagram.notation import Label, key_lines, labels
from hasse.structure.diagrams import Poset


def dot_source(diagrams: list[Poset]) -> str:
    nodes = {"shape": "box", "style": "rounded,filled", "color": "none", "fillcolor": "white", "fontname": "Helvetica"}
    graph = graphviz.Digraph("hasse", node_attr=nodes | {"margin": "0.04"}, edge_attr={"dir": "none"})
    for diagram in diagrams:
        by_term = labels(diagram)
        ids = {name: f"{diagram.kind}{i}" for i, name in enumerate(by_term)}
        with graph.subgraph(name=f"cluster_{diagram.kind}") as part:
            key = [f"{diagram.kind.capitalize()} diagram", *(f"[{mark}] {text}" for mark, text in key_lines(by_term))]
            part.attr(label=f"<{'<br/>'.join(map(_safe, key))}>", labelloc="b", color="none", fontname="Helvetica")
            for name, label in by_term.items():
                part.node(ids[name], _table(label), fillcolor=label.tint, color="black" if label.error else None)
            part.edges((ids[above], ids[below]) for above, below in diagram.edges)
            for first, second in diagram.partial:
                part.edge(ids[first], ids[second], style="dashed", constraint="false")
    return graph.source


def _safe(text: str) -> str:
    # Graphviz expands \N and \G even in HTML labels, and fails on a bare ].
    return html.escape(printable(text)).replace("\\", "\\\\").replace("]", "&#93;")


def _table(label: Label) -> str:
    text = _safe(label.text)
    for tag, wanted in (("b", label.bold), ("i", label.italic), ("u", label.underlined)):
        text = f"<{tag}>{text}</{tag}>" if wanted else text
    marks = "".join(f'<td rowspan="2">{_safe(f"[{mark}]")} </td>' for mark in (label.error, label.tested) if mark)
    small = '<td align="left"><font point-size="9">{}</font></td>'
    return (
        f'<<table border="0" cellspacing="0" cellpadding="0"><tr>{marks}<td rowspan="2">{text}</td>'
        f"{small.format(label.levels)}</tr><tr>{small.format(label.df)}</tr></table>>"
    )
