"""The README's first picture: a sheet of examples/study.xlsx, and the figure and finding that hasse makes from it."""

import textwrap
from pathlib import Path

import matplotlib
import openpyxl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrow, Rectangle
from openpyxl.utils import get_column_letter, range_boundaries

import hasse

WORKBOOK, SHEET = Path(__file__).resolve().parent.parent / "examples/study.xlsx", "Growth"
# Lengths are in points, from the top left.
WIDTH, HEIGHT, MARGIN, ROW, GUTTER, POINTS_PER_LETTER = 660, 222, 6, 13.5, 14, 3.7
GRID, FRAME, HEADINGS, GREEN = "#dadada", "#a6a6a6", "#f3f3f3", "#217346"


def _box(page: Axes, x: float, y: float, width: float, fill: str, edge: str = GRID, height: float = ROW) -> None:
    page.add_patch(Rectangle((x, y), width, height, facecolor=fill, edgecolor=edge, linewidth=0.5))


def _colour(colour: object, default: str) -> str:
    return f"#{colour.rgb[2:]}" if getattr(colour, "type", "") == "rgb" and colour.rgb != "00000000" else default


def _cell(page: Axes, cell: openpyxl.cell.Cell, left: float, right: float, top: float) -> None:
    is_text = isinstance(cell.value, str)
    text = cell.value if is_text else f"{cell.value:.0f}" if cell.number_format == "0" else f"{cell.value:g}"
    if fill := _colour(cell.fill.fgColor, ""):
        _box(page, left, top, right - left, fill)
    if cell.border.bottom.style:
        page.plot([left, right], [top + ROW] * 2, color="black", linewidth=0.6)
    side = cell.alignment.horizontal or ("left" if is_text else "right")
    x = {"left": left + 1.5, "center": (left + right) / 2, "right": right - 1.5}[side]
    weight, slant = "bold" if cell.font.b else "normal", "italic" if cell.font.i else "normal"
    ink = _colour(cell.font.color, "black")
    page.text(x, top + ROW * 0.72, text, ha=side, weight=weight, style=slant, color=ink)


def _sheet(page: Axes) -> float:
    """Draw it as a spreadsheet program would, and return its right edge."""
    book = openpyxl.load_workbook(WORKBOOK, data_only=True)
    sheet, edges = book[SHEET], [MARGIN + GUTTER]
    for columns in sheet.column_dimensions.values():
        for _ in range(columns.min, columns.max + 1):
            edges.append(edges[-1] + columns.width * POINTS_PER_LETTER)
    for row in range(sheet.max_row + 1):
        top = MARGIN + row * ROW
        _box(page, MARGIN, top, GUTTER, HEADINGS)
        page.text(MARGIN + GUTTER / 2, top + ROW * 0.72, row or "", ha="center", color="#666666")
        for column, (left, right) in enumerate(zip(edges, edges[1:], strict=False), 1):
            _box(page, left, top, right - left, "white" if row else HEADINGS)
            if not row:
                page.text((left + right) / 2, top + ROW * 0.72, get_column_letter(column), ha="center", color="#666666")
    last = {(r, c): end for c, r, end, _ in (range_boundaries(str(area)) for area in sheet.merged_cells.ranges)}
    for cell in (cell for row in sheet.iter_rows() for cell in row if cell.value is not None):
        right = edges[last.get((cell.row, cell.column), cell.column)]
        _cell(page, cell, edges[cell.column - 1], right, MARGIN + cell.row * ROW)
    top, width = MARGIN + (sheet.max_row + 1) * ROW, edges[-1] - MARGIN
    _box(page, MARGIN, top, width, HEADINGS, height=ROW + 3)
    for index, name in enumerate(book.sheetnames):
        left, shown = edges[0] + 46 * index, name == SHEET
        _box(page, left, top, 46, "white" if shown else HEADINGS, height=ROW + 3)
        style = {"color": GREEN, "weight": "bold"} if shown else {"color": "#444444"}
        page.text(left + 23, top + ROW * 0.82, name, ha="center", **style)
    _box(page, MARGIN, MARGIN, width, "none", FRAME, top + ROW + 3 - MARGIN)
    return edges[-1]


def draw(path: Path) -> None:
    fit = hasse.parse(hasse.infer(WORKBOOK, sheet=SHEET)).fit(WORKBOOK)
    finding = fit.findings[0]
    fonts = {"font.family": "Liberation Sans", "font.size": 7.5, "svg.hashsalt": "hasse"}
    with matplotlib.rc_context(fonts):
        figure = Figure(figsize=(WIDTH / 72, HEIGHT / 72))
        page = figure.add_axes((0, 0, 1, 1), xlim=(0, WIDTH), ylim=(HEIGHT, 0))
        page.set_axis_off()
        right = _sheet(page)
        page.add_patch(FancyArrow(right + 9, 88, 16, 0, width=7, head_width=17, head_length=10, color=GREEN))
        page.text(right + 21, 73, "hasse", ha="center", color=GREEN, weight="bold", size=9)
        fit.plot(ax=figure.add_axes(((right + 80) / WIDTH, 0.345, (WIDTH - right - 136) / WIDTH, 0.57)))
        page.text(WIDTH / 2, 187, textwrap.fill(f"“{finding}”", 90), ha="center", va="top", size=11, linespacing=1.4)
        figure.savefig(path, dpi=200, metadata={"Description": finding, "Date": None})
