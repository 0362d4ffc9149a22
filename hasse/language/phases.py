"""Phases: units that go on to the units of a later phase, as field plots go to laboratory runs."""

from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

from hasse.errors import fault
from hasse.language.spec import Allocation, FactorSet, Spec
from hasse.phrases import as_term, listing
from hasse.remedies import write


def with_phases(spec: Spec, allocations: list[Allocation]) -> Spec:
    """Divide the units into phases.

    Each side of an allocation is in one phase with its parents and subsamples. Other units are in the last.
    """
    if not allocations:
        return spec
    groups = _linked(spec, allocations)

    def group(names: tuple[str, ...]) -> FactorSet:
        return next(units for units in groups if names[0] in units)

    before: dict[FactorSet, list[FactorSet]] = {}
    for line in allocations:
        if group(line.earlier) == group(line.later):
            cause = f"{as_term(line.earlier)} and {as_term(line.later)} are linked by nesting, so they are one phase"
            raise fault(cause, "remove this line, or declare the later phase's units without the earlier", line.span)
        before.setdefault(group(line.later), []).append(group(line.earlier))
    try:
        phases = list(TopologicalSorter(before).static_order())
    except CycleError:
        raise fault("the phases go in a circle", "name the earlier units first", allocations[-1].span) from None
    for phase in phases[:-1]:
        _check_goes_on(spec, phase, [line for line in allocations if line.earlier[0] in phase], phases[-1])
    phases[-1] = spec.units.difference(*phases[:-1])
    number = {name: i for i, phase in enumerate(phases) for name in phase}
    for factor in (f for f in spec.factors.values() if len({number[unit] for unit in f.carrier}) > 1):
        cause = f"{factor.name} is on {as_term(factor.carrier)}, which are units of different phases"
        raise fault(cause, "name the units of the phase in which it was applied", factor.span)
    ordered = sorted(allocations, key=lambda line: (number[line.later[0]], len(_reach(spec, line.earlier))))
    return replace(spec, allocations=tuple(ordered), phases=tuple(phases))


def _reach(spec: Spec, names: tuple[str, ...]) -> FactorSet:
    return frozenset().union(*(spec.lineage[name] for name in names)) & spec.units


def _linked(spec: Spec, allocations: list[Allocation]) -> list[FactorSet]:
    sides = [side for line in allocations for side in (line.earlier, line.later)]
    groups: list[FactorSet] = []
    for names in [*sides, *((name,) for name in spec.factors if name in spec.units)]:
        units = _reach(spec, names)
        groups = [*(g for g in groups if g.isdisjoint(units)), units.union(*(g for g in groups if g & units))]
    return groups


def _check_goes_on(spec: Spec, phase: FactorSet, lines: list[Allocation], last: FactorSet) -> None:
    """Require a phase's units to go on to a later one, or an observation would not say which it came from."""
    if not lines:
        ends = [as_term(spec.heads(spec.closure(units))) for units in (phase, last)]
        cause = f"{listing(ends)} are each a last phase, but the response has only one"
        raise fault(
            cause, write(f"randomize {ends[0]} on {ends[1]}", "add") + ", or the reverse", spec.factors[min(phase)].span
        )
    if left := phase.difference(*(_reach(spec, line.earlier) for line in lines)):
        whole, later = as_term(spec.heads(spec.closure(phase))), as_term(lines[-1].later)
        cause = f"the design does not say how {listing(sorted(left))} went on to {later}"
        raise fault(
            cause, write(f"randomize {whole} on {later}") + ", or leave out units that were pooled", lines[-1].span
        )
