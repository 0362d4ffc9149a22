"""What a design file says, with each part's place in the file."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from graphlib import TopologicalSorter
from typing import Literal, NamedTuple, TypedDict

from hasse.areas import Area
from hasse.errors import Note, Span
from hasse.families.expressions import Derived, columns_in, inlined, ratio_in
from hasse.families.response import Response
from hasse.language.correlations import CorrelationKind
from hasse.phrases import with_spaced_unit, without_unit
from hasse.text import clean

Counting = Literal["rows", "columns", "runs"]
FactorSet = frozenset[str]
Weights = dict[tuple[str, ...], float]


@dataclass(frozen=True)
class Factor:
    name: str
    kind: str  # treatment, intrinsic or unit
    random: bool
    labels: tuple[str, ...] | None
    count: int | None  # within each level of the parents
    parents: tuple[str, ...]
    span: Span
    carrier: tuple[str, ...] = ()  # the units it was randomized, assigned or observed on
    at_random: bool = True  # False for a treatment in an `assign` line

    @property
    def is_unit(self) -> bool:
        return self.kind == "unit"

    @property
    def verb(self) -> str:
        return {"observe": "observed", "assign": "assigned", "randomize": "randomized"}[self.keyword]

    @property
    def keyword(self) -> str:
        """The first word of the line that gives it a unit."""
        return "observe" if self.kind == "intrinsic" else "randomize" if self.at_random else "assign"


@dataclass(frozen=True)
class Contrast:
    name: str
    factors: tuple[str, ...]
    rows: tuple[Weights, ...]
    span: Span


@dataclass(frozen=True)
class Trend:
    factor: str
    degree: int | None
    span: Span
    by: tuple[tuple[str, ...], ...] = ()  # terms among whose levels the trend may differ


@dataclass(frozen=True)
class Wide:
    """Columns that each hold one level of some factors. With no columns listed, the header rows have the labels."""

    value: str
    factors: tuple[str, ...]
    columns: tuple[str, ...]
    labels: tuple[tuple[str, ...], ...]  # for each column, of each factor
    span: Span


class SheetArea(NamedTuple):
    sheet: str | None  # None for each sheet that is read
    area: Area


@dataclass(frozen=True)
class CellsLine:
    """Cells that hold the values of a measured column or of many responses, the labels of factors, or no data."""

    role: Literal["values", "responses", "labels", "unused"]
    names: tuple[str, ...]
    areas: tuple[SheetArea, ...]
    span: Span
    label: str | None = None  # that is given to the values in these areas
    counted: Counting | None = None
    named_by: tuple[SheetArea, ...] = ()

    @property
    def values(self) -> tuple[SheetArea, ...]:
        return self.areas if self.role in ("values", "responses") else ()

    @property
    def bands(self) -> tuple[SheetArea, ...]:
        """The cells in which labels or names are written."""
        return self.areas if self.role == "labels" and self.label is None else self.named_by


@dataclass(frozen=True)
class Model:
    terms: tuple[FactorSet, ...]
    pooled: frozenset[FactorSet]
    span: Span
    subtracted: frozenset[FactorSet] = frozenset()  # interactions of a unit with a treatment
    dropped: frozenset[FactorSet] = frozenset()  # subtracted terms of treatments alone


@dataclass(frozen=True)
class Slope:
    """A slope on a covariate for each level of a term: separate if the term is fixed, else random."""

    factors: FactorSet
    covariate: str
    span: Span | None = None


@dataclass(frozen=True)
class VarianceBy:
    term: FactorSet | None  # None for the finest unit
    by: tuple[str, ...]
    span: Span | None = None


@dataclass(frozen=True)
class Correlation:
    kind: CorrelationKind
    over: tuple[str, ...]  # factors or numeric columns
    within: tuple[str, ...] = ()  # as written; empty for the default
    span: Span | None = None


@dataclass(frozen=True)
class Allocation:
    """A line by which each level of a later phase's term gets one level of an earlier phase's."""

    earlier: tuple[str, ...]
    later: tuple[str, ...]
    span: Span


@dataclass(frozen=True)
class Checks:
    """Levels of a factor that a plan puts once in every block."""

    factor: str
    places: tuple[int, ...]  # among its levels
    block: str
    span: Span


@dataclass(frozen=True)
class Carryover:
    factor: str
    over: str
    series: tuple[str, ...]  # the units that pass through the periods
    span: Span

    @property
    def name(self) -> str:
        return f"{self.factor} carryover"


DOSE_SCALES = {
    "log10": "logs to base 10",
    "log2": "logs to base 2",
    "log": "natural logs",
    "plain": "the doses themselves",
}


@dataclass(frozen=True)
class Curve:
    """What the logistic curves of an `ec50` have in common. The names are top, bottom and slope."""

    fixed: tuple[tuple[str, float], ...] = ()
    shared: tuple[str, ...] = ()
    within: tuple[str, ...] = ()  # the term whose levels each share one value; empty for the default
    reaching: float | None = None  # the height whose dose an `ec50` is, if not halfway
    doses: str | None = None  # a key of DOSE_SCALES, if the design says how the doses are written

    def only(self, options: tuple[str, ...]) -> "Curve":
        """Return it without the fixed and shared parts that are not among a summary's options."""
        fixed = tuple((name, value) for name, value in self.fixed if name in options)
        return replace(self, fixed=fixed, shared=tuple(name for name in self.shared if name in options))

    @property
    def constrains(self) -> bool:
        return bool(self.fixed or self.shared)

    @property
    def of_logs(self) -> bool:
        return self.doses not in (None, "plain")


class ReadLines(TypedDict, total=False):
    """The options that a design's `read` lines set, by their names in Python."""

    sheet: str
    sheets_as: str
    sheets: list[str]
    range: str
    responses_in_rows: bool
    encoding: str
    decimal: str
    missing: list[str]
    missing_in: dict[str, list[str]]  # by column
    replace: dict[str, str]
    replace_in: dict[str, dict[str, str]]  # by column
    skip_lines: list[int]
    fill_down: bool
    case: str
    columns: dict[str, int]
    corrections: dict[str, str]


@dataclass(frozen=True)
class Spec:
    file: str
    text: str
    factors: dict[str, Factor]
    title: str | None = None
    model: Model | None = None
    responses: tuple[Response, ...] = ()
    covariates: dict[str, Response] = field(default_factory=dict)
    columns: dict[str, str] = field(default_factory=dict)
    contrasts: tuple[Contrast, ...] = ()
    trends: tuple[Trend, ...] = ()
    surface: tuple[str, ...] = ()  # treatments that are in the model by their amounts, and so among `covariates` too
    wide: tuple[Wide, ...] = ()
    cells: tuple[CellsLine, ...] = ()
    notes: tuple[Note, ...] = ()
    equally_correlated: FactorSet = frozenset()
    slopes: tuple[Slope, ...] = ()
    variances_by: tuple[VarianceBy, ...] = ()
    correlation: Correlation | None = None
    at: dict[str, float] = field(default_factory=dict)  # covariates' values for tests and means, if not their means
    allocations: tuple[Allocation, ...] = ()
    phases: tuple[FactorSet, ...] = ()  # the units of each, from the first; empty if there is only one
    carryovers: tuple[Carryover, ...] = ()
    constant_dispersion: bool = False  # counts and proportions have one dispersion, and no variance of the finest unit
    quadratic_dispersion: bool = False  # their means are plain averages, however widely the rows differ
    frequency: Response | None = None  # the column that says how many of the finest unit each row stands for
    titles: dict[str, str] = field(default_factory=dict)  # for figures and findings, by name
    controls: dict[str, str] = field(default_factory=dict)  # a label, by factor
    seed: int | None = None  # of the run sheet
    checks: Checks | None = None
    curve: Curve = Curve()
    trending: dict[str, str] = field(default_factory=dict)  # covariates that are the labels of a unit, to that unit
    derived: dict[str, Derived] = field(default_factory=dict)  # each after those that it needs
    reading: ReadLines = field(default_factory=lambda: ReadLines())
    own_lines: "dict[str, Spec]" = field(default_factory=dict)  # the design as read with a response's `for` lines
    own_kinds: frozenset[str] = frozenset()  # the keywords of such lines, if this is the design of that response
    summarized: "Spec | None" = field(default=None, compare=False, repr=False)  # the design whose curves these are

    @cached_property
    def units(self) -> FactorSet:
        return frozenset(name for name, factor in self.factors.items() if factor.is_unit)

    @cached_property
    def treatments(self) -> FactorSet:
        """Treatments and intrinsic factors, which share one algebra."""
        return frozenset(self.factors) - self.units

    @cached_property
    def by_level(self) -> FactorSet:
        """The treatments and intrinsic factors that have an effect for each level, which those of a surface do not."""
        return self.treatments.difference(self.surface)

    @cached_property
    def surface_terms(self) -> tuple[str, ...]:
        names = set(self.surface)
        return tuple(name for name, x in self.covariates.items() if names and names.issuperset(x.powers))

    @property
    def measured_covariates(self) -> dict[str, Response]:
        """The covariates that are columns of numbers."""
        return {name: x for name, x in self.first_powers.items() if name not in self.surface}

    @cached_property
    def top_down(self) -> tuple[str, ...]:
        """Treatments, then units, each after its parents."""
        order = TopologicalSorter({name: f.parents for name, f in self.factors.items()}).static_order()
        return tuple(sorted(order, key=lambda name: (name in self.units, self.phase_of([name]))))

    def phase_of(self, names: Iterable[str]) -> int:
        """Return the latest phase, from 0, of any unit among these."""
        named = frozenset(names)
        return max((i for i, units in enumerate(self.phases) if named & units), default=0)

    def sources(self, known: FactorSet) -> FactorSet:
        """Return the units of earlier phases, with their parents, whose level is known once these factors' are."""
        earlier: FactorSet = frozenset()
        for line in reversed(self.allocations):
            if (known | earlier).issuperset(line.later):
                earlier = earlier.union(*(self.lineage[name] for name in line.earlier))
        return earlier

    @cached_property
    def lineage(self) -> dict[str, FactorSet]:
        """Each factor with all that it is nested in."""
        lineages: dict[str, FactorSet] = {}
        for name in self.top_down:
            lineages[name] = frozenset([name]).union(*(lineages[p] for p in self.factors[name].parents))
        return lineages

    def closure(self, names: Iterable[str]) -> FactorSet:
        """Return all factors whose level is known once these are: parents, and what the units carry."""
        if (key := frozenset(names)) not in self._closures:
            self._closures[key] = self._closure(key)
        return self._closures[key]

    @cached_property
    def _closures(self) -> dict[FactorSet, FactorSet]:
        """The closures so far, kept like `_heads` since each pattern of missing values asks the same again."""
        return {}

    @cached_property
    def _heads(self) -> dict[FactorSet, tuple[str, ...]]:
        return {}

    def _closure(self, names: FactorSet) -> FactorSet:
        known: FactorSet = frozenset().union(*(self.lineage[name] for name in names))
        if known.isdisjoint(self.units):
            return known
        known |= self.sources(known)
        carried = [f.name for f in self.factors.values() if f.carrier and known.issuperset(f.carrier)]
        return known.union(*(self.lineage[name] for name in carried))

    def above(self, name: str) -> FactorSet:
        """Return the other factors whose level is known once this one's is."""
        return self.closure([name]) - {name}

    @property
    def positions(self) -> list[str]:
        """The numeric columns over which errors are correlated."""
        return [name for name in self.correlation.over if name not in self.factors] if self.correlation else []

    @property
    def correlation_span(self) -> Span | None:
        return self.correlation.span if self.correlation else None

    @property
    def measured(self) -> list[str]:
        """The columns of numbers that the data must have. A derived column stands for those that it is made from."""
        names = self.analysed_columns
        return self.read_for(*names, *self.derived) if self.derived else names

    def read_for(self, *names: str) -> list[str]:
        """Return the columns of the data that give these: each itself, or else those that it is derived from."""
        return list(dict.fromkeys(part for name in names for part in columns_in(inlined(name, self.derived))))

    @property
    def analysed_columns(self) -> list[str]:
        """The columns that have a role: positions, covariates, exposures or trials, responses and frequencies."""
        covariates = (x.column for x in self.measured_covariates.values())
        sizes = (name for response in self.responses for name in response.other_columns)
        values = (r.column for r in (*self.responses, self.frequency) if r)
        return list(dict.fromkeys([*self.positions, *covariates, *sizes, *values]))

    @staticmethod
    def has_dispersion(response: Response) -> bool:
        return bool(response.linked and not response.linked.latent)

    def has_row_variance(self, response: Response) -> bool:
        """Tell whether, on its link scale, the finest unit has a variance beside the dispersion."""
        family = response.linked
        single_trials = family and family.single_trials and not response.size
        return bool(family and family.least_dispersion and not single_trials and not self.constant_dispersion)

    def header(self, name: str) -> str:
        """Return the data column of a factor, response or covariate."""
        return self.columns.get(column := self.trending.get(name, name), column)

    def title_of(self, *names: str) -> str:
        """Return the title of a factor, column or term, for figures and findings."""
        return " and ".join(self.titles.get(name) or self._ratio_title(name) or self._headed(name) for name in names)

    def _headed(self, name: str) -> str:
        """Return the column's header if that gives a unit which the name lacks, or another than the name's."""
        header = self.columns.get(name, name)
        return with_spaced_unit(name if without_unit(header)[1] in ("", without_unit(name)[1]) else header)

    def _ratio_title(self, name: str) -> str:
        derived = self.derived.get(name)
        ratio = ratio_in(derived.expression) if derived and not derived.named else None
        return " relative to ".join(without_unit(self.title_of(part))[0] for part in ratio or ())

    def powers_of(self, covariate: str) -> dict[str, int]:
        return {name: x.power for name, x in self.covariates.items() if x.power > 1 and [*x.powers] == [covariate]}

    @property
    def first_powers(self) -> dict[str, Response]:
        """The covariates that are not powers or products of others."""
        return {name: x for name, x in self.covariates.items() if x.is_plain}

    def is_curved_in(self, covariate: str) -> bool:
        """Tell whether the slope on a covariate changes with itself or with another."""
        return any(covariate in x.powers and not x.is_plain for x in self.covariates.values())

    def covariate_in(self, text: str) -> str | None:
        """Return the covariate that a user means by its name or its column."""
        word = clean(str(text)).strip("`")
        return (
            word
            if word in self.covariates
            else next((n for n, x in self.first_powers.items() if x.column == word), None)
        )

    @property
    def summarized_over(self) -> str | None:
        """The factor along which every response is summarized, if there is one."""
        return overs.pop() if len(overs := {response.over for response in self.responses}) == 1 else None

    @property
    def responses_or_default(self) -> tuple[Response, ...]:
        """The responses, or a stand-in for output that needs one before the design names any."""
        return self.responses or (Response("y" if "y" not in self.factors else "response"),)

    def heads(self, factors: FactorSet) -> tuple[str, ...]:
        """Return the factors that name a term: those that the others do not imply, as declared."""
        if factors not in self._heads:
            implied = self.closure(factors & self.units) & self.treatments | self.sources(factors)
            implied = implied.union(*(self.lineage[name] - {name} for name in factors))
            self._heads[factors] = tuple(name for name in self.factors if name in factors and name not in implied)
        return self._heads[factors]

    def was_assigned(self, name: str) -> bool:
        """Tell whether a factor is a treatment, or went with one nested in it, as countries go with provenances."""
        carrier = self.closure(self.factors[name].carrier)
        treatments = (factor for factor in self.factors.values() if factor.kind == "treatment")
        return any(name in self.lineage[each.name] and self.closure(each.carrier) == carrier for each in treatments)

    def carried_by(self, unit: str) -> tuple[str, ...]:
        return tuple(name for name in self.top_down if self.factors[name].carrier == (unit,))

    def down_to(self, units: tuple[str, ...]) -> "Spec":
        """Return the design as a response measured on these units sees it."""
        return self.restricted_to(self.closure(units))

    def restricted_to(self, kept: FactorSet) -> "Spec":
        """Return the design of these factors alone."""
        allocations = tuple(line for line in self.allocations if kept.issuperset([*line.earlier, *line.later]))
        model = self.model and replace(self.model, terms=tuple(term for term in self.model.terms if term <= kept))
        gone = set(self.surface) - kept
        covariates = {name: x for name, x in self.covariates.items() if gone.isdisjoint(x.powers)}
        return replace(
            self,
            factors={name: factor for name, factor in self.factors.items() if name in kept},
            model=model,
            responses=tuple(r._replace(on=()) for r in self.responses if r.on and self.closure(r.on) == kept),
            contrasts=tuple(contrast for contrast in self.contrasts if kept.issuperset(contrast.factors)),
            trends=tuple(
                replace(trend, by=tuple(term for term in trend.by if kept.issuperset(term)))
                for trend in self.trends
                if trend.factor in kept
            ),
            slopes=tuple(slope for slope in self.slopes if slope.factors < kept and slope.covariate in covariates),
            surface=tuple(name for name in self.surface if name in kept),
            covariates=covariates,
            variances_by=tuple(v for v in self.variances_by if kept.issuperset([*v.by, *(v.term or ())])),
            correlation=self.correlation if self.correlation_reaches(kept) else None,
            allocations=allocations,
            phases=tuple(units & kept for units in self.phases if units & kept) if allocations else (),
            carryovers=tuple(line for line in self.carryovers if line.factor in kept),
        )

    def correlation_reaches(self, known: FactorSet) -> bool:
        """Tell whether the `correlation` line bears on a response for which these factors are known."""
        if self.correlation is None:
            return False
        within = self.closure(self.correlation.within)
        return within < known and known.issuperset(name for name in self.correlation.over if name in self.factors)

    def with_counts(self, counts: dict[str, int]) -> "Spec":
        changed = {name: replace(self.factors[name], count=n, labels=None) for name, n in counts.items()}
        return replace(self, factors=self.factors | changed)

    def with_fixed(self, units: Iterable[str]) -> "Spec":
        return replace(self, factors=self.factors | {name: replace(self.factors[name], random=False) for name in units})

    def name_of(self, factors: FactorSet) -> str:
        return ":".join(self.heads(factors))

    def is_mixed(self, factors: FactorSet) -> bool:
        """Tell whether the term is a unit crossed with a treatment."""
        heads = self.heads(factors)
        return not self.units.issuperset(heads) and not self.units.isdisjoint(heads)
