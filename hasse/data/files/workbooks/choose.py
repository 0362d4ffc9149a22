"""Finding the sheet with the data, and making a table of it."""

import io
import zipfile
import zlib
from dataclasses import replace
from xml.etree.ElementTree import ParseError

import numpy as np

from hasse.data.files.table import (
    HEADER_SEARCH,
    ErrorCell,
    Reading,
    Sought,
    Table,
    filled,
    header_row,
    no_rows,
    table_from_rows,
)
from hasse.data.files.workbooks.sheet import Cells, Sheet, address, unreadable
from hasse.errors import Note, Span, fault, info, warning
from hasse.phrases import did_you_mean, listing
from hasse.remedies import either, use_sheet
from hasse.text import clean


def read_workbook(raw: bytes, file: str, sought: Sought, reading: Reading) -> Table:
    from python_calamine import CalamineError

    try:
        sheets = _sheets(raw, file)
        sheet, notes = (
            _best(sheets, sought, file) if reading.sheet is None else (_named(sheets, reading.sheet, file), [])
        )
        cells = sheet.read()
    except (CalamineError, zipfile.BadZipFile, zlib.error, ParseError, KeyError, ValueError, RuntimeError) as error:
        raise unreadable(file, error) from None
    if not any(map(filled, cells.rows)):
        raise no_rows(file)
    _fill_merged(cells, sought)
    table = table_from_rows(file, cells.rows, sought, reading, noun="row", notes=tuple(notes))
    errors = tuple(
        ErrorCell(row + 1, column, f"{address((row, column))} ({text})")
        for (row, column), text in sorted(cells.errors.items())
        if row >= table.header_line and column < len(table.headers)
    )
    return replace(table, errors=errors, notes=(*table.notes, *_hidden_rows(table, cells)))


def _sheets(raw: bytes, file: str) -> list[Sheet]:
    """Each reader is imported only for its own kind of file."""
    if not raw.startswith(b"PK"):
        from hasse.data.files.workbooks.xls import xls_sheets

        return xls_sheets(raw, file)
    archive = zipfile.ZipFile(io.BytesIO(raw))
    if "content.xml" in archive.namelist():
        from hasse.data.files.workbooks.ods import ods_sheets

        return ods_sheets(archive, file)
    from hasse.data.files.workbooks.xlsx import xlsx_sheets

    return xlsx_sheets(raw, archive, file)


def _best(sheets: list[Sheet], sought: Sought, file: str) -> tuple[Sheet, list[Note]]:
    """The visible sheet with most of the design's names. A hidden one may be an old copy, so it must be asked for."""
    visible = [sheet for sheet in sheets if not sheet.hidden]
    if len(sheets) == 1:
        return sheets[0], []
    samples = {sheet: sheet.first_rows() for sheet in visible}
    scores = {sheet: max(map(sought.score, rows)) for sheet, rows in samples.items() if rows and any(map(filled, rows))}
    unopened = [sheet for sheet, rows in samples.items() if rows is None]
    best = [sheet for sheet, score in scores.items() if score == max(scores.values())]
    if not any(scores.values()):
        best = unopened if unopened and sought.words else best + unopened
        for sheet in (sheet for sheet in sheets if sheet.hidden and not unopened):
            if any(map(sought.score, sheet.first_rows() or ())):
                cause = f"only the hidden sheet {sheet.name} has the design's columns"
                raise fault(cause, "if it is up to date, use " + use_sheet(sheet.name), Span(file))
    if not best:
        raise no_rows(file)
    if len(best) > 1:
        cause = f"the data could be on any of the sheets {listing((sheet.name for sheet in best), last='or')}"
        raise fault(cause, "choose one with " + either(use_sheet(sheet.name) for sheet in best), Span(file))
    message = f"Read the sheet {best[0].name} of {file}."
    if passed := [sheet.name for sheet in sheets if (sheet.hidden or sheet in unopened) and sheet is not best[0]]:
        message += f" Hidden or very large sheets were not looked at: {listing(passed)}."
    return best[0], [info("sheet", message)] if len(scores) > 1 or passed else []


def _named(sheets: list[Sheet], wanted: str | int, file: str) -> Sheet:
    for sheet in sorted(sheets, key=lambda sheet: sheet.name != wanted):
        if sheet.name.strip().casefold() == str(wanted).strip().casefold():
            return sheet
    if str(wanted).isdecimal() and 1 <= int(wanted) <= len(sheets):
        return sheets[int(wanted) - 1]
    raise fault(f"there is no sheet {wanted}", did_you_mean(str(wanted), [sheet.name for sheet in sheets]), Span(file))


def _fill_merged(cells: Cells, sought: Sought) -> None:
    """A merged label or covariate holds for every row that it covers. A merged response is still one observation."""
    rows, top = cells.rows, header_row(cells.rows[:HEADER_SEARCH], sought)
    near = rows[max(top - 1, 0) : top + 2]
    for (first, column), (last, _) in cells.merged:
        if first <= top or first >= len(rows) or column >= len(rows[first]):
            continue
        value, names = rows[first][column], {clean(str(row[column])).casefold() for row in near if column < len(row)}
        if names & (sought.labelled | sought.covariates) or (isinstance(value, str) and not names & sought.measured):
            for row in (row for row in rows[first + 1 : last + 1] if filled(row)):
                row += [""] * (column + 1 - len(row))
                row[column] = value


def _hidden_rows(table: Table, cells: Cells) -> list[Note]:
    hidden = [row + 1 for row in cells.hidden_rows if row < len(cells.rows) and filled(cells.rows[row])]
    rows = np.flatnonzero(np.isin(table.lines, np.setdiff1d(hidden, table.reading.skip_lines)))
    if not len(rows):
        return []
    message = f"The sheet hides {table.where(rows)}, and hidden rows are read like any other. To leave them out, use "
    message += table.skipping(rows) + "."
    return [warning("hidden-rows", message, table.span_of(rows))]
