"""The times or doses along which series run, and the stretch of them that all treatments share."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hasse.amounts.labels import Amounts
from hasse.arrays import Bools, Floats
from hasse.data.dataset import Dataset
from hasse.data.matching.amounts import factor_amounts
from hasse.data.matching.columns import required
from hasse.data.matching.numbers import read_numbers
from hasse.data.partition import Partition
from hasse.data.series.doses import doses_from, named_as_log
from hasse.data.series.points import Points

# On a covariate, times vary a little. A series must reach this near each end, as a share of their range.
_NEAR = 0.05


@dataclass(frozen=True)
class Axis:
    data: Dataset
    name: str  # of the factor or covariate
    series: Partition  # of the rows

    @cached_property
    def amounts(self) -> Amounts | None:
        """The amounts of a factor's labels; None along a covariate."""
        return factor_amounts(self.data, self.name, "a curve", self.series) if self.name in self.data.labels else None

    @property
    def unit(self) -> str:
        return self.amounts.unit if self.amounts else ""

    @cached_property
    def places(self) -> Floats:
        """Each row's amount, as the file has it."""
        data = self.data
        if self.amounts is None:
            return read_numbers(data.table, required(data.spec, data.table, self.name, None))
        return np.array(self.amounts.values)[data.labels[self.name].codes]

    @cached_property
    def doses(self) -> Floats:
        """Each row's dose, even where the file has the doses' logs."""
        data, controls, label = self.data, np.zeros(self.data.n, dtype=bool), ""
        if self.amounts:
            controls = np.array(self.amounts.controls)[data.labels[self.name].codes]
            label = next(filter(named_as_log, data.labels[self.name].texts), "")
        return doses_from(
            data.spec, self.name, label, self.places, controls, lambda rows: data.table.span_of(np.flatnonzero(rows))
        )

    def label(self, row: int) -> str:
        labels = self.data.labels.get(self.name)
        return labels.of_row(row) if labels else f"{self.places[row]:g}"

    @property
    def _nests(self) -> tuple[str, ...]:
        """The treatments that each have amounts of their own, as drugs may have doses."""
        factor = self.data.spec.factors.get(self.name)
        return tuple(name for name in factor.parents if name in self.data.spec.treatments) if factor else ()

    def _slack(self, length: Floats | float) -> Floats | float:
        return 0.0 if self.amounts else _NEAR * length

    def shared(self, y: Floats, treatments: Partition) -> Bools:
        """Mark the rows within the times that every replicated treatment reached. `treatments` groups the series.

        A group that was followed for longer has a higher peak and, unless its course is straight, another slope.
        """
        x, everything = self.places, np.ones(len(y), dtype=bool)
        groups = Points.of(Partition(treatments.codes[self.series.codes], treatments.count), x, y)
        if self._nests or not (counted := (groups.sizes > 1) & (treatments.sizes > 1)).any():
            return everything
        starts, ends = groups.x[counted, 0], groups.last(groups.x)[counted]
        if starts.max() >= ends.min():
            return everything
        slack = self._slack(ends.max() - starts.min())
        return ~((x < starts.max() - slack) | (x > ends.min() + slack))

    def extent(self, points: Points, x: Floats) -> tuple[Bools, Floats]:
        """Return whether each series has both ends of these places, and how many points it should have."""
        cells = self.data.partition(self._nests)
        every, cell = Points.of(cells, x, np.zeros(len(x))), self.series.parent(cells)
        low, high = every.x[cell, 0], every.last(every.x)[cell]
        slack = self._slack(high - low)
        whole = (points.x[:, 0] <= low + slack) & (points.last(points.x) >= high - slack)
        return whole, every.sizes[cell] if self.amounts else np.full(self.series.count, np.median(points.sizes))
