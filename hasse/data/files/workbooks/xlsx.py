"""Excel's workbooks, by calamine.

Calamine fills the whole rectangle up to a sheet's farthest cell, gives errors as blanks, and tells no formats. So
the sheet's XML is searched for these first.
"""

import datetime
import io
import posixpath
import zipfile
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from hasse import limits
from hasse.data.files.header_search import HEADER_SEARCH
from hasse.data.files.workbooks.guards import document, elements, member
from hasse.data.files.workbooks.number_formats import NumberFormat, number_format
from hasse.data.files.workbooks.sheet import Sheet, SheetContents, area, too_large
from hasse.data.files.workbooks.xlsx_survey import Survey, surveyed
from hasse.errors import HasseError, Span, fault

# A sheet whose rectangle is past this size and nearly empty is read cell by cell.
_SPARSE, _EMPTY_TO_FILLED = 200_000, 20
# The built-in formats that show a time and no date. No other changes a number's meaning.
_CLOCKS = dict.fromkeys(("18", "19", "20", "21", "32", "33", "45", "47"), "h:mm:ss") | {"46": "[h]:mm:ss"}


def xlsx_sheets(raw: bytes, archive: zipfile.ZipFile, file: str) -> list[Sheet]:
    parts, stale = _parts(archive, file)
    # Calamine does not hold a part to its declared size. Reading it here fails if that is false.
    for name in (name for name in archive.namelist() if name.startswith("xl/") and name not in parts.values()):
        with archive.open(name) as stream:
            while name.endswith((".xml", ".rels", ".bin")) and stream.read(1 << 22):
                pass
    book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
    sheets, formats = [], _formats(archive, file)
    for about in (about for about in book.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet):
        reader = _Reader(book, archive, parts.get(about.name), about.name, file, stale, formats)
        sheets.append(Sheet(about.name, about.visible != SheetVisibleEnum.Visible, reader.first_rows, reader.read))
    return sheets


def _parts(archive: zipfile.ZipFile, file: str) -> tuple[dict[str, str], bool]:
    """Return each sheet's file in the archive, and whether formulas are yet to be calculated.

    An xlsb file has neither.
    """
    if "xl/workbook.xml" not in archive.namelist():
        return {}, False
    book, links = (
        document(member(archive, f"xl/{name}", file), file) for name in ("workbook.xml", "_rels/workbook.xml.rels")
    )
    stale = any(each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind("{*}calcPr"))
    targets = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")) for link in links}
    paths = {}
    for sheet in book.iterfind(".//{*}sheet"):
        link = next((value for key, value in sheet.attrib.items() if key.endswith("}id")), None)
        paths[sheet.get("name", "")] = posixpath.normpath(targets.get(link, "")).lstrip("/")
    return {name: part for name, part in paths.items() if part in archive.namelist()}, stale


def _formats(archive: zipfile.ZipFile, file: str) -> dict[str, NumberFormat]:
    """Return the formats that may change a number's meaning, by the number of their style."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    codes, used = dict(_CLOCKS), []
    with archive.open("xl/styles.xml") as stream:
        for element in elements(stream, file):
            if (tag := element.tag.rpartition("}")[2]) == "numFmts":
                codes |= {each.get("numFmtId", ""): each.get("formatCode", "") for each in element}
            elif tag == "cellXfs":
                used = [style.get("numFmtId", "0") for style in element]
                break
    formats = {str(style): number_format(codes.get(number, "")) for style, number in enumerate(used)}
    return {style: each for style, each in formats.items() if each}


@dataclass
class _Reader:
    book: CalamineWorkbook
    archive: zipfile.ZipFile
    part: str | None
    name: str
    file: str
    stale: bool
    formats: dict[str, NumberFormat]

    @cached_property
    def _survey(self) -> Survey:
        if not self.part:
            return Survey()
        return surveyed(partial(self.archive.open, self.part), self.file, self.stale, self.formats)

    @cached_property
    def _sheet(self) -> Any:
        return self.book.get_sheet_by_name(self.name, load_merged_cells=True)

    def _rows_until_fault(self, most: int) -> list[list[Any]]:
        rows: list[list[Any]] = []
        try:
            for row in self._sheet.iter_rows() if self._sheet.height else ():
                rows.append(row)
                if len(rows) == most:
                    break
        except (OverflowError, ValueError):
            pass  # A date or duration out of range ends what can be read.
        return rows

    @property
    def _is_sparse(self) -> bool:
        return area(self._survey.corner) > min(max(_SPARSE, _EMPTY_TO_FILLED * self._survey.filled), limits.SHEET_CELLS)

    @cached_property
    def _sparse(self) -> SheetContents:
        assert self.part
        if self._survey.too_large:
            raise too_large(self.file, self.name, self._survey.corner)
        from hasse.data.files.workbooks.xlsx_sparse import sparse_contents

        try:
            return sparse_contents(self.archive, self.part, self.name, self.file)
        except OverflowError:
            raise self._out_of_range(0) from None

    def _out_of_range(self, line: int) -> HasseError:
        where = f"{'this row of ' if line else ''}the sheet {self.name}"
        cause = f"a cell in {where} is formatted as a date or time, but is out of range"
        return fault(cause, "format it as a number, or clear it", Span(self.file, line))

    def first_rows(self) -> list[list[Any]] | None:
        if not self._is_sparse:
            return self._rows_until_fault(HEADER_SEARCH)
        try:
            return self._sparse.rows[:HEADER_SEARCH]
        except HasseError:
            return None

    def _values(self) -> SheetContents:
        if self._is_sparse:
            return SheetContents(list(map(list, self._sparse.rows)), merged=self._sparse.merged)
        try:
            rows = self._sheet.to_python(skip_empty_area=False)
        except (OverflowError, ValueError):
            raise self._out_of_range(len(self._rows_until_fault(0)) + 1) from None
        return SheetContents(rows, merged=self._sheet.merged_cell_ranges or [])

    def read(self) -> SheetContents:
        values = self._values()
        rows = values.rows
        for row, column in self._survey.errors:
            if row < len(rows) and column < len(rows[row]):
                rows[row][column] = ""
        # Calamine's own durations are right, and designs may list them as labels.
        meanings = {
            (row, column): meaning
            for (row, column), meaning in self._survey.meanings.items()
            if row < len(rows) and column < len(rows[row])
            if isinstance(meaning, str) or not isinstance(rows[row][column], datetime.timedelta)
        }
        survey = self._survey
        return replace(values, errors=survey.errors, hidden_rows=survey.hidden_rows, formulas=survey.formulas).show(
            meanings
        )
