"""A run sheet as a map of the field or the plates."""

import math
import textwrap
from typing import NamedTuple

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap

from hasse.errors import fault
from hasse.language.spec import FactorSet, Spec
from hasse.render.figures import ShownFigure, styled

_MOST_CELLS = 4_000
# A line of this many is folded into the shape of a plate.
_PLATE = 24
# Inches: of a letter, of a line of text, and of the page.
_LETTER, _LINE, _PAGE = 0.07, 0.14, 11.0
_TITLE_LETTER = 0.08
# Columns that are added to the sheet. No name of a design has a line break.
_TEXT, _COLOUR = "\ntext", "\ncolour"


class _Directions(NamedTuple):
    """The units that lie along each direction of the map."""

    panels: list[str]
    down: str  # empty if the line of units is folded instead
    across: str


def plan_map(spec: Spec, sheet: pd.DataFrame) -> ShownFigure:
    """Draw a run sheet as a map, with a cell for each of the smallest treated units."""
    assigned = [name for name, factor in spec.factors.items() if factor.kind == "treatment"]
    if not assigned:
        raise fault("the design has no treatment to map", "leave out --plot")
    last = spec.phases[-1] if spec.phases else spec.units
    table, units = _treated_units(spec, sheet, assigned, last)
    earlier = [name for name in spec.top_down if name in spec.units - last]
    table = table.assign(**{_TEXT: _texts(table, assigned, earlier), _COLOUR: _colours(spec, table, assigned[0])})
    directions = _directions(spec, table, units)
    key = ", ".join(assigned) + (f"; below, {' / '.join(earlier)}" if earlier else "")
    with styled([*table[_TEXT], *spec.factors, *(str(label) for name in units for label in table[name].unique())]):
        figure = _figure(table, directions, f"In each cell: {key}")
    colours = "with a colour for each check" if spec.checks else f"coloured by its {assigned[0]}"
    figure.caption = f"Each cell is one {directions.across}, {colours}."
    return figure


def _treated_units(
    spec: Spec, sheet: pd.DataFrame, assigned: list[str], last_phase: FactorSet
) -> tuple[pd.DataFrame, list[str]]:
    """Return a row for each of the smallest treated units, and the units that tell them apart, from the largest."""
    carriers = [*(spec.factors[name].carrier for name in assigned), *(line.later for line in spec.allocations)]
    known = spec.closure(unit for carrier in carriers for unit in carrier) & last_phase
    units = [name for name in spec.top_down if name in known]
    table = sheet.rename(columns={spec.header(name): name for name in spec.factors}).drop_duplicates(units)
    if len(table) > _MOST_CELLS:
        raise fault(f"a map of {len(table):,} units would be unreadable", "leave out --plot, or map one replicate")
    return table, [name for name in units if table[name].nunique() > 1]


def _directions(spec: Spec, table: pd.DataFrame, units: list[str]) -> _Directions:
    """Run the smallest units across and those that hold them down, and give any larger ones a panel each."""
    *panels, down, across = ["", *units]
    if down in spec.lineage[across] and table.groupby(units[:-1]).size().max() >= _PLATE:
        panels, down = [*panels, down], ""
    return _Directions(panels[1:], down, across)


def _figure(table: pd.DataFrame, directions: _Directions, title: str) -> ShownFigure:
    """Draw the panels, in a figure that is sized to fit the text of the cells."""
    panels, down, across = directions
    groups = list(table.groupby(panels, sort=False)) if panels else [((), table)]
    texts = [text.split("\n") for text in table[_TEXT]]
    width = max(0.3, 0.1 + _LETTER * max(len(line) for lines in texts for line in lines))
    height = 0.12 + _LINE * max(map(len, texts))
    grids = [_places(cells, down, across, max(int(_PAGE / width) - 2, 1)) for _, cells in groups]
    wide, tall = 0.8 + width * max(x.max() + 1 for _, x in grids), 0.8 + height * max(y.max() + 1 for y, _ in grids)
    columns = max(min(len(groups), int(_PAGE / wide)), 1)
    rows = math.ceil(len(groups) / columns)
    figure = ShownFigure(figsize=(max(columns * wide, 4), rows * tall + 0.3), layout="constrained")
    # matplotlib's own wrapping would read the text between two $ signs as a formula.
    figure.suptitle(textwrap.fill(title, int(figure.get_figwidth() / _TITLE_LETTER)), fontsize=9.5)
    for i, ((labels, cells), (y, x)) in enumerate(zip(groups, grids, strict=True)):
        axes = figure.add_subplot(rows, columns, i + 1)
        axes.set_title(", ".join(f"{name} {label}" for name, label in zip(panels, labels, strict=True)))
        _draw(axes, cells, y, x, int(table[_COLOUR].max()) + 1)
        _label(axes, cells, down, across, y, x)
    return figure


def _texts(table: pd.DataFrame, assigned: list[str], earlier: list[str]) -> list[str]:
    def joined(names: list[str], between: str) -> list[str]:
        return [between.join(map(str, row)) for row in table[names].itertuples(index=False)]

    treatments = joined(assigned, "\n" if len(assigned) <= 3 else " ")
    return [f"{a}\n{b}" for a, b in zip(treatments, joined(earlier, "/"), strict=True)] if earlier else treatments


def _colours(spec: Spec, table: pd.DataFrame, treatment: str) -> np.ndarray:
    """Number each cell's colour by its treatment. If there are checks, each has a colour and the rest share one."""
    if checks := spec.checks:
        return 1 + pd.Index(checks.places).get_indexer(_ranks(spec, table, checks.factor))
    return _ranks(spec, table, treatment)


def _ranks(spec: Spec, table: pd.DataFrame, name: str) -> np.ndarray:
    labels = spec.factors[name].labels
    return pd.Index(labels).get_indexer(table[name]) if labels else pd.factorize(table[name], sort=True)[0]


def _places(cells: pd.DataFrame, down: str, across: str, most: int) -> tuple[np.ndarray, np.ndarray]:
    """Return each cell's row and column. With no unit to run down, the line wraps at three columns to two rows."""
    if not down:
        y, x = np.divmod(np.arange(len(cells)), min(most, round(math.sqrt(1.5 * len(cells)))))
        return y, x
    y = pd.factorize(cells[down])[0]
    crossed = cells[across].nunique() < len(cells)
    return y, pd.factorize(cells[across])[0] if crossed else cells.groupby(y).cumcount().to_numpy()


def _draw(axes: Axes, cells: pd.DataFrame, y: np.ndarray, x: np.ndarray, count: int) -> None:
    grid = np.full((y.max() + 1, x.max() + 1), np.nan)
    grid[y, x] = cells[_COLOUR]
    strong = (
        matplotlib.colormaps["tab10"](np.arange(count))
        if count <= 10
        else matplotlib.colormaps["turbo"](np.linspace(0.05, 0.95, count))
    )
    pale = ListedColormap(0.6 + 0.4 * strong)
    axes.pcolormesh(grid, cmap=pale, vmin=-0.5, vmax=count - 0.5, edgecolors="white", linewidth=1.5)
    for row, column, text in zip(y, x, cells[_TEXT], strict=True):
        axes.text(column + 0.5, row + 0.5, text, ha="center", va="center", fontsize=8, color="black")
    axes.invert_yaxis()
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)


def _label(axes: Axes, cells: pd.DataFrame, down: str, across: str, y: np.ndarray, x: np.ndarray) -> None:
    for axis, name, places, starts in ((axes.yaxis, down or across, y, x == 0), (axes.xaxis, across, x, y == 0)):
        axis.set_ticks(places[starts] + 0.5, list(map(str, cells[name][starts])))
        axis.set_label_text(name)
    if not down:
        axes.set_xticks([])
        axes.set_xlabel("")
        axes.set_ylabel(f"First {across} of the line")
