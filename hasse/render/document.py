"""What a command has to say, before any format is chosen."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from hasse.errors import Note, is_quiet, width
from hasse.render.maths import Maths
from hasse.rows import AnyRow
from hasse.structure.remarks import combination

_NARROWEST = 20


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 2
    anchor: str = ""  # for links within a page; never a user's text


@dataclass(frozen=True)
class Paragraph:
    text: str
    item: bool = False  # one of a list
    finding: bool = False  # it sums up the tables


@dataclass(frozen=True)
class Grid:
    """A table of finished cells. A row of one cell is a subheading; leading spaces indent."""

    headers: Sequence[str]
    align: str  # l or r for each column
    rows: Sequence[Sequence[str]]
    wrapped: tuple[int, ...] = ()  # the columns whose cells may take several lines, to fit the page

    def only(self, columns: Sequence[int]) -> "Grid":
        headers, *rows = ([row[i] for i in columns] for row in (self.headers, *self.rows))
        wrapped = tuple(place for place, i in enumerate(columns) if i in self.wrapped)
        return Grid(headers, "".join(self.align[i] for i in columns), rows, wrapped)

    def widths(self, room: int) -> list[int]:
        """Return each column's width in characters. Wrapped ones are narrowed, as far as is readable, to fit."""
        full = [row for row in (self.headers, *self.rows) if len(row) > 1]
        widths = [max(map(width, column)) for column in zip(*full, strict=True)]
        while self.wrapped and sum(widths) + 2 * len(widths) - 2 > room:
            if widths[widest := max(self.wrapped, key=widths.__getitem__)] <= _NARROWEST:
                break
            widths[widest] -= 1
        return widths


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Picture:
    svg: str
    caption: str
    titled: bool = False  # the caption is a title, and goes above


@dataclass(frozen=True)
class Details:
    """Blocks for a statistician. A page folds them away, and the other formats have them only on request."""

    blocks: Sequence["Block"]
    typeset: bool = False  # they are formulas, which only a terminal holds back


Block = Heading | Paragraph | Grid | Code | Picture | Details | Note
_NOTES = Heading("Notes", 3)


@dataclass(frozen=True)
class Output:
    blocks: list[Block]
    json: AnyRow
    tidy: Sequence[AnyRow]  # the main table, for CSV
    notes: list[Note] = field(default_factory=list)


def unbroken(cell: str) -> list[str]:
    """Return the parts of a cell between which a line may break. A formula breaks only at a sign."""
    return re.split(r" (?=[-+/=] )|(?<=,) (?=then)" if isinstance(cell, Maths) else " ", cell)


def note_blocks(notes: Iterable[Note]) -> list[Block]:
    """Return the notes as blocks, with warnings first and the quiet ones as details."""
    ordered = sorted(dict.fromkeys(notes), key=lambda note: note.severity != "warning")
    quiet = [note for note in ordered if is_quiet(note)]
    return [*(note for note in ordered if note not in quiet), *([Details(quiet)] if quiet else [])]


def with_notes(blocks: list[Block], notes: Iterable[Note]) -> list[Block]:
    shown = note_blocks(notes)
    return [*blocks, *([_NOTES] if shown and isinstance(shown[0], Note) else []), *shown]


def without_notes(output: Output) -> Output:
    """Return the output without its notes and findings."""

    def is_remark(block: Block) -> bool:
        inner = block.blocks[0] if isinstance(block, Details) else block
        return isinstance(inner, Note) or block is _NOTES or (isinstance(block, Paragraph) and block.finding)

    return replace(output, blocks=[block for block in output.blocks if not is_remark(block)])


def typeset(blocks: Iterable[Block]) -> list[Block]:
    """Return the blocks with the formulas among them unfolded."""
    return [each for b in blocks for each in (b.blocks if isinstance(b, Details) and b.typeset else [b])]


def flattened(blocks: Iterable[Block], details: bool, hint: bool = True) -> list[Block]:
    """Return the blocks with the details in their places, or with a word on how to see them."""
    listed = list(blocks)
    shown = [each for b in listed for each in ((b.blocks if details else ()) if isinstance(b, Details) else [b])]
    hidden = hint and not details and any(isinstance(block, Details) for block in listed)
    return [*shown, Paragraph("--details adds notes for a statistician.")] if hidden else shown


def plain_text(block: Code | Picture | Details) -> str:
    assert not isinstance(block, Details), "they are flattened first"
    return block.text if isinstance(block, Code) else block.caption


def aligned(values: Sequence[float | None], digits: int = 4, like: Sequence[float | None] = ()) -> list[str]:
    """Format values with one number of decimals.

    That is enough for `digits` in the largest of them, or of `like`, and for two in the least.
    """
    sizes = [abs(value) for value in like or values if value]
    if not sizes:
        return ["" if value is None else "0" for value in values]
    top = math.floor(math.log10(max(sizes)))
    if not -4 <= top < 10:
        return ["" if value is None else f"{value:.{digits - 1}e}" for value in values]
    least = math.floor(math.log10(max(min(sizes), max(sizes) * 1e-5)))
    return fixed(values, max(digits - 1 - top, min(1 - least, 6 - top), 0))


def fixed(values: Sequence[float | None], decimals: int) -> list[str]:
    return ["" if value is None else f"{round(value, decimals) + 0.0:.{decimals}f}" for value in values]


def like_errors(columns: Sequence[Sequence[float | None]], errors: Sequence[float | None]) -> list[list[str]]:
    """Format estimates and limits to the third digit of the smallest standard error."""
    least = min((error for error in errors if error), default=None)
    if least is None or not 1e-6 < least < 1e9:
        return [aligned(column, 5) for column in columns]
    return [fixed(column, max(2 - math.floor(math.log10(least)), 0)) for column in columns]


def against(denominator: dict[str, int] | None, den_df: float | None) -> str:
    if not denominator:
        return ""
    name = combination(denominator) if len(denominator) == 1 else "quasi-F"
    return name if den_df is None else f"{name} ({degrees(den_df)})"


def statistic(value: float | None) -> str:
    if value is None:
        return ""
    size = abs(value)
    return f"{value:.3g}" if size >= 1e6 else f"{value:.{3 if size < 10 else 2 if size < 100 else 1}f}"


def p_value(p: float | None) -> str:
    return "" if p is None else "<0.0001" if p < 1e-4 else f"{p:.4f}"


def degrees(df: float | None, unknown: str = "") -> str:
    if df is None:
        return unknown
    return f"{int(df):,}" if df == int(df) and df >= 1e5 else str(int(df)) if df == int(df) else f"{df:.1f}"


def cell_name(levels: dict[str, str]) -> str:
    return ", ".join(levels.values())


def indentation(cell: str) -> tuple[int, str]:
    """Return a cell's depth, and its text."""
    return (len(cell) - len(cell.lstrip(" "))) // 2, cell.lstrip(" ")
