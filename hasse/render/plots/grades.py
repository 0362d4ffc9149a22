"""Stacked bars of the share in each grade."""

import matplotlib
import numpy as np

from hasse.errors import printable
from hasse.families.ordinal import Ordinal
from hasse.fitting.analysis import Analysis
from hasse.inference.means import Means
from hasse.inference.rows import MeanRow
from hasse.render.document import cell_name
from hasse.render.figures import ShownFigure, styled
from hasse.render.plots.groups import group_panels, replicates, write_letters
from hasse.render.plots.marks import texts_of, ticks


def grades_plot(analysis: Analysis, means: Means, letters: list[MeanRow] | None, level: float) -> ShownFigure:
    family, layout, cells = analysis.response.family, analysis.result.layout, means.margin
    assert isinstance(family, Ordinal)
    cell, labels = cells.cell_of(layout), list(map(family.label, family.grades))
    counts = np.zeros((len(cells.labels) + 1, len(labels)))
    np.add.at(counts, (cell, np.searchsorted(family.grades, analysis.result.given)), 1)
    shares = 100 * counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    # One hue from light to dark keeps its order in grey, and for colour-blind readers.
    colours = matplotlib.colormaps["Blues"](np.linspace(0.12, 0.95, len(labels)))
    with styled([*texts_of(analysis, means), *labels]):
        figure, panels = group_panels(cells, f"Share of {analysis.response.column} (%)", beside=1.2)
        for axes, group, room in panels:
            x, tops = np.arange(len(group), dtype=float), np.cumsum(shares[group], axis=1)
            bars = [
                axes.bar(x, shares[group, k], 0.72, tops[:, k] - shares[group, k], color=colour, ec="#333333", lw=0.5)
                for k, colour in enumerate(colours)
            ]
            ticks(axes, x, [cell_name(cells.part(i, cells.names)) for i in group], room)
            axes.set(ylim=(0, 110 if letters else 100), yticks=range(0, 101, 25))
            write_letters(axes, letters, group)
        entries = [" " + printable(label) for label in labels]  # matplotlib hides those that begin with an underscore.
        handles = [each[0] for each in bars[::-1]]
        figure.legend(handles, entries[::-1], title=printable(analysis.response.column), loc="outside right upper")
    figure.caption = f"Bars show the share of the values in each grade. {replicates(analysis, cells).sentence}"
    if letters:
        figure.caption += " Groups that share a letter do not clearly differ."
    return figure
