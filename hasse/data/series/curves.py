"""The series behind a dataset's rows, and the summary of each for a response."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from hasse.arrays import Bools, Floats
from hasse.data.dataset import Dataset, Omission
from hasse.data.matching.amounts import amounts_note
from hasse.data.matching.numbers import on_scale
from hasse.data.matching.responses import read_response
from hasse.data.partition import Partition
from hasse.data.series.axis import Axis
from hasse.data.series.points import Points
from hasse.data.series.remarks import Remarks, worded
from hasse.data.series.summaries import Grouping, Summaries, summarized
from hasse.errors import Note, fault, info
from hasse.families.response import Response
from hasse.families.steps import Summary
from hasse.families.summaries import SummaryKind, Unit
from hasse.language.spec import Curve
from hasse.phrases import capitalized
from hasse.remedies import Advice


@dataclass(frozen=True)
class Curves:
    """One response's series."""

    points: Points
    summaries: Summaries
    reasons: list[str | None]  # why each has no value
    values: Floats  # on the scale of the analysis
    notes: list[Note]
    span: str | None  # the times that were used, if others were left out
    outside: Bools  # the rows at those other times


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

    def measured(self, response: Response) -> Bools:
        return ~np.isnan(read_response(self.whole, response.measured))

    def omissions(self, response: Response) -> Iterator[Omission]:
        curves, kind = self.curves(response), _summary(response).kind
        blank = ~self.measured(response)
        yield Omission(blank, f"Left out: it has no {response.column}")
        yield Omission(curves.outside, f"Left out of the {kind.name}: all groups share only {curves.span}")
        for reason in filter(None, dict.fromkeys(curves.reasons)):
            rows = np.array([each == reason for each in curves.reasons])[self.part.codes]
            yield Omission(rows & ~blank, f"Left out: its curve {worded(reason, kind)}, and so has no {kind.name}")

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
        values = np.where(summaries.has_value, summaries.values, np.nan)
        for stage in _after_summary(response):
            values = on_scale(values, stage)
        return np.where(np.isfinite(values), values, np.nan)

    @cached_property
    def groups(self) -> Grouping:
        treatments = tuple(name for name in self.factors if name in self.whole.spec.treatments)
        return Grouping(*(self.whole.partition(names).take(self.part.first) for names in (self.sharing, treatments)))

    def _summaries(
        self, response: Response, curve: Curve, end: float = np.inf
    ) -> tuple[Points, Summaries, Floats, Bools]:
        """Return the points, their summaries, how many each series should have, and the rows that were left out."""
        kind, y = _summary(response).kind, read_response(self.whole, response.measured)
        if kind.over_doses:
            x = self.axis.doses
        else:
            x = np.where(
                self.axis.shared(y, self.groups.treatments) & (self.axis.places <= end), self.axis.places, np.nan
            )
        points = Points.of(self.part, x, y)
        whole, planned = self.axis.extent(points, x)
        left_out = np.isnan(x) & ~np.isnan(self.axis.places + y)
        return points, summarized(kind, points, whole, curve, self.groups), planned, left_out

    @cached_property
    def _remarks(self) -> Remarks:
        return Remarks(self.axis, self.factors)

    def _summarized(self, response: Response) -> Curves:
        kind, remarks = _summary(response).kind, self._remarks
        points, summaries, planned, left_out = self._summaries(response, self.whole.spec.curve)
        span = self._span(points) if left_out.any() else None
        reasons, unvalued = self._without_values(summaries, response)
        notes = [remarks.shortened(span, left_out), *unvalued] if span else unvalued
        notes += remarks.lack_of_fit(summaries.fits, self.groups.treatments) if summaries.fits else []
        if not (valued := summaries.has_value).any() and points.used.any():
            raise fault(f"no curve has {kind.noun}", Advice(notes[-1].message, notes[-1].remedies), response.span)
        if len(gaps := np.flatnonzero(valued & (points.sizes < planned))):
            notes.append(remarks.gaps(gaps, kind))
        values = self._transformed(np.where(valued, summaries.values, np.nan), response)
        return Curves(points, summaries, reasons, values, notes + self._axis_notes(kind), span, left_out)

    def _without_values(self, summaries: Summaries, response: Response) -> tuple[list[str | None], list[Note]]:
        """Return the first reason why each series has no value, and a warning for each reason that is given."""
        reasons: list[str | None] = [None] * self.part.count
        notes = []
        for reason, lacking in summaries.lacking.items():
            if new := [i for i in np.flatnonzero(lacking).tolist() if reasons[i] is None]:
                notes.append(self._remarks.no_summary(np.array(new), reason, _summary(response).kind, response))
            for i in new:
                reasons[i] = reason
        return reasons, notes

    def _axis_notes(self, kind: SummaryKind) -> list[Note]:
        """Say how the times or doses were read, and so what unit a summary such as an EC50 has."""
        axis = self.axis
        notes = amounts_note(self.whole, self.over, axis.amounts) if axis.amounts else []
        if kind.unit is Unit.AXIS and axis.unit:
            return [*notes, info("series", f"{capitalized(kind.symbol or kind.name)}s are in {axis.unit}.")]
        return notes

    def _transformed(self, values: Floats, response: Response) -> Floats:
        """Take the steps that follow the summary, and refuse a series whose value one of them cannot take."""
        for stage in _after_summary(response):
            before, values = values, on_scale(values, stage)
            for i in np.flatnonzero(~np.isnan(before) & ~np.isfinite(values)).tolist():
                cause = f"{stage.untransformed.name} is {before[i]:g} for {self._remarks.describe(i)}"
                raise fault(f"{cause}, which has no {stage.transform}", "leave out that transformation", response.span)
        return values

    def _span(self, points: Points) -> str:
        times = points.x[points.used]
        first, last = (self.axis.label(int(np.argmax(self.axis.places == time))) for time in (times.min(), times.max()))
        return f"{first} to {last}" if first[0].isalpha() else f"{self.over} {first} to {last}"


def _summary(response: Response) -> Summary:
    summary = response.summary
    assert summary is not None
    return summary


def _after_summary(response: Response) -> list[Response]:
    """Return the response as it is after each of the transformations that follow its summary."""
    return [response.first(count + 1) for count in range(len(response.measured.steps) + 1, len(response.steps))]
