"""Plots of means and interactions."""

import numpy as np

from hasse.data.partition import Partition
from hasse.errors import printable
from hasse.fitting.analysis import Analysis
from hasse.inference.means import Means
from hasse.inference.rows import MeanRow
from hasse.render.document import cell_name
from hasse.render.figures import ShownFigure, ink, styled
from hasse.render.plots.groups import group_panels, replicates, write_letters
from hasse.render.plots.marks import COLOURS, Scale, group_style, intervals, points, texts_of, ticks
from hasse.text import label_value


def means_plot(analysis: Analysis, means: Means, letters: list[MeanRow] | None, level: float) -> ShownFigure:
    layout, cells, scale = analysis.result.layout, means.margin, Scale(analysis)
    found, finest = replicates(analysis, cells), layout.terms.finest.name
    unit, units, rows = found.term, found.units, Partition.rows(layout.n)
    # The golden ratio spreads points evenly and the same way every time.
    offsets = -0.32 + 0.3 * (np.argsort(np.argsort(found.cells, kind="stable")) * 0.618034 % 1)
    with styled(texts_of(analysis, means)):
        figure, panels = group_panels(cells, scale.label)
        for axes, group, room in panels:
            x, place = np.arange(len(group), dtype=float), np.full(len(cells.labels) + 1, np.nan)
            place[group] = x
            spot = place[found.cells] + offsets
            if not units.is_rows:
                style = {"color": "#a8a8a8", "markersize": 3, "marker": "."}
                points(axes, spot[units.codes], scale.observed(rows), scale.sides(rows), f"{finest} values", **style)
            name = f"{finest} values" if units.is_rows else f"{unit.name} means"
            style = {"color": COLOURS[0], "fillstyle": "none", "markersize": 4.5, "markeredgewidth": 0.8, "marker": "o"}
            points(axes, spot, scale.observed(units), scale.sides(units), name, **style)
            label = f"{scale.centre.capitalize()} and {100 * level:g}% interval"
            intervals(axes, x + 0.16, [means.rows[i] for i in group], scale, fmt="s", color=ink(), label=label)
            write_letters(axes, letters, group)
            ticks(axes, x, [cell_name(cells.part(i, cells.names)) for i in group], room)
            axes.set_xlim(-0.6, len(group) - 0.5)
        axes = panels[0][0]
        low, high = axes.get_ylim()
        axes.set_ylim(low, high + (high - low) * (0 if not letters else 0.08 if len(panels[0][1]) <= 12 else 0.25))
        figure.legend(
            *axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, fontsize=7.5, handletextpad=0.1,
            columnspacing=0.8,
        )  # fmt: skip
    each = f"Each circle is one {finest}." if units.is_rows else f"Each circle is the mean of one {unit.name}."
    figure.caption = (
        f"{each}{'' if units.is_rows else f' Each grey dot is one {finest}.'} Squares are the model's {scale.centre}s, "
        f"and bars their {100 * level:g}% confidence intervals."
    )
    if scale.sides(rows).any():
        figure.caption += " A triangle is a bound, and points toward the true value."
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
