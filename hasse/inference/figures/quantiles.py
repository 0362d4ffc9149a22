"""Residuals and two-level effects in order of size, with the quantiles that chance alone would give them."""

from typing import NamedTuple

import numpy as np
from scipy import special

from hasse.arrays import Floats
from hasse.errors import fault
from hasse.fitting.result import Result
from hasse.inference.residuals import unit_residuals
from hasse.inference.rows import LenthMargins, TwoLevelEffect
from hasse.inference.screening import lenth_margins, two_level_effects
from hasse.tolerances import NEGLIGIBLE


class OrderedResiduals(NamedTuple):
    stratum: str
    standardized: bool
    residuals: Floats
    fitted: Floats
    quantiles: Floats
    sd: float


class OrderedEffects(NamedTuple):
    stratum: str
    terms: list[str]
    sizes: Floats
    quantiles: Floats
    margins: LenthMargins | None


def plotted_strata(result: Result) -> list[str]:
    """Return the strata whose residuals can show a flaw. Those of grades and bounds form bands in any case."""
    latent = result.layout.linked and result.layout.linked.latent
    return [name for name in result.residuals if not (latent and name == result.layout.terms.finest.name)]


def ordered_residuals(result: Result) -> list[OrderedResiduals]:
    if result.residuals and not plotted_strata(result):
        raise fault(f"the residuals of {result.layout.family.noun} show nothing", "`hasse means --plot` draws the data")
    if not result.residuals:
        raise fault("there are no residuals to plot", "`hasse check DESIGN DATA` shows the df of each stratum")
    return [_ordered(result, name) for name in plotted_strata(result)]


def _ordered(result: Result, name: str) -> OrderedResiduals:
    stratum, residuals = result.layout.terms.by_name[name], result.residuals[name]
    rows, values = result.layout.part(stratum).first, residuals.residual
    # Residuals that the layout forces to zero would bend the normal plot.
    if (free := unit_residuals(result, stratum).free).any():
        rows = rows[free]
    if residuals.whitened is not None and residuals.share is not None:
        values = residuals.whitened / np.sqrt(np.maximum(residuals.share, NEGLIGIBLE))
    rows = rows[np.argsort(values[rows])]
    quantiles = special.ndtri((np.arange(len(rows)) + 0.625) / (len(rows) + 0.25))
    standardized = values is not residuals.residual
    return OrderedResiduals(name, standardized, values[rows], residuals.fitted[rows], quantiles, values[rows].std())


def ordered_effects(result: Result) -> list[OrderedEffects]:
    """Return the effects of each stratum apart, since those of different strata have different variances."""
    strata: dict[str, list[TwoLevelEffect]] = {}
    for row in sorted(two_level_effects(result), key=lambda row: abs(row["effect"])):
        strata.setdefault(row["stratum"], []).append(row)
    if not strata:
        cause = "a half-normal plot needs the effects of a balanced two-level factorial"
        raise fault(cause, "for other designs, plot with `hasse means` or `hasse diagnose`")
    ordered = []
    for name, rows in strata.items():
        sizes = np.abs([row["effect"] for row in rows])
        quantiles = special.ndtri(0.5 + (np.arange(len(rows)) + 0.5) / (2 * len(rows)))
        ordered.append(OrderedEffects(name, [row["term"] for row in rows], sizes, quantiles, lenth_margins(sizes)))
    return ordered
