"""The area, slope, change, peak or midpoint of each series, or the reason why it has none."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import special

from hasse.arrays import Bools, Floats
from hasse.data.partition import Partition, rank_within
from hasse.data.series.lack_of_fit import Misses, poorly_fitted, turning_doses
from hasse.data.series.logistic import BOTTOM, MIDPOINT, TOP, Logistics, dose_range, fit_logistics, log_doses
from hasse.language.spec import Curve
from hasse.tolerances import TINY

NO_VALUES, ONE_POINT, LOST_END = "has no values", "has only one point", "lacks its first or last point"
FEW_DOSES, FLAT, OUTSIDE = "has too few doses", "is flat", "has its midpoint outside the doses"
TURNS = "goes back to where it began"
# A curve is flat unless its rise has this p-value. Its own variance is steadied by the usual one, taken on these df.
_RISE, _PRIOR_DF = 0.01, 4


@dataclass(frozen=True)
class Points:
    """Series by points, in the order of x. The subsamples at a point are averaged; padding has a count of 0."""

    x: Floats
    y: Floats
    counts: Floats
    within: Floats  # each series' sum of squares among subsamples

    @classmethod
    def of(cls, series: Partition, x: Floats, y: Floats) -> "Points":
        rows = np.flatnonzero(~np.isnan(x + y))
        codes, x, y = series.codes[rows], x[rows], y[rows]
        places = np.unique(x, return_inverse=True)[1]
        keys, point = np.unique(codes.astype(np.int64) * len(rows) + places, return_inverse=True)
        part, owner = Partition(point, len(keys)), keys // max(len(rows), 1)
        place, means = rank_within(owner), part.means(y)
        grids = np.zeros((3, series.count, place.max(initial=0) + 1))
        grids[:, owner, place] = x[part.first], means, part.sizes
        return cls(grids[0], grids[1], grids[2], np.bincount(codes, (y - means[point]) ** 2, series.count))

    @property
    def used(self) -> Bools:
        return self.counts > 0

    @property
    def sizes(self) -> Floats:
        return self.used.sum(axis=1)

    def last(self, values: Floats) -> Floats:
        return values[np.arange(len(values)), np.maximum(self.sizes - 1, 0)]

    def centred(self, values: Floats) -> Floats:
        return self.used * (values - ((self.used * values).sum(axis=1) / np.maximum(self.sizes, 1))[:, None])


@dataclass(frozen=True)
class Summaries:
    values: Floats
    lacking: dict[str, Bools]  # for each reason, the series that have no value; the first that applies counts
    more: dict[str, Floats] = field(default_factory=dict)  # further columns for their table
    logistics: Logistics | None = None
    poor: Bools | None = None  # the series that their logistic curves do not fit
    turns: Floats | None = None  # the dose after which each of those turns back, or NaN
    logistic_errors: tuple[float, float] | None = None  # the residual sum of squares of all the curves, and its df

    @property
    def has_value(self) -> Bools:
        return ~np.any(list(self.lacking.values()), axis=0)


class Grouping(NamedTuple):
    """Two partitions of the series."""

    sharing: Partition  # those that share the parameters that the design calls shared
    treatments: Partition  # those that repeat one another


def summarized(kind: str, points: Points, whole: Bools, curve: Curve, groups: Grouping) -> Summaries:
    """The series that are `whole` have both end points."""
    x, y, none = points.x, points.y, {NO_VALUES: points.sizes == 0}
    if kind == "ec50":
        return _midpoints(points, curve, groups)
    if kind == "peak":
        best = np.where(points.used, y, -np.inf).argmax(axis=1)[:, None]
        return Summaries(np.take_along_axis(y, best, 1)[:, 0], none, {"at": np.take_along_axis(x, best, 1)[:, 0]})
    none[ONE_POINT] = points.sizes == 1
    if kind == "slope":
        centred = points.centred(x)
        return Summaries(np.sum(centred * y, axis=1) / np.maximum(np.sum(centred**2, axis=1), TINY), none)
    none[LOST_END] = ~whole
    if kind == "change":
        return Summaries(points.last(y) - y[:, 0], none)
    return Summaries(np.sum(points.used[:, 1:] * np.diff(x, axis=1) * (y[:, 1:] + y[:, :-1]) / 2, axis=1), none)


def _midpoints(points: Points, curve: Curve, groups: Grouping) -> Summaries:
    x, y, counts = log_doses(points.x), points.y, points.counts
    found, squares = fit_logistics(x, y, counts, curve, groups.sharing)
    own, rows = 4 - len(curve.fixed) - len(curve.shared), counts.sum(axis=1)
    low, high = dose_range(x, counts)
    few = (points.sizes < max(own, 3)) | (rows <= own)
    df, error = np.maximum(rows - own, 1), squares + points.within
    usual = np.median((error / df)[~few]) if not few.all() else 0.0
    mean = np.sum(counts * y, axis=1) / np.maximum(rows, 1)
    explained, rise_df = np.sum(counts * (y - mean[:, None]) ** 2, axis=1) - squares, max(own - 1, 1)
    prior_df = _PRIOR_DF * (np.sum(~few) > 1)
    f = np.maximum(explained, 0) / rise_df / np.maximum((error + prior_df * usual) / (df + prior_df), TINY**0.5)
    m = found.theta[:, MIDPOINT]
    flat = special.fdtrc(rise_df, df + prior_df, f) > _RISE
    misses = Misses(points.x, y, counts, points.used * (y - found.at(x)), points.within, own)
    poor = poorly_fitted(misses, groups.treatments) & ~few
    turns = np.where(poor, turning_doses(misses), np.nan)
    lacking = {NO_VALUES: rows == 0, FEW_DOSES: few, TURNS: flat & ~np.isnan(turns), FLAT: flat}
    lacking[OUTSIDE] = (m < low) | (m > high)
    errors = float(error.sum()), float(np.maximum(rows - own, 0).sum() - len(curve.shared) * groups.sharing.count)
    # Least squares may swap the two ends, and the slope's sign with them.
    ends = found.theta[:, [TOP, BOTTOM]]
    more = {"top": ends.max(axis=1), "bottom": ends.min(axis=1), "slope": found.slope * np.sign(ends @ [1, -1])}
    return Summaries(
        np.exp(np.where(few, 0, m)), lacking, more, found, poor & (~flat | ~np.isnan(turns)), turns, errors
    )
