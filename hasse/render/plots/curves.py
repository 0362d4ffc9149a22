"""Each series' points and curve: a panel for each treatment, and a colour for each experiment."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from hasse.data.dataset import Dataset
from hasse.data.partition import Partition
from hasse.data.series.curves import Curves
from hasse.data.series.logistic import log_doses
from hasse.data.series.table import series_of
from hasse.errors import fault
from hasse.families.response import Response
from hasse.families.summaries import Line
from hasse.inference.figures.drawn import Cell, DrawnValues
from hasse.inference.margins import Margin
from hasse.render.document import cell_name
from hasse.render.naming import level_title
from hasse.render.plots.doses import curve_titles, dose_axis, place_of_zero
from hasse.render.plots.groups import in_order
from hasse.render.plots.line_panels import LinePanels
from hasse.render.plots.marks import Look, look_of
from hasse.render.plots.place import Key, Place
from hasse.render.plots.plot import Plot
from hasse.render.plots.style import Style

_MOST_PANELS, _MOST_CURVES, _MOST_COLOURS = 24, 400, 12


def curves_plot(data: Dataset, response: Response, cells: Margin, treatments: Partition, style: Style) -> Plot:
    """Draw a panel for each of the cells, into which `treatments` parts the series."""
    series, summary, spec = series_of(data), response.summary, data.spec
    assert series and summary
    kind, curves, titles = summary.kind, series.curves(response), curve_titles(series, response)
    x = series.axis.doses if kind.over_doses else series.axis.places
    if treatments.count > _MOST_PANELS or data.n > _MOST_CURVES:
        raise fault(f"{data.n:,} curves in {treatments.count:,} groups are too many to draw", "draw some of the rows")
    blocks = (name for name in spec.top_down if name in spec.units and not data.parts[name].refines(treatments))
    block = next((name for name in blocks if data.parts[name].count <= _MOST_COLOURS), None)
    order = in_order(cells, style)[0].tolist()
    headings, panel_of = [level_title(spec, cells.labels[i]) for i in order], np.argsort(order)[treatments.codes]
    names = [cell_name(cells.labels[i]) for i in order]
    if block:
        names = [data.address((block,), row).get(block, "") for row in data.parts[block].first]
    colours = data.parts[block].codes if block else panel_of
    looks = [look_of(style, name, k, linestyle="-", markersize=0.4 * style.font_size) for k, name in enumerate(names)]
    panels = LinePanels(headings, *titles, Key(spec.title_of(block or ""), names if block else [], style), style)

    def draw(place: Place) -> None:
        shown, zero = panels.draw(place), place_of_zero(x) if kind.over_doses else 0.0
        for axes in shown[1:]:
            axes.sharex(shown[0])
        for i in range(data.n):
            _draw(shown[panel_of[i]], curves, i, kind.line, zero, looks[colours[i]].copy())
        for axes in shown if kind.over_doses else ():
            dose_axis(axes, x, panels.room, style)
        place.key(panels.key, [Line2D([], [], **look) for look in looks])

    def values() -> list[DrawnValues]:
        points, factors = curves.points, [name for name in series.factors if name in data.labels]
        rows: list[list[Cell]] = [
            [*(data.labels[name].of_row(i) for name in factors), float(points.x[i, k]), float(points.y[i, k])]
            for i, k in np.argwhere(points.used).tolist()
        ]
        return [DrawnValues("Points of each curve", [*map(spec.title_of, factors), *titles], rows)]

    each = " and ".join(series.whole.spec.heads(frozenset(series.factors)))
    caption = f"Each line is the {kind.line.value} of one {each}."
    caption += f" Ticks mark the {kind.symbol}s." if kind.symbol else ""
    caption += " Points are means of their subsamples." if curves.points.counts.max() > 1 else ""
    caption += " A dotted line gave no value." if any(curves.reasons) else ""
    texts = [*headings, *names, *titles, *spec.titles.values()]
    return Plot(
        style, panels.size(), texts, draw, caption, values=values, groups=list(filter(None, names)), numeric_axes="xy"
    )


def _draw(axes: Axes, curves: Curves, i: int, line: Line, zero: float, style: Look) -> None:
    used, lost = curves.points.used[i], curves.reasons[i] is not None
    x, y = curves.points.x[i, used], curves.points.y[i, used]
    axes.plot(
        np.where(x == 0, zero, x),
        y,
        linestyle="",
        marker=style["marker"],
        color=style["color"],
        markersize=style["markersize"],
    )
    style |= {"marker": "", "linestyle": ":" if lost else "-", "linewidth": 1.0}
    if (fitted := curves.summaries.fits) and not lost:
        grid, curve = np.geomspace(x[x > 0].min(), x.max(), 80), fitted.curves.take(np.array([i]))
        axes.plot(grid, curve.at(log_doses(grid))[0], **style)
        if x[0] == 0:
            axes.plot([zero / 1.3, zero * 1.3], curve.at(log_doses(np.zeros(2)))[0], **style)
        axes.axvline(curves.summaries.values[i], ymax=0.06, color=style["color"], linewidth=1.2)
    elif line is Line.STRAIGHT and not lost:
        axes.plot(x, y.mean() + curves.summaries.values[i] * (x - x.mean()), **style)
    else:
        axes.plot(x[x > 0] if fitted else x, y[x > 0] if fitted else y, **style)
