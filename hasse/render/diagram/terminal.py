"""Diagrams in box-drawing characters."""

import itertools
import textwrap

from hasse.errors import printable, width
from hasse.render.diagram.layers import Key, Layers, arrange
from hasse.render.diagram.notation import Label, key_lines, labels
from hasse.structure.diagrams import Poset

Step = tuple[Key, Key]  # the part of an edge between two neighbouring layers

_RAISED = str.maketrans("0123456789?", "⁰¹²³⁴⁵⁶⁷⁸⁹ˀ", ",")
_LOWERED = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉", ",")
_PLAIN = str.maketrans("│─┌┐└┘┼−×", "|-..''+-x")


def draw_text(diagrams: list[Poset], columns: int = 80, unicode: bool = True, styled: bool = False) -> str:
    panels = [_panel(diagram, columns, unicode, styled) for diagram in diagrams]
    widths = [max(size for _, size in panel) + 4 for panel in panels]
    if sum(widths) - 4 <= columns:
        rows = itertools.zip_longest(*panels, fillvalue=("", 0))
        lines = ["".join(text + " " * (w - size) for (text, size), w in zip(row, widths, strict=True)) for row in rows]
    else:
        lines = [text for panel in panels for text, _ in [*panel, ("", 0)]][:-1]
    legend = "Numbers: levels, then df. In parentheses: random. Underlined: the response unit."
    lines += ["", *textwrap.wrap(legend, columns)]
    for diagram in diagrams:
        lines += [f"[{mark}] {printable(text)}" for mark, text in key_lines(labels(diagram))]
    lines += [printable(f"{a} and {b} are only partly crossed.") for a, b in diagrams[-1].partial]
    text = "\n".join(line.rstrip() for line in lines) + "\n"
    return text if unicode else text.translate(_PLAIN)


def _text(label: Label, unicode: bool, styled: bool) -> tuple[str, int]:
    """Return the label as text, and its width without any escape codes."""
    name = printable(f"_{label.text}_" if label.underlined and not styled else label.text)
    rest = label.levels.translate(_RAISED) + label.df.translate(_LOWERED) if unicode else f" {label.levels}/{label.df}"
    rest += f" [{label.tested}]" if label.tested else ""
    codes = ";".join(code for code, on in (("1", label.bold), ("3", label.italic), ("4", label.underlined)) if on)
    return (f"\x1b[{codes}m{name}\x1b[0m" if styled and codes else name) + rest, width(name + rest)


def _panel(diagram: Poset, columns: int, unicode: bool, styled: bool) -> list[tuple[str, int]]:
    texts = {name: _text(label, unicode, styled) for name, label in labels(diagram).items()}
    title = f"{diagram.kind.capitalize()} diagram"
    lines = [(title, len(title)), ("", 0)]
    fans = {name: max(sum(edge[end] == name for edge in diagram.edges) for end in (0, 1)) for name in texts}
    layers = None
    if len(texts) <= 40:
        layers = arrange(diagram, {name: max(size, 2 * fans[name] - 1) for name, (_, size) in texts.items()}, 4)
    if layers is None or layers.width + 2 > columns:
        # Too wide to draw, so each term lists those just above it.
        for name, (text, size) in texts.items():
            above = printable(
                ", ".join(upper for upper, lower in diagram.edges if lower == name).replace("(mean)", "M")
            )
            tail = f"  below {above}" if above else ""
            lines.append((text + tail, size + width(tail)))
        return lines
    for d, row in enumerate(layers.rows):
        ends = [_column(layers, key) for key in row]
        line, used = "", 0
        for key, centre in zip(row, ends, strict=True):
            text, size = texts[key] if isinstance(key, str) else ("│", 1)
            pad = max(centre - size // 2 - used, 0)
            line, used = line + " " * pad + text, used + pad + size
        lines.append((line, used))
        lines += [(text, len(text)) for text in _channel(layers, d, {name: size for name, (_, size) in texts.items()})]
    return lines


def _column(layers: Layers, key: Key) -> int:
    return 2 * round(layers.x[key] / 2) + 2


def _channel(layers: Layers, depth: int, sizes: dict[Key, int]) -> list[str]:
    """Draw the edges from one layer to the next. Each has its own ends, and its own track where it turns."""
    here = set(layers.rows[depth])
    steps = [step for route in layers.routes.values() for step in itertools.pairwise(route) if step[0] in here]
    top, bottom = _ends(layers, steps, sizes)
    track = _tracks(steps, top, bottom)
    height = max(track.values(), default=0) + 1 if steps else 0
    grid = [[" "] * (int(layers.width) + 8) for _ in range(height)]
    for step, level in itertools.product(steps, range(height)):
        grid[level][top[step] if level < track.get(step, 0) else bottom[step]] = "│"
    for step, level in track.items():
        a, b = top[step], bottom[step]
        for column in range(min(a, b) + 1, max(a, b)):
            grid[level][column] = "┼" if grid[level][column] == "│" else "─"
        grid[level][a], grid[level][b] = ("└", "┐") if a < b else ("┘", "┌")
    return ["".join(row).rstrip() for row in grid]


def _ends(layers: Layers, steps: list[Step], sizes: dict[Key, int]) -> tuple[dict[Step, int], dict[Step, int]]:
    """Return the column in which each step leaves the upper layer, and that in which it meets the lower one."""
    ends: list[dict[Step, int]] = [{}, {}]
    for end in (0, 1):
        for key in {step[end] for step in steps}:
            fan = sorted((step for step in steps if step[end] == key), key=lambda step: layers.x[step[1 - end]])
            ends[end] |= {step: _column(layers, key) + 2 * i - 2 * (len(fan) // 2) for i, step in enumerate(fan)}
    top, bottom = ends
    for step in steps:
        # Straighten a small jog by moving an end that has a free place under the same term.
        for mine, other, end in ((bottom, top, 1), (top, bottom, 0)):
            within = abs(other[step] - _column(layers, step[end])) < sizes.get(step[end], 0) / 2
            if abs(mine[step] - other[step]) == 2 and within and other[step] not in mine.values():
                mine[step] = other[step]
    return top, bottom


def _tracks(steps: list[Step], top: dict[Step, int], bottom: dict[Step, int]) -> dict[Step, int]:
    """Return the line of the channel along which each step that is not upright runs sideways.

    Where steps wait on one another in a circle, one has its end in `bottom` moved aside.
    """
    turning = sorted(
        (s for s in steps if top[s] != bottom[s]), key=lambda s: top[s] if top[s] > bottom[s] else 999 - top[s]
    )
    track: dict[Step, int] = {}
    while waiting := [step for step in turning if step not in track]:
        # An edge that leaves a column must turn before another comes down into it.
        ready = [s for s in waiting if not any(top[other] == bottom[s] for other in waiting)]
        step = (ready or waiting)[0]
        if not ready:
            bottom[step] += 1
        low, high = sorted((top[step], bottom[step]))
        clashes = [
            level for s, level in track.items() if min(top[s], bottom[s]) <= high and max(top[s], bottom[s]) >= low
        ]
        track[step] = max(clashes, default=-1) + 1
    return track
