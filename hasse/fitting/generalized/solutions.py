"""Which solution of the pseudo-likelihood equations to give. The rules hold for one fit, and for a stack of fits.

Where rows differ widely, a few large ones decide each mean and Pearson's residuals understate its error. The rows then
get normal effects on the link scale, about which the fit is expanded too (Schall 1991; Elston et al. 2001).

With few rows the equations can have a second solution, which splits the same variation differently between phi and
kappa. So the search is repeated from the other extreme, and the solution with the higher restricted likelihood, on the
first one's working response, is given.
"""

from dataclasses import replace

import numpy as np

from hasse.arrays import Bools, Floats
from hasse.errors import Note, info
from hasse.families.linked import LinkedFamily
from hasse.fitting.fixed.hypotheses import FixedPart
from hasse.fitting.generalized.iteration import NORMAL_ROWS, Linearized, iterate
from hasse.fitting.mixed.covariance import RandomPart
from hasse.fitting.mixed.likelihood import MixedEquations, Point, RatioSearch
from hasse.fitting.mixed.ratios import Profiled, ResidualVariance

# Rows differ widely if their variance is the first of these times that of chance, and beyond chance their SD on the
# link scale passes the second. validation/count_spread.py measures the tests on each side of these bounds.
_WIDE_DISPERSION, _WIDE_SD = 3.0, 0.5
# Up to this many residual df, the split between the dispersion and kappa is too uncertain for tests to rest on.
FEW_DF = 40
# There this kappa is wide too, unless holding the dispersion at 1 raises the deviance by the second: p < 0.05.
_WIDE_KAPPA, _CLUMPED = 0.1, 2.71
# Two maxima are the same if their dispersions differ by less than this share, or their deviances by less than this.
_SAME_DISPERSION, _SAME_DEVIANCE = 0.01, 1e-4


def _large_weight(weights: Floats) -> Floats:
    """Return the weight of the row in which a typical event falls.

    Clumps matter least in large counts, so those show the rest of the variation.
    """
    return np.sum(weights**2, axis=-1) / np.sum(weights, axis=-1)


def _whole_dispersion(fit: Profiled, weights: Floats) -> Floats:
    return fit.variance * (1 + fit.ratios[..., 0] * _large_weight(weights))


def overdispersed(fit: Profiled, weights: Floats) -> Bools:
    return _whole_dispersion(fit, weights) > _WIDE_DISPERSION


def differ_widely(fit: Profiled, weights: Floats) -> Bools:
    return overdispersed(fit, weights) & (_whole_dispersion(fit, weights) - 1 > _WIDE_SD**2 * _large_weight(weights))


def wide_without_clumps(fit: Profiled, unclumped: Profiled) -> Bools:
    """Tell whether the rows' own variance is wide, in a fit with no clumping that is nearly as likely.

    `unclumped` is the maximum of the same likelihood at a dispersion of 1.
    """
    return (unclumped.ratios[..., 0] > _WIDE_KAPPA) & (unclumped.deviance - fit.deviance < _CLUMPED)


def unclumped_start(fit: Profiled) -> Floats:
    return fit.ratios * np.asarray(fit.variance)[..., None]


def other_end(fit: Profiled, weights: Floats) -> Floats:
    """Return ratios that put the rows' variation wholly in the part, dispersion or kappa, that now has less of it."""
    weight, variance = _large_weight(weights)[..., None], np.asarray(fit.variance)[..., None]
    by_clumps, by_rows = variance - 1, variance * fit.ratios[..., :1] * weight
    dispersion = np.where(by_rows > by_clumps, variance + by_rows, 1.0)
    kappa = np.where(by_rows > by_clumps, 0.0, (by_clumps + by_rows) / weight)
    return np.concatenate([kappa, fit.ratios[..., 1:] * variance], axis=-1) / dispersion


def apart(first: Profiled, second: Profiled) -> Bools:
    """Return whether two maxima of one likelihood are different ones."""
    moved = np.abs(np.log(first.variance / second.variance)) > _SAME_DISPERSION
    return moved & (np.abs(first.deviance - second.deviance) > _SAME_DEVIANCE)


def solve(
    fixed: FixedPart, random: RandomPart, residual: ResidualVariance, family: LinkedFamily, y: Floats, eta: Floats,
    left_out: Bools,
) -> tuple[Linearized | None, list[Note]]:  # fmt: skip
    """Return the solution to give, or None, with notes on any choice that was made.

    The arguments are those of `iterate`.
    """
    first = iterate(fixed, random, residual, family, y, eta, left_out)
    if not chooses(fixed, family, residual):
        return first, []
    if first and not is_wide(first):
        point = first.point
        other = _maximum(point.equations, other_end(point, first.chance_weights)) if point.df <= FEW_DF else None
        if other and apart(point, other):
            second = iterate(fixed, random, residual, family, y, first.eta, left_out, other.ratios)
            if second and apart(point, second.point):
                first, rival = (second, first) if other.deviance < point.deviance else (first, second)
                return first, [_two_solutions_note(fixed.layout.terms.finest.name, rival)]
        return first, []
    normal = iterate(fixed, random, NORMAL_ROWS, family, y, family.starting_eta(y), left_out)
    # Rows that differ hugely can keep the first fit from converging at all.
    if normal and (first or is_wide(normal)):
        return normal, [wide_note(fixed.layout.terms.finest.name, family)]
    return first, []


def chooses(fixed: FixedPart, family: LinkedFamily, residual: ResidualVariance) -> bool:
    return residual.beside_rows and family.counted and not fixed.layout.spec.quadratic_dispersion


def is_wide(fit: Linearized) -> bool:
    point, weights = fit.point, fit.chance_weights
    if (wide := bool(differ_widely(point, weights))) or point.df > FEW_DF or not overdispersed(point, weights):
        return wide
    unclumped = _maximum(replace(point.equations, residual=NORMAL_ROWS), unclumped_start(point))
    return bool(unclumped and wide_without_clumps(point, unclumped))


def _maximum(equations: MixedEquations, start: Floats) -> Point | None:
    try:
        point, converged = RatioSearch(equations).maximize(Point(equations, start))
    except np.linalg.LinAlgError:
        return None
    return point if converged else None


def wide_note(finest: str, family: LinkedFamily) -> Note:
    message = (
        f"The values differ so much from one {finest} to the next that a few would decide a plain average, and its "
        f"tests would be too confident. So each {finest} has a normal effect on the {family.link} scale, and means "
        f"are {family.typical}. `dispersion quadratic` gives plain averages."
    )
    return info("wide-spread", message)


def _two_solutions_note(finest: str, rival: Linearized) -> Note:
    message = (
        f"A dispersion of {rival.point.variance:.3g} with a variance of {rival.kappa:.3g} for {finest} also fits these "
        "few rows. The solution with the higher restricted likelihood is given."
    )
    return info("two-solutions", message)
