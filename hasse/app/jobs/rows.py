"""The rows of the data as they were read, with what the user has changed or left out."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import hasse
from hasse.api.for_app import stated_area, without_corrections
from hasse.api.for_results import skipped_lines
from hasse.app.inputs import Inputs
from hasse.app.jobs.parts import CellChange, TableExcerpt, data_name, some_cells
from hasse.app.messages import Message
from hasse.app.table import BY_PLACE
from hasse.areas import Area

UNMATCHED = "its table cannot be read in one of the two files"


def rows_as_read(inputs: Inputs, design: hasse.Design | None, messages: list[Message]) -> TableExcerpt | None:
    """Read some rows of the data, including the lines that were left out, so that those can be seen."""
    try:
        (table, before), skipped = _now_and_before(inputs, design), skipped_lines(design, inputs.reading)
    except hasse.HasseError:
        return None
    area, noun = stated_area(design) if design else None, "Line"
    places = [Area.parsed(f"{header}1") for header in table.columns]
    if area and all(places):
        # These are the sheet's own cells. The lines of stacked sheets count on from multiples of a round number.
        step = table.index[0] - 1
        rows = [((line - 1) % step if step else line - 1) in area.rows for line in table.index]
        columns = [place is not None and place.shares_columns(area) for place in places]
        table, before, noun = table.loc[rows, columns], before.loc[rows, columns], "Line" if step else "Row"
    changes = {
        (int(table.index[row]), int(k)): CellChange(before.iat[row, k], table.iat[row, k].upper() in ("", "NA"))
        for row, k in zip(*(table.to_numpy() != before.to_numpy()).nonzero(), strict=True)
    }
    left_out = Message("info", "Left out, as you chose.", lines=skipped)
    excerpt = some_cells(table, [left_out, *messages], (line for line, _ in changes))
    return replace(excerpt, noun=noun, by_address=noun == "Row", changes=changes)


def moved_cells(inputs: Inputs, new: Path) -> list[str]:
    """Say which of the cells that were corrected or left out hold something else in a new version of the file."""
    try:
        design = hasse.parse(inputs.text)
        (now, before), theirs = _now_and_before(inputs, design), _now_and_before(replace(inputs, data=new), design)[1]
        skipped = skipped_lines(design, inputs.reading)
    except hasse.HasseError:
        return [UNMATCHED]
    theirs = theirs.reindex(index=before.index, fill_value="")
    if list(theirs.columns[: before.shape[1]]) != list(before.columns):
        return ["the columns are not the same"]
    old, changed, found = before.to_numpy(copy=True), now.to_numpy(), theirs.to_numpy(copy=True)[:, : before.shape[1]]
    chosen = (old != changed) | before.index.isin(skipped)[:, None]
    rows, columns = (chosen & (found != old) & (found != changed)).nonzero()
    old[old == ""], found[found == ""] = "blank", "blank"
    return [
        f"in line {before.index[row]}, {before.columns[k]} was {old[row, k]} and is {found[row, k]}"
        for row, k in zip(rows, columns, strict=True)
    ]


def _now_and_before(inputs: Inputs, design: hasse.Design | None) -> tuple[Any, Any]:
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
