"""What a design implies without saying so: interactions of units with treatments, and repeated measures.

Crossed factors have an interaction. It may go unspoken only where it is the unit itself, as with one
plot of each variety in a block. Four wells of each drug in each experiment make Drug:Experiment a
grouping of its own, and the wells are subsamples of it.

An implied term never brings in a fixed term that the `model` line leaves out. A term that the model pools or subtracts
still counts as a grouping, so removing one never brings in another. A factor in which a randomized treatment is nested
went with that treatment, so it is neither intrinsic in this sense nor repeated.
"""

from dataclasses import replace

from hasse import limits
from hasse.errors import fault
from hasse.language.spec import FactorSet, Spec
from hasse.phrases import listing
from hasse.structure.covariance import with_structures
from hasse.structure.groupings import Groupings
from hasse.structure.subtraction import subtraction_notes, without_twins
from hasse.structure.terms import Crossing, Term, Terms, build_terms


def experiment_terms(spec: Spec, groupings: Groupings, within: FactorSet | None = None) -> Terms:
    declared = build_terms(spec, groupings, within)
    written = spec
    if (spec := without_twins(declared, groupings)) is not written:
        declared = build_terms(spec, groupings, within)
    implication = _Implication(declared, groupings)
    later = {spec.phase_of(line.later) for line in spec.allocations}
    for unit in reversed(declared.strata[:-1]):
        if unit.kind == "unit" and spec.phase_of(unit.heads) not in later:
            implication.consider(unit)
    terms = build_terms(spec, groupings, within, implication.added) if implication.added else declared
    # A variance given for Drug:Block belongs to Plot where they are one grouping.
    merged = {
        name: kept for name, kept in implication.alike.items() if name not in terms.by_name and kept in terms.by_name
    } | terms.merged
    crossings = tuple(reversed(implication.crossings))
    dropped = spec.model.pooled - written.model.pooled if spec.model and written.model else frozenset()
    terms = replace(terms, spec=written)
    terms = replace(terms, notes=(*terms.notes, *subtraction_notes(terms, groupings, dropped)))
    terms = replace(terms, merged=merged, crossings=crossings, repeated=_repeated(terms, groupings))
    return with_structures(terms, groupings)


class _Implication:
    """The search for implied interactions, which considers each unit in turn, from the smallest up."""

    def __init__(self, declared: Terms, groupings: Groupings) -> None:
        self.terms, self.spec, self.groupings = declared, declared.spec, groupings
        self.random = {term.name: term.factors for term in declared.random}
        # A unit that was pooled on purpose must not come back under another name.
        pooled = self.spec.model.pooled if self.spec.model else ()
        self.random |= {self.spec.name_of(unit): unit for unit in pooled if unit < declared.finest.factors}
        self.added: list[FactorSet] = []
        self.crossings: list[Crossing] = []
        self.alike: dict[str, str] = {}
        self.varied: list[tuple[Term, str]] = []  # a random unit, and a treatment term whose effect may vary with it

    def consider(self, unit: Term) -> None:
        """Find the unit's interactions with the treatments that vary within it, unless the model names any."""
        spec = self.spec
        varying = (self.terms.finest.factors & spec.treatments) - unit.factors
        if not varying or self._names(unit, spec.model.terms if spec.model else ()):
            return
        cells = unit.factors | varying
        if twin := self._twin(cells):
            self.alike[spec.name_of(spec.closure([*unit.heads, *varying]))] = twin
        wanted = [term for term in self.terms.all if term.kind == "treatment"]
        wanted += self._settings(unit, varying)
        if twin and unit.heads[1:] and unit.random and unit.factors <= spec.units:
            # One plot of each line at each site in each year is that interaction under another name.
            self.varied += [(unit, term.name) for term in wanted]
        replicated = self._all_intrinsic(unit, varying) or (not twin and self._is_new(cells))
        if not replicated:
            wanted = [term for term in wanted if unit.random and self._varies_below(unit, term)]
        with_df, lacking = self._interactions(unit, wanted)
        self._record(unit, with_df, lacking, replicated)

    def _settings(self, unit: Term, varying: FactorSet) -> list[Term]:
        """Return the combinations that vary within a unit as one term, if a surface keeps them out of the model."""
        if varying.isdisjoint(self.spec.surface):
            return []
        factors = self.spec.closure(name for name in varying if self.spec.was_assigned(name))
        # Unless several units share the same settings, their interaction would only be lack of fit by another name.
        settings = factors | (unit.factors & self.spec.treatments)
        if not self.groupings.has_df(factors | unit.factors, [unit.factors, settings]):
            return []
        heads = self.spec.heads(factors)
        return [Term(listing(heads, 12), heads, factors, "treatment", False, None)]

    def _record(
        self, unit: Term, with_df: dict[FactorSet, str], lacking: dict[FactorSet, str], replicated: bool
    ) -> None:
        """Give each interaction its status, add the implied ones to the model, and keep a crossing for each status."""
        spec = self.spec
        statuses = {factors: self._status(unit, self.terms.by_name.get(name)) for factors, name in with_df.items()}
        if replicated:
            statuses |= dict.fromkeys(lacking, "no df" if self._status(unit) == "implied" else self._status(unit))
        for factors, name in with_df.items():
            if statuses[factors] == "implied":
                self.added.append(factors)
                self.varied.append((unit, name))
            # Subtracted ones count too. Otherwise subtracting a term could bring in others above it.
            if statuses[factors] != "fixed":
                self.random[spec.name_of(factors)] = factors | unit.factors
        for status in dict.fromkeys(statuses.values()):
            alike = {factors: name for factors, name in (with_df | lacking).items() if statuses.get(factors) == status}
            self.crossings.append(Crossing(unit.name, tuple(map(spec.name_of, alike)), tuple(alike.values()), status))

    def _status(self, unit: Term, term: Term | None = None) -> str:
        """Return the `Crossing.status` of the unit's interaction with a treatment term, or with any fixed one."""
        spec = self.spec
        if not (unit.random or (term and term.random)):
            return "fixed"
        if self._names(unit, spec.model.subtracted if spec.model else ()):
            return "subtracted"
        return "additive" if spec.phases and self._frames_a_square(unit) else "implied"

    def _varies_below(self, unit: Term, term: Term) -> bool:
        """Tell whether the term's effect varies with smaller units, or it is observed within them, as time is."""
        if any(name == term.name and unit.factors < smaller.factors for smaller, name in self.varied):
            return True
        heads = [name for name in term.heads if name not in unit.factors]
        return not any(map(self.spec.was_assigned, heads)) and any(
            smaller.kind == "unit"
            and unit.factors < smaller.factors
            and not any(self.groupings.nested(smaller.factors, self.spec.lineage[name]) for name in heads)
            for smaller in self.terms.random
        )

    def _names(self, unit: Term, listed: tuple[FactorSet, ...] | frozenset[FactorSet]) -> bool:
        """Tell whether any of these is an interaction of this unit with a treatment."""
        spec = self.spec
        units = (spec.name_of(spec.closure(factors & spec.units)) for factors in listed if spec.is_mixed(factors))
        return any(self.terms.merged.get(name, name) == unit.name for name in units)

    def _frames_a_square(self, unit: Term) -> bool:
        """Tell whether the unit frames a Latin square. With phases those are additive, however many there are."""
        spec = self.spec
        squares = [f.carrier for f in spec.factors.values() if f.kind == "treatment" and f.carrier[1:]]
        return any(unit.factors < spec.closure(carrier) for carrier in squares)

    def _all_intrinsic(self, unit: Term, varying: FactorSet) -> bool:
        assigned = [name for name in varying if self.spec.was_assigned(name)]
        return len(assigned) < len(varying) and all(
            self.groupings.nested(unit.factors, self.spec.lineage[name]) for name in assigned
        )

    def _is_new(self, cells: FactorSet) -> bool:
        inside = (factors for factors in self.random.values() if self.groupings.nested(factors, cells))
        return all(self.groupings.replicated(cells, factors) for factors in inside)

    def _twin(self, factors: FactorSet) -> str | None:
        """Return the random term, if any, that groups the observations as these factors do."""
        levels = self.groupings.levels(factors)
        for name, other in self.random.items():
            if self.groupings.levels(other) == levels and self.groupings.nested(other, factors):
                return name
        return None

    def _interactions(self, unit: Term, wanted: list[Term]) -> tuple[dict[FactorSet, str], dict[FactorSet, str]]:
        """Return the unit's interactions, each with its treatment term: those with df, and main effects with none."""
        spec, groupings = self.spec, self.groupings
        with_df: dict[FactorSet, str] = {}
        lacking: dict[FactorSet, str] = {}
        seen = set()
        for term in sorted(wanted, key=lambda term: len(term.factors)):
            factors = spec.closure([*unit.heads, *term.heads])
            if factors in seen or groupings.nested(unit.factors, term.factors):
                continue
            seen.add(factors)
            if twin := self._twin(factors):
                self.alike[spec.name_of(factors)] = twin
                continue
            every = [*(other.factors for other in self.terms.all), *self.added, *with_df]
            whole = factors | unit.factors
            if groupings.has_df(whole, [other for other in every if not _below(groupings, other, whole)]):
                with_df[factors] = term.name
            elif len(term.heads) == 1 and not groupings.has_df(whole, [unit.factors, term.factors]):
                lacking[factors] = term.name
            if len(every) > 2 * limits.TERMS:
                cause = f"the interactions of {unit.name} with the treatments make more than {limits.TERMS:,} terms"
                raise fault(cause, "keep to low orders with a `model` line", spec.factors[unit.heads[0]].span)
        return with_df, lacking


def _below(groupings: Groupings, other: FactorSet, factors: FactorSet) -> bool:
    return groupings.nested(other, factors) and groupings.levels(other) != groupings.levels(factors)


def _repeated(terms: Terms, groupings: Groupings) -> tuple[str, ...]:
    """Return intrinsic factors with three or more levels that vary within a random unit."""
    spec = terms.spec
    modelled = frozenset().union(*(term.factors for term in terms.all if term.kind == "treatment"))
    repeated = []
    for name, factor in spec.factors.items():
        if (
            factor.is_unit
            or spec.was_assigned(name)
            or factor.random
            or name in spec.equally_correlated
            or name not in modelled
        ):
            continue
        subject, lineage = terms.subject(name), spec.lineage[name]
        if subject and (groupings.levels(lineage) or 0) > 2 and not groupings.nested(subject.factors, lineage):
            repeated.append(name)
    return tuple(repeated)
