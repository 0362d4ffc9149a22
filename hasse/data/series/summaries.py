"""Each series' summary, as its entry in `families/summaries.py` defines it, or the reason why it has none."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from hasse.arrays import Bools, Floats
from hasse.data.partition import Partition
from hasse.data.series.lack_of_fit import Misses, poorly_fitted, turning_doses
from hasse.data.series.logistic import BOTTOM, MIDPOINT, TOP, Logistics, dose_range, fit_logistics, log_doses
from hasse.data.series.points import Points
from hasse.families.summaries import Needs, Sigmoids, SummaryKind
from hasse.language.spec import Curve
from hasse.tolerances import ROUNDING, TINY

NO_VALUES, ONE_POINT, LOST_END = "has no values", "has only one point", "lacks its first or last point"
FEW_DOSES, FLAT, OUTSIDE = "has too few doses", "is flat", "has its midpoint outside the doses"
TURNS, BEYOND = "goes back to where it began", "does not get that far within the doses"
# A curve is flat unless its rise has this p-value. Its own variance is steadied by the usual one, taken on these df.
_RISE, _PRIOR_DF = 0.01, 4


class Grouping(NamedTuple):
    """Two partitions of the series."""

    sharing: Partition  # those that share the parameters that the design calls shared
    treatments: Partition  # those that repeat one another


@dataclass(frozen=True)
class LogisticFits:
    """The logistic curve of each series, and how well it fits."""

    curves: Logistics
    sigmoids: Sigmoids
    lacking: dict[str, Bools]  # for each reason, the series whose curves are of no use
    poor: Bools  # the series that their curves do not fit
    turns: Floats  # the dose after which each of those turns back, or NaN
    errors: tuple[float, float]  # the residual sum of squares of all the curves, and its df


@dataclass(frozen=True)
class Summaries:
    """One summary of every series."""

    values: Floats
    lacking: dict[str, Bools]  # for each reason, the series that have no value; the first that applies counts
    more: dict[str, Floats] = field(default_factory=dict)  # further columns for their table
    fits: LogisticFits | None = None

    @property
    def has_value(self) -> Bools:
        return ~np.any(list(self.lacking.values()), axis=0)


@dataclass(frozen=True)
class _Courses(Points):
    """The points as a summary sees them, with logistic curves that are fitted only if it asks."""

    curve: Curve
    groups: Grouping

    @cached_property
    def fits(self) -> LogisticFits:
        return _fit(self, self.curve, self.groups)

    @property
    def sigmoids(self) -> Sigmoids:
        return self.fits.sigmoids

    def at_highest(self, heights: Floats, values: Floats) -> Floats:
        return values[np.arange(len(values)), np.where(self.used, heights, -np.inf).argmax(axis=1)]


def summarized(kind: SummaryKind, points: Points, whole: Bools, curve: Curve, groups: Grouping) -> Summaries:
    """Work out one summary of every series. Those that are `whole` have both end points."""
    courses = _Courses(points.x, points.y, points.counts, points.within, curve.only(kind.options), groups)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):  # Such curves have their reasons below.
        values, more = kind.value(courses), kind.beside(courses) if kind.beside else {}
    if kind.needs in (Needs.SIGMOID, Needs.CROSSING):
        low, high = np.exp(np.clip(dose_range(log_doses(points.x), points.counts), -700, 700))
        lacking = courses.fits.lacking | {
            BEYOND: ~((values >= low * (1 - ROUNDING)) & (values <= high * (1 + ROUNDING)))
        }
        lacking = {why: series for why, series in lacking.items() if why != OUTSIDE or kind.needs is Needs.SIGMOID}
        return Summaries(values, lacking, more, courses.fits)
    empty, single = {NO_VALUES: points.sizes == 0}, {ONE_POINT: points.sizes == 1}
    by_need = {
        Needs.ONE_POINT: empty,
        Needs.TWO_POINTS: empty | single,
        Needs.BOTH_ENDS: empty | single | {LOST_END: ~whole},
    }
    return Summaries(values, by_need[kind.needs], more)


def _fit(points: Points, curve: Curve, groups: Grouping) -> LogisticFits:
    """Fit a logistic curve to each series, and find those that say nothing about a midpoint."""
    x, y, counts = log_doses(points.x), points.y, points.counts
    curves, squares = fit_logistics(x, y, counts, curve, groups.sharing)
    parameters, rows = 4 - len(curve.fixed) - len(curve.shared), counts.sum(axis=1)  # of each series alone
    few = (points.sizes < max(parameters, 3)) | (rows <= parameters)
    flat = _p_of_rise(points, squares, parameters, few) > _RISE
    misses = Misses(points.x, y, counts, points.used * (y - curves.at(x)), points.within, parameters)
    poor = poorly_fitted(misses, groups.treatments) & ~few
    turns = np.where(poor, turning_doses(misses), np.nan)
    midpoints, (low, high) = curves.theta[:, MIDPOINT], dose_range(x, counts)
    lacking = {NO_VALUES: rows == 0, FEW_DOSES: few, TURNS: flat & ~np.isnan(turns), FLAT: flat}
    lacking[OUTSIDE] = (midpoints < low) | (midpoints > high)
    error_df = np.maximum(rows - parameters, 0).sum() - len(curve.shared) * groups.sharing.count
    errors = float(np.sum(squares + points.within)), float(error_df)
    # Least squares may swap the two ends, and the slope's sign with them.
    ends = curves.theta[:, [TOP, BOTTOM]]
    slopes = curves.slope * np.sign(ends @ [1, -1])
    sigmoids = Sigmoids(np.exp(np.where(few, 0, midpoints)), ends.max(axis=1), ends.min(axis=1), slopes)
    return LogisticFits(curves, sigmoids, lacking, poor & (~flat | ~np.isnan(turns)), turns, errors)


def _p_of_rise(points: Points, squares: Floats, parameters: int, few: Bools) -> Floats:
    """Test each curve against a level line. `squares` are the curves' sums of squares about the points."""
    y, counts, rows = points.y, points.counts, points.counts.sum(axis=1)
    df, error = np.maximum(rows - parameters, 1), squares + points.within
    usual = np.median((error / df)[~few]) if not few.all() else 0.0
    mean = np.sum(counts * y, axis=1) / np.maximum(rows, 1)
    explained, rise_df = np.sum(counts * (y - mean[:, None]) ** 2, axis=1) - squares, max(parameters - 1, 1)
    prior_df = _PRIOR_DF * (np.sum(~few) > 1)
    f = np.maximum(explained, 0) / rise_df / np.maximum((error + prior_df * usual) / (df + prior_df), TINY**0.5)
    return special.fdtrc(rise_df, df + prior_df, f)
