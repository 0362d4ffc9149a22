"""Each unit's own line over time, under the means or fitted lines of its group."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from hasse.arrays import Floats, Ints
from hasse.data.layout import Layout
from hasse.data.matching.numbers import back_transformed
from hasse.data.partition import Partition
from hasse.errors import fault, printable
from hasse.fitting.analysis import Analysis
from hasse.inference.margins import Margin, margin
from hasse.inference.means import fitted_line, marginal_means
from hasse.render.document import cell_name
from hasse.render.figures import ShownFigure, styled
from hasse.render.plots.marks import Scale, group_style, numbers, texts_of, ticks
from hasse.structure.terms import Term
from hasse.text import label_value

_MOST_LINES = 400


def followed_unit(layout: Layout, name: str) -> Term | None:
    """The finest random unit that is followed over this factor or covariate. A treatment's levels have no order."""
    spec = layout.spec
    if name in layout.covariates:
        units = (term for term in reversed(layout.terms.random) if term.kind == "unit")
        return next((unit for unit in units if not layout.part(unit).holds_constant(layout.covariates[name])), None)
    in_order = spec.factors[name].kind == "intrinsic" or (spec.correlation and name in spec.correlation.over)
    unit = layout.terms.subject(name) if in_order and name in layout.within else None
    return unit if unit and not layout.part(unit).refines(layout.joined((name,))) else None


def time_course_plot(analysis: Analysis, name: str, by: tuple[str, ...], level: float, weights: str) -> ShownFigure:
    result, response, scale = analysis.result, analysis.response, Scale(analysis)
    layout, unit = result.layout, followed_unit(result.layout, name)
    if unit is None and name not in layout.covariates:
        raise fault(f"no unit was followed over {name}", "name a factor that was observed repeatedly, or a covariate")
    # People read a growth curve in its own units, on a log axis.
    logged = response.transform in ("log", "log10", "log2") and not response.shift

    def shown(values: Floats) -> Floats:
        return back_transformed(values, response) if logged else scale.of(values)

    def observed(points: Partition) -> Floats:
        return shown(points.means(result.y)) if logged else scale.observed(points)

    groups = margin(result.estimates.fixed, by, (), weights)
    labels = [label for cell in groups.labels for label in cell.values()]
    if name in layout.data.labels:
        labels += map(str, layout.data.labels[name].names)
    with styled([*texts_of(analysis), name, *labels]):
        figure = ShownFigure(figsize=(6.2, 3.7), layout="constrained")
        axes = figure.subplots()
        if name in layout.covariates:
            x, what = layout.covariates[name], "fitted lines"
            _fitted_lines(axes, analysis, name, groups, level, shown)
        else:
            x, what = _means(axes, analysis, name, by, level, weights, shown), "geometric means" if logged else "means"
        _observations(axes, layout, unit, x, _group_of_rows(layout, groups), observed)
        if logged:
            _log_axis(axes)
        axes.set(xlabel=name, ylabel=response.column if logged else scale.label)
        each = f"Thin lines: each {unit.name}." if unit else f"Points: each {layout.terms.finest.name}."
        axes.set_title(f"{each} Bold: {what}, with {100 * level:g}% intervals.", fontsize=8)
        marks = "bands" if name in layout.covariates else "bars"
        thin = f"Each thin line is one {unit.name}, and a dot marks its last value." if unit else each
        figure.caption = (
            f"{thin} Bold lines are the model's {what}, and {marks} their {100 * level:g}% confidence intervals."
        )
        if by:
            handles = [Line2D([], [], **group_style(g, linewidth=1.8)) for g in range(len(groups.labels))]
            # matplotlib hides legend entries that begin with an underscore.
            entries = [" " + printable(cell_name(cell)) for cell in groups.labels]
            figure.legend(handles, entries, title=":".join(by), loc="outside right upper", ncols=1 + len(entries) // 15)
    return figure


def _group_of_rows(layout: Layout, groups: Margin) -> Ints:
    return np.maximum(groups.cell_of(layout), 0)


def _means(
    axes: Axes, analysis: Analysis, name: str, by: tuple[str, ...], level: float, weights: str,
    shown: Callable[[Floats], Floats],
) -> Floats:  # fmt: skip
    """Gives each observation's place on the axis."""
    layout, means = analysis.result.layout, marginal_means(analysis, (name,), by, level, weights)
    part = layout.joined((name,))
    names = [layout.label(name, int(row)) for row in part.first]
    values = [label_value(label) for label in names]
    x = np.arange(part.count, dtype=float) if None in values else np.array(values)
    groups, step = means.margin.groups(), np.ptp(x) / max(part.count - 1, 1)
    for g, group in enumerate(groups):
        own = x[means.margin.cells[name][group]]
        rows = [means.rows[i] for i in group[np.argsort(own)]]
        centre, lower, upper = (
            Scale(analysis).of_means(rows, key) if layout.linked else shown(numbers(rows, key))
            for key in ("estimate", "lower", "upper")
        )
        dodge = (g - (len(groups) - 1) / 2) * step * min(0.07, 0.4 / len(groups))
        style = group_style(g, linewidth=1.8, elinewidth=1.2, markersize=4.5, capsize=2.5, zorder=4)
        axes.errorbar(np.sort(own) + dodge, centre, [centre - lower, upper - centre], **style)
    if None in values or part.count <= 12:
        ticks(axes, x, names, 4.4)
    return x[part.codes]


def _fitted_lines(
    axes: Axes, analysis: Analysis, name: str, groups: Margin, level: float, shown: Callable[[Floats], Floats]
) -> None:
    layout = analysis.result.layout
    members = _group_of_rows(layout, groups)
    for g, row in enumerate(groups.rows):
        if len(seen := layout.covariates[name][members == g]):
            x, style = np.linspace(seen.min(), seen.max(), 40), group_style(g, marker="", linewidth=1.8)
            line = fitted_line(analysis.result.estimates, row, name, x, level)
            axes.fill_between(x, shown(line["lower"]), shown(line["upper"]), color=style["color"], alpha=0.2, lw=0)
            axes.plot(x, shown(line["estimate"]), zorder=4, **style)


def _observations(
    axes: Axes, layout: Layout, unit: Term | None, x: Floats, groups: Ints, observed: Callable[[Partition], Floats]
) -> None:
    colours = np.array([group_style(g)["color"] for g in range(groups.max() + 1)])
    lines = layout.part(unit or layout.terms.finest).join(Partition.of(groups, len(colours)))
    points = lines.join(Partition.of_values(x))
    order = np.lexsort((x[points.first], points.parent(lines)))
    xy = np.column_stack([x[points.first], observed(points)])[order]
    each = np.split(xy, np.cumsum(np.bincount(points.parent(lines)))[:-1])
    kept = np.unique(np.linspace(0, lines.count - 1, min(lines.count, _MOST_LINES if unit else 4000)).astype(int))
    own = colours[groups[lines.first[kept]]]
    alpha = 0.4 if lines.count <= 60 else 0.2
    axes.add_collection(LineCollection([each[i] for i in kept], colors=own.tolist(), linewidths=0.6, alpha=alpha))
    # A dot marks where a unit's line ends, which shows the drop-outs.
    ends = np.array([each[i][-1] for i in kept])
    axes.scatter(ends[:, 0], ends[:, 1], 5 if unit else 12, own.tolist(), alpha=alpha + 0.2, linewidths=0)
    axes.autoscale_view()


def _log_axis(axes: Axes) -> None:
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    steps = (1.0,) if high > 1000 * low else (1.0, 2.0, 5.0) if high > 5 * low else None
    axes.yaxis.set_major_locator(LogLocator(subs=steps or "all"))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())
