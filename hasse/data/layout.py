"""The observations that enter one analysis, with a partition for each term."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hasse.arrays import Bools, Floats, Ints
from hasse.data.dataset import FIRST_PERIOD, UNKNOWN, Dataset
from hasse.data.matching.amounts import distances
from hasse.data.matching.numbers import back_transformed
from hasse.data.matching.responses import has_column, read_response
from hasse.data.matching.unused_columns import RECALCULATE
from hasse.data.partition import Partition, finest_of, join_all
from hasse.data.projection import Projection
from hasse.errors import Note, fault, info, warning
from hasse.families.family import Family
from hasse.families.linked import LinkedFamily
from hasse.families.normal import NORMAL
from hasse.families.response import Response
from hasse.language.spec import FactorSet, Spec
from hasse.phrases import counted, listing
from hasse.remedies import skip_lines
from hasse.structure.groupings import Groupings
from hasse.structure.implied import experiment_terms
from hasse.structure.skeleton import Skeleton
from hasse.structure.terms import Term, Terms
from hasse.tolerances import NEGLIGIBLE

# A total that was typed or saved keeps about this many digits.
_AS_TYPED = 1e-6
# Fewer lost values than this may well share a treatment by chance.
_SEVERAL = 4


Kind = tuple[tuple[str, ...], Family, str | None]


def kind_of(response: Response) -> Kind:
    """All about a response that its model depends on."""
    return response.on, response.family, response.size


class Layout:
    """Levels without observations do not exist here, so blank values and absent rows are alike."""

    def __init__(self, data: Dataset, present: Bools | None = None, like: Response | None = None) -> None:
        """It serves the responses of the same `kind` as `like`."""
        on, self.family, self.size = kind_of(like) if like else ((), NORMAL, None)
        self.data, self.spec, self.on = data, data.spec, on
        self.within = self.spec.closure(on or self.spec.units)
        self.rows: Ints | None = None if present is None or present.all() else np.flatnonzero(present)
        self.covariates = {name: self.pick(values) for name, values in data.covariates.items()}
        if on:
            rows = self.table_rows
            units = data.partition(on).take(rows)
            self.covariates = {name: units.means(values) for name, values in self.covariates.items()}
            self.rows = rows[units.first]
        for name, x in self.spec.covariates.items():
            if x.power > 1 and name in self.covariates:
                self.covariates[name] = (self.covariates[x.base] - self.centre(x.base)) ** x.power
        self.n = data.n if self.rows is None else len(self.rows)
        self._parts: dict[tuple[str, ...], Partition] = {}
        self._projections: dict[str, Projection] = {}
        self.surveys: dict[bool, Skeleton] = {}  # kept by `survey`, for the restricted model or not

    def _copy(self) -> "Layout":
        """Without what was worked out from the rows and terms."""
        found = copy(self)
        found._parts, found._projections, found.surveys = {}, {}, {}
        return found

    @property
    def table_rows(self) -> Ints:
        return np.arange(self.data.n) if self.rows is None else self.rows

    def has_rows_of(self, other: "Layout") -> bool:
        return (self.on, self.data.n) == (other.on, other.data.n) and np.array_equal(self.table_rows, other.table_rows)

    def pick(self, values: Floats) -> Floats:
        return values if self.rows is None else values[self.rows]

    @property
    def sizes(self) -> Floats:
        """The exposure or the number of trials of each observation."""
        return self.pick(self.data.sizes[self.size]) if self.size else np.ones(self.n)

    @property
    def linked(self) -> LinkedFamily | None:
        """The family with these observations' sizes, if it is fitted on a link scale."""
        return self.family.linked.sized(self.sizes) if self.family.linked else None

    def among(self, kept: Bools) -> "Layout":
        """Some of these observations, under the same terms."""
        found = self._copy()
        found.rows, found.n = self.table_rows[kept], int(kept.sum())
        found.covariates = {name: values[kept] for name, values in self.covariates.items()}
        counted = (replace(term, levels=found.part(term).count) for term in self.terms.all)
        found.terms = replace(self.terms, all=tuple(counted))
        return found

    def of_family(self, family: Family) -> "Layout":
        """Return the same observations, as a response of another kind."""
        other = self._copy()
        other.family = family
        return other

    def with_data(self, data: Dataset) -> "Layout":
        """The same rows and terms, with the factors' levels placed otherwise."""
        found = self._copy()
        found.data = data
        return found.among(np.ones(self.n, dtype=bool))

    def joined(self, names: tuple[str, ...]) -> Partition:
        if names not in self._parts:
            if not names:
                part = Partition.whole(self.n)
            elif len(names) > 1:
                part = self.joined(names[:-1]).join(self.joined(names[-1:]))
            else:
                part = self.data.parts[names[0]]
                part = part if self.rows is None else part.take(self.rows)
            self._parts[names] = part
        return self._parts[names]

    def of(self, factors: FactorSet) -> Partition:
        return self.joined(self.spec.heads(factors))

    def part(self, term: Term) -> Partition:
        return self.joined(term.heads)

    def places(self, name: str) -> Floats:
        """Each observation's place along a factor or column: its amount or, for labels that have none, its rank."""
        if name in self.data.positions:
            return self.pick(self.data.positions[name])
        if (labels := self.data.labels.get(name)) is None:
            span = self.spec.correlation_span
            raise fault(f"{name} has no column, so the order of its levels is not known", "add one to the data", span)
        values = distances(self.data, name)
        return self.pick(labels.codes.astype(float) if values is None else values[labels.codes])

    def located(self, series: FactorSet, over: tuple[str, ...]) -> Partition:
        """The observations that share a series and a place in it."""
        return join_all([self.of(series), *(Partition.of_values(self.places(name)) for name in over)], self.n)

    def smallest_gaps(self) -> dict[str, float]:
        """For each axis of a serial correlation, the distance that its rho is for."""
        over = next((each.over for each in self.terms.structures.values() if each.by_distance), ())
        return {name: float(f"{np.diff(np.unique(self.places(name))).min():.12g}") for name in over}

    def centre(self, covariate: str) -> float:
        """The value at which other terms are tested and means are given."""
        if self.spec.covariates[covariate].power > 1:
            return 0.0
        return self.spec.at.get(covariate, float(self.covariates[covariate].mean()))

    @property
    def centres(self) -> dict[str, float]:
        """Of the covariates that are not powers."""
        return {name: self.centre(name) for name in self.covariates if name in self.spec.first_powers}

    def standardized(self, covariate: str) -> Floats:
        values = self.covariates[covariate]
        return (values - self.centre(covariate)) / values.std()

    @property
    def slopes(self) -> dict[str, tuple[Term, str]]:
        """The separate slopes, of those covariates that this layout keeps."""
        return {name: slope for name, slope in self.terms.slopes.items() if slope[1] in self.covariates}

    @property
    def carryovers(self) -> dict[str, Partition]:
        """The rows by the level that came before them. Class 0 is the first period, even if no row is in it."""
        found = {}
        for line in (line for line in self.spec.carryovers if line.factor in self.within):
            before = np.append(np.maximum(self.data.previous[line.name][self.table_rows], FIRST_PERIOD), FIRST_PERIOD)
            part = Partition.of(before - FIRST_PERIOD, self.data.parts[line.factor].count + 1)
            found[line.name] = Partition(part.codes[:-1], part.count)
        return found

    @property
    def has_regressors(self) -> bool:
        """Whether the model has columns that are not those of a grouping."""
        return bool(self.covariates or self.carryovers)

    @cached_property
    def terms(self) -> Terms:
        return experiment_terms(self.spec, self.groupings, self.within)

    @property
    def groupings(self) -> Groupings:
        return _Observed(self)

    def regressors(self, error: Term) -> Iterator[Floats]:
        """Each covariate, and its values within each cell of a term above this one that has separate slopes."""
        yield from self.covariates.values()
        for part in self.carryovers.values():
            yield from ((part.codes == level) * 1.0 - (part.codes == 1) for level in range(2, part.count))
        for term, x in (slope for slope in self.slopes.values() if slope[0].factors < error.factors):
            cells, values = self.part(term), self.standardized(x)
            yield from (np.where(cells.codes == cell, values, 0) for cell in range(1, cells.count))

    def projection_above(self, error: Term) -> Projection:
        """For the means of a random term's levels, with every term above it and each covariate taken as fixed."""
        if error.name not in self._projections:
            units = self.part(error)
            above = finest_of(self.part(term) for term in self.terms.all if term.factors < error.factors)
            covariates = map(units.means, self.regressors(error))
            self._projections[error.name] = Projection([part.take(units.first) for part in above], covariates)
        return self._projections[error.name]

    def averaged(self, term: Term) -> "Layout":
        """One observation for each level of a random term, in the order of its codes."""
        units, found = self.part(term), self._copy()
        found.on, found.within, found.terms = term.heads, term.factors, self.terms.down_to(term)
        found.rows, found.n = self.table_rows[units.first], units.count
        found.covariates = {name: units.means(values) for name, values in self.covariates.items()}
        found.family, found.size = NORMAL, None
        return found

    def under(
        self, spec: Spec, units: dict[str, Partition] | None = None, positions: dict[str, Floats] | None = None
    ) -> "Layout":
        """The same observations under another design, with any units and columns of positions that it adds."""
        found = self._copy()
        parts, positions = self.data.parts | (units or {}), self.data.positions | (positions or {})
        found.data = replace(self.data, spec=spec, parts=parts, positions=positions)
        found.spec, found.within = spec, spec.closure(self.on or spec.units)
        found._parts = dict(self._parts)
        found.covariates = {name: x for name, x in self.covariates.items() if name in spec.covariates}
        vars(found).pop("terms", None)
        return found

    def table_row(self, row: int) -> int:
        return row if self.rows is None else int(self.rows[row])

    def label(self, name: str, row: int) -> str:
        """A factor's label in one observation; for a unit with no column, what it was inferred from."""
        at = self.table_row(row)
        if labels := self.data.labels.get(name):
            return labels.of_row(at)
        return " ".join(self.data.address((name,), at).values()) or str(self.data.table.lines[at])

    def describe(self, names: tuple[str, ...], row: int) -> str:
        return self.data.describe(names, self.table_row(row))


@dataclass(frozen=True)
class _Observed:
    """The `Groupings` of real data."""

    layout: Layout

    def levels(self, factors: FactorSet) -> int:
        return self.layout.of(factors).count

    def nested(self, finer: FactorSet, coarser: FactorSet) -> bool:
        return coarser <= finer or self.layout.of(finer).refines(self.layout.of(coarser))

    def replicated(self, cells: FactorSet, inner: FactorSet) -> bool:
        outer, held = self.layout.of(cells), self.layout.of(inner)
        return bool(np.mean(np.bincount(held.parent(outer)) > 1) > 0.5)

    def has_df(self, factors: FactorSet, others: list[FactorSet]) -> bool:
        own, parts = self.layout.of(factors), finest_of(map(self.layout.of, others))
        return own.count > sum(part.count for part in parts) or not Projection(parts).spans(own)

    def locates(self, series: FactorSet, over: tuple[str, ...], factors: FactorSet) -> bool:
        places, own = self.layout.located(series, over), self.layout.of(factors)
        return places.count == own.count and own.refines(places)


def usable_rows(data: Dataset, response: Response, values: Floats) -> tuple[Bools, list[Note]]:
    """The rows that have the response and every covariate."""
    table, notes, values = data.table, [], response.family.plain(values)
    present = ~np.isnan(values)
    lost = ~present
    if data.series and present.any():  # Its own notes name the curves that have no value.
        notes, lost = list(data.series.notes(response)), np.zeros_like(lost)
    if response.on:
        units = data.partition(response.on)
        _check_one_value(data, response, units, values, present)
        if response.size in data.sizes:
            _check_one_value(data, Response(response.size, on=response.on), units, data.sizes[response.size], present)
        lost = (units.sums(present.astype(float)) == 0)[units.codes]
        if lower := [
            name for name in data.spec.factors if name in data.spec.treatments - data.spec.closure(response.on)
        ]:
            message = (
                f"{response.name} has one value for each {':'.join(response.on)}, so it cannot test {listing(lower)}."
            )
            notes.append(info("response-on-unit", message))
        for name, x in data.covariates.items():
            if np.any(np.abs(x - x[units.first][units.codes]) > 0):
                message = f"{name} varies within {':'.join(response.on)}, so its mean in each was the covariate."
                notes.append(info("covariate-averaged", message))
    # Whatever its label, a last value that is the sum of many others is hardly an observation.
    if (
        len(values) > 4
        and not data.series
        and not (response.linked and response.linked.may_be_total_by_chance(values[-1]))
        and values[-1] > np.nanmax(values[:-1], initial=0)
        and np.isclose(np.nansum(values), 2 * values[-1], rtol=_AS_TYPED, atol=0)
    ):
        message = f"The last {response.column} is the sum of the others. If that is a totals row, use "
        message += skip_lines(table.lines[-1:]) + "."
        notes.append(warning("totals-row", message, table.span(len(values) - 1)))
    if (
        (response.divisor == 100 or response.name.endswith(" / 100)"))
        and present.any()
        and _as_given(values[present], response).max() < 1 + NEGLIGIBLE
    ):
        message = (
            f"No value of {response.column} is above 1, so they may be proportions already, as in cells that a "
            "spreadsheet only shows as percentages. If so, remove `/ 100`."
        )
        notes.append(warning("proportions", message, response.span))
    causes = list(filter(None, [response.column, response.second])) if lost.any() else []
    for name, x in (data.positions | data.covariates).items():
        if (np.isnan(x) & present).any():
            causes.append(name)
            lost, present = lost | (np.isnan(x) & present), present & ~np.isnan(x)
    for line in (
        line for line in data.spec.carryovers if line.factor in data.spec.closure(response.on or data.spec.units)
    ):
        if (unknown := (data.previous[line.name] == UNKNOWN) & present).any():
            causes.append(f"{line.factor} in the {line.over} before")
            lost, present = lost | unknown, present & ~unknown
    if not present.any():
        cause = f"no row of {table.file} has a value of {listing(causes)}"
        fix = "fill in the column; `hasse check` works without values"
        if table.errors:
            fix = f"mend the errors and formulas in {listing((cell.text for cell in table.errors), 3)}. {RECALCULATE}"
        raise fault(cause, fix, response.span)
    if causes:
        rows = np.flatnonzero(lost)
        message = f"Left out {counted(len(rows), 'row')} with no {listing(causes, last='or')}: {table.where(rows)}."
        if data.wide:
            message = (
                f"Left out {counted(len(rows), 'cell')} with no {listing(causes, last='or')}, in {table.where(rows)}."
            )
        notes.append(warning("missing-data", message + _lost_alike(data, rows), table.span_of(rows)))
    if lone := lone_levels(data, present) if not present.all() else []:
        message = f"{response.name} has values at only one level of {listing(lone)}, so there is no test of that."
        notes.append(warning("not-estimable", message))
    return present, notes


def _as_given(values: Floats, response: Response) -> Floats:
    return back_transformed(values, response) if response.transform else values


def lone_levels(data: Dataset, present: Bools) -> list[str]:
    """The treatments that have several levels, but only one among these rows."""
    parts = ((name, data.parts[name]) for name in data.spec.factors if name in data.spec.treatments)
    return [name for name, part in parts if part.count > 1 and not np.ptp(part.codes[present])]


def _lost_alike(data: Dataset, rows: Ints) -> str:
    """Values that only one treatment loses are seldom lost by chance."""
    for name, factor in data.spec.factors.items() if len(rows) >= _SEVERAL else ():
        if factor.kind == "treatment" and data.parts[name].count > 1 and np.ptp(data.parts[name].codes[rows]) == 0:
            return (
                f" All are of {data.describe((name,), int(rows[0]))}. If they were lost because of their size, the "
                "estimates may be biased."
            )
    return ""


def _check_one_value(data: Dataset, response: Response, units: Partition, values: Floats, present: Bools) -> None:
    some = np.full(units.count, np.nan)
    some[units.codes[present]] = values[present]
    if (odd := present & (values != some[units.codes])).any():
        row = int(np.argmax(odd))
        rows = np.flatnonzero(present & (units.codes == units.codes[row]))
        unit = ":".join(response.on)
        cause = (
            f"{response.name} is measured on {unit}, but {data.describe(response.on, row)} has the values "
            f"{listing(f'{v:g}' for v in np.unique(values[rows]))} ({data.table.where(rows)})"
        )
        raise fault(cause, f"correct the data, or remove `on {unit}`", data.table.span(row, rows))


def checked_layout(data: Dataset) -> tuple[Layout, list[Note]]:
    """The layout for `check` and `draw`. Responses are validated if they are there, but not needed."""
    notes, patterns = list(data.notes), []
    for response in data.spec.responses:
        if not has_column(data, response):
            notes.append(info("no-response", f"{data.table.file} has no column {response.column} yet."))
        elif not np.isnan(values := read_response(data, response)).all():
            present, found = usable_rows(data, response, values)
            notes += found
            if not response.on and (data.series or not response.family.over):
                patterns.append(present)
    return Layout(data, np.logical_or.reduce(patterns) if patterns else None), notes
