"""Notes on what a table holds that the analysis does not use: errors in cells, and other columns of numbers."""

import os
import re
from collections.abc import Iterable

import numpy as np

from hasse.data.dataset import Dataset
from hasse.data.files.table import Table
from hasse.data.files.workbooks.sheet import NOT_CALCULATED
from hasse.data.matching.numbers import holds_numbers, read_numbers
from hasse.errors import HasseError, Note, Span, info, warning
from hasse.language.lines import labels_line, wider_line
from hasse.language.spec import Spec, Wide
from hasse.phrases import listing
from hasse.remedies import together, write

_MOST_COLUMNS = 500
_NUMBER = r"[0-9]+(?:\.[0-9]+)?"
RECALCULATE = "To give a formula its value, open the file in a spreadsheet program and save it"


def _used(spec: Spec, table: Table, more: Iterable[str] = ()) -> set[int]:
    names = [*spec.factors, *spec.measured, *more]
    headers = {spec.header(name).casefold() for name in names}
    chosen = {position - 1 for position in table.reading.columns.values()}
    return (
        {p for p, header in enumerate(table.headers) if header.casefold() in headers}
        | chosen
        | table.stacked
        | table.made
    )


def error_notes(spec: Spec, table: Table) -> list[Note]:
    cells = [cell for cell in table.errors if cell.line not in table.reading.skip_lines]
    used = _used(spec, table) if cells else set()
    needed = [cell for cell in cells if cell.position in used or not spec.responses]
    if not (shown := needed or cells):
        return []
    message = f"These cells of {table.file} hold errors, and were taken as blank: {listing(c.text for c in shown)}."
    if needed:
        message += " A formula may fail just where the value is extreme, so mend them rather than lose them."
    if any(NOT_CALCULATED in cell.text for cell in shown):
        message += f" {RECALCULATE}."
    return [(warning if needed else info)("error-cell", message, Span(table.file, shown[0].line))]


def lost_column_notes(spec: Spec, table: Table) -> list[Note]:
    """Return notes on columns of numbers that have no header, or that look like part of a wide table."""
    if not table.stacked and all(table.headers):
        return []
    used = _used(spec, table)
    listed = [column.casefold() for wide in spec.wide for column in wide.columns]
    stem = os.path.commonprefix(listed).rstrip("0123456789") if listed[1:] else ""
    lost, patterns = [], {wide: pattern for wide in spec.wide if (pattern := _header_pattern(wide))}
    for position, header in enumerate(table.headers[:_MOST_COLUMNS]):
        among = bool(table.stacked) and min(table.stacked) < position < max(table.stacked)
        alike = bool(stem) and bool(re.fullmatch(re.escape(stem) + "[0-9.]+", header.casefold()))
        alike = alike or any(pattern.fullmatch(header) for pattern in patterns.values())
        if position not in used and (not header or (table.stacked and (among or alike))) and _measures(table, position):
            lost.append(header or f"column {position + 1}")
    if not lost:
        return []
    advice = _to_read_them(spec, patterns, lost) or "give each column a header and name it on a `wide` line"
    message = f"The numbers in {listing(lost)} are not used. If they are more values of the response, " + advice + "."
    return [warning("column-unused", message, table.header_span())]


def _header_pattern(wide: Wide) -> re.Pattern[str] | None:
    """Return what the headers have in common, if each is its label's number among the same words, as in `Day 7`."""
    if wide.factors[1:]:
        return None
    around = set()
    for column, (label,) in zip(wide.columns, wide.labels, strict=True):
        if not (parts := re.fullmatch(f"(.*?)({_NUMBER})([^0-9]*)", column)) or parts[2] != label:
            return None
        around.add(f"{re.escape(parts[1])}({_NUMBER}){re.escape(parts[3])}")
    return re.compile(around.pop(), re.IGNORECASE) if len(around) == 1 else None


def _to_read_them(spec: Spec, patterns: dict[Wide, re.Pattern[str]], headers: list[str]) -> str:
    """Advise the lines that take in these columns, if all their labels can be told from their headers."""
    steps, placed = [], set[str]()
    for wide, pattern in patterns.items():
        if added := {header: match[1] for header in headers if (match := pattern.fullmatch(header))}:
            placed |= set(added)
            steps.append(write(wider_line(wide, added)))
            if (factor := spec.factors[wide.factors[0]]).labels:
                steps.append(write(labels_line(factor, dict.fromkeys([*factor.labels, *added.values()]))))
    return together(dict.fromkeys(steps), "They are data: read them too") if placed == set(headers) else ""


def _measures(table: Table, position: int) -> bool:
    """Return whether a column holds measurements, which row numbers as R and pandas write them are not."""
    if not holds_numbers(table, position):
        return False
    try:
        values = read_numbers(table, position)[np.unique(table.lines, return_index=True)[1]]
    except HasseError:
        return True
    return not (position == 0 and len(np.unique(values)) == len(values) and np.all(values % 1 == 0))


def spare_column_notes(data: Dataset, analysed: Iterable[str]) -> list[Note]:
    table = data.table
    used = _used(data.spec, table, analysed)
    spare = [p for p, header in enumerate(table.headers) if header and p not in used]
    if names := [table.headers[p] for p in spare[:_MOST_COLUMNS] if holds_numbers(table, p)]:
        others = [table.headers[p] for p in spare[_MOST_COLUMNS:]]
        return [info("columns-left-out", f"Columns of numbers that are not used: {listing([*names, *others])}.")]
    return []
