"""Changes to the text of a design, which leave its other lines and comments as they are."""

import re
from collections.abc import Iterator

from lark import Token, Tree

from hasse.areas import Area
from hasse.errors import Span
from hasse.language.syntax import Node, Statement, parse_statements, spelling
from hasse.phrases import as_label, as_name, as_string

# Statements that list several things, and which child holds the list.
_LISTS = {"assignment": 1, "censored": 0, "correlation": 1, "covariate": 0, "response": 0}


def with_line(text: str, line: str, instead_of: str = "") -> str:
    """Put a line in place of whatever it contradicts, or else after the last of its kind."""
    statements = parse_statements(line, "")[0]
    if len(statements) != 1:
        return text
    new = statements[0].tree
    alike = list(_of_kind(text, str(new.data)))
    for old in alike if new.data == "curve" and _dose_scale(new) else ():
        if scale := _dose_scale(old.tree):
            return _replaced(text, old, _spliced(old, scale, str(_dose_scale(new))))
    if new.data == "response" and (place := _response_to_replace(alike, _parts(new.children[0])[0], instead_of)):
        return _replaced(text, place[0], _spliced(*place, line.split(maxsplit=1)[1]))
    if rivals := [old for old in alike if _contradicts(new, old.tree)]:
        for old in reversed(rivals):
            lines = [_what_remains(old, new), _in_place_of(old, new, line) if old is rivals[0] else None]
            text = _replaced(text, old, "\n".join(filter(None, lines)) or None)
        return text
    if new.data == "factor":
        alike = [old for old in alike if _is_unit(old.tree) == _is_unit(new)] or alike
    if alike:
        return _replaced(text, alike[-1], f"{_source(alike[-1])}\n{line}")
    return f"{text.rstrip()}\n{line}\n".lstrip("\n")


def without_line(text: str, line: str) -> str:
    """Remove a line, or every line of a kind if `line` is a keyword alone. A line that lists more keeps the rest."""
    if own := re.fullmatch(r"for (.+?): (\w+)( .*)?", line):
        return _without_own_line(text, own[1].strip("`"), own[2], line if own[3] else None)
    keyword, *rest = line.split()
    unwanted = [new.tree for new in parse_statements(line, "")[0]]
    for old in reversed(list(_of_kind(text, keyword))):
        if not rest and keyword == "correlation" and _is_equal(old.tree):
            continue  # "The correlation line" is the one with a structure; these are about other factors.
        if not rest or any(_words(new) == _words(old.tree) for new in unwanted):
            text = _replaced(text, old, None)
        elif unwanted and keyword in _LISTS and _beside_list(unwanted[0]) == _beside_list(old.tree):
            text = _replaced(text, old, _without_items(old, unwanted[0]))
    return text


def _without_own_line(text: str, response: str, keyword: str, line: str | None) -> str:
    unwanted = [_words(new.tree) for new in parse_statements(line or "", "")[0]]
    for old in reversed(list(_of_kind(text, "own_line"))):
        name, _, inner = old.tree.children
        if (spelling(name), inner.data) == (response, keyword) and (not line or _words(old.tree) in unwanted):
            text = _replaced(text, old, None)
    return text


def nested_in(text: str, name: str, parent: str) -> str:
    """Nest a unit in a parent, both named as a design writes them. Its count goes, since it was for other parents."""
    units = {spelling(old.tree.children[2]): old for old in _of_kind(text, "factor") if _is_unit(old.tree)}
    if (unit := units.get(name.strip("`"))) is None:
        return text
    mark, _, _, _, nesting = unit.tree.children
    parents = _tokens(nesting)[1:]  # Labels may start again within any of them.
    return _replaced(text, unit, f"{mark or ''} unit {name} in {':'.join([*parents, parent])}".lstrip())


def extended(text: str, sheet: str, old: str, new: str) -> str:
    """Put the area `new` in place of `old`, wherever a `cells` line gives that on this sheet."""
    for statement in _of_kind(text, "cells"):
        source = _source(statement)
        for item in reversed([item for listed in statement.tree.children[2:] for item in _parts(listed)]):
            *named, cells = _tokens(item)
            if "".join(map(spelling, named)) == sheet and Area.parsed(spelling(cells)) == Area.parsed(old):
                extent = _extent(statement, cells)
                source = source[: extent.start] + new + source[extent.stop :]
        text = _replaced(text, statement, source)
    return text


def relabelled(text: str, factor: str, old: str, new: str) -> str:
    """Put a label in place of another, where a factor is declared, given a control or compared by a contrast."""
    for statement in reversed(parse_statements(text, "")[0]):
        source = _source(statement)
        labels = (label for label in _labels_of(factor, statement.tree) if "".join(_words(label)) == old)
        for place in sorted((_extent(statement, label) for label in labels), key=lambda place: -place.start):
            source = source[: place.start] + as_label(new) + source[place.stop :]
        text = _replaced(text, statement, source)
    return text


def _labels_of(factor: str, statement: Node) -> list[Node | Token]:
    if statement.data == "contrast" and factor in (term := _words(statement.children[2])):
        cells = (cell.children for cell in statement.find_data("cell") if len(cell.children) == len(term))
        # A bare number there may be a weight.
        return [label for cell in cells if (label := cell[term.index(factor)]).type != "NUMBER"]
    name = {"factor": 2, "control": 0}.get(str(statement.data))
    is_its = name is not None and _words(statement.children[name]) == [factor]
    return list(statement.find_data("signed_label")) if is_its else []


def respelt(text: str, span: Span, word: str, name: str) -> str:
    """Replace `word` by `name`, if the span is in this text and points at the word or is on a line that has it once."""
    lines = text.split("\n")
    if not span.column or lines[span.line - 1 : span.line] != [span.text]:
        return text
    bare = re.escape(word).replace(r"\-", "[-_]")
    places = list(re.finditer(rf'`{bare}`|"{bare}"|(?<![\w`".]){bare}(?![\w`".])', span.text, re.IGNORECASE))
    places = [place for place in places if 0 <= place.start() - (span.column - 1) < span.length] or places
    if len(places) != 1:
        return text
    before, after = span.text[: places[0].start()], span.text[places[0].end() :]
    is_flag = before.strip().casefold() == "read"
    written = name if is_flag else as_string(name) if places[0][0].startswith('"') else as_name(name)
    lines[span.line - 1] = before + written + after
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
    return set(_words(part))


def _words(part: Node | Token | None) -> list[str]:
    return list(map(spelling, _tokens(part)))


def _is_equal(correlation: Node) -> bool:
    return str(correlation.children[0]).casefold() == "equal"


def _is_unit(factor: Node) -> bool:
    return str(factor.children[1]).casefold() == "unit"


def _dose_scale(curve: Node) -> Token | None:
    parts = (part.children for part in curve.find_data("curve_part"))
    return next((scale for word, scale in parts if word.type == "DOSES"), None)


def _contradicts(new: Node, old: Node) -> bool:
    if new.data == "own_line":
        (name, _, line), (other, _, rival) = new.children, old.children
        alike = spelling(name) == spelling(other) and line.data == rival.data
        return alike and (line.data == "dispersion" or _contradicts(line, rival))
    if new.data == "assignment":
        return _names(new.children[1]) <= _names(old.children[1])
    if new.data == "correlation":
        structured = not (_is_equal(new) or _is_equal(old))
        return structured or bool(_names(new.children[1]) & _names(old.children[1]))
    if new.data == "censored":
        return _names(old.children[0]) <= _names(new.children[0])
    if new.data == "read":
        ours, theirs = (str(tree.children[0]).lower().removesuffix("s-as") for tree in (new, old))
        theirs = "sheet" if theirs == "sheets" and str(new.children[0]).lower() == "sheet" else theirs
        return ours == theirs and ours not in ("sheets", "missing", "skip-line", "column", "correct", "replace")
    about = {"factor": 2, "variance": 0, "column": 0, "wide": 0, "naming": 0, "control": 0}.get(str(new.data))
    return new.data in ("model", "seed", "surface") or (
        about is not None and _names(new.children[about]) == _names(old.children[about])
    )


def _what_remains(old: Statement, new: Node) -> str | None:
    """Return what a contradicted line says of other things than the new one does."""
    lists = new.data == "assignment" or (new.data == "correlation" and _is_equal(old.tree))
    return _without_items(old, new) if lists else None


def _in_place_of(old: Statement, new: Node, line: str) -> str:
    if new.data != "factor":
        return line
    if not any(new.children[3:]):  # Only its kind changes.
        return _spliced(old, Tree("kind", old.tree.children[:3]), line)
    return f"{old.tree.children[0]} {line}" if old.tree.children[0] and not new.children[0] else line


def _items(tree: Node) -> list[Node | Token]:
    return list(tree.children[_LISTS[str(tree.data)]].children)


def _beside_list(tree: Node) -> list[str]:
    others = (child for i, child in enumerate(tree.children) if i != _LISTS[str(tree.data)])
    return [word.casefold() for child in others for word in _words(child)]


def _without_items(old: Statement, unwanted: Node) -> str | None:
    """Return the line without the unwanted items, or None if its list would be empty."""
    gone, items = [sorted(_words(item)) for item in _items(unwanted)], _items(old.tree)
    kept = [item for item in items if sorted(_words(item)) not in gone]
    if len(kept) == len(items):
        return _source(old)
    listed = ", ".join(_source(old)[_extent(old, item)] for item in kept)
    return _spliced(old, old.tree.children[_LISTS[str(old.tree.data)]], listed) if kept else None


def _plain(written: str) -> str:
    return re.sub(r"[\s`]", "", written)


def _response_to_replace(lines: list[Statement], new: Node, instead_of: str) -> tuple[Statement, Node] | None:
    """Find the response that a new one replaces.

    That is the one named; else one of that column in the same function, even within a summary; else the plain column.
    """

    def call(measure: Node) -> tuple[str, str]:
        """Return a response's function and its column."""
        if measure.data == "summary":
            return "summary", call(next(measure.find_data("series")).children[0])[1]
        *function, column = _words(measure)[:2]
        return "".join(function).casefold(), column

    function, column = call(new)
    choices = []
    for line in lines:
        for outer in (measure for measure in _parts(line.tree.children[0]) if call(measure)[1] == column):
            if _plain(_source(line)[_extent(line, outer)]) == _plain(instead_of):
                return line, outer
            measure = next(outer.find_data("series")).children[0] if outer.data == "summary" else outer
            if new.data == "summary":
                choices += [] if outer.data == "summary" else [((bool(call(outer)[0]), False, False), line, outer)]
            elif measure is outer or call(measure)[0] == function:
                # One that is already as advised was not the trouble.
                rank = (_words(measure) == _words(new), call(measure)[0] != function, bool(call(measure)[0]))
                choices.append((rank, line, measure))
    return min(choices, key=lambda choice: choice[0])[1:] if choices else None


def _source(statement: Statement) -> str:
    return "\n".join(statement.source.lines)


def _extent(statement: Statement, part: Node | Token | None) -> slice:
    """Return where a part lies in its statement, with its closing brackets, which are no tokens."""
    source, tokens = _source(statement), _tokens(part)
    start, end = tokens[0].start_pos or 0, tokens[-1].end_pos or 0
    inside = "".join(tokens)
    unclosed = sum(sign * (source[start:end].count(mark) - inside.count(mark)) for mark, sign in (("(", 1), (")", -1)))
    closing = re.match(rf"(\s*\)){{{max(unclosed, 0)}}}", source[end:])
    return slice(start, end + (closing.end() if closing else 0))


def _spliced(statement: Statement, part: Node | Token | None, new: str) -> str:
    source, extent = _source(statement), _extent(statement, part)
    return source[: extent.start] + new + source[extent.stop :]


def _replaced(text: str, statement: Statement, new: str | None) -> str:
    lines, first = text.split("\n"), statement.source.first_line - 1
    lines[first : first + len(statement.source.lines)] = [] if new is None else [new]
    return "\n".join(lines)
