"""Text tables: CSV, TSV and their regional forms, and columns aligned with spaces."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hasse.arrays import Ints
from hasse.data.files.header_search import HEADER_SEARCH, header_row, rows_above, table_from_rows, title_note
from hasse.data.files.table import SHEET_ERRORS, ErrorCell, ExpectedColumns, Reading, Table, cell_text, filled, no_rows
from hasse.data.files.workbooks.sheet import SheetContents
from hasse.data.tables.reading.plates import plate_grids, plate_table
from hasse.errors import HasseError, Note, Span, fault, warning
from hasse.language.syntax import parse_statements
from hasse.text import decode

_WORDS = re.compile(r'"([^"]*)"|(\S+)')
_SHEET_ERROR = re.compile("|".join(re.escape(error.upper()) for error in SHEET_ERRORS))
_DECLARES_FACTOR = re.compile(r"\s*((random|fixed) +)?(treatment|intrinsic|unit) ", re.IGNORECASE)
DECIMAL_COMMA = re.compile(r"[0-9],[0-9]")


class _Text(NamedTuple):
    text: str
    sample: list[str]  # its first lines
    delimiter: str
    notes: list[Note]


def _opened(raw: bytes, file: str, expected: ExpectedColumns, reading: Reading) -> _Text:
    text, notes = decode(raw, file, reading.encoding, expected.words)
    declared = re.match(r'"?sep=(.)"?[,;\t ]*\n', text, re.IGNORECASE)
    text = (text[declared.end() - 1 :] if declared else text).rstrip("\n")
    if not text.strip():
        raise no_rows(file)
    sample = text[: 1_000_000 + text.find("\n")].split("\n", HEADER_SEARCH)[:HEADER_SEARCH]
    _refuse_design(sample, file)
    return _Text(text, sample, declared[1] if declared else _delimiter(sample, expected), notes)


@contextmanager
def _refusing_stray_quotes(file: str) -> Iterator[None]:
    try:
        yield
    except csv.Error as error:
        raise fault(f"this cannot be read as a table: {error}", "look for a stray quote", Span(file)) from None


def text_contents(raw: bytes, file: str, expected: ExpectedColumns, reading: Reading) -> SheetContents:
    """Return a text file's fields as the cells of a sheet, with a row for each line."""
    rows: list[list[Any]] = []
    # Addresses must mean the same whatever the design's names are, so those only help to find the code page.
    expected = ExpectedColumns(words=expected.words)
    with _refusing_stray_quotes(file):
        text, sample, delimiter, notes = _opened(raw, file, expected, reading)
        if delimiter == " " and any("\t" in line for line in sample):
            delimiter = "\t"  # Tables of several widths look like none, but tabs keep the blank cells.
        if delimiter == " ":
            try:
                rows = _aligned_rows(text, file, expected)
            except HasseError:
                rows = list(map(_words, text.split("\n")))
        else:
            reader = _reader(text.split("\n"), delimiter)
            for row in reader:  # A quoted field may take up several lines.
                rows += [row, *([] for _ in range(reader.line_num - len(rows) - 1))]
    contents = SheetContents(rows, notes=tuple(notes), delimiter=delimiter)
    for at, row in enumerate(rows if _SHEET_ERROR.search(text) else ()):
        for column in (column for column, cell in enumerate(row) if cell.strip().casefold() in SHEET_ERRORS):
            contents.errors[at, column], row[column] = row[column].strip(), ""
    return contents


def read_text(raw: bytes, file: str, expected: ExpectedColumns, reading: Reading) -> Table:
    with _refusing_stray_quotes(file):
        text, sample, delimiter, notes = _opened(raw, file, expected, reading)
        if delimiter == " ":
            table = table_from_rows(file, _aligned_rows(text, file, expected), expected, reading)
        elif plate_grids(list(_reader(sample, delimiter)), expected):
            table = plate_table(
                file, plate_grids(list(_reader(text.split("\n"), delimiter)), expected), expected, reading
            )
        else:
            table = _separated(text, file, delimiter, sample, expected, reading)
    return replace(
        table,
        semicolons=delimiter == ";",
        decimal_commas=delimiter != "," and bool(DECIMAL_COMMA.search(text)),
        text_of=None if table.plate else partial(_line, text),
        errors=_error_cells(table) if _SHEET_ERROR.search(text) else (),
        notes=(*notes, *table.notes),
    )


def _refuse_design(lines: list[str], file: str) -> None:
    """Refuse a design file, whose words would otherwise pass for columns divided by spaces.

    A table may have lines such as `treatment m1`, so most lines must be statements, and not all of one kind.
    """
    if not any(map(_DECLARES_FACTOR.match, lines)):
        return
    statements, broken, _ = parse_statements("\n".join(lines), file)
    keywords = {statement.source.lines[0].split()[0].casefold() for statement in statements}
    if len(statements) > len(broken) and len(keywords) > 1:
        fix = "give the spreadsheet or CSV file of your measurements; to check a design, use `hasse check`"
        raise fault("this is a design file, and a table of data is needed here", fix, Span(file))


def _line(text: str, number: int) -> str:
    return next(islice(io.StringIO(text), number - 1, None), "").rstrip("\n")


def _error_cells(table: Table) -> tuple[ErrorCell, ...]:
    errors = []
    for position, dtype in enumerate(table.frame.dtypes):
        if dtype.kind not in "fiub":
            cells = table.column(position).astype(str).str.strip()
            for row in np.flatnonzero(cells.str.casefold().isin(SHEET_ERRORS)):
                line, header = int(table.lines[row]), table.headers[position] or f"column {position + 1}"
                errors.append(ErrorCell(line, position, f"{header} on line {line} ({cells.iloc[row]})"))
    return tuple(sorted(errors))


def _words(line: str) -> list[str]:
    return [quoted or bare for quoted, bare in _WORDS.findall(line)]


def _reader(lines: list[str], delimiter: str) -> Any:
    return csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)


def _delimiter(sample: list[str], expected: ExpectedColumns) -> str:
    def merit(delimiter: str) -> tuple[int, bool, float]:
        if delimiter != " " and not any(delimiter in line for line in sample):
            rows = [[line.strip('"')] for line in sample]  # As one field, a long header would pass the reader's limit.
        else:
            rows = list(map(_words, sample)) if delimiter == " " else list(_reader(sample, delimiter))
        widths = [len(row) for row in rows if filled(row)] or [0]
        width, count = Counter(widths).most_common(1)[0]
        names = max(map(expected.score, rows[:50]), default=0)
        # Spaces also divide titles and labels, so they must find more than any other delimiter.
        if delimiter == " ":
            return names if width > 1 else 0, False, 0.5 if width > 1 else -1
        return names, width > 1 and widths.count(width) > len(widths) / 2, count / len(widths) if width > 1 else 0.0

    return max(("\t", ";", ",", "|", " "), key=lambda d: (*merit(d), d == "," and not merit(d)[2]))


def _separated(
    text: str, file: str, delimiter: str, sample: list[str], expected: ExpectedColumns, reading: Reading
) -> Table:
    reader = _reader(sample, delimiter)
    rows, ends = zip(*((row, reader.line_num) for row in reader), strict=True)
    top = header_row(rows, expected)
    headers = [cell_text(cell) for cell in rows[top]]
    parts = text.split("\n", ends[top])
    if len(parts) <= ends[top]:
        raise no_rows(file)
    body, first = parts[-1], ends[top] + 1
    data = [row for row in rows[top + 1 :] if filled(row)]
    row_names = _has_row_names(headers, data)
    headers = ([""] if row_names else []) + headers
    labels = _text_columns(headers, body, delimiter, expected, reading)
    width = max(len(headers), *map(len, rows[top:]))
    try:
        frame = _parse(body, delimiter, width, labels)
        lines: Ints = np.arange(first, first + len(frame))
        if len(frame) != body.count("\n") + 1:
            lines, _ = _scan(body, delimiter, first)
    except pd.errors.ParserError:
        lines, width = _scan(body, delimiter, first)
        try:
            frame = _parse(body, delimiter, max(width, len(headers)), labels)
        except pd.errors.ParserError:
            fix = 'close the quote; write a quote inside a field twice ("")'
            raise fault("a quote opens here and never closes", fix, Span(file, int(lines[-1]))) from None
    if len(lines) != len(frame):
        raise fault("the quotes in this file do not pair up", "look for a stray quote", Span(file))
    if (row := _overlong_row(frame, len(headers))) is not None:
        line = int(lines[row])
        fix = f"quote any value that holds `{delimiter}`, such as a decimal comma, or add the header"
        span = Span(file, line, text=text.split("\n")[line - 1])
        raise fault(f"this line has more fields than the header's {len(headers)}", fix, span)
    notes = title_note(file, rows[:top], ends[top]) + _swallowed_rows(file, body, delimiter, lines, len(headers))
    above, short = rows_above(rows, top, len(headers)), _short_lines(body, delimiter, lines, headers)
    frame = frame.iloc[:, : len(headers)] if frame.shape[1] > len(headers) else frame
    return Table(file, headers, frame, lines, reading, ends[top], notes=notes, above=above, short=short)


def _text_columns(
    headers: list[str], body: str, delimiter: str, expected: ExpectedColumns, reading: Reading
) -> set[int]:
    """Return the positions of the columns that must be kept as text, and not parsed as numbers."""
    # Where a number may be written in more than one way, its text is needed to decide.
    as_text = delimiter == ";" or reading.decimal or (delimiter != "," and DECIMAL_COMMA.search(body))
    everything = bool(as_text) or expected.everything_as_text
    chosen = {position - 1 for position in reading.columns.values()}
    worded = expected.names if "NA" in expected.grades else expected.labelled
    return {i for i, h in enumerate(headers) if everything or i in chosen or h.casefold() in worded}


def _overlong_row(frame: pd.DataFrame, width: int) -> int | None:
    """Return a row that has something beyond the header's last column, if any does."""
    for position in range(width, frame.shape[1]):
        extra = frame.iloc[:, position]
        if (used := extra.notna() & (extra.astype(str).str.strip() != "")).any():
            return int(np.argmax(used))
    return None


def _short_lines(body: str, delimiter: str, lines: Ints, headers: list[str]) -> dict[int, int]:
    width = max((position + 1 for position, header in enumerate(headers) if header), default=0)
    if '"' in body:
        counts = np.array([len(row) if filled(row) else width for row in _reader(body.split("\n"), delimiter)])
    else:
        # Counted in the bytes, since a loop over ten million lines would take longer than the fit.
        data = np.frombuffer((body.replace(delimiter, "\0") + "\n").encode(), dtype=np.uint8)
        marks = data[(data == 0) | (data == ord("\n"))]
        counts = np.diff(np.flatnonzero(marks), prepend=-1)
    return {int(lines[row]): int(counts[row]) for row in np.flatnonzero(counts[: len(lines)] < width)}


def _swallowed_rows(file: str, body: str, delimiter: str, lines: Ints, width: int) -> tuple[Note, ...]:
    """Warn of a quoted field that holds several rows, as it does between two ditto marks."""
    if len(lines) == body.count("\n") + 1:
        return ()
    texts = body.split("\n")
    ends = [*lines[1:], lines[0] + len(texts)]
    for start, end in ((a - lines[0], b - lines[0]) for a, b in zip(lines, ends, strict=True) if b - a > 1):
        if sum(text.count(delimiter) >= max(width - 1, 1) for text in texts[start:end]) > 1:
            first, last = start + lines[0], end + lines[0] - 1
            message = (
                f"A quote makes lines {first} to {last} of {file} one row, though they look like several. If it is "
                "a ditto or inch mark, remove it: the rows after the first are being lost."
            )
            return (warning("rows-quoted", message, Span(file, int(first))),)
    return ()


def _has_row_names(headers: list[str], data: list[list[str]]) -> bool:
    """Return whether the first column holds row names with no header, as R's write.table writes them."""
    if not data or any(len(row) != len(headers) + 1 for row in data) or not any(row[-1] for row in data):
        return False
    names = [row[0].strip() for row in data]
    # Unquoted decimal commas also add a field, of digits only.
    split_number = all(row[-1].isdigit() for row in data) and not all(map(str.isdigit, names))
    return len(set(names)) == len(names) and not split_number


def _parse(body: str, delimiter: str, width: int, labels: set[int]) -> pd.DataFrame:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)
        return pd.read_csv(
            io.BytesIO(body.encode()),
            sep=delimiter,
            header=None,
            names=range(width),
            dtype=dict.fromkeys(labels, object),
            keep_default_na=False,
            na_values={i: [] if i in labels else ["", "NA"] for i in range(width)},
            skip_blank_lines=False,
            skipinitialspace=True,
        )


def _scan(body: str, delimiter: str, first: int) -> tuple[Ints, int]:
    """Return the line on which each record starts, and the most fields in any."""
    reader = _reader(body.split("\n"), delimiter)
    starts, width = [first], 0
    for row in reader:
        starts.append(first + reader.line_num)
        width = max(width, len(row))
    return np.array(starts[:-1]), width


def _fixed_width_rows(lines: list[str]) -> list[list[str]]:
    """Cut the lines at the character positions that are empty in every one of them."""
    used = np.zeros(max(map(len, lines)), dtype=bool)
    for line in lines:
        used[: len(line)] |= np.array([not c.isspace() for c in line], dtype=bool)
    fields = [m.span() for m in re.finditer("x+", "".join(np.where(used, "x", " ")))]
    return [[line[a:b].strip() for a, b in fields] for line in lines]


def _aligned_rows(text: str, file: str, expected: ExpectedColumns) -> list[list[str]]:
    lines = text.split("\n")

    def by_gaps(line: str) -> list[str]:
        return re.split(r"\s{2,}", line.strip()) if line.strip() else []

    top = header_row(
        [_words(line) + (by_gaps(line) if expected.words else []) for line in lines[:HEADER_SEARCH]], expected
    )
    title, block = [[line] for line in lines[:top]], lines[top:]
    for split in (_words, by_gaps):
        header, *rows = map(split, block)
        widths = {len(row) for row in rows if row}
        if widths <= {len(header)}:
            return [*title, header, *rows]
        if widths == {len(header) + 1} and len({row[0] for row in rows if row}) == sum(map(bool, rows)):
            return [*title, ["", *header], *rows]
    cut = _fixed_width_rows(block)  # Some cells are blank.
    if all(cut[0][1:]) and len(cut[0]) >= max(len(by_gaps(line)) for line in block) > 1:
        return [*title, *cut]
    width = len(_words(block[0]))
    odd = next(i for i, line in enumerate(block) if len(_words(line)) not in (0, width))
    cause = f"this line has {len(_words(block[odd]))} fields between spaces, but the header has {width}"
    fix = "write NA for a missing value and quote labels with spaces, or save the table as CSV"
    raise fault(cause, fix, Span(file, top + odd + 1, text=block[odd]))
