"""Kaplan and Meier's (1958) curves, with those of the fitted model."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from scipy import special

from hasse.arrays import Bools, Floats, Ints
from hasse.data.matching.numbers import back_transformed, on_scale
from hasse.errors import printable
from hasse.families.censored import Censored
from hasse.fitting.analysis import Analysis
from hasse.inference.margins import Margin, margin
from hasse.inference.means import Means
from hasse.inference.rows import MeanRow
from hasse.render.document import cell_name
from hasse.render.figures import ShownFigure, styled
from hasse.render.plots.groups import group_panels, replicates
from hasse.render.plots.marks import group_style, texts_of
from hasse.render.plots.panels import Panel

_CURVES = (
    "Steps are Kaplan-Meier curves, and a tick marks a time at which the event had not yet happened. Thin smooth lines "
    "are the fitted model, and should follow the steps."
)
_AXIS = "Without the event (%)"
_MOST_ROWS = 2000


def survival_plot(analysis: Analysis, means: Means, letters: list[MeanRow] | None, level: float) -> ShownFigure:
    cells = means.margin
    with styled(texts_of(analysis, means)):
        figure, panels = group_panels(cells, _AXIS, least=4.6)
        for axes, group, _ in panels:
            _curves(axes, analysis, cells, group, letters)
    figure.caption = f"{_CURVES} {replicates(analysis, cells).sentence}"
    if letters:
        figure.caption += " Groups that share a letter do not clearly differ."
    return figure


def survival_panel(analysis: Analysis) -> Panel:
    """For every combination of the treatments, as a check of the model's shape."""
    layout = analysis.result.layout
    factors = frozenset().union(*(term.factors for term in layout.terms.fixed if term.kind == "treatment"))
    cells = margin(analysis.result.estimates.fixed, layout.spec.heads(factors))
    return Panel(3.0, partial(_draw_all, analysis, cells), _CURVES)


def _draw_all(analysis: Analysis, cells: Margin, figure: FigureBase) -> None:
    axes = figure.subplots()
    _curves(axes, analysis, cells, np.arange(len(cells.labels)), None)
    axes.set_ylabel(_AXIS)


def kaplan_meier(times: Floats, later: Bools) -> tuple[Floats, Floats]:
    """The times, and the share left after each. Where `later`, the event had not happened by then."""
    from scipy import stats  # It is slow to import, and most figures do without.

    curve = stats.ecdf(stats.CensoredData(times[~later], right=times[later])).sf
    return curve.quantiles, curve.probabilities


def _curves(axes: Axes, analysis: Analysis, cells: Margin, group: Ints, letters: list[MeanRow] | None) -> None:
    result, response = analysis.result, analysis.response
    assert isinstance(family := response.family, Censored) and result.on_link
    times, later = back_transformed(family.plain(result.given), response), family.sides(result.given) > 0
    cell, start = cells.cell_of(result.layout), min(times.min(), 0)
    for g, i in enumerate(group):
        if not (own := cell == i).any():
            continue
        (x, left), style = kaplan_meier(times[own], later[own]), group_style(g, marker="", linewidth=1.5)
        name = printable(cell_name(cells.part(i, cells.names))) + (f" ({letters[i]['letters']})" if letters else "")
        axes.step([start, *x], [100, *(100 * left)], where="post", label=f" {name}", **style)
        marked = np.unique(times[own & later])
        axes.plot(marked, 100 * left[np.searchsorted(x, marked)], "|", color=style["color"], markersize=6)
        grid, eta = np.linspace(start, x[-1], 100)[1:], result.on_link.expected[own][:: 1 + own.sum() // _MOST_ROWS]
        fitted = special.ndtr((eta[:, None] - on_scale(grid, response)) / family.sd).mean(axis=0)
        axes.plot(grid, 100 * fitted, color=style["color"], linewidth=0.6, alpha=0.8)
    axes.set(xlabel=printable(response.column), xlim=(start, None), ylim=(-2, 103))
    if cells.names:
        axes.legend(title=":".join(cells.names), loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")
