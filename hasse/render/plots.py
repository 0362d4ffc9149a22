"""Plots of means, interactions, residuals, effects and power."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy import special

from hasse.arrays import Floats
from hasse.errors import fault, printable
from hasse.fitting.analysis import Analysis
from hasse.inference.means import Means
from hasse.inference.residuals import unit_residuals
from hasse.inference.rows import MeanRow, TwoLevelEffect
from hasse.inference.screening import lenth_margins, two_level_effects
from hasse.planning.power.rows import CurvePoint
from hasse.render.document import cell_name
from hasse.render.figures import ShownFigure, ink, styled
from hasse.rows import AnyRow, column
from hasse.text import label_value

# Okabe and Ito's colours, with markers and dashes that also differ in black and white.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_MARKERS, _DASHES = "osD^vP<X>", ("-", "--", "-.", ":")
_MOST_POINTS = 4000


def _texts(analysis: Analysis, means: Means | None = None) -> list[str]:
    labels = [label for cell in means.margin.labels for label in cell.values()] if means else []
    return [analysis.response.name, *analysis.result.layout.spec.factors, *labels]


def _thinned(count: int) -> np.ndarray:
    return np.unique(np.linspace(0, count - 1, min(count, _MOST_POINTS)).astype(int))


def _column(rows: Sequence[AnyRow], key: str) -> Floats:
    return np.array(column(rows, key), dtype=float)


def _intervals(axes: Axes, x: Floats, rows: list[MeanRow], **style: Any) -> Any:
    centre = _column(rows, "estimate")
    reach = [centre - _column(rows, "lower"), _column(rows, "upper") - centre]
    return axes.errorbar(x, centre, reach, capsize=2.5, elinewidth=1, markersize=4.5, zorder=4, **style)


def _ticks(axes: Axes, x: Floats, names: list[str], room: float) -> None:
    crowded = len(names) * max(map(len, names)) * 0.075 > room
    axes.set_xticks(
        x,
        list(map(printable, names)),
        rotation=(90 if len(names) > 20 else 40) if crowded else 0,
        ha="right" if crowded and len(names) <= 20 else "center",
    )


def means_plot(analysis: Analysis, means: Means, letters: list[MeanRow] | None, level: float) -> ShownFigure:
    result, cells = analysis.result, means.margin
    layout, groups = result.layout, means.margin.groups()
    factors = layout.spec.closure(cells.names)
    unit = min((t for t in layout.terms.random if factors <= t.factors), key=lambda t: len(t.factors))
    units = layout.part(unit).join(layout.joined(cells.by))
    at = {key: i for i, key in enumerate(zip(*(levels.tolist() for levels in cells.cells.values()), strict=True))}
    keys = zip(*(layout.joined((name,)).codes[units.first].tolist() for name in cells.cells), strict=True)
    cell_of_unit, unit_means = np.array([at.get(key, -1) for key in keys]), units.means(result.y)
    across = min(len(groups), 4)
    down, panel = (
        math.ceil(len(groups) / across),
        min(max(0.62 * max(map(len, groups)), 1.7 if groups[1:] else 3.6), 14 / across),
    )
    with styled(_texts(analysis, means)):
        figure = ShownFigure(figsize=(panel * across + 0.7, 2.7 * down + 0.7), layout="constrained")
        grid = figure.subplots(down, across, sharey=True, squeeze=False)
        for axes, group in zip(grid.flat, groups, strict=False):
            x, place = np.arange(len(group), dtype=float), np.full(len(cells.labels) + 1, np.nan)
            place[group] = x
            # The golden ratio spreads points evenly and the same way every time.
            spot = (
                place[cell_of_unit] - 0.32 + 0.3 * (np.argsort(np.argsort(cell_of_unit, kind="stable")) * 0.618034 % 1)
            )
            if not units.is_rows:
                shown = _thinned(layout.n)
                name = layout.terms.finest.name
                axes.plot(
                    spot[units.codes][shown],
                    result.y[shown],
                    ".",
                    color="#a8a8a8",
                    markersize=3,
                    label=f"{name} values",
                )
            shown = _thinned(units.count)
            name = f"{layout.terms.finest.name} values" if units.is_rows else f"{unit.name} means"
            axes.plot(
                spot[shown],
                unit_means[shown],
                "o",
                color=_COLOURS[0],
                fillstyle="none",
                markersize=4.5,
                markeredgewidth=0.8,
                label=name,
            )
            _intervals(
                axes,
                x + 0.16,
                [means.rows[i] for i in group],
                fmt="s",
                color=ink(),
                label=f"Mean and {100 * level:g}% interval",
            )
            for position, i in enumerate(group if letters else ()):
                text = letters[i]["letters"] if letters else ""
                axes.text(
                    position,
                    0.99,
                    text or "",
                    transform=axes.get_xaxis_transform(),
                    ha="center",
                    va="top",
                    weight="bold",
                    rotation=90 if len(group) > 12 else 0,
                )
            _ticks(axes, x, [cell_name(cells.part(i, cells.names)) for i in group], panel)
            axes.set(xlim=(-0.6, len(group) - 0.5), xlabel=":".join(cells.names))
            axes.set_title(
                printable(", ".join(f"{name} {label}" for name, label in cells.part(group[0], cells.by).items()))
            )
        low, high = grid[0, 0].get_ylim()
        grid[0, 0].set_ylim(low, high + (high - low) * (0 if not letters else 0.08 if len(groups[0]) <= 12 else 0.25))
        for axes in grid.flat[len(groups) :]:
            axes.set_visible(False)
        for axes in grid[:, 0]:
            axes.set_ylabel(analysis.response.name)
        handles, names = grid[0, 0].get_legend_handles_labels()
        figure.legend(
            handles, names, loc="outside lower center", ncols=3, fontsize=7.5, handletextpad=0.1, columnspacing=0.8
        )
    return figure


def interaction_plot(analysis: Analysis, means: Means, level: float) -> ShownFigure:
    """The term along the axis, and a line for each level of `by`."""
    cells, groups = means.margin, means.margin.groups()
    names = list(dict.fromkeys(cell_name(cells.part(i, cells.names)) for i in range(len(cells.labels))))
    values = [label_value(name) for name in names]
    x = np.arange(len(names), dtype=float) if None in values else np.array(values)
    step = np.diff(np.sort(x)).min(initial=np.ptp(x) or 1.0)
    with styled(_texts(analysis, means)):
        figure = ShownFigure(figsize=(min(max(5.2, 0.3 * len(names)), 14), 3.3), layout="constrained")
        axes, handles = figure.subplots(), []
        for g, group in enumerate(groups):
            own = x[[names.index(cell_name(cells.part(i, cells.names))) for i in group]]
            dodge = (g - (len(groups) - 1) / 2) * step * min(0.07, 0.4 / len(groups))
            style = {
                "color": [*_COLOURS, ink()][g % 7],
                "marker": _MARKERS[g % 9],
                "linestyle": _DASHES[g % 4],
                "linewidth": 1.1,
            }
            handles.append(_intervals(axes, own + dodge, [means.rows[i] for i in group], **style))
        _ticks(axes, x, names, figure.get_figwidth() - 1.8)
        axes.set(xlabel=":".join(cells.names), ylabel=f"{analysis.response.name} (mean, {100 * level:g}% interval)")
        # matplotlib hides legend entries that begin with an underscore.
        entries = [" " + printable(cell_name(cells.part(group[0], cells.by))) for group in groups]
        figure.legend(
            handles, entries, title=":".join(cells.by), loc="outside right upper", ncols=1 + len(groups) // 15
        )
    return figure


def residual_plot(analysis: Analysis) -> ShownFigure:
    result = analysis.result
    if not result.residuals:
        raise fault("there are no residuals to plot", "`hasse check DESIGN DATA` shows the df of each stratum")
    with styled(_texts(analysis)):
        figure = ShownFigure(figsize=(6.4, 2.2 * len(result.residuals) + 0.2), layout="constrained")
        grid = figure.subplots(len(result.residuals), 2, squeeze=False, sharey="row")
        for (against, normal), (name, found) in zip(grid, result.residuals.items(), strict=True):
            stratum = result.layout.terms.by_name[name]
            first = result.layout.part(stratum).first
            # Residuals that the layout forces to zero would bend the normal plot.
            if (free := unit_residuals(result, stratum).free).any():
                first = first[free]
            order = first[np.argsort(found.residual[first])]
            shown = _thinned(len(order))
            residuals, quantiles = found.residual[order[shown]], special.ndtri((shown + 0.625) / (len(order) + 0.25))
            style = {"color": _COLOURS[0], "markersize": 3.5, "markeredgewidth": 0.7, "fillstyle": "none"}
            against.axhline(0, color="#999999", linewidth=0.7)
            against.plot(found.fitted[order[shown]], residuals, "o", **style)
            against.set(xlabel="Fitted value", ylabel="Residual", title=f"{name} stratum")
            normal.plot(
                quantiles[[0, -1]], quantiles[[0, -1]] * found.residual[first].std(), color="#999999", linewidth=0.7
            )
            normal.plot(quantiles, residuals, "o", **style)
            normal.set(xlabel="Normal quantile", title=f"{name}: normal plot")
    return figure


def half_normal_plot(analysis: Analysis) -> ShownFigure:
    """A panel for each stratum, since effects in different strata have different variances."""
    strata: dict[str, list[TwoLevelEffect]] = {}
    for row in sorted(two_level_effects(analysis.result), key=lambda row: abs(row["effect"])):
        strata.setdefault(row["stratum"], []).append(row)
    if not strata:
        cause = "a half-normal plot needs the effects of a balanced two-level factorial"
        raise fault(cause, "for other designs, plot with `hasse means` or `hasse diagnose`")
    with styled(_texts(analysis)):
        figure = ShownFigure(figsize=(0.6 + 3.8 * len(strata), 3.4), layout="constrained")
        for axes, (name, rows) in zip(figure.subplots(1, len(strata), squeeze=False)[0], strata.items(), strict=True):
            sizes = np.abs(_column(rows, "effect"))
            quantiles = special.ndtri(0.5 + (np.arange(len(rows)) + 0.5) / (2 * len(rows)))
            axes.plot(quantiles, sizes, "o", color=_COLOURS[0], markersize=4)
            margins = lenth_margins(sizes)
            if margins:
                axes.plot([0, quantiles[-1]], [0, quantiles[-1] * margins["pse"]], color="#999999", linewidth=0.7)
                for y, title, dash in ((margins["me"], "Lenth's margin", "--"), (margins["sme"], "Simultaneous", ":")):
                    axes.axhline(y, color=_COLOURS[1], linestyle=dash, linewidth=0.9, label=title)
                if not figure.legends:
                    figure.legend(loc="outside lower center", ncols=2, fontsize=8)
            for i, row in enumerate(rows):
                if i >= len(rows) - 3 or (margins and sizes[i] > margins["me"]):
                    # A name goes to the right if the effect before it is about as large.
                    crowded = i > 0 and sizes[i] - sizes[i - 1] < 0.05 * sizes[-1]
                    offset, side = ((6, -3), "left") if crowded else ((-6, -3), "right")
                    axes.annotate(
                        row["term"], (quantiles[i], sizes[i]), offset, textcoords="offset points", ha=side, fontsize=8
                    )
            axes.set(
                xlabel="Half-normal quantile",
                ylabel=f"Absolute effect on {analysis.response.name}",
                xlim=(0, None),
                ylim=(0, None),
            )
            axes.set_title(f"{name} stratum" if len(strata) > 1 else "")
    return figure


def power_plot(
    term: str, axis: str, rows: list[CurvePoint], goal: float, width: float | None, count: int | None
) -> ShownFigure:
    key = "width" if width else "power"
    with styled([term, axis]):
        figure = ShownFigure(figsize=(5.0, 3.3), layout="constrained")
        axes = figure.subplots()
        for i, scale in enumerate([1.0] if width else dict.fromkeys(row["scale"] for row in rows)):
            own = [row for row in rows if row["scale"] == scale]
            name = "the stated effect" if scale == 1 else f"{scale:g} times the effect"
            style: dict[str, Any] = {
                "color": _COLOURS[0] if scale == 1 else "#777777",
                "linestyle": "-" if scale == 1 else _DASHES[1 + i],
            }
            axes.plot(
                _column(own, "count"),
                _column(own, key),
                marker="." if scale == 1 else "",
                linewidth=1.2,
                label=name,
                **style,
            )
        axes.axhline(width or goal, color=_COLOURS[1], linewidth=0.7)
        if count:
            axes.axvline(count, color=_COLOURS[1], linewidth=0.7)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.set(
            xlabel=axis,
            ylabel=f"{'Interval width' if width else 'Power'} for {term}",
            ylim=(0, None if width else 1.02),
        )
        if not width:
            axes.legend(loc="best", fontsize=8)
    return figure
