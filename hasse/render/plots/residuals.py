"""Residuals against fitted values and normal quantiles."""

from functools import partial

import numpy as np
from matplotlib.figure import FigureBase
from scipy import special

from hasse.errors import fault
from hasse.fitting.result import Result
from hasse.inference.residuals import unit_residuals
from hasse.render.plots.marks import COLOURS, thinned
from hasse.render.plots.panels import Panel
from hasse.tolerances import NEGLIGIBLE


def plotted_strata(result: Result) -> list[str]:
    """The residuals of grades and bounds form bands, however right the model is."""
    latent = result.layout.linked and result.layout.linked.latent
    return [name for name in result.residuals if not (latent and name == result.layout.terms.finest.name)]


def residual_panel(result: Result) -> Panel:
    if result.residuals and not plotted_strata(result):
        raise fault(f"the residuals of {result.layout.family.noun} show nothing", "`hasse means --plot` draws the data")
    if not result.residuals:
        raise fault("there are no residuals to plot", "`hasse check DESIGN DATA` shows the df of each stratum")
    caption = (
        "Each point is the residual of one of the units named above it. On the left they should form an even band, and "
        "on the right follow the line."
    )
    return Panel(2.2 * len(plotted_strata(result)) + 0.2, partial(_draw, result), caption)


def _draw(result: Result, figure: FigureBase) -> None:
    names = plotted_strata(result)
    for (against, normal), name in zip(figure.subplots(len(names), 2, squeeze=False, sharey="row"), names, strict=True):
        stratum, found = result.layout.terms.by_name[name], result.residuals[name]
        first = result.layout.part(stratum).first
        # Residuals that the layout forces to zero would bend the normal plot.
        if (free := unit_residuals(result, stratum).free).any():
            first = first[free]
        values, label = found.residual, "Residual"
        if found.whitened is not None and found.share is not None:
            values, label = found.whitened / np.sqrt(np.maximum(found.share, NEGLIGIBLE)), "Standardized residual"
        order = first[np.argsort(values[first])]
        shown = thinned(len(order))
        residuals, quantiles = values[order[shown]], special.ndtri((shown + 0.625) / (len(order) + 0.25))
        style = {"color": COLOURS[0], "markersize": 3.5, "markeredgewidth": 0.7, "fillstyle": "none"}
        against.axhline(0, color="#999999", linewidth=0.7)
        against.plot(found.fitted[order[shown]], residuals, "o", **style)
        against.set(xlabel="Fitted value", ylabel=label, title=name)
        normal.plot(quantiles[[0, -1]], quantiles[[0, -1]] * values[first].std(), color="#999999", linewidth=0.7)
        normal.plot(quantiles, residuals, "o", **style)
        normal.set(xlabel="Normal quantile", title=f"{name}: normal plot")
