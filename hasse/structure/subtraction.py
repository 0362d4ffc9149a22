"""Terms that a `model` line subtracts, and that must not come back under another name."""

from dataclasses import replace

from hasse.errors import Note, info, warning
from hasse.language.spec import FactorSet, Spec
from hasse.phrases import as_term, listing
from hasse.structure.groupings import Groupings
from hasse.structure.terms import Terms


def subtracted_twins(terms: Terms, groupings: Groupings) -> dict[str, FactorSet]:
    """Return each random term that groups the rows as a subtracted term does, with that term."""
    spec = terms.spec
    gone = sorted(spec.model.pooled | spec.model.subtracted, key=sorted) if spec.model else []
    twins: dict[str, FactorSet] = {}
    for factors in (factors for factors in gone if factors <= terms.finest.factors):
        for term in terms.random[:-1]:
            if term.levels == groupings.levels(factors) and groupings.nested(term.factors, factors):
                twins.setdefault(term.name, factors)
    return twins


def without_twins(terms: Terms, groupings: Groupings) -> Spec:
    """Return the design with those crossings pooled that arise by default and group the rows as a subtracted term.

    What the file names stays, and `subtraction_notes` says so.
    """
    spec, model = terms.spec, terms.spec.model
    twins = subtracted_twins(terms, groupings)
    if model is None or not twins:
        return spec
    named = {spec.closure(names) for f in spec.factors.values() for names in ([f.name], f.parents, f.carrier)}
    named |= {*model.terms, *(spec.closure(side) for line in spec.allocations for side in (line.earlier, line.later))}
    names = [name for name, kept in ({name: name for name in twins} | terms.merged).items() if kept in twins]
    more = {spec.closure(name.split(":")) for name in names} - named
    return replace(spec, model=replace(model, pooled=model.pooled | {s for s in more if not spec.is_mixed(s)}))


def subtraction_notes(terms: Terms, groupings: Groupings, dropped: frozenset[FactorSet]) -> list[Note]:
    spec = terms.spec
    if spec.model is None:
        return []
    messages = []
    for name, factors in subtracted_twins(terms, groupings).items():
        messages.append(
            f"{spec.name_of(factors)} was left out, but {name} groups the rows in the same way and stays, so nothing "
            f"is pooled. To pool those units, subtract {as_term(terms.by_name[name].heads)} too."
        )
    for factors in sorted(spec.model.dropped | spec.model.pooled | spec.model.subtracted, key=sorted):
        holders = [t.name for t in terms.all if factors < t.factors and not t.random]
        if factors and holders:
            messages.append(
                f"{spec.name_of(factors)} cannot be subtracted alone: it is part of {listing(holders)}, so it is still "
                "fitted. To leave it out, subtract what holds it too."
            )
    notes = [warning("subtraction-refused", message, spec.model.span) for message in messages]
    if dropped:
        message = f"Also left out, as other names for subtracted terms: {listing(sorted(map(spec.name_of, dropped)))}."
        notes.append(info("subtraction", message))
    return notes
