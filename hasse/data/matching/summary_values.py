"""Rows that summarize the rows above them, known by their values whatever they are called."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hasse.arrays import Bools, Floats, Ints
from hasse.data.files.table import Table
from hasse.data.matching.labels import Labels
from hasse.data.matching.numbers import read_numbers
from hasse.data.matching.summary_labels import summary_label_notes
from hasse.data.partition import Partition, join_all
from hasse.errors import HasseError, Note, fault, warning
from hasse.language.spec import Spec
from hasse.structure.counts import planned_levels
from hasse.tolerances import LAST_DIGITS, NEGLIGIBLE

# Summaries are added by hand, to tables of a size that people look at.
_LARGEST, _SMALL = 50_000, 1000
_MOST_SUMMARIES = 6
# Real observations would match as closely less often than this: for a fault, and for a warning.
_CERTAIN, _SUSPICIOUS = 1e-4, 2e-3
_NO_MATCH = "", 1.0
_POWERS_OF_TEN = 10.0 ** np.arange(10)[:, None]


@dataclass(frozen=True)
class _Suspects:
    cells: Partition  # within which they would summarize the other rows
    tested: Bools  # one row of each cell, to test
    rows: Bools  # those, and any further summaries beside them
    factor: str | None = None  # of which they are a level
    by_place: bool = False


def summary_notes(spec: Spec, table: Table, labels: dict[str, Labels], across: tuple[str, ...]) -> list[Note]:
    """Warn of rows whose values summarize the others, and refuse them where there is no real doubt.

    `across` has the factors that ran across a wide table.
    """
    if len(table.lines) > _LARGEST:
        return []
    notes = summary_label_notes(spec, table, bool(across)) if across or len(table.lines) <= _SMALL else []
    series = None
    for suspects in itertools.chain(_levels(spec, table, labels, bool(across)), _places(spec, table, labels, across)):
        series = _responses(spec, table) if series is None else series
        for y in series:
            what, chance = _statistic(y, suspects.cells, suspects.tested, ~suspects.rows)
            if chance < _SUSPICIOUS:
                span = table.span_of(np.flatnonzero(suspects.tested))
                cause, fix = _words(table, labels, suspects, what)
                if chance < _CERTAIN and (not _passes_for_data(labels, suspects) or _more_digits(y, suspects)):
                    raise fault(cause, fix, span)
                notes = notes or [warning("totals-row", f"It may be chance, but {cause}. If so, " + fix + ".", span)]
    return notes


def _passes_for_data(labels: dict[str, Labels], suspects: _Suspects) -> bool:
    """Return whether the suspects' heading looks like that of data.

    Made-up data, or a unit whose counts are all low, may then match a summary too.
    """
    if suspects.factor is None:
        return suspects.by_place
    return bool(re.search("[0-9]", labels[suspects.factor].of_row(int(np.argmax(suspects.tested)))))


def _more_digits(y: Floats, suspects: _Suspects) -> bool:
    present = ~np.isnan(y)
    return _half_digit(y[suspects.tested & present]) < _half_digit(y[~suspects.rows & present])


def _words(table: Table, labels: dict[str, Labels], suspects: _Suspects, what: str) -> tuple[str, str]:
    """Return the cause and the fix."""
    name, tested = suspects.factor, np.flatnonzero(suspects.tested)
    whole_rows = not np.isin(table.lines[~suspects.rows], table.lines[suspects.rows]).any()
    subject = f"on {table.where(tested)}" if whole_rows else "in the last column of each group"
    if name:
        subject = f"of {name} {labels[name].of_row(int(tested[0]))}"
    cause = f"the values {subject} are the {what} of the others, so they look like a totals row, not like data"
    fix = "leave that column out of the table"
    if whole_rows:
        fix = "remove it or use " + table.skipping(np.flatnonzero(suspects.rows))
    return cause, fix + ("; if it is real, list the labels in the design" if name else "")


def _responses(spec: Spec, table: Table) -> list[Floats]:
    columns = []
    for column in spec.read_for(*(response.column for response in spec.responses if not response.on))[:2]:
        try:
            if (position := table.find(spec.header(column), column)) is not None:
                columns.append(read_numbers(table, position))
        except HasseError:
            continue  # The fault is reported where the response is read for its analysis.
    return columns


def _last_levels(levels: Partition) -> Ints:
    """Return the last few levels, starting with the one that first appears last."""
    return np.argsort(-levels.first)[:_MOST_SUMMARIES]


def _levels(spec: Spec, table: Table, labels: dict[str, Labels], wide: bool) -> Iterator[_Suspects]:
    """Yield the last levels of each factor whose labels the design does not list, and a wide table's last rows."""
    n = len(table.lines)
    tried = {name: _suspects(each, n) for name, each in labels.items() if not spec.factors[name].labels}
    if not (wide or any(tried.values())):
        return
    parts = {name: Partition.of(each.codes, len(each.names)) for name, each in labels.items()}
    rows = Partition.of(table.lines, int(table.lines.max()) + 1)
    for name in (name for name, count in tried.items() if count):
        above = [other for other in parts if name not in spec.closure([other])]
        for others in dict.fromkeys([tuple(other for other in above if other in spec.treatments), tuple(above)]):
            yield from _trailing(parts[name], join_all([parts[other] for other in others], n), tried[name], name)
        if wide and name in spec.wide[0].factors:
            yield from _trailing(parts[name], rows, tried[name], name)
    listed = (name for name in parts.keys() & spec.units if spec.factors[name].labels)
    if wide and not any(parts[name].count >= rows.count for name in listed):
        columns = Partition.of(np.arange(n) % (n // rows.count), n // rows.count)
        yield from _trailing(rows, columns, min(_MOST_SUMMARIES, rows.count - 2), None)


def _trailing(levels: Partition, cells: Partition, most: int, factor: str | None) -> Iterator[_Suspects]:
    from_end = np.argsort(np.argsort(-levels.first))[levels.codes]
    for count in range(most, 0, -1):
        yield _Suspects(cells, from_end == count - 1, from_end < count, factor)


def _places(spec: Spec, table: Table, labels: dict[str, Labels], across: tuple[str, ...]) -> Iterator[_Suspects]:
    """Yield the last rows of each group, or the first, whatever their labels, and the last column of each group."""
    n = len(table.lines)
    if n > _SMALL or planned_levels(spec, spec.closure(spec.units)) == n:
        return
    parts = {name: Partition.of(each.codes, len(each.names)) for name, each in labels.items()}
    treatments = [part for name, part in parts.items() if name in spec.treatments]
    groupings = [treatments, [part for name, part in parts.items() if name in spec.treatments or name in across]]
    if across:
        groupings.append([*treatments, Partition.of(table.lines, int(table.lines.max()) + 1)])
    for cells in (join_all(grouping, n) for grouping in groupings[: 3 if across else 1]):
        order = np.argsort(cells.codes, kind="stable")
        from_end = np.empty(n, dtype=int)
        from_end[order] = np.cumsum(cells.sizes)[cells.codes[order]] - np.arange(n)
        for count in (3, 2, 1):
            yield _Suspects(cells, from_end == count, from_end <= count, by_place=True)
        first = from_end == cells.sizes[cells.codes]
        yield _Suspects(cells, first, first, by_place=True)


def _suspects(labels: Labels, n: int) -> int:
    """Return how many of the last levels to try: those named by a word alone, and in a small table the last anyway."""
    if len(labels.names) < 3 or (n > _SMALL and re.search("[0-9]", labels.of_row(n - 1))):
        return 0
    levels = Partition.of(labels.codes, len(labels.names))
    words = [not re.search("[0-9]", labels.of_row(int(levels.first[level]))) for level in _last_levels(levels)]
    return min(max([*words, False].index(False), 1), levels.count - 2)


def _statistic(y: Floats, cells: Partition, suspect: Bools, data: Bools) -> tuple[str, float]:
    """Return which summary of their cells the suspect's values are, and the chance that real ones match as well."""
    present = ~np.isnan(y)
    suspect, data = suspect & present, data & present
    at, stated, codes, values = cells.codes[suspect], y[suspect], cells.codes[data], y[data]
    counts = np.bincount(codes, minlength=cells.count)
    if not len(at) or counts[at].min() < 2 or np.bincount(at).max() > 1:
        return _NO_MATCH
    sums = np.bincount(codes, values, cells.count)
    squares = np.bincount(codes, (values - (sums / np.maximum(counts, 1))[codes]) ** 2, cells.count)[at]
    k, sums = counts[at], sums[at]
    if not (sd := np.sqrt(squares / (k - 1))).any():
        return _NO_MATCH
    expected = {"sums": sums, "means": sums / k, "standard deviations": sd, "standard errors": sd / np.sqrt(k)}
    expected |= {"standard deviations (over n)": np.sqrt(squares / k)}
    gaps = np.abs(stated - np.array(list(expected.values())))
    if (least := gaps.max(axis=1).min()) > sd.max() + 1:
        return _NO_MATCH
    shown, hidden, scale = _half_digit(stated), _half_digit(values), np.sqrt(sd @ sd / len(sd))
    if least > 1.001 * shown + hidden * np.sqrt(k.max()) + NEGLIGIBLE * scale:  # Nothing below is allowed more.
        return _NO_MATCH
    # How likely an observation is to fall near each of these values, from a density with heavy tails.
    density = 0.4 / scale / (1 + ((stated - sums / k) / scale) ** 2 / 4)
    # The summary may be of the values as shown, or as they were before they were rounded.
    for slack in (0.0, hidden):
        for what, gap in zip(expected, gaps, strict=True):
            near = 1.001 * shown + slack * np.sqrt(k) ** (1 if what == "sums" else -1) + NEGLIGIBLE * scale
            # No one rounds a spread to 0, 1 or 2, but small counts often match one.
            if np.all(gap <= near) and (what in ("sums", "means") or shown < hidden or stated.max() > 4 * shown):
                return what, float(np.prod(np.minimum(2 * near * density, 1)))
    return _NO_MATCH


def _half_digit(values: Floats) -> float:
    """Return half a unit in the last decimal place that these values use."""
    errors = np.abs(np.rint(values * _POWERS_OF_TEN) / _POWERS_OF_TEN - values)
    enough = (errors <= 10 * LAST_DIGITS * np.abs(values)).all(axis=1)
    return 0.5 * 10.0 ** -[*enough.tolist(), True].index(True)
