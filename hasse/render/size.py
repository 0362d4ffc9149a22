"""The size of an experiment in words, such as `48 mice in 12 cages`."""

from hasse.language.spec import Spec
from hasse.phrases import listing, units_counted
from hasse.structure.counts import planned_levels
from hasse.structure.terms import Terms
from hasse.structure.times import individuals


def unit_totals(spec: Spec, levels: dict[str, int | None] | None = None) -> dict[str, int | None]:
    """Count each kind of individual in all, from the smallest unit out, as declared unless `levels` says otherwise."""
    names = [name for name in reversed(spec.top_down) if name in individuals(spec)]
    return {name: (levels or {}).get(name) or planned_levels(spec, spec.closure([name])) for name in names}


def size_phrase(spec: Spec, levels: dict[str, int | None] | None = None) -> str:
    """Put the `unit_totals` in words, which are empty if a count is unknown."""
    counts = unit_totals(spec, levels)
    names = list(counts)
    if not all(counts.values()):
        return ""
    depths = {name: len(spec.lineage[name] & spec.units) for name in names}
    layers = [[name for name in names[::-1] if depths[name] == depth] for depth in sorted(set(depths.values()))[::-1]]
    phrases = [listing(units_counted(counts[name] or 0, name) for name in layer) for layer in layers]
    return " in ".join(phrases)


def size_sentence(terms: Terms) -> str:
    phrase = size_phrase(terms.spec, {term.name: term.levels for term in terms.all})
    return f"The experiment has {phrase}." if phrase else ""
