"""Plots of means and interactions."""

import math

import numpy as np

from hasse.data.partition import Partition
from hasse.errors import printable
from hasse.fitting.analysis import Analysis
from hasse.inference.means import Means
from hasse.inference.rows import MeanRow
from hasse.render.document import cell_name
from hasse.render.figures import ShownFigure, ink, styled
from hasse.render.plots.marks import COLOURS, Scale, group_style, intervals, texts_of, thinned, ticks
from hasse.text import label_value


def means_plot(analysis: Analysis, means: Means, letters: list[MeanRow] | None, level: float) -> ShownFigure:
    result, cells, scale = analysis.result, means.margin, Scale(analysis)
    layout, groups = result.layout, means.margin.groups()
    factors = layout.spec.closure(cells.names)
    unit = min((t for t in layout.terms.random if factors <= t.factors), key=lambda t: len(t.factors))
    units = layout.part(unit).join(layout.joined(cells.by))
    cell_of_unit, unit_means = cells.cell_of(layout)[units.first], scale.observed(units)
    across = min(len(groups), 4)
    down, panel = (
        math.ceil(len(groups) / across),
        min(max(0.62 * max(map(len, groups)), 1.7 if groups[1:] else 3.6), 14 / across),
    )
    with styled(texts_of(analysis, means)):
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
                shown = thinned(layout.n)
                name = layout.terms.finest.name
                axes.plot(
                    spot[units.codes][shown],
                    scale.observed(Partition.rows(layout.n))[shown],
                    ".",
                    color="#a8a8a8",
                    markersize=3,
                    label=f"{name} values",
                )
            shown = thinned(units.count)
            name = f"{layout.terms.finest.name} values" if units.is_rows else f"{unit.name} means"
            axes.plot(
                spot[shown],
                unit_means[shown],
                "o",
                color=COLOURS[0],
                fillstyle="none",
                markersize=4.5,
                markeredgewidth=0.8,
                label=name,
            )
            intervals(
                axes,
                x + 0.16,
                [means.rows[i] for i in group],
                scale,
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
            ticks(axes, x, [cell_name(cells.part(i, cells.names)) for i in group], panel)
            axes.set(xlim=(-0.6, len(group) - 0.5), xlabel=":".join(cells.names))
            axes.set_title(
                printable(", ".join(f"{name} {label}" for name, label in cells.part(group[0], cells.by).items()))
            )
        low, high = grid[0, 0].get_ylim()
        grid[0, 0].set_ylim(low, high + (high - low) * (0 if not letters else 0.08 if len(groups[0]) <= 12 else 0.25))
        for axes in grid.flat[len(groups) :]:
            axes.set_visible(False)
        for axes in grid[:, 0]:
            axes.set_ylabel(scale.label)
        handles, names = grid[0, 0].get_legend_handles_labels()
        figure.legend(
            handles, names, loc="outside lower center", ncols=3, fontsize=7.5, handletextpad=0.1, columnspacing=0.8
        )
    finest = layout.terms.finest.name
    points = f"Each circle is one {finest}." if units.is_rows else f"Each circle is the mean of one {unit.name}."
    figure.caption = (
        f"{points}{'' if units.is_rows else f' Each grey dot is one {finest}.'} Squares are the model's means, and "
        f"bars their {100 * level:g}% confidence intervals."
    )
    if letters:
        figure.caption += " Means that share a letter do not clearly differ."
    return figure


def interaction_plot(analysis: Analysis, means: Means, level: float) -> ShownFigure:
    """The term along the axis, and a line for each level of `by`."""
    cells, groups = means.margin, means.margin.groups()
    names = list(dict.fromkeys(cell_name(cells.part(i, cells.names)) for i in range(len(cells.labels))))
    values = [label_value(name) for name in names]
    x = np.arange(len(names), dtype=float) if None in values else np.array(values)
    step = np.diff(np.sort(x)).min(initial=np.ptp(x) or 1.0)
    with styled(texts_of(analysis, means)):
        figure = ShownFigure(figsize=(min(max(5.2, 0.3 * len(names)), 14), 3.3), layout="constrained")
        axes, handles = figure.subplots(), []
        for g, group in enumerate(groups):
            own = x[[names.index(cell_name(cells.part(i, cells.names))) for i in group]]
            dodge = (g - (len(groups) - 1) / 2) * step * min(0.07, 0.4 / len(groups))
            handles.append(
                intervals(axes, own + dodge, [means.rows[i] for i in group], Scale(analysis), **group_style(g))
            )
        ticks(axes, x, names, figure.get_figwidth() - 1.8)
        axes.set(xlabel=":".join(cells.names), ylabel=f"{Scale(analysis).label} (mean, {100 * level:g}% interval)")
        # matplotlib hides legend entries that begin with an underscore.
        entries = [" " + printable(cell_name(cells.part(group[0], cells.by))) for group in groups]
        figure.legend(
            handles, entries, title=":".join(cells.by), loc="outside right upper", ncols=1 + len(groups) // 15
        )
    figure.caption = (
        f"Points are the model's means, and bars their {100 * level:g}% confidence intervals. Lines that are not "
        "parallel suggest an interaction."
    )
    return figure
