"""Whether logistic curves miss their points by more than replicates differ, by the F-test of lack of fit.

A miss counts only if it is both beyond chance and a real share of the curve's height. Wells filled from one tube agree
more closely than any curve can follow them, and such small misses do not move an EC50.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from hasse.arrays import Bools, Floats
from hasse.data.partition import Partition
from hasse.tolerances import TINY

# The chance of a false alarm, over all the curves of a response.
_LEVEL = 0.01
# The least root mean square of a curve's misses, beyond what chance gives, as a share of its height.
_LEAST_MISS = 0.06
# A curve that gives back this share of its height has turned.
_TURN = 0.15


@dataclass(frozen=True)
class Misses:
    """How the curves miss their points. Arrays are series by points, with a count of 0 for padding."""

    doses: Floats
    means: Floats
    counts: Floats
    residuals: Floats  # of the means, from the fitted curves
    within: Floats  # each series' sum of squares among the replicates at a dose
    parameters: int  # fitted to each series alone

    @property
    def sizes(self) -> Floats:
        return (self.counts > 0).sum(axis=1)

    @property
    def heights(self) -> Floats:
        used = self.counts > 0
        return np.ptp(np.where(used, self.means, self.means[:, :1]), axis=1)


def poorly_fitted(misses: Misses, treatments: Partition) -> Bools:
    """Mark the series whose curves do not fit. `treatments` groups those that repeat one another."""
    return _beyond_replicates(misses) | _alike_in_repeats(misses, treatments)


def _beyond_replicates(misses: Misses) -> Bools:
    """Mark the curves that miss by more than replicates differ.

    With no replicates at any dose, the other curves' usual miss stands in for their scatter.
    """
    df, rows = misses.sizes - misses.parameters, misses.counts.sum(axis=1)
    if not (tested := df > 0).any():
        return tested
    squares = np.sum(misses.counts * misses.residuals**2, axis=1) / np.maximum(df, 1)
    if (error_df := np.sum(rows - misses.sizes)) > 0:
        replicate_df = rows - misses.sizes
        error = np.maximum(misses.within.sum() / error_df, misses.within / np.maximum(replicate_df, 1))
    else:
        error, error_df = np.median(squares[tested]), df[tested].sum() / 2
    p = special.fdtrc(np.maximum(df, 1), error_df, squares / np.maximum(error, TINY**0.5))
    excess = np.sqrt(np.maximum(squares - error, 0) * np.maximum(df, 0) / np.maximum(rows, 1))
    return tested & (p < _LEVEL / tested.sum()) & (excess > _LEAST_MISS * misses.heights)


def _alike_in_repeats(misses: Misses, treatments: Partition) -> Bools:
    """Mark the curves that miss in the same way in each repeat, as a wrong shape does and chance does not."""
    series, place = np.nonzero(misses.counts > 0)
    residuals, group = misses.residuals[series, place], treatments.codes[series]
    cells = Partition.of_values(misses.doses[series, place]).join(Partition.of(group, treatments.count))
    owner, shared = group[cells.first], cells.means(residuals)

    def summed(values: Floats) -> Floats:
        return np.bincount(owner, values, treatments.count)

    doses, points = summed(np.ones(cells.count)), summed(cells.sizes)
    df = doses - misses.parameters
    error_df = points - doses - misses.parameters * (treatments.sizes - 1)
    tested = (df > 0) & (error_df > 0)
    if not tested.any():
        return np.zeros(len(misses.doses), dtype=bool)
    squares = summed(cells.sizes * shared**2) / np.maximum(df, 1)
    error = summed(cells.sums((residuals - shared[cells.codes]) ** 2)) / np.maximum(error_df, 1)
    p = special.fdtrc(np.maximum(df, 1), np.maximum(error_df, 1), squares / np.maximum(error, TINY**0.5))
    excess = np.sqrt(np.maximum(squares - error, 0) * np.maximum(df, 0) / np.maximum(points, 1))
    poor = tested & (p < _LEVEL / tested.sum()) & (excess > _LEAST_MISS * treatments.means(misses.heights))
    return poor[treatments.codes]


def turning_doses(misses: Misses) -> Floats:
    """Return the dose after which each series turns back toward where it began, or NaN if it does not."""
    rows, used = np.arange(len(misses.doses)), misses.counts > 0
    moved = np.where(used, misses.means - misses.means[:, :1], 0)
    moved *= np.sign(moved[rows, np.abs(moved).argmax(axis=1)])[:, None]
    height, last = moved.max(axis=1), moved[rows, np.maximum(misses.sizes - 1, 0)]
    # The plateau lasts until the first clear fall, which keeps the most doses.
    places = np.arange(moved.shape[1])
    fallen = used & (places > moved.argmax(axis=1)[:, None]) & (moved < (1 - _TURN / 2) * height[:, None])
    return np.where(last < (1 - _TURN) * height, misses.doses[rows, fallen.argmax(axis=1) - 1], np.nan)
