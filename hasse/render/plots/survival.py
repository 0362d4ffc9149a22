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
from hasse.inference.compare import Comparisons
from hasse.inference.courses import fixed_treatments
from hasse.inference.margins import Margin, margin
from hasse.inference.replicates import replicates
from hasse.inference.rows import MeanRow
from hasse.render.document import cell_name
from hasse.render.figures import ShownFigure, styled
from hasse.render.inference import adjustment_name
from hasse.render.legends import legend, opening, size_sentence, test_sentence
from hasse.render.naming import response_title
from hasse.render.plots.groups import Panels
from hasse.render.plots.marks import entry, group_style, key_height, key_width, texts_of
from hasse.render.plots.panels import Panel
from hasse.render.plots.style import Style

_CURVES = (
    "Steps are Kaplan-Meier curves, and a tick marks a time at which the event had not yet happened. Thin smooth lines "
    "are the fitted model."
)
_AXIS = "Without the event (%)"
_MOST_ROWS = 2000


def survival_plot(analysis: Analysis, found: Comparisons, style: Style) -> ShownFigure:
    choices = style.only("a plot of survival", "order", "grey")
    cells, layout = found.means.margin, analysis.result.layout
    names = [cell_name(cells.part(i, cells.names)) + " (a)" for i in range(len(cells.labels))]
    listed = [layout.spec.title_of(*cells.names), *dict.fromkeys(names)]
    panels = Panels(layout.spec, cells, style, least=2 + key_width(listed[1:], style))
    letters = found.letters if len(found.rows) > len(panels.groups) else None
    with styled(texts_of(analysis, found.means), style.font_size):
        height = max(panels.height(0.3), key_height(listed, style) + 0.5)
        figure = ShownFigure(figsize=style.size(panels.width, height), layout="constrained")
        for axes, group in panels.draw(figure, _AXIS):
            _curves(axes, analysis, cells, group, letters, style.grey)
    shown = (*cells.names, *cells.by)
    lettered = f"Groups that share a letter do not differ ({adjustment_name(found)})." if letters else ""
    figure.caption = legend(
        opening(analysis, shown),
        _CURVES,
        size_sentence(replicates(layout, cells)),
        test_sentence(analysis, shown),
        lettered,
    )
    figure.choices = choices
    return figure


def survival_panel(analysis: Analysis) -> Panel:
    """For every combination of the treatments, as a check of the model's shape."""
    cells = margin(analysis.result.estimates.fixed, fixed_treatments(analysis))
    return Panel(3.0, partial(_draw_all, analysis, cells), f"{_CURVES} They should follow the steps.")


def _draw_all(analysis: Analysis, cells: Margin, figure: FigureBase) -> None:
    axes = figure.subplots()
    _curves(axes, analysis, cells, np.arange(len(cells.labels)), None, False)
    axes.set_ylabel(_AXIS)


def kaplan_meier(times: Floats, later: Bools) -> tuple[Floats, Floats]:
    """The times, and the share left after each. Where `later`, the event had not happened by then."""
    from scipy import stats  # It is slow to import, and most figures do without.

    curve = stats.ecdf(stats.CensoredData(times[~later], right=times[later])).sf
    return curve.quantiles, curve.probabilities


def _curves(
    axes: Axes, analysis: Analysis, cells: Margin, group: Ints, letters: list[MeanRow] | None, grey: bool
) -> None:
    result, response = analysis.result, analysis.response
    assert isinstance(family := response.family, Censored) and result.on_link
    times, later = back_transformed(family.plain(result.given), response), family.sides(result.given) > 0
    cell, start = cells.cell_of(result.layout), min(times.min(), 0)
    for g, i in enumerate(group):
        if not (own := cell == i).any():
            continue
        (x, left), style = kaplan_meier(times[own], later[own]), group_style(g, grey, marker="", linewidth=1.5)
        name = cell_name(cells.part(i, cells.names)) + (f" ({letters[i]['letters']})" if letters else "")
        axes.step([start, *x], [100, *(100 * left)], where="post", label=entry(name), **style)
        marked = np.unique(times[own & later])
        axes.plot(marked, 100 * left[np.searchsorted(x, marked)], "|", color=style["color"], markersize=6)
        grid, eta = np.linspace(start, x[-1], 100)[1:], result.on_link.expected[own][:: 1 + own.sum() // _MOST_ROWS]
        fitted = special.ndtr((eta[:, None] - on_scale(grid, response)) / family.sd).mean(axis=0)
        axes.plot(grid, 100 * fitted, color=style["color"], linewidth=0.6, alpha=0.8)
    axes.set(xlabel=printable(response_title(result.layout.spec, response)), xlim=(start, None), ylim=(-2, 103))
    if cells.names:
        axes.legend(title=entry(result.layout.spec.title_of(*cells.names)), loc="upper left", bbox_to_anchor=(1, 1))
