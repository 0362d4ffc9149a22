"""A dataset with one row for each series, which works out its responses from the rows behind it."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from hasse.amounts.labels import Amounts
from hasse.arrays import Bools, Floats, Ints
from hasse.data.dataset import Dataset
from hasse.data.matching.amounts import amounts_note, factor_amounts
from hasse.data.matching.columns import required
from hasse.data.matching.numbers import on_scale, read_numbers
from hasse.data.matching.responses import read_response
from hasse.data.partition import Partition
from hasse.data.series.doses import doses_from
from hasse.data.series.summaries import FEW_DOSES, FLAT, LOST_END, OUTSIDE, Grouping, Points, Summaries, summarized
from hasse.errors import Note, Span, fault, info, warning
from hasse.families.response import Response
from hasse.families.series import CurveSummary, measured
from hasse.language.series import series_spec
from hasse.phrases import listing
from hasse.remedies import Advice, reworded, skip_lines

# On a covariate, times vary a little. A series must reach this near each end, as a share of their range.
_NEAR = 0.05
_MOST_LISTED = 40  # lines in a message
_SELECTED = "If that comes from its treatment, the comparison is biased"
_ADVICE = {
    LOST_END: f"{_SELECTED}; `slope` needs no end points.",
    FLAT: f"{_SELECTED}: report that it had no response.",
    OUTSIDE: f"{_SELECTED}. Widen the doses; or if you know where the curve levels off, say so on a `curve` line.",
    FEW_DOSES: "A control that serves several curves must be in the rows of each.",
}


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


@dataclass(frozen=True)
class Curves:
    """One response's series."""

    points: Points
    found: Summaries
    reasons: list[str | None]  # why each has no value
    values: Floats  # on the scale of the analysis
    notes: list[Note]


@dataclass(frozen=True)
class Series:
    whole: Dataset
    over: str
    part: Partition  # of its rows
    factors: tuple[str, ...]  # those that tell the series apart
    _curves: dict[str, Curves] = field(default_factory=dict)

    @cached_property
    def _amounts(self) -> Amounts | None:
        """Those of the labels; None along a covariate."""
        return factor_amounts(self.whole, self.over, "a curve", self.part) if self.over in self.whole.labels else None

    @property
    def unit(self) -> str:
        """The unit of the times or doses, if their labels give one."""
        return self._amounts.unit if self._amounts else ""

    @cached_property
    def _places(self) -> Floats:
        data, over = self.whole, self.over
        if self._amounts is None:
            return read_numbers(data.table, required(data.spec, data.table, over, None))
        return np.array(self._amounts.values)[data.labels[over].codes]

    def axis(self, family: CurveSummary) -> Floats:
        """Return each row's time or dose. An EC50 is a dose, even where the file has the doses' logs."""
        data, amounts = self.whole, self._amounts
        if not family.is_midpoint:
            return self._places
        controls = np.array(amounts.controls)[data.labels[self.over].codes] if amounts else np.zeros(data.n, bool)
        return doses_from(
            data.spec, self.over, self._places, controls, lambda rows: data.table.span_of(np.flatnonzero(rows))
        )

    def describe(self, series: int) -> str:
        heads = self.whole.spec.heads(frozenset(self.factors))
        address = self.whole.address(heads, int(self.part.first[series]))
        return ", ".join(map(" ".join, address.items())) or "the experiment"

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

    def _summarized(self, response: Response) -> Curves:
        family, data = response.family, self.whole
        assert isinstance(family, CurveSummary)
        points = Points.of(self.part, x := self.axis(family), read_response(data, measured(response)))
        whole, planned = self._extent(points, x)
        treatments = tuple(name for name in self.factors if name in data.spec.treatments)
        groups = Grouping(*(data.partition(names).take(self.part.first) for names in (self.sharing, treatments)))
        found = summarized(family.kind, points, whole, data.spec.curve, groups)
        reasons: list[str | None] = [None] * self.part.count
        notes, none = [], np.zeros(self.part.count, dtype=bool)
        for reason, lacking in found.lacking.items():
            if len(own := np.flatnonzero(lacking & ~none)):
                message = (
                    f"{self._named(own)} {reason}, so there is no {family.kind} for {'them' if own[1:].size else 'it'}."
                )
                notes.append(warning("no-summary", f"{message} {_ADVICE.get(reason, '')}".strip(), self._span(own)))
            for i in own.tolist():
                reasons[i] = reason
            none |= lacking
        notes += self._lack_of_fit(found, x, groups.treatments)
        if none.all() and points.used.any():
            cause = f"no curve has {'an' if family.kind[0] in 'ae' else 'a'} {family.kind}"
            raise fault(cause, Advice(notes[-1].message, notes[-1].remedies), response.span)
        if len(gaps := np.flatnonzero(~none & (points.sizes < planned))):
            how = "A straight line spans each gap." if family.kind == "auc" else "The other points were used."
            notes.append(info("gaps", f"{self._named(gaps)} lacks some points. {how}", self._span(gaps)))
        notes += amounts_note(data, self.over, self._amounts) if self._amounts else []
        if family.is_midpoint and self.unit:
            notes.append(info("series", f"EC50s are in {self.unit}."))
        values = on_scale(np.where(none, np.nan, found.values), response)
        for i in np.flatnonzero(~none & ~np.isfinite(values)).tolist():
            cause = f"{family.bare} is {found.values[i]:g} for {self.describe(i)}, which has no {response.transform}"
            raise fault(cause, "leave out that transformation", response.span)
        return Curves(points, found, reasons, values, notes)

    def _lack_of_fit(self, fitted: Summaries, doses: Floats, treatments: Partition) -> list[Note]:
        if fitted.poor is None or fitted.turns is None or not len(poor := np.flatnonzero(fitted.poor)):
            return []
        message: str = (
            f"{self._named(poor)} misses its points by more than replicates differ, so its EC50 may be far out, and so "
            "may any comparison of it. "
        )
        if np.isnan(fitted.turns).all():
            freed = ", or without the `curve` line's limits" if self.whole.spec.curve.constrains else ""
            message += f"Look at the fits with `hasse curves --plot`{freed}. `auc` compares curves of any shape."
            return [warning("lack-of-fit", message, self._span(poor))]
        # The repeats of a treatment are all cut at one dose, so that their EC50s are of one thing.
        last = np.full(treatments.count, np.inf)
        np.fmin.at(last, treatments.codes, fitted.turns)
        beyond = doses > last[treatments.codes][self.part.codes]
        message += (
            f"The response turns back above {self.over} {self._dose_label(doses, last.min())}, as when a drug is toxic "
            "or comes out of solution. For the EC50 of the first part, "
        )
        return [warning("lack-of-fit", message + self._leaving_out(beyond) + ".", self._span(poor))]

    def _dose_label(self, doses: Floats, dose: float) -> str:
        row, labels = int(np.argmax(doses == dose)), self.whole.labels.get(self.over)
        return labels.of_row(row) if labels else f"{self._places[row]:g}"

    def _leaving_out(self, rows: Bools) -> str:
        table, words = self.whole.table, "leave out those doses of that treatment"
        lines = np.unique(table.lines[rows])
        if np.isin(table.lines[~rows], lines).any():  # The lines of a wide table or a plate hold other values too.
            return words
        flag = skip_lines(lines)
        return f"{words}: " + flag if len(lines) <= _MOST_LISTED else reworded(f"{words}, with --skip-line", flag)

    def _extent(self, points: Points, x: Floats) -> tuple[Bools, Floats]:
        """Whether each series has both ends, and the number of points that it should have."""
        data = self.whole
        factor = data.spec.factors.get(self.over)
        # Each drug may have doses of its own.
        cells = data.partition(tuple(n for n in factor.parents if n in data.spec.treatments) if factor else ())
        every = Points.of(cells, x, np.zeros(data.n))
        low, high, sizes = (each[self.part.parent(cells)] for each in (every.x[:, 0], every.last(every.x), every.sizes))
        near = 0 if factor else _NEAR * (high - low)
        whole = (points.x[:, 0] <= low + near) & (points.last(points.x) >= high - near)
        return whole, sizes if factor else np.full(self.part.count, np.median(points.sizes))

    def _named(self, series: Ints) -> str:
        names = listing([*(f"({self.describe(i)})" for i in series[:6].tolist()), *series[6:]], 6)
        return f"Each of the curves of {names}" if series[1:].size else f"The curve of {self.describe(series[0])}"

    def _span(self, series: Ints) -> Span:
        return self.whole.table.span_of(np.flatnonzero(np.isin(self.part.codes, series)))
