"""A table as read, which remembers where each row came from."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hasse.areas import Area, Place
from hasse.arrays import Bools, Ints, Texts
from hasse.data.files.origins import Origins, cells_named
from hasse.errors import Note, Span, fault
from hasse.language.spec import Spec
from hasse.numerals import Punctuation
from hasse.phrases import listing
from hasse.remedies import Advice, either, skip_lines, use_column
from hasse.text import clean, label_value

MISSING = frozenset({"", "na", "nan", ".", "*", "-", "–", "—", "#n/a", "n/a", "<na>"})
_DASHES, _PLUSES = frozenset("-–—"), re.compile(r"[+＋]+|[1-4]\+")
SHEET_ERRORS = frozenset({"#div/0!", "#name?", "#null!", "#num!", "#ref!", "#value!", "#spill!", "#calc!"})
SKIPPED, MARKED = "Excluded by the authors, with its whole row", "Taken as missing, which it stands for"
EXCLUDED, IN_PRISM = "Excluded by the authors", "Excluded by the authors, in Prism"
_MOST_LINES = 10_000  # that a note lists
_MOST_KEPT = 20_000  # cells


class Replacement(NamedTuple):
    text: str
    value: str | None  # None for a missing value
    column: str | None = None  # None for every column


@dataclass(frozen=True)
class Reading:
    """The user's answers to what a file leaves ambiguous."""

    sheet: str | int | None = None
    encoding: str | None = None
    decimal: str | None = None
    missing: tuple[str, ...] = ()
    skip_lines: tuple[int, ...] = ()
    case: str | None = None
    columns: dict[str, int] = field(default_factory=dict)
    fill_down: bool = False
    with_: tuple[Any, ...] = ()  # tables whose columns are to be added
    sheets_as: str | None = None
    sheets: tuple[str, ...] = ()  # those to stack
    range: str | None = None
    responses_in_rows: bool = False
    corrections: dict[str, str | float | None] = field(default_factory=dict)  # by `B7` or `LINE:COLUMN`
    missing_in: dict[str, tuple[str, ...]] = field(default_factory=dict)  # marks of a missing value, by column
    replace: dict[str, str] = field(default_factory=dict)  # what each text stands for
    replace_in: dict[str, dict[str, str]] = field(default_factory=dict)  # the same, by column

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise fault(f"the decimal mark cannot be {self.decimal}", "use . or ,")
        if self.case not in (None, "merge", "keep"):
            raise fault(f"case cannot be {self.case}", "use merge or keep")
        if self.sheets_as and self.sheet is not None:
            raise fault("one sheet is to be read, but also all of them stacked", "keep `sheet` or `sheets-as`")
        if self.sheets and not self.sheets_as:
            fix = "if each sheet is a repeat of the experiment, stack them; use --sheets-as Experiment"
            raise fault("`sheets` chooses the sheets to stack, but nothing says what they are", fix)
        if self.range is not None and self.area is None:
            raise fault(
                f"the range cannot be `{self.range}`", "give two corners, as in B4:E25; --sheet names the sheet"
            )

    @property
    def area(self) -> Area | None:
        return Area.parsed(self.range) if self.range else None

    @property
    def replacements(self) -> list[Replacement]:
        return [
            *(Replacement(text, value) for text, value in self.replace.items()),
            *(Replacement(text, None, column) for column, texts in self.missing_in.items() for text in texts),
            *(Replacement(*pair, column) for column, pairs in self.replace_in.items() for pair in pairs.items()),
        ]


@dataclass(frozen=True)
class ExpectedColumns:
    """The headers and labels that a design expects, by which its header row, delimiter and code page are found."""

    labelled: frozenset[str] = frozenset()  # case-folded headers of factors
    measured: frozenset[str] = frozenset()
    words: tuple[str, ...] = ()
    everything_as_text: bool = False  # any column may turn out to hold labels
    covariates: frozenset[str] = frozenset()  # those of `measured` that are not responses
    headings: frozenset[str] = frozenset()  # labels that each head several columns of a wide table
    subcolumns: bool = False  # one heading may stand over several columns that have no labels
    wide: bool = False  # the design has a `wide` line
    treatments: tuple[str, ...] = ()  # the headers of treatments and intrinsic factors that need a column
    values: tuple[str, ...] = ()  # those of `measured`, as the design spells them
    beside: bool = False  # this table is to be joined to another, so it need hold no response
    aliases: tuple[tuple[str, str], ...] = ()  # the design's names for columns, and their headers
    stacked: frozenset[str] = frozenset()  # the names that get a column only when a wide table is stacked
    grades: frozenset[str] = frozenset()  # those that the design lists, which are never missing values
    stated: Spec | None = field(default=None, hash=False)  # the design, if it has `cells` lines
    design: Spec | None = field(default=None, hash=False, compare=False)
    one_header: bool = False  # the table is known to be rows under one header, and so no plate

    @property
    def names(self) -> frozenset[str]:
        return self.labelled | self.measured

    def score(self, row: Sequence[Any]) -> int:
        """Return how many of the expected headers a row holds."""
        cells = {clean(str(cell)).casefold() for cell in row}
        return len(cells & self.labelled) + len(cells & self.measured)


class ErrorCell(NamedTuple):
    line: int
    position: int
    text: str  # as in `B7 (#DIV/0!)`


class LostCell(NamedTuple):
    """A cell that is read as missing, though something was written in it."""

    old: Any
    what: str


@dataclass(frozen=True)
class Change:
    """Rows that were left out, or cells of one column that were changed. A paper's source data list them."""

    what: str  # was done, and why
    rows: "Table | None"  # as they were; None for a cell that is in no row, such as a heading
    position: int | None = None  # None for whole rows
    old: Sequence[Any] = ()  # for each row, if its cell no longer shows that
    cell: str = ""  # the address of one that is in no row
    only_values: bool = False  # Rows without a value are not worth listing.
    sentence: str = ""  # for the methods, on a cell that the user corrected or excluded


class Plate(NamedTuple):
    """The columns that were grids, by position."""

    maps: tuple[int, ...]  # they say what is in each well
    unnamed: tuple[int, ...]  # their headers are stand-ins


class _Columns(NamedTuple):
    """What pandas has made of a frame's columns so far, for all the tables that share that frame."""

    frame: pd.DataFrame
    made: dict[tuple[str, int], Any]


@dataclass(frozen=True)
class Table:
    file: str
    headers: list[str]
    frame: pd.DataFrame  # columns by position
    lines: Ints
    reading: Reading
    header_line: int = 0
    noun: str = "line"
    semicolons: bool = False
    decimal_commas: bool = False  # some number in the file is written like 1,5
    text_of: Callable[[int], str] | None = None
    notes: tuple[Note, ...] = ()
    above: tuple[tuple[str, ...], ...] = ()  # the last rows before the header
    errors: tuple[ErrorCell, ...] = ()
    short: dict[int, int] = field(default_factory=dict)  # lines with too few fields, and how many they have
    stacked: frozenset[int] = frozenset()  # columns of a wide table whose values are now in another
    index: pd.Index | None = None  # of the caller's frame
    # Where sheets were stacked, the rows of the kth are numbered from k times `sheet_step`.
    sheets: tuple[str, ...] = ()
    sheet_step: int = 0
    other_sheets: dict[str, tuple[str, ...]] = field(default_factory=dict)  # the headers of those that were not read
    plate: "Plate | None" = None
    made: frozenset[int] = frozenset()  # columns that were not in the file: a plate's wells, or the sheets' names
    valued: frozenset[str] = frozenset()  # words that stand for a value, such as the design's grades, in lower case
    origins: Origins | None = None  # None if the values stand as on the sheet
    corner: Place = (0, 0)  # the sheet's row for line 1, and its column for the first of the table
    to_join: tuple["Table", ...] = ()  # those that match on labels in the header, and so wait until it is stacked
    own_width: int | None = None  # before any columns were joined
    by_cell: bool = False  # messages name cells, since a row of the sheet holds several observations
    subject: int | None = None  # the column whose cells they name, if not all
    long: bool = False  # it has a row for each observation, whatever layout the design describes
    changes: tuple[Change, ...] = ()
    lost: dict[Place, LostCell] = field(default_factory=dict)  # errors, and values excluded in Prism
    _columns: _Columns | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        if self._columns is None or self._columns.frame is not self.frame:
            object.__setattr__(self, "_columns", _Columns(self.frame, {}))

    def about(self, position: int) -> "Table":
        """Return the table with messages that name the cells of this column."""
        return replace(self, subject=position) if self.by_cell else self

    def origins_of(self, positions: Sequence[int] | Ints) -> Origins:
        if self.origins:
            return self.origins.of(positions)
        wanted = np.asarray(positions, dtype=int)
        there = wanted < (self.own_width or len(self.headers))
        rows = np.where(there, self.lines[:, None] - 1 + self.corner[0], -1)
        return Origins(wanted, rows, np.broadcast_to(np.where(there, wanted + self.corner[1], -1), rows.shape))

    def holding(self, place: Place) -> list[tuple[int, int]]:
        """Return the row and position of each value that came from a cell of the sheet."""
        if self.origins:
            rows, at = np.nonzero((self.origins.rows == place[0]) & (self.origins.columns == place[1]))
            return list(zip(rows.tolist(), self.origins.positions[at].tolist(), strict=True))
        rows, position = np.flatnonzero(self.lines == place[0] + 1 - self.corner[0]), place[1] - self.corner[1]
        return [(row, position) for row in rows.tolist() if 0 <= position < len(self.headers)]

    def cells_of(self, change: Change) -> list[tuple[int, int]]:
        """Return the row and position that a changed cell now has."""
        if change.rows is None or change.position is None:
            return []
        return [cell for place in change.rows.origins_of([change.position]).places(0) for cell in self.holding(place)]

    @property
    def excluded_in_prism(self) -> list[tuple[int, int]]:
        return [cell for place, lost in self.lost.items() if lost.what == IN_PRISM for cell in self.holding(place)]

    @cached_property
    def excluded(self) -> frozenset[tuple[int, int]]:
        """The row and position of each value that the user excluded. Such a cell is empty, but was not left blank."""
        cells = [cell for change in self.changes if change.what == EXCLUDED for cell in self.cells_of(change)]
        return frozenset(cells + self.excluded_in_prism)

    def on_sheet(self, places: list[Place]) -> list[Place]:
        """Return places without the offset that tells stacked sheets apart."""
        return [(row % self.sheet_step, column) for row, column in places] if self.sheets else places

    def _places(self, row: int) -> list[Place]:
        assert self.origins
        one = self.origins.take(np.array([row]))
        return (one.of([self.subject]).places(0) if self.subject is not None else []) or one.places(0)

    def _cells(self, row: int) -> str:
        sheet = f"{self._on_sheet(int(self.lines[row]))[0]}!" if self.sheets else ""
        return sheet + cells_named(self.on_sheet(self._places(row)))

    def column(self, position: int) -> pd.Series:
        return self._kept(("column", position), lambda: self.frame.iloc[:, position])

    def coded(self, position: int) -> tuple[Any, Any]:
        """Return a column as `factorized` does. Callers share the result, and must not change it."""
        return self._kept(("coded", position), lambda: factorized(self.column(position)))

    def _kept(self, key: tuple[str, int], make: Callable[[], Any]) -> Any:
        """Keep what pandas makes of a small table, whose columns a draft reads hundreds of times."""
        assert self._columns
        if key in (made := self._columns.made):
            return made[key]
        return made.setdefault(key, make()) if len(self.lines) * len(self.headers) <= _MOST_KEPT else make()

    @cached_property
    def _positions(self) -> dict[str, int]:
        """Each column's position by its header in lower case, or -1 where several columns have that header."""
        folded = list(map(str.casefold, self.headers))
        positions = dict(zip(folded, range(len(folded)), strict=True))
        if len(positions) < len(folded):
            positions |= {header: -1 for header, count in Counter(folded).items() if count > 1}
        return positions

    def sole_positions(self, headers: Iterable[str]) -> list[int]:
        """Return the positions of very many headers at once, with -1 for one that is absent or repeated."""
        return list(map(self._positions.get, map(str.casefold, headers), repeat(-1)))

    def find(self, header: str, name: str | None = None) -> int | None:
        """Return a column's position, or None. Letter case does not matter, but an exact match wins."""
        if chosen := self.reading.columns.get(name or header):
            if not 1 <= chosen <= len(self.headers):
                cause = f"there is no column {chosen}; the table has {len(self.headers)}"
                raise fault(cause, "count columns from 1", self.header_span())
            return chosen - 1
        if (position := self._positions.get(header.casefold())) != -1:
            return position
        alike = [p for p, other in enumerate(self.headers) if other.casefold() == header.casefold()]
        matches = [p for p in alike if self.headers[p] == header] or alike
        if len(matches) > 1:
            cause = f"the header {header} is duplicated, in columns {listing(p + 1 for p in matches)}"
            fix = "rename one, or choose with " + either(use_column(name or header, p + 1) for p in matches)
            raise fault(cause, fix, self.header_span())
        return matches[0]

    def without(self, rows: Ints) -> "Table":
        kept = np.delete(np.arange(len(self.lines)), rows)
        return self if 0 < len(kept) == len(self.lines) else self.take(kept)

    def leaving_out(self, rows: Ints, why: str, only_values: bool = False) -> "Table":
        """Return the table without these rows, but with a record of them."""
        changes = [Change(why, self.take(rows), only_values=only_values)] if len(rows) else []
        return self.without(rows).recording(*changes)

    def recording(self, *changes: Change) -> "Table":
        return replace(self, changes=(*self.changes, *changes)) if changes else self

    def take(self, rows: Ints) -> "Table":
        if not len(rows):
            raise no_rows(self.file)
        origins = self.origins.take(rows) if self.origins else None
        return replace(self, frame=self.frame.iloc[rows], lines=self.lines[rows], origins=origins)

    def noting(self, *notes: Note) -> "Table":
        return replace(self, notes=(*self.notes, *notes)) if notes else self

    def with_columns(self, headers: list[str], frame: pd.DataFrame) -> "Table":
        """Return the table with these columns added on the right, so that no other column moves."""
        both = pd.concat([each.reset_index(drop=True) for each in (self.frame, frame)], axis=1, ignore_index=True)
        above = tuple((*row, *[""] * len(headers)) for row in self.above)
        return replace(
            self,
            headers=[*self.headers, *headers],
            frame=both,
            above=above,
            own_width=self.own_width or len(self.headers),
        )

    def texts(self, position: int) -> Texts:
        """Return a column's cells as text."""
        return np.array([*self._distinct_texts(position), ""], dtype=object)[self.coded(position)[0]]

    def _distinct_texts(self, position: int) -> tuple[str, ...]:
        return self._kept(("texts", position), lambda: tuple(map(cell_text, self.coded(position)[1].tolist())))

    def blank(self, position: int, labels: Iterable[str] = ()) -> Bools:
        """Mark the cells of a column that stand for a missing value, unless they are among these labels."""
        column = self.column(position)
        if column.dtype.kind in "fiub" and not self.reading.missing:
            return np.asarray(column.array.isna())
        absent = self.absent_among(texts := self._distinct_texts(position), labels)
        return np.array([*(text.casefold() in absent for text in texts), True])[self.coded(position)[0]]

    def absent_among(self, texts: Collection[str], labels: Iterable[str] = ()) -> frozenset[str]:
        """Return the marks of a missing value in a column of these texts, for which the design lists these labels."""
        listed = set(map(str.casefold, labels))
        # Minus is a level where plus is one, and Na is sodium.
        values = _DASHES if any(map(_PLUSES.fullmatch, texts)) else frozenset()
        values |= {"na"} if "Na" in texts and "NA" not in texts else set()
        marks = SHEET_ERRORS | MISSING - values | {text.casefold() for text in self.reading.missing}
        return marks - listed - (_DASHES if listed & _DASHES else set())

    @property
    def absent(self) -> frozenset[str]:
        """The cells that stand for a missing value, in lower case."""
        return MISSING | SHEET_ERRORS | {text.casefold() for text in self.reading.missing}

    @property
    def punctuation(self) -> Punctuation:
        return Punctuation(self.reading.decimal, self.semicolons or self.decimal_commas)

    def header_span(self) -> Span:
        return Span(self.file, self.header_line, text=", ".join(self.headers[:40]) if self.header_line else "")

    def span(self, row: int, others: Iterable[int] | Ints = ()) -> Span:
        """Return the place of one row, with the lines of any others that are concerned too."""
        line = int(self.lines[row])
        more = np.unique(self.lines[np.asarray(others, dtype=int)])[:_MOST_LINES].tolist()
        if self.text_of:
            text = self.text_of(line)
        else:
            text = ", ".join("" if pd.isna(c) is True else str(c) for c in self.frame.iloc[row, :20])
        if self.by_cell:
            text, line = f"{self._cells(row)}: {text}", self._places(row)[0][0] + 1 if self.subject else line
        lines = tuple(dict.fromkeys([line, *more]))
        if self.sheets:
            sheet, line = self._on_sheet(line)
            return Span(f"{self.file}, sheet {sheet}", line, text=text, lines=lines)
        return Span(self.file, line, text=text, lines=lines)

    def _on_sheet(self, line: int) -> tuple[str, int]:
        return self.sheets[line // self.sheet_step - 1], line % self.sheet_step

    def span_of(self, rows: Sequence[int] | Ints) -> Span:
        return self.span(int(rows[0]), rows)

    def skipping(self, rows: Ints) -> Advice:
        """Return the option that leaves these rows out."""
        return skip_lines(np.unique(self.lines[rows]))

    def where(self, rows: Iterable[int] | Ints, most: int = 6) -> str:
        if self.by_cell:
            cells = list(dict.fromkeys(map(self._cells, np.asarray(rows, dtype=int)[:_MOST_LINES].tolist())))
            one = len(cells) == 1 and not re.search("[ :][A-Z]+[0-9]+$", cells[0])
            return f"cell{'' if one else 's'} {listing(cells, most)}"
        lines = np.unique(self.lines[np.asarray(rows, dtype=int)])
        named = [f"{line} of {sheet}" for sheet, line in map(self._on_sheet, lines)] if self.sheets else lines.tolist()
        return f"{self.noun}{'s' if len(lines) > 1 else ''} {listing(named, most)}"


def factorized(column: pd.Series) -> tuple[Any, Any]:
    """Return a code for each row, which is -1 for a null, and the distinct cells."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes, kinds = column.array.codes, column.dtype.categories
        seen = np.zeros(len(kinds) + 1, dtype=bool)  # The last is for nulls.
        seen[codes] = True
        if seen[:-1].all():
            return codes, kinds
    # Of a column, pandas would return the cells as an index, which takes longer to make than the codes.
    plain = isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiubO"
    try:
        return pd.factorize(column.to_numpy() if plain else column)
    except TypeError:
        return pd.factorize(column.map(str))


def as_number(cell: Any) -> float | None:
    """Read a cell roughly as a number, taking any comma as a decimal mark."""
    return label_value(cell_text(cell).replace(",", "."))


def filled(row: Iterable[Any]) -> int:
    return sum(bool(str(cell).strip()) for cell in row)


def no_rows(file: str) -> Exception:
    return fault("there are no rows of data", "give a header and then one row for each observation", Span(file))


def cell_text(cell: Any) -> str:
    if isinstance(cell, str):
        return clean(unguarded(cell))
    if isinstance(cell, float | np.floating):
        return "" if cell != cell else str(cell).removesuffix(".0")
    if isinstance(cell, bytes):
        return clean(cell.decode(errors="replace"))
    return "" if cell is None or cell is pd.NA or cell is pd.NaT else clean(str(cell)).removesuffix(" 00:00:00")


def unguarded(text: str) -> str:
    """Remove the apostrophe that keeps a spreadsheet from reading a label as a formula."""
    return text[1:] if text[:1] == "'" and text.lstrip("'")[:1] in tuple("=+-@") else text
