"""Excel's workbooks, by calamine.

Calamine fills the whole rectangle up to a sheet's farthest cell, and gives errors as blanks. So the sheet's XML is
searched for both first.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from html import unescape
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from hasse import limits
from hasse.data.files.table import HEADER_SEARCH
from hasse.data.files.workbooks.sheet import Cells, Place, Sheet, area, too_large
from hasse.errors import Span, fault

_CELL = rb"<(?:\w+:)?c\s"
_FILLED = re.compile(_CELL + rb'[^>]*?\br="([A-Z]{1,3})([0-9]{1,7})"[^>]*(?<!/)>(?!\s*</)')
_VALUE = rb"(?:<(?:\w+:)?f\b[^>]*(?:/>|>[^<]*</(?:\w+:)?f>))?\s*<(?:\w+:)?v>([^<]*)"
_ERROR = re.compile(_CELL + rb'(?=[^>]*\bt="e")[^>]*?\br="([A-Z]{1,3})([0-9]{1,7})"[^>]*>\s*' + _VALUE)
_UNCALCULATED = re.compile(
    _CELL + rb'(?![^>]*\bt="str")[^>]*?\br="([A-Z]{1,3})([0-9]{1,7})"[^>]*><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row\s(?=[^>]*\bhidden="(?:1|true)")[^>]*?\br="([0-9]{1,7})"')
# A sheet whose rectangle is past this size and nearly empty is not worth opening just to look at its header.
_SPARSE, _EMPTY_TO_FILLED = 1_000_000, 20


def xlsx_sheets(raw: bytes, archive: zipfile.ZipFile, file: str) -> list[Sheet]:
    book, parts = CalamineWorkbook.from_filelike(io.BytesIO(raw)), _parts(archive)
    sheets = []
    for about in (about for about in book.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet):
        reader = _Reader(book, archive, parts.get(about.name), about.name, file)
        sheets.append(Sheet(about.name, about.visible != SheetVisibleEnum.Visible, reader.first_rows, reader.read))
    return sheets


def _parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """Each sheet's file within the archive. A binary workbook (xlsb) has none to search."""
    if "xl/workbook.xml" not in archive.namelist():
        return {}
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")) for link in links}
    found = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        link = next((value for key, value in sheet.attrib.items() if key.endswith("}id")), None)
        found[sheet.get("name", "")] = posixpath.normpath(targets.get(link, "")).lstrip("/")
    return {name: part for name, part in found.items() if part in archive.namelist()}


@dataclass
class _Survey:
    corner: Place = (0, 0)
    filled: int = 0
    errors: dict[Place, str] = field(default_factory=dict)
    hidden_rows: list[int] = field(default_factory=list)


def _place(letters: bytes, row: bytes) -> Place:
    column = 0
    for letter in letters:
        column = 26 * column + letter - ord("A") + 1
    return int(row) - 1, column - 1


@dataclass
class _Reader:
    book: CalamineWorkbook
    archive: zipfile.ZipFile
    part: str | None
    name: str
    file: str

    def _chunks(self) -> Iterator[bytes]:
        """The XML, cut between rows."""
        if self.part:
            with self.archive.open(self.part) as stream:
                rest = b""
                while more := stream.read(1 << 22):
                    whole, mark, rest = (rest[-(1 << 24) :] + more).rpartition(b"row>")
                    yield whole + mark

    @cached_property
    def _survey(self) -> _Survey:
        found = _Survey()
        for chunk in self._chunks():
            if cells := _FILLED.findall(chunk):
                letters, rows = zip(*cells, strict=True)
                row, column = _place(max(set(letters), key=lambda x: (len(x), x)), max(set(rows), key=int))
                found.corner = max(found.corner[0], row), max(found.corner[1], column)
                found.filled += len(cells)
            if area(found.corner) > limits.SHEET_CELLS:
                break
            if b't="e"' in chunk:
                found.errors |= {_place(a, b): unescape(text.decode()) for a, b, text in _ERROR.findall(chunk)}
            if b"<f>" in chunk:
                found.errors |= {_place(a, b): "a formula with no value" for a, b in _UNCALCULATED.findall(chunk)}
            if b"hidden=" in chunk:
                found.hidden_rows += [int(row) - 1 for row in _HIDDEN_ROW.findall(chunk)]
        return found

    @cached_property
    def _sheet(self) -> Any:
        return self.book.get_sheet_by_name(self.name)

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

    def first_rows(self) -> list[list[Any]] | None:
        size = area(self._survey.corner)
        if size > limits.SHEET_CELLS or size > max(_SPARSE, _EMPTY_TO_FILLED * self._survey.filled):
            return None
        return self._rows_until_fault(HEADER_SEARCH)

    def read(self) -> Cells:
        if area(self._survey.corner) > limits.SHEET_CELLS:
            raise too_large(self.file, self.name, self._survey.corner)
        try:
            rows = self._sheet.to_python(skip_empty_area=False)
        except (OverflowError, ValueError):
            cause = f"a cell in this row of the sheet {self.name} is formatted as a date or time, but is out of range"
            span = Span(self.file, len(self._rows_until_fault(0)) + 1)
            raise fault(cause, "format it as a number, or clear it", span) from None
        return Cells(rows, self._survey.errors, self._sheet.merged_cell_ranges or [], self._survey.hidden_rows)
