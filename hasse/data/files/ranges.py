"""The part of a sheet that a range keeps. Its rows keep their numbers, and its columns start from the range's."""

from dataclasses import replace
from functools import partial
from itertools import count, takewhile
from typing import Any, TypeVar

from hasse.areas import Area, Place
from hasse.data.files.header_search import head
from hasse.data.files.table import ExpectedColumns, as_number, cell_text, filled
from hasse.data.files.workbooks.sheet import Sheet, SheetContents
from hasse.data.matching.summary_words import is_short_total, is_total
from hasse.errors import Note, warning
from hasse.phrases import counted, listing
from hasse.remedies import use_range

_Value = TypeVar("_Value")


def within_range(sheet: Sheet, area: Area, expected: ExpectedColumns) -> Sheet:
    read = partial(_clipped, sheet, area, expected)
    return replace(sheet, first_rows=lambda: head(read().rows), read=read, headed=sheet.headed and not area.top)


def _clipped(sheet: Sheet, area: Area, expected: ExpectedColumns) -> SheetContents:
    cells = sheet.read()
    cut = [row[area.left : area.right + 1] for row in cells.rows[: area.bottom + 1]]
    above, inside = cut[: area.top], cut[area.top :]
    lent = _lent_header(above, inside, expected) if above and inside else []

    def moved(by_place: dict[Place, _Value]) -> dict[Place, _Value]:
        return {(row, at - area.left): each for (row, at), each in by_place.items() if area.holds((row, at))}

    parts = filter(None, (Area(*first, *last).within(area) for first, last in cells.merged))
    return replace(
        cells, rows=[*([] for _ in above[1:]), *([lent] if above else []), *inside], left=area.left,
        errors=moved(cells.errors), units=moved(cells.units), formulas=moved(cells.formulas),
        excluded=moved(cells.excluded), notes=(*cells.notes, *_growth_notes(sheet, cells, area, expected)),
        merged=[((part.top, part.left - area.left), (part.bottom, part.right - area.left)) for part in parts],
    )  # fmt: skip


def _growth_notes(sheet: Sheet, cells: SheetContents, area: Area, expected: ExpectedColumns) -> list[Note]:
    """Warn of rows and columns that go on from the range's last, since they may have been added after it was chosen.

    A long table is read by the names of its columns, so a further column takes nothing from it.
    """
    width = max(map(len, cells.rows), default=0)
    rows = _going_on(cells, [(area.bottom, at) for at in area.columns[:width]], (1, 0))
    last_column = [(row, area.right) for row in area.rows[: len(cells.rows)]]
    columns = _going_on(cells, last_column, (0, 1)) if expected.wide else 0
    if not (rows or columns):
        return []
    beyond = [f"{counted(rows, 'row')} below"] * bool(rows) + [f"{counted(columns, 'column')} beside"] * bool(columns)
    where = f"{area} on the sheet {sheet.name}" if sheet.name else area
    message = (
        f"The table goes on for {listing(beyond)} {where}, "
        "and only that range was read. If those are data of this experiment, use "
    )
    larger = area._replace(bottom=area.bottom + rows, right=area.right + columns)
    return [warning("beyond-range", message + use_range(str(larger)) + ".")]


def _going_on(cells: SheetContents, edge: list[Place], step: Place) -> int:
    """Count the rows or columns past an edge that have numbers and text where it has them, and are no summaries."""

    def text(row: int, at: int) -> str:
        return cell_text(cells.rows[row][at]) if row < len(cells.rows) and at < len(cells.rows[row]) else ""

    def numeric(places: list[Place]) -> dict[int, bool]:
        return {k: as_number(text(*place)) is not None for k, place in enumerate(places) if text(*place)}

    def goes_on(distance: int) -> bool:
        places = [(row + distance * step[0], at + distance * step[1]) for row, at in edge]
        own, (row, at) = numeric(places), places[0]
        before = [text(row, k) for k in range(at)] if step[0] else [text(k, at) for k in range(max(row - 2, 0), row)]
        words = [word for word in (*before, *(text(*place) for place in places)) if word and as_number(word) is None]
        return (
            any(own.values())
            and all(last.get(k, kind) == kind for k, kind in own.items())
            and not any(is_total(word) or is_short_total(word) for word in words)
            and not any(places[k] in cells.formulas and edge[k] not in cells.formulas for k in own)
        )

    last = numeric(edge)
    return len(list(takewhile(goes_on, count(1)))) if any(last.values()) else 0


def _lent_header(above: list[list[Any]], inside: list[list[Any]], expected: ExpectedColumns) -> list[Any]:
    """Return the row above that names the range's columns, unless the range has a header of its own."""
    own = max(map(expected.score, head(inside)))
    if expected.score(best := max(reversed(above), key=expected.score)) > own:
        return best
    first = next(filter(filled, inside), [])
    numbers = [at for at, cell in enumerate(first) if as_number(cell) is not None]
    over = [cell_text(above[-1][at]) if at < len(above[-1]) else "" for at in numbers]
    listed = {word.casefold() for word in expected.words}
    if own or not (over and all(over)) or all(cell_text(first[at]) in listed for at in numbers):
        return []
    return above[-1] if all(text.casefold() in listed or as_number(text) is None for text in over) else []
