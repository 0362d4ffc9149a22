"""Corrections and exclusions, each moved to where its row lies in a new version of the file."""

from __future__ import annotations

import re
from collections.abc import Iterable
from itertools import takewhile
from typing import Any

import hasse
from hasse.api.for_results import corrected_places, skipped_lines
from hasse.app.inputs import Inputs
from hasse.app.jobs.rows import now_and_before, within_stated

_FRACTION = re.compile(r"[-+]?[0-9]*[.,][0-9]+([eE][-+]?[0-9]+)?")
Column = tuple[str, int]  # its name, and how many columns before it have that name too
Row = dict[Column, str]


def moved_corrections(old: Inputs, new: Inputs) -> tuple[dict[str, Any], list[str]]:
    """Return the corrections and exclusions as options for the new file, and words for those that have no place."""
    design, revised = hasse.parse(old.text), hasse.parse(new.text)
    now, before = now_and_before(old, design)
    if now is before and corrected_places(design, old.reading):
        return {}, ["all of them, since the old file cannot be read without them"]
    (now, before), noun = within_stated(design, now, before)
    (theirs,), _ = within_stated(revised, now_and_before(new, revised)[1], to_the_end=True)
    ours, others = (_columns(table, by_letter=noun == "Row") for table in (before, theirs))
    rows, changed, candidates = _rows(before, ours), _rows(now, ours), _rows(theirs, others)
    skipped = skipped_lines(design, old.reading)
    corrections, skips, lost = {}, [], [f"{noun.lower()} {line}" for line in skipped if line not in rows]
    for line, row in rows.items():
        cells = {column: text for column, text in changed[line].items() if text != row[column]}
        if not cells and line not in skipped:
            continue
        if (at := _same_row(line, row, cells, candidates)) is None:
            lost += [f"{column[0] or 'a cell'} in {noun.lower()} {line} ({row[column] or 'blank'})" for column in cells]
            lost += [f"{noun.lower()} {line}"] * (line in skipped)
            continue
        skips += [at] * (line in skipped)
        for column in (column for column in cells if candidates[at][column] != cells[column]):
            corrections[f"{others[column]}{at}" if noun == "Row" else f"{at}:{others[column]}"] = cells[column] or "NA"
    return {name: value for name, value in (("corrections", corrections), ("skip_lines", skips)) if value}, lost


def _columns(table: Any, by_letter: bool) -> dict[Column, str]:
    """Tell the columns apart, and give what a correction calls each.

    On a sheet's own grid, a column that has a heading of its own is known by that, wherever it has moved.
    """
    names = headers = list(map(str, table.columns))
    if by_letter:
        headings = [_heading(table[header]) for header in headers]
        names = [x if x and headings.count(x) == 1 else f"column {y}" for x, y in zip(headings, headers, strict=True)]
    called = (header if header and headers.count(header) == 1 else str(k) for k, header in enumerate(headers, 1))
    return {(name, names[:k].count(name)): each for k, (name, each) in enumerate(zip(names, called, strict=True))}


def _heading(cells: Iterable[str]) -> str:
    """Return the last words above a column's first number."""
    above = takewhile(lambda text: not (text.lstrip("-").isdecimal() or _FRACTION.fullmatch(text)), filter(None, cells))
    return "".join([*above][-1:])


def _rows(table: Any, columns: Iterable[Column]) -> dict[int, Row]:
    return {int(line): dict(zip(columns, cells, strict=True)) for line, *cells in table.itertuples()}


def _same_row(line: int, row: Row, corrected: Row, candidates: dict[int, Row]) -> int | None:
    """Find a row in the new file. Its labels must be the same, and each corrected cell as it was or as it was made.

    Any word or whole number may be a label. Of several such rows, the one that agrees in most cells is taken.
    """
    others = {column: text for column, text in row.items() if text and column not in corrected}
    labels = {column: text for column, text in others.items() if not _FRACTION.fullmatch(text)}

    def is_possible(theirs: Row) -> bool:
        return all(theirs.get(column, text) == text for column, text in labels.items()) and all(
            theirs.get(column) in (row[column], text, "" if text.upper() == "NA" else text)
            for column, text in corrected.items()
        )

    agreeing = {
        at: sum(theirs.get(column) == text for column, text in others.items())
        for at, theirs in candidates.items()
        if is_possible(theirs)
    }
    most = max(agreeing.values(), default=0)
    best = [at for at, count in agreeing.items() if count == most and (count or corrected)]
    return best[0] if len(best) == 1 else line if line in best and candidates[line] == row else None
