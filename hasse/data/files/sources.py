"""Each source of data as a table. A file's kind is told by its content, not its name."""

import io
import os
import re
import sys
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from hasse.data.files.delimited import read_text, text_contents
from hasse.data.files.table import ExpectedColumns, Reading, Table, cell_text, no_rows
from hasse.data.files.workbooks.opening import sheets_of
from hasse.data.files.workbooks.sheet import Sheet, SheetContents, only_sheet
from hasse.errors import Span, fault
from hasse.file_kinds import refuse_markup, refuse_other_bytes
from hasse.files import read_bytes


@dataclass(frozen=True)
class Source:
    """Data that can be read again under another design, even if they came from a pipe."""

    file: str
    content: bytes | pd.DataFrame

    @classmethod
    def of(cls, data: Any, name: str = "<data>") -> "Source":
        if isinstance(data, Source):
            return data
        if isinstance(data, str | os.PathLike):
            file = os.fspath(data)
            return cls("<stdin>", sys.stdin.buffer.read()) if file == "-" else cls(file, read_bytes(data))
        if not isinstance(data, pd.DataFrame) and hasattr(data, "read"):
            raw = data.read()
            return cls(name, raw.encode() if isinstance(raw, str) else raw)
        return cls(name, _as_frame(data))

    @cached_property
    def sheets(self) -> list[Sheet] | None:
        """The sheets of a workbook or a Prism file, or None for any other source."""
        return sheets_of(self.content, self.file) if isinstance(self.content, bytes) else None

    def as_sheets(self, reading: Reading, expected: ExpectedColumns | None = None) -> list[Sheet]:
        """Return the sheets of any source. A text file or a frame is one, with its header among the rows."""
        if self.sheets is not None:
            return self.sheets
        if isinstance(plain := self._plain(reading), bytes):
            return [only_sheet(text_contents(plain, self.file, expected or ExpectedColumns(), reading))]
        table = _from_frame(plain, self.file, reading)
        body = table.frame.astype(object).mask(table.frame.isna(), "").to_numpy().tolist()
        return [only_sheet(SheetContents([*map(list, table.above), table.headers, *body]))]

    def table(self, expected: ExpectedColumns, reading: Reading, taken: tuple[str, ...] = ()) -> Table:
        """Read the source as a table, passing over the `taken` sheets, which serve another purpose."""
        if self.sheets is not None or reading.range:
            from hasse.data.files.workbooks.choose import read_workbook

            return read_workbook(self.as_sheets(reading, expected), self.file, expected, reading, taken)
        if isinstance(plain := self._plain(reading), bytes):
            return read_text(plain, self.file, expected, reading)
        return _from_frame(plain, self.file, reading)

    def refuse_sheets_of_text(self, reading: Reading) -> None:
        raw, file = self.content, self.file
        if isinstance(raw, bytes) and self.sheets is None and (reading.sheet is not None or reading.sheets_as):
            refuse_other_bytes(raw, file)
            refuse_markup(raw[:10_000].decode("utf-8", "replace"), file)
            flag = "sheets-as" if reading.sheets_as else "sheet"
            fix = f"leave out --{flag}, or remove the `read {flag}` line"
            raise fault("this is not a spreadsheet, so it has no sheets", fix, Span(file))

    def _plain(self, reading: Reading) -> bytes | pd.DataFrame:
        """Return the frame, or else the text, of a source that is no workbook."""
        raw, file = self.content, self.file
        if not isinstance(raw, bytes):
            return raw
        self.refuse_sheets_of_text(reading)
        if not (raw.startswith(b"PAR1") and raw.endswith(b"PAR1")):
            return raw
        try:
            return pd.read_parquet(io.BytesIO(raw))
        except ImportError:
            raise fault("reading Parquet needs pyarrow", "run: pip install pyarrow", Span(file)) from None
        except (ValueError, OSError) as error:
            raise fault(f"this cannot be read as Parquet: {error}", "write it again", Span(file)) from None


def _as_frame(source: Any) -> pd.DataFrame:
    if isinstance(source, pd.DataFrame):
        return source
    if type(source).__module__.startswith("polars") and hasattr(source, "columns"):
        source = source.collect() if hasattr(source, "collect") else source
        return pd.DataFrame({name: _from_polars(source[name]) for name in source.columns})
    if isinstance(source, Mapping):
        try:
            return pd.DataFrame(source)
        except ValueError as error:
            raise fault(f"these columns make no table: {error}", "give lists of one length") from None
    raise fault(f"cannot read data from a {type(source).__name__}", "give a path, or a pandas or polars frame")


def _from_polars(column: Any) -> Any:
    if type(column.dtype).__name__ == "Enum":
        return pd.Categorical(column.to_list(), column.dtype.categories.to_list(), ordered=True)
    return pd.Series(column.to_list(), dtype=object) if column.dtype.is_nested() else column.to_numpy()


def _from_frame(frame: pd.DataFrame, file: str, reading: Reading) -> Table:
    index = frame.index
    if named := [name for name in index.names if name is not None and name not in frame.columns]:
        frame = frame.reset_index(named)
    if frame.empty:
        raise no_rows(file)
    levels = (frame.columns.get_level_values(level).tolist() for level in range(frame.columns.nlevels))
    *above, headers = ([_header(name) for name in row] for row in levels)
    lines = np.arange(1, len(frame) + 1, dtype=np.int32)
    table = Table(file, headers, frame, lines, reading, noun="row", above=tuple(map(tuple, above)), index=index)
    return replace(table, corner=(len(above) + 1, 0))


def _header(name: Any) -> str:
    """Return a frame's column name as a header, which is blank if pandas made it up for one that was blank."""
    if isinstance(name, str) and name.isascii() and name.isidentifier():
        return name  # There may be tens of thousands, and these need no cleaning.
    text = cell_text(name)
    return "" if text.startswith("Unnamed: ") and re.fullmatch(r"Unnamed: [0-9]+(_level_[0-9]+)?", text) else text
