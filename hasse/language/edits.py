"""Changes to the text of a design, which leave its other lines and comments as they are."""

import re
from collections.abc import Iterator

from lark import Token, Tree

from hasse.errors import Span
from hasse.language.syntax import Node, Statement, parse_statements, spelling
from hasse.phrases import as_name


def with_line(text: str, line: str) -> str:
    """The line goes in place of whatever it contradicts, or else after the last of its kind."""
    statements = parse_statements(line, "")[0]
    if len(statements) != 1:
        return text
    new = statements[0].tree
    alike = list(_of_kind(text, str(new.data)))
    for old in alike:
        if new.data == "assignment" and _names(new.children[1]) <= _names(old.tree.children[1]):
            others = [term for term in _parts(old.tree.children[1]) if _names(term) != _names(new.children[1])]
            if others:
                kept = ", ".join(":".join(_tokens(term)) for term in others)
                return _replaced(text, old, f"{_spliced(old, old.tree.children[1], kept)}\n{line}")
            return _replaced(text, old, line)
        if new.data == "response" and (measure := _same_column(old.tree, new)):
            return _replaced(text, old, _spliced(old, measure, line.split(maxsplit=1)[1]))
        if _contradicts(new, old.tree):
            if new.data == "factor" and not any(new.children[3:]):  # Only its kind changes.
                return _replaced(text, old, _spliced(old, Tree("kind", old.tree.children[:3]), line))
            return _replaced(text, old, line)
    if new.data == "factor":
        alike = [old for old in alike if _is_unit(old.tree) == _is_unit(new)] or alike
    if alike:
        return _replaced(text, alike[-1], f"{_source(alike[-1])}\n{line}")
    return f"{text.rstrip()}\n{line}\n".lstrip("\n")


def without_line(text: str, line: str) -> str:
    """`line` may be a keyword alone, for every line of that kind."""
    wanted = [spelling(token) for new in parse_statements(line, "")[0] for token in _tokens(new.tree)]
    for old in reversed(list(_of_kind(text, line.split()[0]))):
        if not wanted or wanted == list(map(spelling, _tokens(old.tree))):
            text = _replaced(text, old, None)
    return text


def nested_in(text: str, name: str, parent: str) -> str:
    """Both as they are written. The count goes, since it was for other parents."""
    units = {str(old.tree.children[2]): old for old in _of_kind(text, "factor") if _is_unit(old.tree)}
    if name not in units:
        return text
    mark, _, _, _, nesting = units[name].tree.children
    parents = [token for token in _tokens(nesting)[1:] if token in units] if nesting else []
    return _replaced(text, units[name], f"{mark or ''} unit {name} in {':'.join([*parents, parent])}".lstrip())


def respelt(text: str, span: Span, name: str) -> str:
    """Unchanged unless the span is a word of this text."""
    lines, start, end = text.split("\n"), span.column - 1, span.column - 1 + span.length
    if not span.column or lines[span.line - 1 : span.line] != [span.text]:
        return text
    if re.fullmatch(r"`[^`]+`|\w+", span.text[start:end]):
        lines[span.line - 1] = span.text[:start] + as_name(name) + span.text[end:]
    return "\n".join(lines)


def _of_kind(text: str, kind: str) -> Iterator[Statement]:
    return (statement for statement in parse_statements(text, "")[0] if statement.tree.data == kind)


def _tokens(part: Node | Token | None) -> list[Token]:
    if isinstance(part, Tree):
        return list(part.scan_values(lambda value: value is not None))
    return [] if part is None else [part]


def _parts(part: Node | Token | None) -> list[Node]:
    return [child for child in part.children if isinstance(child, Tree)] if isinstance(part, Tree) else []


def _names(part: Node | Token | None) -> set[str]:
    return set(map(spelling, _tokens(part)))


def _is_unit(factor: Node) -> bool:
    return str(factor.children[1]).casefold() == "unit"


def _contradicts(new: Node, old: Node) -> bool:
    if new.data == "correlation":
        structured = all(str(tree.children[0]).casefold() != "equal" for tree in (new, old))
        return structured or bool(_names(new.children[1]) & _names(old.children[1]))
    if new.data == "read":
        ours, theirs = (str(tree.children[0]).lower().removesuffix("s-as") for tree in (new, old))
        return ours == theirs and ours not in ("missing", "skip-line", "column", "correct")
    about = {"factor": 2, "variance": 0, "column": 0, "wide": 0, "naming": 0, "control": 0}.get(str(new.data))
    return new.data in ("model", "seed") or (
        about is not None and _names(new.children[about]) == _names(old.children[about])
    )


def _same_column(old: Node, new: Node) -> Node | None:
    def column(measure: Node) -> str:
        inner = next(measure.find_data("series")).children[0] if measure.data == "summary" else measure
        return spelling(_tokens(inner)[:2][-1])

    wanted = column(_parts(new.children[0])[0])
    return next((measure for measure in _parts(old.children[0]) if column(measure) == wanted), None)


def _source(statement: Statement) -> str:
    return "\n".join(statement.source.lines)


def _spliced(statement: Statement, part: Node | Token | None, new: str) -> str:
    source, tokens = _source(statement), _tokens(part)
    start, end = tokens[0].start_pos or 0, tokens[-1].end_pos or 0
    closing = re.match(r"\s*\)", source[end:]) if "(" in source[start:end] else None
    return source[:start] + new + source[end + (closing.end() if closing else 0) :]


def _replaced(text: str, statement: Statement, new: str | None) -> str:
    lines, first = text.split("\n"), statement.source.first_line - 1
    lines[first : first + len(statement.source.lines)] = [] if new is None else [new]
    return "\n".join(lines)
