"""Rows that summarize the rows above them, known by their values whatever they are called."""

import re
from collections.abc import Iterator

import numpy as np

from hasse.arrays import Floats, Ints
from hasse.data.labels import Labels
from hasse.data.numbers import read_numbers
from hasse.data.partition import Partition, join_all
from hasse.data.table import Table, cell_text
from hasse.data.totals import SHORT_TOTALS, is_total
from hasse.errors import HasseError, fault
from hasse.language.spec import Spec

# Summaries are added by hand, to tables of a size that people look at.
_LARGEST, _SMALL = 50_000, 1000
_MOST_SUMMARIES = 6
# A match is a fault if real observations would make one as close less often than this.
_CHANCE = 1e-4


def refuse_summaries(spec: Spec, table: Table, labels: dict[str, Labels], wide: bool) -> None:
    if len(table.lines) > _LARGEST:
        return
    if wide:
        _refuse_by_name(spec, table)
    series = None
    for name, levels, cells, tried in _groupings(spec, table, labels, wide):
        series = _responses(spec, table) if series is None else series
        for y in series:
            for count in tried:
                summaries = np.isin(levels.codes, trailing := _last_levels(levels)[:count])
                if what := _statistic(y, cells, levels.codes == trailing[-1], ~summaries):
                    raise _summary_fault(
                        table, labels, name, np.flatnonzero(summaries), what, trailing[-1] == levels.codes
                    )


def _summary_fault(
    table: Table, labels: dict[str, Labels], name: str | None, rows: Ints, what: str, own: np.ndarray
) -> HasseError:
    row = int(np.argmax(own))
    subject = f"{name} {labels[name].of_row(row)}" if name else f"this {table.noun}"
    cause = f"the values of {subject} are the {what} of the others, so it looks like a totals row, not like data"
    fix = "leave that column out of the table"
    if len(np.unique(table.lines[rows])) < len(np.unique(table.lines)):
        fix = f"remove it or pass --skip-line {table.line_list(rows)}"
    return fault(cause, fix + "; if it is real, list the labels in the design", table.span(row))


def _refuse_by_name(spec: Spec, table: Table) -> None:
    """A wide table's rows need no labels, so its column of them may be one that the design does not use."""
    for position, dtype in enumerate(table.frame.dtypes.iloc[:3]):
        factor = next((f for f in spec.factors.values() if table.find(spec.header(f.name)) == position), None)
        if dtype.kind in "fiu" or (factor and (factor.labels or not factor.is_unit)):
            continue
        texts = np.array(list(map(cell_text, table.column(position).tolist())), dtype=object)
        words = {text for text in texts if text and not re.search("[0-9]", text)}
        marks = {word for word in words if is_total(word) or word.casefold() in SHORT_TOTALS}
        if marks and marks == words and texts[0] not in marks:
            rows = np.flatnonzero(np.isin(texts, list(marks)))
            cause = f"this {table.noun} is headed {texts[rows[0]]}, so it looks like a totals row, not like data"
            raise fault(cause, f"remove it or pass --skip-line {table.line_list(rows)}", table.span(int(rows[0])))


def _responses(spec: Spec, table: Table) -> list[Floats]:
    found = []
    for column in list(dict.fromkeys(response.column for response in spec.responses if not response.on))[:2]:
        try:
            if (position := table.find(spec.header(column), column)) is not None:
                found.append(read_numbers(table, position))
        except HasseError:
            continue  # The fault is reported where the response is read for its analysis.
    return found


def _last_levels(levels: Partition) -> Ints:
    """From the one that first appears last."""
    return np.argsort(-levels.first)[:_MOST_SUMMARIES]


def _groupings(
    spec: Spec, table: Table, labels: dict[str, Labels], wide: bool
) -> Iterator[tuple[str | None, Partition, Partition, range]]:
    """A factor, its levels, the cells within which its last levels may be summaries, and how many may be."""
    n = len(table.lines)
    open_ = [name for name in labels if not spec.factors[name].labels]
    tried = {name: _suspects(labels[name], n) for name in open_}
    if not (wide or any(tried.values())):
        return
    parts = {name: Partition.of(found.codes, len(found.names)) for name, found in labels.items()}
    treatments = [name for name in parts if name in spec.treatments]
    for name in (name for name in open_ if tried[name]):
        above = [other for other in parts if name not in spec.closure([other])]
        for others in dict.fromkeys([tuple(t for t in treatments if t in above), tuple(above)]):
            yield name, parts[name], join_all([parts[other] for other in others], n), range(tried[name], 0, -1)
    if wide:
        rows = Partition.of(table.lines, int(table.lines.max()) + 1)
        columns = Partition.of(np.arange(n) % (n // rows.count), n // rows.count)
        if not any(spec.factors[name].labels and parts[name].count >= rows.count for name in parts.keys() & spec.units):
            yield None, rows, columns, range(min(_MOST_SUMMARIES, rows.count - 2), 0, -1)
        for name in (name for name in spec.wide[0].factors if tried.get(name)):
            yield name, parts[name], rows, range(tried[name], 0, -1)


def _suspects(found: Labels, n: int) -> int:
    """How many of the last levels to try: those named by a word alone, and in a small table the last in any case."""
    if len(found.names) < 3 or (n > _SMALL and re.search("[0-9]", found.of_row(n - 1))):
        return 0
    levels = Partition.of(found.codes, len(found.names))
    words = [not re.search("[0-9]", found.of_row(int(levels.first[level]))) for level in _last_levels(levels)]
    return min(max([*words, False].index(False), 1), levels.count - 2)


def _statistic(y: Floats, cells: Partition, suspect: np.ndarray, data: np.ndarray) -> str | None:
    """What the suspect's values are of the data in their cells, if they are too close for chance."""
    suspect, data = suspect & ~np.isnan(y), data & ~np.isnan(y)
    at, stated, codes, values = cells.codes[suspect], y[suspect], cells.codes[data], y[data]
    counts = np.bincount(codes, minlength=cells.count)
    if not len(at) or len(np.unique(at)) < len(at) or counts[at].min() < 2:
        return None
    sums = np.bincount(codes, values, cells.count)
    squares = np.bincount(codes, (values - (sums / np.maximum(counts, 1))[codes]) ** 2, cells.count)[at]
    k, sums = counts[at], sums[at]
    if not (sd := np.sqrt(squares / (k - 1))).any():
        return None
    expected = {"sums": sums, "means": sums / k, "standard deviations": sd, "standard errors": sd / np.sqrt(k)}
    gaps = {what: np.abs(stated - found) for what, found in expected.items()}
    if min(gap.max() for gap in gaps.values()) > sd.max() + 1:
        return None
    shown, hidden = _half_digit(stated), _half_digit(values)
    # How likely an observation is to fall near each of these values, from a density with heavy tails.
    scale = np.sqrt(np.mean(sd**2))
    density = 0.4 / scale / (1 + ((stated - sums / k) / scale) ** 2 / 4)
    # The summary may be of the values as shown, or as they were before they were rounded.
    for slack in (0.0, hidden):
        for what, gap in gaps.items():
            near = 1.001 * shown + slack * np.sqrt(k) ** (1 if what == "sums" else -1) + 1e-9 * scale
            if np.all(gap <= near) and np.prod(np.minimum(2 * near * density, 1)) < _CHANCE:
                return what
    return None


def _half_digit(values: Floats) -> float:
    """Half a unit in the last decimal place that these values use."""
    places = (d for d in range(10) if np.all(np.abs(np.round(values, d) - values) <= 1e-13 * np.abs(values)))
    return 0.5 * 10.0 ** -next(places, 10)
