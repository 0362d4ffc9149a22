"""Correlation against lag, a field's variogram, and a map of the field."""

import math
from functools import partial

import numpy as np
from matplotlib.figure import FigureBase
from matplotlib.ticker import MaxNLocator

from hasse.arrays import Floats
from hasse.errors import printable
from hasse.fitting.structured.serial import Axis
from hasse.inference.lags import Course
from hasse.inference.rows import LagRow
from hasse.render.figures import ink
from hasse.render.plots.marks import COLOURS, numbers
from hasse.render.plots.panels import WIDTH, Panel

MOST_FIELDS = 24
_MOST_CELLS = 1_000_000


def correlation_panel(course: Course, lags: list[LagRow]) -> Panel:
    caption = (
        f"Points show how {'unlike' if course.is_field else 'alike'} the residuals are at each distance, and larger "
        "ones rest on more pairs. Lines are what the model expects."
    )
    return Panel(2.6, partial(_draw_lags, lags, course.is_field), caption)


def _draw_lags(rows: list[LagRow], is_field: bool, figure: FigureBase) -> None:
    names = list(dict.fromkeys(row["over"] for row in rows))
    key = "semivariance" if is_field else "correlation"
    grid = figure.subplots(1, max(len(names), 1), squeeze=False, sharey=True)[0]
    for axes, name in zip(grid, names, strict=False):
        along = [row for row in rows if row["over"] == name]
        lags, pairs = numbers(along, "lag"), numbers(along, "pairs")
        # A point from few pairs is small, since it may stray far.
        axes.scatter(lags, numbers(along, key), 6 + 30 * pairs / pairs.max(), COLOURS[0], label="Residuals", zorder=3)
        axes.plot(lags, numbers(along, f"fitted_{key}"), color=COLOURS[1], linewidth=1.1, label="This model")
        axes.axhline(0, color="#999999", linewidth=0.7)
        axes.set(xlabel=f"Distance in {name}", xlim=(0, None), title="Variogram" if is_field else "Correlation by lag")
        if not np.any(lags % 1):
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    grid[0].set_ylabel(key.capitalize())
    if names:
        grid[-1].legend(fontsize=8)


def field_panel(course: Course, residuals: Floats) -> Panel:
    count = min(course.layout.of(course.series).count, MOST_FIELDS)
    across = min(math.ceil(math.sqrt(count)), 4)
    height = 0.6 + math.ceil(count / across) * min(3.0, 0.8 * WIDTH / across)
    caption = "Each cell of the map is one plot, with the treatments' effects removed."
    return Panel(height, partial(_draw_field, course, residuals, across), caption)


def _draw_field(course: Course, residuals: Floats, across: int, figure: FigureBase) -> None:
    layout, fields = course.layout, course.layout.of(course.series)
    plots = layout.located(course.series, course.over)
    values = plots.means(residuals)
    count, reach = min(fields.count, MOST_FIELDS), float(np.abs(values).max()) or 1.0
    grid = figure.subplots(math.ceil(count / across), across, squeeze=False)
    for field, axes in enumerate(grid.flat):
        if field >= count:
            axes.set_visible(False)
            continue
        inside = plots.parent(fields) == field
        down, along = (layout.places(name)[plots.first[inside]] for name in course.over)
        (row, row_edges), (column, column_edges) = _cells(down), _cells(along)
        if len(row_edges) * len(column_edges) > _MOST_CELLS:
            image = axes.scatter(along, down, 12, values[inside], cmap="RdBu", vmin=-reach, vmax=reach)
        else:
            cells = np.full((len(row_edges) - 1, len(column_edges) - 1), np.nan)
            cells[row, column] = values[inside]
            image = axes.pcolormesh(
                column_edges, row_edges, cells, cmap="RdBu", vmin=-reach, vmax=reach, rasterized=True
            )
        # Gaps in the field are grey, and so differ from a residual of zero.
        axes.set(xlabel=course.over[1], ylabel=course.over[0], facecolor="#bbbbbb")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(integer=True, nbins="auto"))
        if course.series:
            axes.set_title(printable(layout.describe(layout.spec.heads(course.series), int(fields.first[field]))))
    shown = "" if count == fields.count else f" (the first {count} of {fields.count})"
    figure.suptitle(f"The field, with treatment effects removed{shown}", fontsize=9.5, color=ink())
    figure.colorbar(image, ax=grid, label="Residual", aspect=20 * len(grid))


def _cells(places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each plot's place on a grid, and the grid's edges. A regular grid keeps its gaps."""
    if not np.ptp(places):
        return np.zeros(len(places), dtype=int), places[0] + np.array([-0.5, 0.5])
    axis, values = Axis.of("", places), np.unique(places)
    gap = np.diff(values).min()
    if axis.may_alternate and axis.steps[-1] < _MOST_CELLS:
        return axis.steps[axis.levels.codes].astype(int), values[0] + gap * (np.arange(axis.steps[-1] + 2) - 0.5)
    middles = (values[1:] + values[:-1]) / 2
    return axis.levels.codes, np.concatenate([[values[0] - gap / 2], middles, [values[-1] + gap / 2]])
