"""Adding another table's columns, matched on the columns that both have."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from hasse.arrays import Ints
from hasse.data.blinding import check_codes, check_marks, mark_column
from hasse.data.files.table import Plate, Table, cell_text
from hasse.data.tables.reading.plates import PLACES, well_key
from hasse.errors import HasseError, Note, Span, fault, info, warning
from hasse.phrases import counted, listing
from hasse.text import label_key


class _Keys(NamedTuple):
    """The positions of the columns on which rows are matched, in the data and in the other table."""

    ours: list[int]
    theirs: list[int]


def joined(table: Table, other: Table) -> Table:
    """Return the rows of the table that have a partner in the other, with the other's further columns."""
    unchecked, mark = check_marks(table, other), _shared_mark(table, other)
    keys = _key_columns(table, other, mark)
    other = other.without(np.flatnonzero(np.all([other.blank(at) for at in keys.theirs], axis=0)))
    partners = _unique_keys(other, keys.theirs).get_indexer(_keys(table, keys.ours))  # -1 for a row that has none
    if mark is None:
        check_codes(table, other, partners)
    if partners.max() < 0:
        raise _no_match(table, other, keys)
    notes = [*other.notes, *unchecked, *_unmatched_notes(table, other, keys, partners)]
    added = [at for at, header in enumerate(other.headers) if header and at not in (*keys.theirs, mark)]
    if not added and other.other_sheets:
        message = (
            f"{other.file} adds no column, since the sheet that was read has only those of the data. For the sheet "
            f"{listing(other.other_sheets, last='or')}, save that as a file of its own, and add it."
        )
        notes.append(warning("sheet", message))
    why = "Left out: the key or map that was joined to the data does not list it"
    table = table.leaving_out(np.flatnonzero(partners < 0), why, only_values=True).noting(*notes)
    return _with_columns_of(table, other, partners[partners >= 0], added)


def _shared_mark(table: Table, other: Table) -> int | None:
    """Return the position in the other table of the mark of a blinded allocation, if both have that column."""
    ours, mark = _named(table), mark_column(other)
    return mark if any(name in ours and at == mark for name, at in _named(other).items()) else None


def _key_columns(table: Table, other: Table, mark: int | None) -> _Keys:
    ours, theirs = _named(table), _named(other)
    # A mark may be blank on a row that was added by hand, so rows are not matched on it.
    if not (shared := [name for name in ours if name in theirs and theirs[name] != mark]):
        cause = f"{other.file} and {table.file} have no column in common, so their rows cannot be matched"
        fix = f"give both a column with one header; these are {listing(filter(None, other.headers))}"
        raise fault(cause, fix, other.header_span())
    if mark is not None and len(set(other.texts(mark)) - {""}) > 1:  # Stacked keys may repeat a code.
        shared.append(other.headers[mark].casefold())
    return _Keys([ours[name] for name in shared], [theirs[name] for name in shared])


def _unique_keys(other: Table, positions: list[int]) -> pd.MultiIndex:
    """Return the key of each row of the other table, and refuse one that is repeated."""
    index = _keys(other, positions)
    if index.has_duplicates:
        rows = np.flatnonzero(index.isin([index[index.duplicated()][0]]))
        cause = f"{_described(other, positions, rows[:1])} occurs more than once in {other.file} ({other.where(rows)})"
        fix = "keep one row for each, or add a column to both tables that tells them apart"
        raise fault(cause, fix, _elsewhere(other.span(int(rows[1]))))
    return index


def _no_match(table: Table, other: Table, keys: _Keys) -> HasseError:
    cause = f"no row of {table.file} matches one of {other.file} in {listing(other.headers[at] for at in keys.theirs)}"
    one, another = _described(table, keys.ours, np.array([0])), _described(other, keys.theirs, np.array([0]))
    fix = f"write them alike: one has {one}, and the other {another}. Rename any column that is not to be matched"
    return fault(cause, fix, Span(other.file))


def _with_columns_of(table: Table, other: Table, rows: Ints, added: list[int]) -> Table:
    """Add these rows and columns of the other table, remembering which were a plate's grids or were made by us."""
    places = {at: len(table.headers) + i for i, at in enumerate(added)}
    table = table.with_columns([other.headers[at] for at in added], other.frame.iloc[rows, added])
    if table.plate or other.plate:
        maps, unnamed = table.plate or ((), ())
        new = other.plate or Plate(tuple(added), ())
        new = Plate(*(tuple(places[at] for at in group if at in places) for group in new))
        table = replace(table, plate=Plate((*maps, *new.maps), (*unnamed, *new.unnamed)))
    made = table.made | {places[at] for at in other.made if at in places}
    return replace(table, made=made, decimal_commas=table.decimal_commas or other.decimal_commas, text_of=None)


def _named(table: Table) -> dict[str, int]:
    """Return each column's position by its header in lower case. A grid's stand-in name is left out."""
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
    """Return a place in the other table without its lines, which would be taken for those of the data."""
    return replace(span, lines=())


def _unmatched_notes(table: Table, other: Table, keys: _Keys, partners: Ints) -> list[Note]:
    notes, rows = [], np.flatnonzero(partners < 0)
    rows = rows[[any(map(cell_text, table.frame.iloc[row])) for row in rows]] if len(rows) else rows
    if len(rows) and all(table.headers[at].capitalize() in PLACES for at in keys.ours) and (table.plate or other.plate):
        count = len(_keys(table.take(rows), keys.ours).unique()) if table.origins and not table.plate else len(rows)
        notes.append(info("blank-wells", f"Left out {counted(count, 'well')} that {other.file} does not list."))
    elif len(rows) and table.stacked:
        message = f"{other.file} has no row for {_described(table, keys.ours, rows)}, whose values were left out."
        notes.append(warning("unmatched", message + " Check the spelling in both."))
    elif len(rows):
        message = (
            f"{other.file} has no row for {_described(table, keys.ours, rows)}, so {table.where(rows)} of {table.file} "
            f"{'were' if len(rows) > 1 else 'was'} left out. Check the spelling in both."
        )
        notes.append(warning("unmatched", message, table.span_of(rows)))
    if len(unused := np.setdiff1d(np.arange(len(other.lines)), partners)) and not other.plate:
        notes.append(info("unmatched", f"{table.file} has no row for {_described(other, keys.theirs, unused)}."))
    return notes
