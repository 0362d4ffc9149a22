"""Each unit's own line over time, under the means or fitted lines of its group."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from hasse.arrays import Floats, Ints
from hasse.data.layout import Layout
from hasse.data.matching.amounts import distances
from hasse.data.partition import Partition
from hasse.errors import fault, printable
from hasse.fitting.analysis import Analysis
from hasse.inference.courses import followed_unit
from hasse.inference.margins import Margin, margin
from hasse.inference.means import Means, fitted_line, marginal_means
from hasse.inference.replicates import Replicates, replicates
from hasse.phrases import noun, plural
from hasse.render.document import cell_name
from hasse.render.figures import ShownFigure, styled
from hasse.render.legends import legend, opening, size_sentence, test_sentence
from hasse.render.plots.groups import in_order
from hasse.render.plots.marks import entry, error_bars, group_style, key_height, key_width, texts_of, ticks
from hasse.render.plots.scale import Scale
from hasse.render.plots.style import COLUMN, Style
from hasse.structure.terms import Term
from hasse.text import label_value

_MOST_LINES = 400


def time_course_plot(
    analysis: Analysis, name: str, by: tuple[str, ...], level: float, weights: str, style: Style
) -> ShownFigure:
    layout, scale, spec = analysis.result.layout, Scale(analysis, style), analysis.result.layout.spec
    unit, sloped = followed_unit(layout, name), name in layout.covariates
    if unit is None and not sloped:
        raise fault(f"no unit was followed over {name}", "name a factor that was observed repeatedly, or a covariate")
    choices = style.only("a plot of lines", "order", "log_axis", "grey", *([] if sloped else ["error"]))
    groups = margin(analysis.result.estimates.fixed, by, (), weights)
    order = in_order(groups, style)[0]
    styles = [group_style(g, style.grey, linewidth=1.4) for g in np.argsort(order).tolist()]
    entries = [entry(cell_name(groups.labels[i])) for i in order]
    labels = list(map(str, layout.data.labels[name].names)) if name in layout.data.labels else []
    beside = key_width(listed := [spec.title_of(*by), *entries], style) + 0.6
    width = style.size(max(COLUMN, 2.6 + beside), 0)[0]
    with styled([*texts_of(analysis), name, *entries, *labels], style.font_size):
        figure = ShownFigure(figsize=style.size(width, max(2.7, key_height(listed, style))), layout="constrained")
        axes = figure.subplots()
        if sloped:
            x = layout.covariates[name]
            _fitted_lines(axes, scale, name, groups, level, styles)
            key = f"Bold lines are fitted, with {100 * level:g}% confidence bands."
        else:
            x, units = _means(
                axes, scale, marginal_means(analysis, (name,), by, level, weights), styles, width - beside
            )
            key = f"Bold lines show {scale.bars(level, plural(units.name))}."
        _observations(
            axes, layout, unit, x, _group_of_rows(layout, groups), scale.observed, [s["color"] for s in styles]
        )
        scale.finish(axes)
        axes.set(xlabel=printable(spec.title_of(name)), ylabel=scale.label)
        if by:
            handles = [Line2D([], [], **styles[i] | ({"marker": ""} if sloped else {})) for i in order]
            figure.legend(
                handles,
                entries,
                title=entry(spec.title_of(*by)),
                loc="outside right upper",
                ncols=1 + len(entries) // 15,
            )
    thin = (
        f"Each thin line is one {noun(unit.name)}, and ends in a dot."
        if unit
        else f"Each point is one {noun(layout.terms.finest.name)}."
    )
    size = size_sentence(replicates(layout, groups)) if by else ""
    figure.caption = legend(opening(analysis, (*by, name)), thin, key, size, test_sentence(analysis, (*by, name)))
    figure.choices = choices
    return figure


def _group_of_rows(layout: Layout, groups: Margin) -> Ints:
    return np.maximum(groups.cell_of(layout), 0)


def _means(
    axes: Axes, scale: Scale, means: Means, styles: list[dict[str, Any]], room: float
) -> tuple[Floats, Replicates]:
    """Gives each observation's place on the axis, and the units over which an SD is taken."""
    layout, cells = scale.analysis.result.layout, means.margin
    part = layout.joined((name := cells.names[-1],))
    names = [layout.label(name, int(row)) for row in part.first]
    spaced = name in layout.data.labels and distances(layout.data, name) is not None
    x = layout.places(name)[part.first] if spaced else np.zeros(part.count)
    x = x if len(set(x)) == part.count else np.arange(part.count, dtype=float)
    # The replicates of the groups, at each time.
    units = replicates(layout, replace(cells, names=cells.by, by=cells.names) if cells.by else cells)
    groups, step = cells.groups(), np.ptp(x) / max(part.count - 1, 1)
    ranges = scale.ranges(means.rows, units.units, units.cells)
    for g, group in enumerate(groups):
        own = x[cells.cells[name][group]]
        dodge = (g - (len(groups) - 1) / 2) * step * min(0.07, 0.4 / len(groups))
        error_bars(
            axes, np.sort(own) + dodge, ranges[:, group[np.argsort(own)]], **styles[g], capsize=2, markersize=3.5
        )
    if part.count <= 12 or None in map(label_value, names):
        ticks(axes, x, names, room * min(np.diff(np.sort(x)).min(initial=step) / (step or 1), 1) * 1.3, scale.style)
    return x[part.codes], units


def _fitted_lines(
    axes: Axes, scale: Scale, name: str, groups: Margin, level: float, styles: list[dict[str, Any]]
) -> None:
    result = scale.analysis.result
    if scale.ranked:
        raise fault("a line through ranks cannot be drawn over the values", "plot the means of a factor instead")
    members = _group_of_rows(result.layout, groups)
    for g, row in enumerate(groups.rows):
        if len(seen := result.layout.covariates[name][members == g]):
            x = np.linspace(seen.min(), seen.max(), 40)
            line = {key: scale.of(y) for key, y in fitted_line(result.estimates, row, name, x, level).items()}
            axes.fill_between(x, line["lower"], line["upper"], color=styles[g]["color"], alpha=0.2, lw=0)
            unmarked: dict[str, Any] = styles[g] | {"marker": ""}
            axes.plot(x, line["estimate"], zorder=4, **unmarked)


def _observations(
    axes: Axes,
    layout: Layout,
    unit: Term | None,
    x: Floats,
    groups: Ints,
    observed: Callable[[Partition], Floats],
    palette: list[str],
) -> None:
    colours = np.array(palette)
    lines = layout.part(unit or layout.terms.finest).join(Partition.of(groups, len(colours)))
    points = lines.join(Partition.of_values(x))
    order = np.lexsort((x[points.first], points.parent(lines)))
    xy = np.column_stack([x[points.first], observed(points)])[order]
    each = np.split(xy, np.cumsum(np.bincount(points.parent(lines)))[:-1])
    kept = np.unique(np.linspace(0, lines.count - 1, min(lines.count, _MOST_LINES if unit else 4000)).astype(int))
    own = colours[groups[lines.first[kept]]]
    alpha = 0.3 if lines.count <= 60 else 0.15
    axes.add_collection(LineCollection([each[i] for i in kept], colors=own.tolist(), linewidths=0.5, alpha=alpha))
    # A dot marks where a unit's line ends, which shows the drop-outs.
    ends = np.array([each[i][-1] for i in kept])
    axes.scatter(ends[:, 0], ends[:, 1], 5 if unit else 12, own.tolist(), alpha=alpha + 0.2, linewidths=0)
    axes.autoscale_view()
