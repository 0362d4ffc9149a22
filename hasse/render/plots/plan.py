"""A run sheet as a map of the field or the plates."""

import math
import textwrap

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap

from hasse.errors import fault
from hasse.language.spec import Spec
from hasse.render.figures import ShownFigure, styled

_MOST_CELLS = 4_000
# A line of this many is folded into the shape of a plate.
_PLATE = 24
# Inches: of a letter, of a line of text, and of the page.
_LETTER, _LINE, _PAGE = 0.07, 0.14, 11.0
_TITLE_LETTER = 0.08


def plan_map(spec: Spec, sheet: pd.DataFrame) -> ShownFigure:
    """The smallest treated units run across, those that hold them run down, and any larger ones get a panel each."""
    assigned = [name for name, factor in spec.factors.items() if factor.kind == "treatment"]
    last = spec.phases[-1] if spec.phases else spec.units
    carriers = [*(spec.factors[name].carrier for name in assigned), *(line.later for line in spec.allocations)]
    known = spec.closure(unit for carrier in carriers for unit in carrier) & last
    if not assigned:
        raise fault("the design has no treatment to map", "leave out --plot")
    table = sheet.rename(columns={spec.header(name): name for name in spec.factors})
    units = [name for name in spec.top_down if name in known]
    table = table.drop_duplicates(units)
    if len(table) > _MOST_CELLS:
        raise fault(f"a map of {len(table):,} units would be unreadable", "leave out --plot, or map one replicate")
    units = [name for name in units if table[name].nunique() > 1]
    earlier = [name for name in spec.top_down if name in spec.units - last]
    table = table.assign(**{"\ntext": _texts(table, assigned, earlier), "\ncolour": _ranks(spec, table, assigned[0])})
    if checks := spec.checks:  # The checks have colours, and the others one between them.
        ranks = _ranks(spec, table, checks.factor)
        table["\ncolour"] = 1 + pd.Index(checks.places).get_indexer(ranks)
    *panels, down, across = ["", *units]
    if down in spec.lineage[across] and table.groupby(units[:-1]).size().max() >= _PLATE:
        panels, down = [*panels, down], ""
    panels = panels[1:]
    groups = list(table.groupby(panels, sort=False)) if panels else [((), table)]
    lines = [text.split("\n") for text in table["\ntext"]]
    width = max(0.3, 0.1 + _LETTER * max(len(line) for own in lines for line in own))
    height = 0.12 + _LINE * max(map(len, lines))
    grids = [_places(own, down, across, max(int(_PAGE / width) - 2, 1)) for _, own in groups]
    wide, tall = 0.8 + width * max(x.max() + 1 for _, x in grids), 0.8 + height * max(y.max() + 1 for y, _ in grids)
    columns = max(min(len(groups), int(_PAGE / wide)), 1)
    rows = math.ceil(len(groups) / columns)
    key = ", ".join(assigned) + (f"; below, {' / '.join(earlier)}" if earlier else "")
    with styled([*table["\ntext"], *spec.factors, *(str(label) for name in units for label in table[name].unique())]):
        figure = ShownFigure(figsize=(max(columns * wide, 4), rows * tall + 0.3), layout="constrained")
        # matplotlib's own wrapping would read the text between two $ signs as a formula.
        figure.suptitle(textwrap.fill(f"In each cell: {key}", int(figure.get_figwidth() / _TITLE_LETTER)), fontsize=9.5)
        for i, ((labels, own), (y, x)) in enumerate(zip(groups, grids, strict=True)):
            axes = figure.add_subplot(rows, columns, i + 1)
            axes.set_title(", ".join(f"{name} {label}" for name, label in zip(panels, labels, strict=True)))
            _draw(axes, own, y, x, int(table["\ncolour"].max()) + 1)
            _label(axes, own, down, across, y, x)
    figure.caption = (
        f"Each cell is one {across}, {'with a colour for each check' if checks else f'coloured by its {assigned[0]}'}."
    )
    return figure


def _texts(table: pd.DataFrame, assigned: list[str], earlier: list[str]) -> list[str]:
    def joined(names: list[str], between: str) -> list[str]:
        return [between.join(map(str, row)) for row in table[names].itertuples(index=False)]

    own = joined(assigned, "\n" if len(assigned) <= 3 else " ")
    return [f"{a}\n{b}" for a, b in zip(own, joined(earlier, "/"), strict=True)] if earlier else own


def _ranks(spec: Spec, table: pd.DataFrame, name: str) -> np.ndarray:
    labels = spec.factors[name].labels
    return pd.Index(labels).get_indexer(table[name]) if labels else pd.factorize(table[name], sort=True)[0]


def _places(own: pd.DataFrame, down: str, across: str, most: int) -> tuple[np.ndarray, np.ndarray]:
    """With no unit to run down, the line wraps at three columns to two rows."""
    if not down:
        y, x = np.divmod(np.arange(len(own)), min(most, round(math.sqrt(1.5 * len(own)))))
        return y, x
    y = pd.factorize(own[down])[0]
    crossed = own[across].nunique() < len(own)
    return y, pd.factorize(own[across])[0] if crossed else own.groupby(y).cumcount().to_numpy()


def _draw(axes: Axes, own: pd.DataFrame, y: np.ndarray, x: np.ndarray, count: int) -> None:
    grid = np.full((y.max() + 1, x.max() + 1), np.nan)
    grid[y, x] = own["\ncolour"]
    strong = (
        matplotlib.colormaps["tab10"](np.arange(count))
        if count <= 10
        else matplotlib.colormaps["turbo"](np.linspace(0.05, 0.95, count))
    )
    pale = ListedColormap(0.6 + 0.4 * strong)
    axes.pcolormesh(grid, cmap=pale, vmin=-0.5, vmax=count - 0.5, edgecolors="white", linewidth=1.5)
    for row, column, text in zip(y, x, own["\ntext"], strict=True):
        axes.text(column + 0.5, row + 0.5, text, ha="center", va="center", fontsize=8, color="black")
    axes.invert_yaxis()
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)


def _label(axes: Axes, own: pd.DataFrame, down: str, across: str, y: np.ndarray, x: np.ndarray) -> None:
    for axis, name, places, starts in ((axes.yaxis, down or across, y, x == 0), (axes.xaxis, across, x, y == 0)):
        axis.set_ticks(places[starts] + 0.5, list(map(str, own[name][starts])))
        axis.set_label_text(name)
    if not down:
        axes.set_xticks([])
        axes.set_xlabel("")
        axes.set_ylabel(f"First {across} of the line")
