"""A design's variances, correlations and slopes in words."""

from hasse.errors import Note, info
from hasse.language.spec import Spec
from hasse.phrases import as_name, as_term, listing
from hasse.remedies import either, remove, write
from hasse.structure.terms import Structure, Terms


def sentences(terms: Terms, tense: str = "present") -> list[str]:
    """Write a sentence for each covariance or slope that the design states. The tense is past, present or future."""
    have, are = {"past": ("had", "were"), "present": ("have", "are"), "future": ("will have", "will be")}[tense]
    said = []
    for name, structure in terms.structures.items():
        effects = f"The {name} {'errors' if name == terms.finest.name else 'effects'}"
        if structure.correlation:
            within = terms.spec.name_of(structure.series)
            where = f"over {' and '.join(structure.over)}" + (f" within each {within}" if within else "")
            if structure.by_distance:
                said.append(
                    f"{effects} {are} correlated {where}, as {structure.correlation.phrase} ({short(structure)})."
                )
            else:
                absorbed = f", which includes the variance of {within}" if within in terms.absorbed else ""
                said.append(f"{effects} {have} {structure.correlation.phrase} {where}{absorbed}.")
        if structure.slopes:
            slopes = listing(structure.slopes)
            said.append(f"The levels of {name} {have} random slopes on {slopes}, correlated with their own effects.")
        if structure.by:
            what = "covariance" if structure.slopes or structure.by_level else "variance"
            said.append(f"{effects} {have} a separate {what} for each level of {':'.join(structure.by)}.")
    for x in terms.spec.covariates:
        sloped = [term for term, covariate in terms.slopes.values() if covariate == x]
        if finest := [term.name for term in sloped if not any(term.factors < other.factors for other in sloped)]:
            said.append(f"The levels of {listing(finest)} {have} separate slopes on {x}.")
    return said


def phase_sentences(spec: Spec, tense: str = "present") -> list[str]:
    """Write a sentence for each phase. The tense is past, present or future."""
    was, has = {"past": ("was", "had"), "present": ("is", "has"), "future": ("will be", "has")}[tense]
    said = []
    for i, units in enumerate(spec.phases):
        arrivals = [
            f"{':'.join(x.earlier)} {was} randomized on {':'.join(x.later)}"
            for x in spec.allocations
            if x.later[0] in units
        ]
        names = listing(name for name in spec.top_down if name in units)
        said.append(
            f"In phase {i + 1}, with the units {names}, {listing(arrivals)}."
            if arrivals
            else f"Phase {i + 1} {has} the units {names}."
        )
    return said


def short(structure: Structure) -> str:
    """Return the short name of a structure's correlation."""
    title = structure.correlation.title if structure.correlation else ""
    return " x ".join([title] * len(structure.over)) if structure.by_distance else title


def marks(terms: Terms) -> dict[str, str]:
    """Return a few words on each term that has a structure or slopes, for the key of a diagram."""
    words = {}
    for name, structure in terms.structures.items():
        parts = [f"random slope on {x}" for x in structure.slopes]
        if structure.correlation:
            parts.append(f"{short(structure)} over {', '.join(structure.over)}")
        if structure.by:
            parts.append(f"variance by {':'.join(structure.by)}")
        words[name] = "; ".join(parts)
    words |= dict.fromkeys(terms.absorbed, "absorbed by the unstructured covariance")
    for term, _ in terms.slopes.values():
        words[term.name] = f"separate slopes on {listing(x for sloped, x in terms.slopes.values() if sloped is term)}"
    return words


def structure_notes(terms: Terms) -> list[Note]:
    if not (said := sentences(terms)):
        return []
    notes = [info("covariance", " ".join(said))]
    # Whoever writes `variance by Drug` with subsamples most likely means the variance that Drug is tested against.
    by = terms.structures.get(terms.finest.name, Structure()).by
    term = terms.with_factors(terms.spec.closure(by)) if by else None
    unit = terms.declared_stratum(term) if term and term.kind == "treatment" else terms.finest
    if unit.random and unit.name not in (terms.finest.name, *terms.structures, *terms.absorbed):
        message = (
            f"{':'.join(by)} is tested against {unit.name}, which still has one variance. To let that differ too, "
        )
        notes.append(info("covariance", message + write(variance_line(terms, unit.name, by)) + "."))
    return notes


def without_unstructured(spec: Spec, over: tuple[str, ...], ordered: bool) -> str:
    """Advise a serial correlation if the levels are known to have an order, and otherwise no correlation."""
    if not ordered:
        return remove("correlation")
    within = f" within {as_term(spec.correlation.within)}" if spec.correlation and spec.correlation.within else ""
    return write(f"correlation ar1 over {', '.join(map(as_name, over))}{within}")


def simpler(terms: Terms, ordered: bool) -> str:
    """Return a sentence on the next simpler covariance. The levels of its correlation may be `ordered`."""
    steps: list[str] = []
    for name, structure in reversed(terms.structures.items()):
        term = terms.by_name[name]
        if structure.by:
            steps.append(remove(variance_line(terms, name, structure.by)))
        if structure.by_level:
            steps.append(without_unstructured(terms.spec, structure.over, ordered))
        elif structure.correlation:
            steps.append(remove("correlation"))
        steps += [f"remove `{as_term([*term.heads, x])}` from the model" for x in structure.slopes]
    return "For a simpler structure, " + either(dict.fromkeys(steps)) + "." if steps else ""


def variance_line(terms: Terms, name: str, by: tuple[str, ...]) -> str:
    """Write a `variance` line. The finest unit goes unnamed, unless the design's own line names it."""
    term = terms.by_name[name]
    named = name != terms.finest.name or any(line.term == term.factors for line in terms.spec.variances_by)
    subject = f" {as_term(term.heads)}" if named else ""
    return f"variance{subject} by {as_term(by)}"
