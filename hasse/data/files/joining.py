"""Adding another table's columns, matched on the columns that both have."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hasse.arrays import Ints
from hasse.data.blinding import check_codes, check_marks, mark_column
from hasse.data.files.plates import PLACES, well_key
from hasse.data.files.table import Plate, Table, cell_text
from hasse.errors import Note, Span, fault, info, warning
from hasse.phrases import counted, listing
from hasse.text import label_key


def joined(table: Table, other: Table) -> Table:
    ours, theirs = _named(table), _named(other)
    unchecked, mark = check_marks(table, other), mark_column(other)
    # A mark may be blank on a row that was added by hand, so rows are not matched on it.
    marks = [at for name, at in theirs.items() if name in ours and at == mark]
    if not (shared := [name for name in ours if name in theirs and theirs[name] not in marks]):
        cause = f"{other.file} and {table.file} have no column in common, so their rows cannot be matched"
        fix = f"give both a column with one header; these are {listing(filter(None, other.headers))}"
        raise fault(cause, fix, other.header_span())
    if mark is not None and marks and len(set(other.texts(mark)) - {""}) > 1:  # Stacked keys may repeat a code.
        shared.append(other.headers[mark].casefold())
    keys, own = [theirs[name] for name in shared], [ours[name] for name in shared]
    other = other.without(np.flatnonzero(np.all([other.blank(at) for at in keys], axis=0)))
    index = _keys(other, keys)
    if index.has_duplicates:
        rows = np.flatnonzero(index.isin([index[index.duplicated()][0]]))
        cause = f"{_described(other, keys, rows[:1])} occurs more than once in {other.file} ({other.where(rows)})"
        fix = "keep one row for each, or add a column to both tables that tells them apart"
        raise fault(cause, fix, _elsewhere(other.span(int(rows[1]))))
    found = index.get_indexer(_keys(table, own))
    if not marks:
        check_codes(table, other, found)
    if found.max() < 0:
        cause = f"no row of {table.file} matches one of {other.file} in {listing(other.headers[at] for at in keys)}"
        one, another = _described(table, own, np.array([0])), _described(other, keys, np.array([0]))
        fix = f"write them alike: one has {one}, and the other {another}. Rename any column that is not to be matched"
        raise fault(cause, fix, Span(other.file))
    notes = [*other.notes, *unchecked, *_unmatched_notes(table, own, other, keys, found)]
    added = [at for at, header in enumerate(other.headers) if header and at not in (*keys, *marks)]
    places = {at: len(table.headers) + i for i, at in enumerate(added)}
    table = table.take(np.flatnonzero(found >= 0)).noting(*notes)
    table = table.with_columns([other.headers[at] for at in added], other.frame.iloc[found[found >= 0], added])
    if table.plate or other.plate:
        maps, unnamed = table.plate or ((), ())
        new = other.plate or Plate(tuple(added), ())
        new = Plate(*(tuple(places[at] for at in group if at in places) for group in new))
        table = replace(table, plate=Plate((*maps, *new.maps), (*unnamed, *new.unnamed)))
    made = table.made | {places[at] for at in other.made if at in places}
    return replace(table, made=made, decimal_commas=table.decimal_commas or other.decimal_commas, text_of=None)


def _named(table: Table) -> dict[str, int]:
    """A grid's stand-in name matches nothing."""
    unnamed = table.plate.unnamed if table.plate else ()
    return {header.casefold(): at for at, header in enumerate(table.headers) if header and at not in unnamed}


def _keys(table: Table, positions: list[int]) -> pd.MultiIndex:
    columns = []
    for at in positions:
        codes, texts = pd.factorize(table.texts(at))
        keys = [label_key(text if table.reading.case == "keep" else text.casefold()) for text in texts]
        columns.append(np.array(list(map(well_key, keys)) if table.headers[at].casefold() == "well" else keys)[codes])
    return pd.MultiIndex.from_arrays(columns)


def _described(table: Table, positions: list[int], rows: Ints) -> str:
    positions = [at for at in positions if not (table.plate and table.headers[at] in ("Row", "Column"))] or positions
    labels = dict.fromkeys(" ".join(cells) for cells in zip(*(table.texts(at)[rows] for at in positions), strict=True))
    return f"{' and '.join(table.headers[at] for at in positions)} {listing(label or '(blank)' for label in labels)}"


def _elsewhere(span: Span) -> Span:
    """Its lines are not those of the data."""
    return replace(span, lines=())


def _unmatched_notes(table: Table, own: list[int], other: Table, keys: list[int], found: Ints) -> list[Note]:
    notes, rows = [], np.flatnonzero(found < 0)
    rows = rows[[any(map(cell_text, table.frame.iloc[row])) for row in rows]] if len(rows) else rows
    if len(rows) and all(table.headers[at].capitalize() in PLACES for at in own) and (table.plate or other.plate):
        notes.append(info("blank-wells", f"Left out {counted(len(rows), 'well')} that {other.file} does not list."))
    elif len(rows):
        message = (
            f"{other.file} has no row for {_described(table, own, rows)}, so {table.where(rows)} of {table.file} "
            f"{'were' if len(rows) > 1 else 'was'} left out. Check the spelling in both."
        )
        notes.append(warning("unmatched", message, table.span_of(rows)))
    if len(unused := np.setdiff1d(np.arange(len(other.lines)), found)) and not other.plate:
        notes.append(info("unmatched", f"{table.file} has no row for {_described(other, keys, unused)}."))
    return notes
