"""A table as a design's `cells` lines state it, made long."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from hasse.areas import Place, address
from hasse.arrays import Bools, Ints, Texts
from hasse.data.files.corrections import correct_cells
from hasse.data.files.origins import Origins
from hasse.data.files.table import (
    MISSING,
    SKIPPED,
    Change,
    ErrorCell,
    ExpectedColumns,
    Reading,
    Table,
    cell_text,
)
from hasse.data.files.workbooks.sheet import Sheet
from hasse.data.files.workbooks.tables import excluded_note, hidden_row_notes, punctuated
from hasse.data.files.workbooks.units import show_units_that_differ
from hasse.data.tables.model import RESPONSES, Observations
from hasse.data.tables.reading.pairing import paired
from hasse.data.tables.reading.stated_edges import Edges
from hasse.data.tables.reading.stated_labels import Measured, labelled_blocks
from hasse.data.tables.reading.stated_sheets import Page, stated_pages
from hasse.errors import Note, Span, fault, info, warning
from hasse.language.spec import Spec
from hasse.phrases import as_name, as_string, listing
from hasse.remedies import FILL_DOWN


def stated_table(sheets: list[Sheet], file: str, spec: Spec, expected: ExpectedColumns, reading: Reading) -> Table:
    """Return a table with a row for each observation, and a column for each name on a `cells` line."""
    pages, notes = stated_pages(sheets, file, spec, reading)
    book = _Book(pages, file, reading)
    contents = {page.sheet.name: page.contents for page in pages}
    headers = [*map(spec.header, [*spec.factors, *spec.measured])]
    left, corrected, record = correct_cells(contents, book.step, file, reading, headers)
    _fill_merged(pages, spec)
    measured, respelt = labelled_blocks(pages, spec, expected, reading)
    found, own = paired(measured, [line.names[0] for line in spec.cells if line.counted])
    whole, found = found, book.without_skipped(found)
    book.show_units(found, expected)
    found = found.take(np.flatnonzero(_observed(book, found, own, spec)))
    _check_reached(book, found, spec)
    _check_shared(book, found, own, spec)
    table = _long(book, found, own, spec)
    table = table.recording(*_skipped(book, whole, spec), *_in_rows(table, record))
    notes += [*corrected, *respelt, *_unpaired_notes(book, found, own, measured, spec), *book.notes(table)]
    notes += [note for page in pages for note in (*page.contents.notes, *_edge_notes(book, page, spec))]
    return replace(table, reading=replace(reading, corrections=left), notes=tuple(notes), by_cell=True)


@dataclass(frozen=True)
class _Book:
    """The sheets that are read. A row's number includes the offset of its sheet."""

    pages: list[Page]
    file: str
    reading: Reading

    @property
    def step(self) -> int:
        return self.pages[0].offset

    def on_page(self, row: int, column: int) -> tuple[Page, Place]:
        page = self.pages[row // self.step - 1 if self.step else 0]
        return page, (row - page.offset, column)

    def address(self, row: int, column: int) -> str:
        page, place = self.on_page(int(row), int(column))
        return f"{page.sheet.name}!{address(place)}" if self.step else address(place)

    def span(self, row: int) -> Span:
        page, place = self.on_page(int(row), 0)
        file = f"{self.file}, sheet {page.sheet.name}" if self.step else self.file
        return Span(file, place[0] + 1, lines=(int(row) + 1,))

    @cached_property
    def _rows(self) -> dict[int, list[Any]]:
        return {page.offset + at: row for page in self.pages for at, row in enumerate(page.contents.rows)}

    def values(self, rows: Ints, columns: Ints) -> Texts:
        """Return what these cells hold. One with an error, or excluded in Prism, is None: missing, but not blank."""
        lost = {
            (page.offset + row, at)
            for page in self.pages
            for row, at in (*page.contents.errors, *page.contents.excluded)
        }

        def value(row: int, column: int) -> Any:
            cells = self._rows.get(row, ())
            cell = cells[column] if 0 <= column < len(cells) else ""
            if type(cell) is float or cell_text(cell):
                return cell
            return None if (row, column) in lost else ""

        return np.asarray(np.frompyfunc(value, 2, 1)(rows, columns))

    def asked_for(self, rows: Ints, columns: Ints) -> Bools:
        """Mark the cells that are in the range, and not on a skipped line."""
        kept = rows >= 0
        if self.reading.skip_lines:
            kept &= ~np.isin(rows + 1, self.reading.skip_lines)
        if area := self.reading.area:
            own = rows % self.step if self.step else rows
            kept &= (area.top <= own) & (own <= area.bottom) & (area.left <= columns) & (columns <= area.right)
        return kept

    def without_skipped(self, found: Observations) -> Observations:
        for line in np.setdiff1d(self.reading.skip_lines, found.rows + 1)[:1].tolist():
            raise fault(f"there are no values in row {line} to skip", "check the number", Span(self.file))
        kept = self.asked_for(found.rows, found.columns)
        return found._replace(rows=np.where(kept, found.rows, -1), columns=np.where(kept, found.columns, -1))

    def show_units(self, found: Observations, expected: ExpectedColumns) -> None:
        for k, name in enumerate(found.responses if any(page.contents.units for page in self.pages) else ()):
            places = zip(found.rows[:, k].tolist(), found.columns[:, k].tolist(), strict=True)
            cells = (self.on_page(*place) for place in set(places) if place[0] >= 0)
            members = [(page.contents, place) for page, place in cells if page.cells.text(*place)]
            show_units_that_differ(name, members, expected)

    def notes(self, table: Table) -> Iterator[Note]:
        assert table.origins
        if skipped := self.reading.skip_lines:
            where = replace(table, lines=np.array(skipped)).where(range(len(skipped)))
            yield info("rows-skipped", f"Skipped {where}, as asked.")
        by_row = replace(table, lines=np.setdiff1d(table.origins.rows, [-1]) + 1, text_of=lambda line: "")
        for page in self.pages:
            yield from hidden_row_notes(by_row, page.contents, page.offset)
            struck = [(row + page.offset, at) for row, at in page.contents.excluded]
            if rows := [row for place in struck for row, _ in table.holding(place)[:1]]:
                yield excluded_note(page.sheet, len(rows), table.span_of(rows))


def _fill_merged(pages: list[Page], spec: Spec) -> None:
    """Give a merged covariate to every cell that it covers. A merged response is still one observation."""
    covariates = {(name,) for x in spec.measured_covariates.values() for name in spec.read_for(x.column)}
    for page in pages:
        areas = [area for line in page.lines if line.names in covariates for area in page.areas(line.values)]
        for merged, part in ((each, each.within(area)) for area in areas for each in page.cells.merged):
            for row in page.contents.rows[part.top : part.bottom + 1] if part else ():
                assert part
                row += [""] * (part.left - len(row))
                row[part.left : part.right + 1] = [page.cells.at(merged.top, merged.left)] * part.width


def _codes(found: Observations, names: list[str]) -> Ints:
    codes = np.zeros(len(found.rows), dtype=int)
    for name in names:
        more, labels = pd.factorize(found.labels[name])
        codes = pd.factorize(codes * len(labels) + more)[0]
    return codes


def _cell_codes(found: Observations, response: int) -> Ints:
    return pd.factorize(found.rows[:, response] * (found.columns.max() + 2) + found.columns[:, response])[0]


def _observed(book: _Book, found: Observations, own: int, spec: Spec) -> Bools:
    """Mark the observations that have a value, or whose value was lost. Any other blank only pads the table."""
    values = book.values(found.rows, found.columns)
    filled = values != ""
    has = filled[:, :own].any(axis=1)
    on_units = {spec.header(x) for response in spec.responses if response.on for x in spec.read_for(response.column)}
    for k in range(own, len(found.responses)):  # A value that holds for a whole row does not make each cell of it real.
        cell = _cell_codes(found, k)
        alone = np.bincount(cell)[cell] == 1
        unused = np.bincount(cell, has)[cell] == 0
        has |= (
            filled[:, k] & (found.rows[:, :own] >= 0).any(axis=1) & (alone | unused & (found.responses[k] in on_units))
        )
    labelled = np.all([labels != "" for labels in found.labels.values()] or [has | True], axis=0)
    for row in np.flatnonzero(has & ~labelled):  # Dashes may pad a table, as blanks do.
        has[row] = (
            any(cell_text(value).casefold() not in MISSING for value in values[row, :own])
            or not filled[row, :own].any()
        )
    if not has.any():
        areas = listing(str(area) for page in book.pages for area in page.values)
        within = f" within {book.reading.range}" if book.reading.range else ""
        raise fault(f"there is no value in {areas}{within}", "check the sheet, and the `cells` lines", Span(book.file))
    blank = ~has & labelled & np.isin(found.rows[:, :own], found.rows[:, :own][filled[:, :own]]).any(axis=1)
    if not blank.any() or any(not each.text and each.value for each in book.reading.replacements):
        return has | blank
    cell = _codes(found, list(found.labels))
    blank &= np.bincount(cell)[cell] == 1
    for unit in spec.units.intersection(found.labels):
        level = _codes(found, [name for name in found.labels if name in spec.closure([unit])])
        blank &= np.bincount(level, has)[level] > 0
    return has | blank


def _first_cell(book: _Book, found: Observations, row: int) -> Place:
    k = int(np.argmax(book.values(found.rows[row], found.columns[row]) != ""))
    return int(found.rows[row, k]), int(found.columns[row, k])


def _check_reached(book: _Book, found: Observations, spec: Spec) -> None:
    """Refuse a value that has no label in some band."""
    for name, labels in found.labels.items():
        if len(rows := np.flatnonzero(labels == "")):
            places = [_first_cell(book, found, row) for row in rows[:7]]
            line = next(line for line in spec.cells if name in line.names)
            fix = f"give the cells of its label on line {line.span.line} of the design, or leave it out of the values"
            if any(area.height > 1 for _, area in line.bands) and not book.reading.fill_down:
                fix += "\nif a label is written only on the first row of its group, use " + FILL_DOWN
            cells = listing(
                [book.address(*place) for place in places[:6]] + [f"{len(rows) - 6} more"] * (len(rows) > 6)
            )
            cause = f"the value{'s' * bool(places[1:])} in {cells} {'have' if places[1:] else 'has'} no label of {name}"
            raise fault(cause, fix, book.span(places[0][0]))
    if "" in found.responses:
        k = found.responses.index("")
        stray = book.values(found.rows[:, k], found.columns[:, k]) != ""
        for row in np.flatnonzero(stray | (len(found.responses) == 1))[:1]:
            cause = f"the value in {book.address(found.rows[row, k], found.columns[row, k])} has no name of a response"
            raise fault(cause, "give the cell of its name after `named by`", book.span(found.rows[row, k]))


def _check_shared(book: _Book, found: Observations, own: int, spec: Spec) -> None:
    """Refuse a response whose one value would count once for each observation in its row."""
    for response in (each for each in spec.responses if not each.on):
        headers = list(map(spec.header, spec.read_for(response.column)))
        if all(header in found.responses[own:] for header in headers):
            k, *others = (found.responses.index(header, own) for header in headers)
            cell = _cell_codes(found, k)
            for other in others:  # A derived value is its own if any of its parts is.
                cell = pd.factorize(cell * len(cell) + _cell_codes(found, other))[0]
            for row in np.flatnonzero((np.bincount(cell)[cell] > 1) & (found.rows[:, k] >= 0))[:1]:
                where = book.address(found.rows[row, k], found.columns[row, k])
                cause = f"{response.column} has one value, in {where}, for several observations"
                raise fault(cause, f"name its unit: response {as_name(response.column)} on UNIT", response.span)


def _long(book: _Book, found: Observations, own: int, spec: Spec) -> Table:
    named = [k for k, name in enumerate(found.responses) if name]
    rows, columns, own = found.rows[:, named], found.columns[:, named], own - found.responses.count("")
    values = book.values(rows, columns)
    first = np.argmax(2 * (values[:, :own] != "") + (rows[:, :own] >= 0), axis=1)
    lines = rows[np.arange(len(rows)), first] + 1
    if set(map(type, values[values != ""])) <= {float, int, type(None)}:
        values = np.where(values == "", np.nan, values).astype(float)
    labels = np.array(list(found.labels.values()), dtype=object).reshape(-1, len(rows)).T
    frame = pd.concat([pd.DataFrame(each, dtype=each.dtype) for each in (labels, values)], axis=1, ignore_index=True)
    written = {name for line in spec.cells if line.bands for name in line.names}
    table = Table(
        book.file, [*map(spec.header, found.labels), *(found.responses[k] for k in named)], frame, lines, book.reading,
        noun="row", made=frozenset(at for at, name in enumerate(found.labels) if name not in written),
        sheets=tuple(page.sheet.name for page in book.pages if book.step), sheet_step=book.step,
        origins=Origins(np.arange(len(named)) + len(found.labels), rows, columns),
    )  # fmt: skip
    errors = (
        ErrorCell(row + page.offset + 1, at, f"{book.address(row + page.offset, column)} ({text})")
        for page in book.pages
        for (row, column), text in sorted(page.contents.errors.items())
        if any(area.holds((row, column)) for area in page.values)
        for _, at in table.holding((row + page.offset, column))[:1]
    )
    lost = {place: cell for page in book.pages for place, cell in page.contents.lost(page.offset).items()}
    return punctuated(replace(table, errors=tuple(errors), lost=lost), book.pages[0].contents)


def _skipped(book: _Book, whole: Observations, spec: Spec) -> Iterator[Change]:
    """Record the values on the lines that were skipped."""
    skipped = np.isin(whole.rows + 1, book.reading.skip_lines)
    if len(rows := np.flatnonzero(skipped.any(axis=1))):
        some = whole._replace(rows=np.where(skipped, whole.rows, -1), columns=np.where(skipped, whole.columns, -1))
        yield Change(SKIPPED, _long(book, some.take(rows), len(whole.responses), spec), only_values=True)


def _in_rows(table: Table, record: dict[Place, Change]) -> Iterator[Change]:
    """Give each corrected cell the row that it is in, which has its labels."""
    for place, change in record.items():
        held = table.holding(place)
        yield replace(change, rows=table.take(np.array([held[0][0]])), position=held[0][1]) if held else change


def _unpaired_notes(book: _Book, found: Observations, own: int, measured: Measured, spec: Spec) -> Iterator[Note]:
    """Warn of values that hold for a row in which nothing else was measured."""
    for name, blocks in measured.items():
        if name == RESPONSES or spec.header(name) not in found.responses[own:]:
            continue
        k = found.responses.index(spec.header(name), own)
        used = set(zip(found.rows[:, k].tolist(), found.columns[:, k].tolist(), strict=True))
        rows = np.concatenate([block.spread(of_rows=block.rows) for block in blocks])
        columns = np.concatenate([block.spread(of_columns=block.columns) for block in blocks])
        real = (book.values(rows, columns) != "") & book.asked_for(rows, columns)
        if spare := [
            place for place in zip(rows[real].tolist(), columns[real].tolist(), strict=True) if place not in used
        ]:
            cells = listing(book.address(*place) for place in spare)
            message = f"Left out {name} in {cells}, with no {listing(found.responses[:own], last='or')} to go with it."
            yield warning("missing-data", message, book.span(spare[0][0]))


def _edge_notes(book: _Book, page: Page, spec: Spec) -> Iterator[Note]:
    def asked_for(places: list[Place]) -> list[Place]:
        rows, columns = np.array(places, dtype=int).reshape(-1, 2).T
        return list(compress(places, book.asked_for(rows + page.offset, columns)))

    sheet = f"{as_string(page.sheet.name)}!" if book.step else ""
    return Edges(page, spec, book.reading.fill_down, asked_for, lambda row: book.span(row + page.offset), sheet).notes()
