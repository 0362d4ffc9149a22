"""Cells that the user corrects or excludes. The file itself is never changed."""

from dataclasses import replace

import numpy as np

from hasse.data.files.table import MISSING, ExpectedColumns, Table, cell_text
from hasse.errors import Span, fault, info
from hasse.phrases import did_you_mean
from hasse.text import clean, label_value


def corrected(table: Table, expected: ExpectedColumns) -> Table:
    frame, changes, rows = table.frame.copy(), [], []
    absent = MISSING - set(map(str.casefold, expected.grades))
    for place, value in table.reading.corrections.items():
        row, position = _cell(table, str(place))
        old, new = cell_text(frame.iloc[row, position]) or "a blank", clean("" if value is None else str(value))
        column = frame.iloc[:, position].astype(object).to_numpy(copy=True)
        # As a number, it does not depend on the file's decimal mark.
        column[row] = None if new.casefold() in absent else new if label_value(new) is None else float(new)
        frame.isetitem(position, column)
        what = "excluded" if column[row] is None else f"corrected to {new}"
        changes.append(
            f"In {table.where([row])}, {table.headers[position] or f'column {position + 1}'} ({old}) was {what}."
        )
        rows.append(row)
    return replace(table, frame=frame).noting(info("corrected", " ".join(changes), table.span_of(rows)))


def _cell(table: Table, place: str) -> tuple[int, int]:
    line, _, name = map(str.strip, place.partition(":"))
    if not (line.isdecimal() and name):
        raise fault(f"`{place}` names no cell", "write its line and its column, as in 6:weight")
    if len(rows := np.flatnonzero(table.lines == int(line))) != 1:
        cause = (
            f"{table.noun} {line} holds {'several wells' if len(rows) else 'no data'}, so no one cell can be corrected"
        )
        raise fault(cause, "check the number, or correct a copy of the file", Span(table.file))
    position = table.find(name)
    if position is None and name.isdecimal() and 0 < int(name) <= len(table.headers):
        position = int(name) - 1
    if position is None:
        raise fault(
            f"there is no column {name} to correct",
            did_you_mean(name, filter(None, table.headers)),
            table.header_span(),
        )
    return int(rows[0]), position
