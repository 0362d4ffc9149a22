"""The part of a sheet that a range keeps. Its rows keep their numbers, and its columns start from the range's."""

from dataclasses import replace
from functools import partial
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
_LAST_LINES = 5  # of a range, which show where it has numbers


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
    rows, columns = _going_on(cells, area, down=True), _going_on(cells, area, down=False) if expected.wide else 0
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


def _going_on(cells: SheetContents, area: Area, down: bool) -> int:
    """Count the rows or columns past an area, up to the last that has numbers where the area has them.

    A mark for a missing value does not end them. A heading does. A gap or a summary does too, unless rows follow that
    have all the area's labels, as a further batch of animals would.
    """
    width = max(map(len, cells.rows), default=0)
    rows, columns = area.rows[: max(len(cells.rows) - area.top, 0)], area.columns[: max(width - area.left, 0)]
    own, across, size = (rows, columns, len(cells.rows)) if down else (columns, rows, width)

    def text(line: int, k: int) -> str:
        row, at = (line, k) if down else (k, line)
        return cell_text(cells.rows[row][at]) if 0 <= row < len(cells.rows) and 0 <= at < len(cells.rows[row]) else ""

    def numbers(line: int) -> set[int]:
        return {k for k in across if as_number(text(line, k)) is not None}

    def has_formula(line: int, k: int) -> bool:
        return ((line, k) if down else (k, line)) in cells.formulas

    if not own or own[-1] != (area.bottom if down else area.right):
        return 0
    measured = set[int]().union(*map(numbers, own[-_LAST_LINES:]))
    labelled = [k for k in across if k not in measured and text(own[-1], k)]
    headings = {(k, text(line, k)) for line in own[:2] for k in measured - numbers(line) if text(line, k)}
    last, broken = own[-1], False
    for line in range(own[-1] + 1, size if measured else 0):
        found, margin = numbers(line) & measured, range(across[0] - 2, across[0])
        words = [word for k in (*margin, *across) if (word := text(line, k)) and as_number(word) is None]
        marks = {(k, text(line, k)) for k in measured - found if text(line, k)}
        if not found and (len({mark for _, mark in marks}) > 1 or marks and marks <= headings):
            break
        is_summary = any(is_total(word) or is_short_total(word) for word in words) or any(
            has_formula(line, k) and not has_formula(own[-1], k) for k in found
        )
        if is_summary or not (found or words):
            broken = True
        elif found and (not broken or down and labelled[1:] and all(text(line, k) for k in labelled)):
            last, broken = line, False
        elif broken:
            break
    return last - own[-1]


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
