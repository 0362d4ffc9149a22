"""Lines with too few fields. Either their last values are absent, or all after a gap are in the wrong column."""

import numpy as np

from hasse.data.files.table import MISSING, ExpectedColumns, Table, cell_text, filled
from hasse.errors import Note, Problem, raise_any, warning
from hasse.remedies import skip_lines
from hasse.text import label_value

_MOST_CHECKED = 200


def short_rows(table: Table, expected: ExpectedColumns) -> list[int]:
    """Return the rows that end before a column that matters.

    A program may leave an empty last column of remarks off every line.
    """
    if not table.short:
        return []
    used = [p for p, header in enumerate(table.headers) if header.casefold() in expected.labelled | expected.measured]
    counts = np.array([table.short.get(line, len(table.headers)) for line in table.lines.tolist()])
    usual = int(np.bincount(counts).argmax())
    rows = np.flatnonzero(counts < max(usual, max(used, default=0) + 1))[:_MOST_CHECKED]
    return [int(row) for row in rows if filled(list(map(cell_text, table.frame.iloc[row]))) > 1]


def short_problem(table: Table, row: int) -> Problem:
    line = int(table.lines[row])
    cause = (
        f"this line has {table.short[line]} fields where the header has {len(table.headers)}, so its values may be "
        "in the wrong columns"
    )
    fix = "put in the missing field, empty if it has no value; or leave the line out with " + skip_lines([line])
    return Problem(cause, fix, table.span(row))


def short_row_notes(table: Table, expected: ExpectedColumns) -> tuple[Note, ...]:
    """Warn of short rows, and refuse one whose values do not look like those of their columns."""
    if not (rows := short_rows(table, expected)):
        return ()
    whole = np.flatnonzero(~np.isin(table.lines, table.lines[rows]))[:10_000]
    shifted = set()
    for position, header in enumerate(table.headers[:500] if len(whole) else ()):
        column = table.column(position)
        others = [text for text in map(cell_text, column.iloc[whole]) if text.casefold() not in MISSING]
        known, kinds = set(others), {label_value(text) is None for text in others}
        # Labels that recur are a closed list. Those of single units are all different.
        closed = header.casefold() in expected.labelled and 2 * len(known) <= len(others)
        for row in rows:
            text = cell_text(column.iloc[row])
            if others and text.casefold() not in MISSING and text not in known:
                numeric = label_value(text) is not None
                if (not numeric) not in kinds or (closed and "." in text and not any("." in x for x in known)):
                    shifted.add(row)
    raise_any([short_problem(table, row) for row in sorted(shifted)[:8]])
    message = (
        f"Too few fields on {table.where(rows)} of {table.file}. The last ones were taken as blank; if an earlier one "
        "is the one that is missing, the values after it are in the wrong columns."
    )
    return (warning("short-row", message, table.span_of(rows)),)
