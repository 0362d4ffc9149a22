"""Which random term each `variance`, `correlation` and slope belongs to.

A correlation goes to the term whose levels are the places in a series. That is the finest unit, unless there are
subsamples at each time or in each plot: those stay independent.
"""

from dataclasses import replace

from hasse.errors import Note, fault, warning
from hasse.language.formula import full_factorial
from hasse.language.spec import Correlation, FactorSet
from hasse.phrases import as_name, as_term, listing
from hasse.remedies import remove, together, write
from hasse.structure.groupings import Groupings
from hasse.structure.structure_notes import variance_line
from hasse.structure.terms import Structure, Term, Terms, pooled_replicates


def with_structures(terms: Terms, groupings: Groupings) -> Terms:
    spec = terms.spec
    if not (spec.correlation or spec.variances_by or spec.slopes):
        return terms
    structures: dict[str, Structure] = {}
    if spec.correlation and spec.correlation_reaches(terms.finest.factors):
        structures = _correlated(terms, groupings, spec.correlation)
        # A pooled unit within which the errors are correlated still counts as the replicate.
        series = {structure.series for structure in structures.values()}
        excused = pooled_replicates(spec, series)
        notes = [note for note in terms.notes if note not in excused] + _uncovered(terms, spec.correlation)
        terms = replace(terms, repeated=(), notes=tuple(notes))
    for term, by in _divided(terms):
        structure = structures.get(term.name, Structure())
        if structure.by_level:
            by = tuple(name for name in by if name not in structure.over)  # It has those variances already.
        structures[term.name] = replace(structure, by=by)
    separate: dict[str, tuple[Term, str]] = {}
    for sloped, covariate in _sloped(terms):
        if sloped.random:
            structure = structures.get(sloped.name, Structure())
            structures[sloped.name] = replace(structure, slopes=(*structure.slopes, covariate))
        else:  # A slope for each cell of A:B includes those for A and for B.
            separate |= {
                f"{t.name}:{covariate}": (t, covariate) for t in terms.fixed[1:] if t.factors <= sloped.factors
            }
    ordered = {term.name: structures[term.name] for term in terms.random if term.name in structures}
    return replace(terms, structures=ordered, absorbed=_absorbed(terms, ordered), slopes=separate)


def _sloped(terms: Terms) -> list[tuple[Term, str]]:
    """Return each term that has slopes, with their covariate, if it is above the unit that the response is on."""
    slopes = ((terms.with_factors(slope.factors), slope.covariate) for slope in terms.spec.slopes)
    return [(term, x) for term, x in slopes if term and term is not terms.finest and x in terms.spec.covariates]


def _divided(terms: Terms) -> list[tuple[Term, tuple[str, ...]]]:
    """Return each random term with a `variance` line that bears on this response, and its groups."""
    divided = []
    for line in terms.spec.variances_by:
        if not terms.finest.factors.issuperset([*line.by, *(line.term or ())]):
            continue
        term = terms.with_factors(line.term) if line.term else terms.finest
        if term is None or not term.random:
            cause = f"{terms.spec.name_of(line.term or frozenset())} is not a random term, so it has no variance"
            raise fault(cause, f"name {listing((t.name for t in terms.random), last='or')} before `by`", line.span)
        divided.append((term, line.by))
    return divided


def default_series(terms: Terms, groupings: Groupings, over: tuple[str, ...]) -> FactorSet:
    """Return the finest unit within which the factors vary; else the whole experiment."""
    spec = terms.spec
    factors = [name for name in over if name in spec.factors]
    units = [
        unit
        for unit in full_factorial(spec, spec.units & terms.finest.factors)
        if factors and not any(groupings.nested(unit, spec.lineage[name]) for name in factors)
    ]
    return max(units, key=lambda unit: (len(unit & spec.units), groupings.levels(unit) or 0), default=frozenset())


def _correlated(terms: Terms, groupings: Groupings, correlation: Correlation) -> dict[str, Structure]:
    spec, over = terms.spec, correlation.over
    within = spec.closure(correlation.within) if correlation.within else default_series(terms, groupings, over)
    structures = {}
    for term in (term for term in terms.random if term.kind != "treatment"):
        candidates = [within]
        # Where a mouse is measured in several regions, each region has a series of its own.
        if within and spec.treatments.issuperset(over) and within <= term.factors:
            candidates.append(within | {n for n in term.factors & spec.treatments if spec.lineage[n].isdisjoint(over)})
        series = next((each for each in candidates if groupings.locates(each, over, term.factors)), None)
        if series is not None:
            structures[term.name] = Structure(correlation=correlation.kind, over=over, series=series)
    # If nothing fits, the data will show which rows share a place.
    return structures or {terms.finest.name: Structure(correlation=correlation.kind, over=over, series=within)}


def _uncovered(terms: Terms, correlation: Correlation) -> list[Note]:
    if not (others := [name for name in terms.repeated if name not in correlation.over]):
        return []
    names = ", ".join(map(as_name, others))
    message = (
        f"A `correlation` line replaces the correction for repeated measures, so the levels of {listing(others)} are "
        f"taken as equally correlated. If they may not be, name {listing(others)} after `over` too. If they are, "
    )
    message += write(f"correlation equal over {names}") + "."
    return [warning("repeated-measures", message, correlation.span)]


def _absorbed(terms: Terms, structures: dict[str, Structure]) -> tuple[str, ...]:
    absorbed, span = [], terms.spec.correlation_span
    for name, structure in structures.items():
        if structure.correlation and structure.slopes:
            cause = f"each {name} is one place in its series, so it has no slope on {structure.slopes[0]}"
            raise fault(cause, "put the slope on a larger unit", span)
        unit = terms.with_factors(structure.series) if structure.by_level else None
        if unit and unit.random:
            if unit.name in structures:
                cause = f"an unstructured covariance absorbs {unit.name}, which can then have no slope or variances"
                fix = "remove those, or " + remove("correlation")
                if by := structures[unit.name].by:
                    fix = "for a whole covariance in each group, " + together(
                        [remove(variance_line(terms, unit.name, by)), write(f"variance by {as_term(by)}")]
                    )
                raise fault(cause, fix, span)
            absorbed.append(unit.name)
    return tuple(absorbed)
