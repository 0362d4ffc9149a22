"""Residuals against fitted values and normal quantiles."""

from functools import partial

from matplotlib.figure import FigureBase

from hasse.inference.figures.quantiles import OrderedResiduals
from hasse.render.plots.marks import COLOURS, thinned
from hasse.render.plots.panels import Panel


def residual_panel(strata: list[OrderedResiduals]) -> Panel:
    caption = (
        "Each point is the residual of one of the units named above it. On the left they should form an even band, and "
        "on the right follow the line."
    )
    return Panel(2.2 * len(strata) + 0.2, partial(_draw, strata), caption)


def _draw(strata: list[OrderedResiduals], figure: FigureBase) -> None:
    grid = figure.subplots(len(strata), 2, squeeze=False, sharey="row")
    style = {"color": COLOURS[0], "markersize": 3.5, "markeredgewidth": 0.7, "fillstyle": "none"}
    for (against, normal), each in zip(grid, strata, strict=True):
        shown, ends = thinned(len(each.residuals)), each.quantiles[[0, -1]]
        against.axhline(0, color="#999999", linewidth=0.7)
        against.plot(each.fitted[shown], each.residuals[shown], "o", **style)
        label = "Standardized residual" if each.standardized else "Residual"
        against.set(xlabel="Fitted value", ylabel=label, title=each.stratum)
        normal.plot(ends, ends * each.sd, color="#999999", linewidth=0.7)
        normal.plot(each.quantiles[shown], each.residuals[shown], "o", **style)
        normal.set(xlabel="Normal quantile", title=f"{each.stratum}: normal plot")
