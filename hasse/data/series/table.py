"""A dataset with one row for each series, which works out its responses from the rows behind it."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from hasse.arrays import Bools, Floats
from hasse.data.dataset import Dataset
from hasse.data.matching.amounts import amounts_note
from hasse.data.matching.numbers import on_scale
from hasse.data.matching.responses import read_response
from hasse.data.partition import Partition
from hasse.data.series.axis import Axis
from hasse.data.series.remarks import Remarks
from hasse.data.series.summaries import Grouping, Points, Summaries, summarized
from hasse.errors import Note, fault, info
from hasse.families.response import Response
from hasse.families.series import CurveSummary, measured
from hasse.language.series import series_spec
from hasse.language.spec import Curve
from hasse.remedies import Advice


def by_series(data: Dataset, over: str | None) -> Dataset:
    """The same data, if there is nothing to summarize."""
    if over is None or data.series:
        return data
    spec = series_spec(data.spec, over)
    part = data.partition(tuple(name for name in spec.factors if name in data.parts))
    first = part.first

    def averaged(values: Floats) -> Floats:
        with np.errstate(invalid="ignore"):
            return part.sums(np.nan_to_num(values)) / part.sums(~np.isnan(values) * 1.0)

    parts = {
        name: data.parts[name].take(first) if name in data.parts else Partition.rows(part.count)
        for name in spec.factors
    }
    labels = {
        name: replace(each, codes=each.codes[first]) for name, each in data.labels.items() if name in spec.factors
    }
    overlooked = (each for each in data.overlooked if each.treatment in spec.factors and part.refines(each.groups))
    covariates = {name: averaged(data.covariates[name]) for name in spec.covariates}
    return Dataset(
        spec, data.table.take(first), parts, labels, covariates,
        data.notes, overlooked=tuple(replace(each, groups=each.groups.take(first)) for each in overlooked),
        positions={name: averaged(data.positions[name]) for name in spec.positions},
        previous={line.name: data.previous[line.name][first] for line in spec.carryovers},
        series=Series(data, over, part, tuple(name for name in spec.factors if name in data.parts)),
    )  # fmt: skip


def series_of(data: Dataset) -> "Series | None":
    """Return the series that a dataset's rows summarize, if they do."""
    return data.series if isinstance(data.series, Series) else None


@dataclass(frozen=True)
class Curves:
    """One response's series."""

    points: Points
    found: Summaries
    reasons: list[str | None]  # why each has no value
    values: Floats  # on the scale of the analysis
    notes: list[Note]
    span: str | None  # the times that were used, if others were left out


@dataclass(frozen=True)
class Series:
    whole: Dataset
    over: str
    part: Partition  # of its rows
    factors: tuple[str, ...]  # those that tell the series apart
    _curves: dict[str, Curves] = field(default_factory=dict)

    @cached_property
    def axis(self) -> Axis:
        return Axis(self.whole, self.over, self.part)

    @cached_property
    def sharing(self) -> tuple[str, ...]:
        """The factors within whose levels curves share parameters: by default, the smallest unit that holds several."""
        spec = self.whole.spec
        if outside := [name for name in spec.curve.within if name not in self.factors]:
            raise fault(f"a curve runs across {outside[0]}, so it shares nothing in it", "name a larger unit")
        units = [n for n in spec.top_down if n in self.factors and n in spec.units]
        return spec.curve.within or tuple(n for n in units if self.whole.parts[n].count < self.part.count)[-1:]

    def values(self, response: Response) -> Floats:
        return self.curves(response).values

    def notes(self, response: Response) -> list[Note]:
        return self.curves(response).notes

    def curves(self, response: Response) -> Curves:
        if response.name not in self._curves:
            self._curves[response.name] = self._summarized(response)
        return self._curves[response.name]

    def unconstrained(self, response: Response) -> Summaries:
        """Return the summaries of curves that have nothing fixed or shared."""
        return self._summaries(response, Curve())[1]

    def values_until(self, response: Response, end: float) -> Floats:
        """Return the values that the series would have if all had stopped at this time."""
        summaries = self._summaries(response, self.whole.spec.curve, end)[1]
        values = on_scale(np.where(summaries.has_value, summaries.values, np.nan), response)
        return np.where(np.isfinite(values), values, np.nan)

    @cached_property
    def groups(self) -> Grouping:
        treatments = tuple(name for name in self.factors if name in self.whole.spec.treatments)
        return Grouping(*(self.whole.partition(names).take(self.part.first) for names in (self.sharing, treatments)))

    def _summaries(
        self, response: Response, curve: Curve, end: float = np.inf
    ) -> tuple[Points, Summaries, Floats, Bools]:
        """Return the points, their summaries, how many each series should have, and the rows that were left out."""
        family, y = response.family, read_response(self.whole, measured(response))
        assert isinstance(family, CurveSummary)
        if family.is_midpoint:
            x = self.axis.doses
        else:
            x = np.where(
                self.axis.shared(y, self.groups.treatments) & (self.axis.places <= end), self.axis.places, np.nan
            )
        points = Points.of(self.part, x, y)
        whole, planned = self.axis.extent(points, x)
        left_out = np.isnan(x) & ~np.isnan(self.axis.places + y)
        return points, summarized(family.kind, points, whole, curve, self.groups), planned, left_out

    def _summarized(self, response: Response) -> Curves:
        family, axis, remarks = response.family, self.axis, Remarks(self.axis, self.factors)
        assert isinstance(family, CurveSummary)
        points, summaries, planned, left_out = self._summaries(response, self.whole.spec.curve)
        span = self._span(points) if left_out.any() else None
        notes = [remarks.shortened(span, left_out)] if span else []
        reasons: list[str | None] = [None] * self.part.count
        for reason, lacking in summaries.lacking.items():
            if new := [i for i in np.flatnonzero(lacking).tolist() if reasons[i] is None]:
                notes.append(remarks.no_summary(np.array(new), reason, family.kind))
            for i in new:
                reasons[i] = reason
        notes += remarks.lack_of_fit(summaries, self.groups.treatments)
        if not (valued := summaries.has_value).any() and points.used.any():
            cause = f"no curve has {'an' if family.kind[0] in 'ae' else 'a'} {family.kind}"
            raise fault(cause, Advice(notes[-1].message, notes[-1].remedies), response.span)
        if len(gaps := np.flatnonzero(valued & (points.sizes < planned))):
            notes.append(remarks.gaps(gaps, family.kind))
        notes += amounts_note(self.whole, self.over, axis.amounts) if axis.amounts else []
        if family.is_midpoint and axis.unit:
            notes.append(info("series", f"EC50s are in {axis.unit}."))
        values = on_scale(np.where(valued, summaries.values, np.nan), response)
        for i in np.flatnonzero(valued & ~np.isfinite(values)).tolist():
            cause = (
                f"{family.bare} is {summaries.values[i]:g} for {remarks.describe(i)}, which has no {response.transform}"
            )
            raise fault(cause, "leave out that transformation", response.span)
        return Curves(points, summaries, reasons, values, notes, span)

    def _span(self, points: Points) -> str:
        times = points.x[points.used]
        first, last = (self.axis.label(int(np.argmax(self.axis.places == time))) for time in (times.min(), times.max()))
        return f"{first} to {last}" if first[0].isalpha() else f"{self.over} {first} to {last}"
