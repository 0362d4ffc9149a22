"""Stacking a table that has a column for each subsample, time or treatment."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from hasse.arrays import Floats
from hasse.data.files.replacements import replaced_under
from hasse.data.files.table import Table, cell_text
from hasse.data.files.workbooks.sheet import table_of_means
from hasse.data.matching.cells import Column
from hasse.data.matching.numbers import holds_numbers
from hasse.data.matching.statuses import PLAIN_WORDS
from hasse.data.matching.summary_words import are_means_and_spreads, is_mean
from hasse.data.matching.wide_headers import Columns, labelled_columns, level_named_like_factor, side_by_side
from hasse.errors import Note, fault, info, warning
from hasse.families.family import Cells
from hasse.families.response import Response
from hasse.language.spec import Spec, Wide
from hasse.phrases import did_you_mean, listing


def stacked(table: Table, spec: Spec) -> tuple[Table, tuple[str, ...]]:
    """One row for each observation, and the factors that ran across. A long table, such as a run sheet, stays."""
    if not spec.wide or _is_long(table, spec):
        return table, ()
    first = spec.wide[0]
    if statuses := [word for each in spec.responses if each.event for word in (*PLAIN_WORDS, *each.family.happened)]:
        table = replace(table, valued=table.valued | set(map(str.casefold, statuses)))
    if first.columns:
        found = {wide.value: _listed_columns(table, spec, wide) for wide in spec.wide}
    else:
        table, columns = labelled_columns(table, spec, first)
        found = {first.value: columns}
    cells, factors = list(found[first.value].positions), found[first.value].factors
    for name, seen in zip(factors, zip(*cells, strict=True), strict=True):
        if (
            not spec.factors[name].labels
            and are_means_and_spreads(seen)
            and len(set(seen)) <= 3 * sum(map(is_mean, set(seen)))
        ):
            raise table_of_means(table.file)
    added = {}
    for i, name in enumerate(factors):
        # Unlabelled repeats of the finest unit are simply rows. So are labels that several rows would share.
        shared = len(table.lines) > 1 and spec.units == {name} and spec.factors.keys() == set(factors)
        if not (shared or (name == found[first.value].counted and spec.closure([name]) == spec.closure(spec.units))):
            added[spec.header(name)] = np.tile(np.array([cell[i] for cell in cells], dtype=object), len(table.lines))
    for wide in spec.wide:
        positions = found[wide.value].positions
        if positions.keys() != set(cells):
            fix = "pair columns with the same levels on each line, as in week1 = 1"
            raise fault(f"these levels differ from those on line {first.span.line}", fix, wide.span)
        table = replaced_under(table, wide.value, positions.values())
        response = next((r for r in spec.responses if r.column == wide.value and r.linked), Response(wide.value))
        read = _statuses if any(r.event == wide.value for r in spec.responses) else response.family.unstacked
        unstacked = [read(Column(table, positions[cell], response, spec)) for cell in cells]
        added[spec.header(wide.value)] = np.column_stack(unstacked).ravel()
    used = {position for columns in found.values() for position in columns.positions.values()}
    for header in added:
        if any(other.casefold() == header.casefold() and p not in used for p, other in enumerate(table.headers)):
            cause = f"there is a column {header} beside the wide columns that should make it"
            raise fault(cause, "rename that column", table.header_span())
    notes = list(table.notes)
    if counted := found[first.value].counted:
        notes.append(info("unit-inferred", f"Each column under one header was taken as one {counted}."))
        notes += _uneven_notes(table, found[first.value])
    rows = np.repeat(np.arange(len(table.frame)), len(cells))
    kept = table.frame.iloc[rows].set_axis(range(len(table.headers)), axis=1).reset_index(drop=True)
    headers = ["" if position in used else header for position, header in enumerate(table.headers)]
    frame = pd.concat([kept, pd.DataFrame(added)], axis=1)
    long = replace(
        table,
        headers=[*headers, *added],
        frame=frame,
        lines=table.lines[rows],
        notes=tuple(notes),
        stacked=frozenset(used),
    )
    for name in (name for name in factors if spec.header(name) in added):
        long = replaced_under(long, name, [long.headers.index(spec.header(name))])
    unmeasured = np.flatnonzero(pd.isna(added[spec.header(first.value)]).reshape(-1, len(cells)).all(axis=1))
    empty = [row for row in unmeasured if not any(map(cell_text, table.frame.iloc[row]))]
    unused = np.isin(rows, empty)
    if any(response.event == first.value for response in spec.responses):
        unused |= pd.isna(added[spec.header(first.value)])  # In Prism's tables of survival, each row is in one group.
    return long.without(np.flatnonzero(unused)) if unused.any() else long, factors


def _statuses(cells: Cells) -> Floats:
    return np.array(cells.texts(), dtype=object)


def _uneven_notes(table: Table, columns: Columns) -> list[Note]:
    """The last header has no next one to end it, so it takes in whatever numbers stand beside the table."""
    *others, last = Counter(cell[:-1] for cell in columns.positions).values()
    if not others or last <= max(others):
        return []
    extra = [position + 1 for position in sorted(columns.positions.values())[max(others) - last :]]
    message = (
        f"The last group has {last} columns of numbers, and no other has more than {max(others)}. If column "
        f"{listing(extra)} holds something else, remove it."
    )
    return [warning("uneven-columns", message, table.header_span())]


def _is_long(table: Table, spec: Spec) -> bool:
    first, headers = spec.wide[0], {header.casefold() for header in table.headers}
    labelled = [name for name in first.factors if name in spec.treatments] or first.factors
    has_factors = all(spec.header(name).casefold() in headers for name in labelled)
    if first.columns:
        return has_factors and headers.isdisjoint(map(str.casefold, first.columns))
    if spec.header(first.value).casefold() in headers:
        return has_factors or len(headers) <= len(spec.factors) + 1
    return has_factors and not any(level_named_like_factor(table, spec, spec.factors[name]) for name in labelled)


def _listed_columns(table: Table, spec: Spec, wide: Wide) -> Columns:
    runs = [_run(table, column, wide) for column in wide.columns]
    if all(len(run) == 1 for run in runs):
        return Columns(wide.factors, {cell: run[0] for cell, run in zip(wide.labels, runs, strict=True)})
    finest = spec.heads(spec.closure(spec.units))
    carriers = {unit for factor in spec.factors.values() for unit in factor.carrier}
    named = finest[0] in wide.factors
    if len(finest) > 1 or finest[0] in carriers or named or table.find(spec.header(finest[0])) is not None:
        raise side_by_side(table, spec, wide, next(run for run in runs if run[1:]))
    positions = {
        (*cell, str(k)): position
        for cell, run in zip(wide.labels, runs, strict=True)
        for k, position in enumerate(run, 1)
    }
    return Columns((*wide.factors, *finest), positions, finest[0])


def _run(table: Table, column: str, wide: Wide) -> list[int]:
    """The column, and those after it that go on under its header: blank, repeated, or renamed by pandas."""
    headers = [header.casefold() for header in table.headers]
    start = headers.index(column.casefold()) if column.casefold() in headers else None
    if start is None or column in table.reading.columns:
        if (position := table.find(column)) is None:
            fix = did_you_mean(column, table.headers, f"its columns are {listing(filter(None, table.headers))}")
            raise fault(f"{table.file} has no column {column}", fix, wide.span)
        return [position]
    end, same = start + 1, re.compile(rf"({re.escape(column)}(\.[0-9]+)?)?")
    while (
        end < len(headers)
        and same.fullmatch(header := table.headers[end])
        and (header == column or header not in wide.columns)
    ):
        end += 1
    if column.casefold() in headers[end:]:
        return [table.find(column) or 0]
    return [start, *(position for position in range(start + 1, end) if holds_numbers(table, position))]
