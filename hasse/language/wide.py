"""The `wide` statement: which level of each factor a column holds."""

import itertools
import re
from dataclasses import replace

from lark import Token

from hasse.errors import Span, fault
from hasse.language.factors import Declarations, signed_label
from hasse.language.spec import Factor, Spec, Wide
from hasse.language.syntax import Node, Statement, spelling
from hasse.phrases import as_name, did_you_mean, listing
from hasse.remedies import write
from hasse.text import label_key, label_value

Cell = tuple[str, ...]


def read_wide(spec: Spec, statement: Statement, declared: Declarations) -> Spec:
    token, *items = statement.tree.children
    source, value, span = statement.source, spelling(token), statement.source.span(token)
    opening = _words(items[0])
    # In `by A:B` the last word is a factor. In `by A: b` it is the only column, which a factor cannot be.
    listed = len(items) > 1 or len(opening) < len(items[0].children) or spelling(opening[-1]) not in spec.factors
    by = opening[:-1] if listed and opening[1:] else opening
    if (names := declared.known(by, source)) is None:
        return spec
    if spec.frequency:
        raise fault("a table with frequencies cannot be wide", "give each kind of observation a row of its own", span)
    if value not in spec.measured and value not in declared.excused:
        fix = did_you_mean(value, spec.measured, write(f"response {as_name(value)}", "add the line"))
        raise fault(f"{value} is not a response or a covariate", fix, span)
    columns, labels = _listed_columns(items, [spec.factors[name] for name in names], span) if listed else ((), ())
    for other in spec.wide:
        if other.value == value or other.factors != names or len(other.columns) != len(columns) or not columns:
            fix = "give each `wide` line its own response, the same factors and a list of as many columns"
            raise fault(f"this does not fit the `wide` line {other.span.line}", fix, span)
    return replace(spec, wide=(*spec.wide, Wide(value, names, columns, labels, span)))


def _listed_columns(items: list[Node], factors: list[Factor], span: Span) -> tuple[tuple[str, ...], tuple[Cell, ...]]:
    """Return the columns that the line lists, and the labels of the factors for each."""
    if len(_words(items[0])) == 1 or any(_words(item)[1:] for item in items[1:]):
        fix = 'write it like this: wide y by A:B: c1, c2, c3, c4\n(a column with a colon goes in "double quotes")'
        raise fault("expected factors, then a colon, then columns with commas between them", fix, span)
    columns = tuple(spelling(_words(item)[-1]) for item in items)
    given = [tuple(map(signed_label, item.children[len(_words(item)) :])) for item in items]
    labels = _labels(factors, columns, given, span)
    if len(set(columns)) < len(columns) or len({tuple(map(label_key, cell)) for cell in labels}) < len(labels):
        raise fault("a column or a level is listed twice here", "list each once", span)
    return columns, labels


def _words(item: Node) -> list[Token]:
    return [child for child in item.children if isinstance(child, Token)]


def _labels(factors: list[Factor], columns: tuple[str, ...], given: list[Cell], span: Span) -> tuple[Cell, ...]:
    stated = tuple(cell or (column,) for cell, column in zip(given, columns, strict=True))
    if all(len(cell) == len(factors) for cell in stated) and all(
        _is_level(factor, label) for cell in stated for factor, label in zip(factors, cell, strict=True)
    ):
        return stated
    title = ":".join(factor.name for factor in factors)
    if len(factors) > 1 and (open_ := [factor.name for factor in factors if not factor.count]):
        fix = f"list its labels or give their number; or pair the columns, as in {columns[0]} = a1:b1"
        raise fault(f"the levels of {open_[0]} are not known, so the columns cannot take them in order", fix, span)
    levels = [f.labels or tuple(map(str, range(1, min(f.count or 0, len(columns) + 1) + 1))) for f in factors]
    cells = tuple(itertools.islice(itertools.product(*levels), len(columns) + 1))
    if len(cells) != len(columns) or any(given):
        cause = f"these columns do not match the levels of {title}: {listing(map(':'.join, cells))}"
        example = ":".join(cells[0]) if cells else "LABEL"
        raise fault(cause, f"list a column for each level in order, or pair them, as in {columns[0]} = {example}", span)
    _check_numbers(title, columns, cells, span)
    return _by_their_names(title, levels, columns, cells, span)


def _is_level(factor: Factor, label: str) -> bool:
    return not factor.labels or label_key(label) in map(label_key, factor.labels)


def _check_numbers(title: str, columns: tuple[str, ...], cells: tuple[Cell, ...], span: Span) -> None:
    """Refuse columns whose numbers are the levels in another order, as they may be amounts or may just count."""
    numbers = [tuple(map(label_key, re.findall(r"[0-9]+(?:\.[0-9]+)?", column))) for column in columns]
    declared = [tuple(map(label_key, cell)) for cell in cells]
    if numbers != declared and sorted(numbers) == sorted(declared):
        cause = f"these columns are not in the order of the levels of {title}: {listing(map(':'.join, cells))}"
        raise fault(cause, f"reorder them, or pair them, as in {columns[0]} = {':'.join(numbers[0])}", span)


def _by_their_names(
    title: str, levels: list[tuple[str, ...]], columns: tuple[str, ...], cells: tuple[Cell, ...], span: Span
) -> tuple[Cell, ...]:
    """Pair the columns with the cells in order, unless the columns' names say otherwise."""
    named = [[_named(column, labels, columns) for labels in levels] for column in columns]
    wrong = [
        (column, name, cell)
        for column, names, cell in zip(columns, named, cells, strict=True)
        for name, label in zip(names, cell, strict=True)
        if name not in (None, label)
    ]
    if not wrong:
        return cells
    sure = {column: tuple(filter(None, names)) for column, names in zip(columns, named, strict=True) if all(names)}
    left = [cell for cell in cells if cell not in sure.values()]
    if len(left) == len(columns) - len(sure) <= 1:
        return tuple(sure.get(column) or left[0] for column in columns)
    column, name, cell = wrong[0]
    cause = f"the column {column} is named after {name}, but by its place it would hold {title} {':'.join(cell)}"
    raise fault(cause, f"reorder the columns, or pair each with its level, as in {column} = {':'.join(cell)}", span)


def _parts(text: str) -> list[str]:
    """Split a name such as y_high, yHigh or a1b2 into words and numbers. A sign at the end counts, as in WT+."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    return re.findall(r"[^\W\d_]+|[0-9]+|[-+]$", spaced.casefold())


def _named(column: str, labels: tuple[str, ...], columns: tuple[str, ...]) -> str | None:
    """Return the one label that this column's name holds, whole or cut short, and that not every column's does."""

    def holds(name: str, label: str) -> bool:
        words, wanted = _parts(name), _parts(label)
        short = len(wanted) == 1 and any(len(word) > 1 and wanted[0].startswith(word) for word in words)
        glued = len(wanted) == 1 and len(wanted[0]) > 2 and any(word.endswith(wanted[0]) for word in words)
        return short or glued or any(words[i : i + len(wanted)] == wanted for i in range(len(words)))

    words = (label for label in labels if label_value(label) is None and _parts(label))
    held = [x for x in words if holds(column, x) and not all(holds(other, x) for other in columns)]
    # `very low` holds `low` too.
    held = [x for x in held if not any(len(other) > len(x) and holds(other, x) for other in held)]
    return held[0] if len(held) == 1 else None
