"""The rows of the data as they were read, with what the user has changed or left out."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import hasse
from hasse.api.for_app import stated_area, without_corrections
from hasse.api.for_results import skipped_lines
from hasse.app.inputs import Inputs
from hasse.app.jobs.parts import CellChange, TableExcerpt, data_name, some_cells
from hasse.app.messages import Message
from hasse.app.table import BY_PLACE
from hasse.areas import Area


def rows_as_read(inputs: Inputs, design: hasse.Design | None, messages: list[Message]) -> TableExcerpt | None:
    """Read some rows of the data, including the lines that were left out, so that those can be seen."""
    try:
        (table, before), skipped = now_and_before(inputs, design), skipped_lines(design, inputs.reading)
    except hasse.HasseError:
        return None
    (table, before), noun = within_stated(design, table, before)
    changes = {
        (int(table.index[row]), int(k)): CellChange(before.iat[row, k], table.iat[row, k].upper() in ("", "NA"))
        for row, k in zip(*(table.to_numpy() != before.to_numpy()).nonzero(), strict=True)
    }
    left_out = Message("info", "Left out, as you chose.", lines=skipped)
    excerpt = some_cells(table, [left_out, *messages], (line for line, _ in changes))
    return replace(excerpt, noun=noun, by_address=noun == "Row", changes=changes)


def within_stated(design: hasse.Design | None, *tables: Any, to_the_end: bool = False) -> tuple[list[Any], str]:
    """Cut tables of a sheet's own cells to what any `cells` lines name. Also return what their rows are called."""
    area, first = stated_area(design) if design else None, tables[0]
    places = [Area.parsed(f"{header}1") for header in first.columns]
    if not (area and all(places)):
        return list(tables), "Line"
    # The lines of stacked sheets count on from multiples of a round number.
    step = first.index[0] - 1
    own = [(line - 1) % step if step else line - 1 for line in first.index]
    rows = [row in area.rows or to_the_end and row > area.bottom for row in own]
    columns = [place is not None and place.shares_columns(area) for place in places]
    return [table.loc[rows, columns] for table in tables], "Line" if step else "Row"


def now_and_before(inputs: Inputs, design: hasse.Design | None) -> tuple[Any, Any]:
    """Return all the rows with the corrections and without them.

    Reading twice finds every change, however its place was written, and whether in an option or in the design.
    """
    name, reading = data_name(inputs), inputs.reading
    plain: Any = {option: value for option, value in reading.items() if option not in BY_PLACE}
    text = without_corrections(design.text) if design else ""
    if plain.keys() == reading.keys() and (design is None or text == design.text):
        return (table := hasse.read_cells(name, design, **reading)), table
    try:
        before = hasse.read_cells(name, design and hasse.parse(text), **plain)
    except hasse.HasseError:  # It takes the corrections to read the file at all.
        return (table := hasse.read_cells(name, design, **reading)), table
    with suppress(hasse.HasseError):  # A correction may be at fault.
        now = hasse.read_cells(name, design, **reading)
        kept = before.index.isin(now.index)
        if now.shape != before[kept].shape:
            return now, now
        table = before.set_axis(now.columns, axis=1).copy()
        table.iloc[kept] = now.to_numpy()
        return table, before
    return before, before
