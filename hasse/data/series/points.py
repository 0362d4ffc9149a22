"""The points of every series, on one grid."""

from dataclasses import dataclass

import numpy as np

from hasse.arrays import Bools, Floats
from hasse.data.partition import Partition, rank_within


@dataclass(frozen=True)
class Points:
    """The points of every series, in arrays of series by points, in the order of x.

    The subsamples at a point are averaged, and padding has a count of 0.
    """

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
