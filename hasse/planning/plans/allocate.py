"""Allocating the units of one phase to those of the next.

The search minimizes the variance of treatment differences, as if every earlier unit term had the variance of the
later phase's error. Among plans that tie on that, it spreads the earlier units themselves.
"""

from dataclasses import replace

import numpy as np

from hasse import limits
from hasse.arrays import Floats, Ints
from hasse.data.partition import Partition
from hasse.errors import fault, info
from hasse.language.formula import full_factorial
from hasse.language.spec import Allocation, FactorSet, Spec
from hasse.phrases import as_term, listing
from hasse.planning.construction.arrange import dealt
from hasse.planning.construction.blocking import Blocking, basis
from hasse.planning.construction.interchange import Criterion, Effort, search
from hasse.planning.plans.build import slots_of
from hasse.planning.plans.dealer import Dealer, needs_plan
from hasse.planning.plans.sheet import Efficiency

_UNITS_WEIGHT = 1e-4
_RECOVERED = 1e-3
# Allocations are easier than block designs, since treatments are mostly well replicated.
_SHARE_OF_EFFORT = 0.25


def allocate(spec: Spec, source: Dealer, target: Dealer, effort: Effort) -> None:
    """Give the target's rows every factor of the source."""
    earlier_units = [name for name in source.spec.top_down if name in source.spec.units]
    for line in (
        line for line in spec.allocations if line.earlier[0] in earlier_units and line.later[0] in target.spec.units
    ):
        units = source.spec.closure(line.earlier) & source.spec.units
        rows = _allocated(spec, line, units, source, target, effort)
        target.size |= source.size
        target.index |= {name: source.index[name][rows] for name in earlier_units if name in units}
    rows = np.ravel_multi_index(
        [target.index[name] for name in earlier_units], [source.size[name] for name in earlier_units]
    )
    target.index |= {name: index[rows] for name, index in source.index.items()}
    target.systematic = True


def _allocated(spec: Spec, line: Allocation, units: FactorSet, source: Dealer, target: Dealer, effort: Effort) -> Ints:
    """Choose a row of the source for each row of the target."""
    slots, blocking = slots_of(target, target.effective(line.later))
    settled = [name for name in source.index if name in units and name in target.index]
    items, there = source.part(units), target.part(settled)
    if items.count > limits.PLAN_TREATMENTS:
        raise needs_plan(f"hasse allocates at most {limits.PLAN_TREATMENTS:,} of {as_term(line.earlier)}")
    size = items.count // there.count
    if not slots.refines(there) or there.take(slots.first).sizes.min() < size:
        earlier, later = as_term(line.earlier), as_term(line.later)
        cause = f"the units that take one {as_term(settled)} do not have a {later} for each of its {size} {earlier}"
        raise fault(cause, f"nest {later} in those units, with a count of {size} or more", line.span)
    context = there.take(slots.first)
    firsts = items.first[np.argsort(items.parent(source.part(settled)), kind="stable")]
    applied = [name for name in target.spec.treatments if name in target.spec.closure(line.later)]
    if applied:
        blocking = replace(
            blocking, above=blocking.above | {":".join(sorted(applied)): target.part(applied).take(slots.first)}
        )
    groups = blocking.complete(size, context)
    known = spec.closure(line.earlier)
    treatments = source.part(known & spec.treatments).take(firsts)
    starts = (size * context.codes + cards for cards in dealt(size, groups, target.rng))
    if all(groups.refines(part) for part in blocking.finest.values()):
        chosen = next(starts)
    else:
        terms = [source.part(term & spec.units).take(firsts) for term in full_factorial(spec, known & spec.units)]
        criterion = _criterion(treatments, terms, blocking, groups)
        chosen = search(criterion, starts, target.rng, replace(effort, times=_SHARE_OF_EFFORT * effort.times))
    _report(spec, line, target, blocking, treatments.take(chosen), np.bincount(chosen))
    return firsts[chosen][slots.codes]


def _contrasts(part: Partition) -> Floats:
    columns = np.eye(part.count)[part.codes]
    return basis(columns - columns.mean(axis=0))


def _criterion(treatments: Partition, units: list[Partition], blocking: Blocking, groups: Partition) -> Criterion:
    fixed = _contrasts(treatments)
    columns = np.hstack([fixed, *(np.eye(part.count)[part.codes] for part in units)])
    is_fixed = np.arange(columns.shape[1]) < fixed.shape[1]
    weights, prior = np.where(is_fixed, 1, _UNITS_WEIGHT), np.where(is_fixed, 0.0, 1.0)
    return Criterion(columns, weights, prior, blocking.for_search(groups, _RECOVERED), groups.codes)


def _report(spec: Spec, line: Allocation, target: Dealer, blocking: Blocking, given: Partition, uses: Ints) -> None:
    times = f"{uses.min()}" if uses.min() == uses.max() else f"{uses.min()} or {uses.max()}"
    message = f"Each {':'.join(line.earlier)} goes to {times} of {':'.join(line.later)}."
    if given.count > 1 and (blocks := listing(filter(None, blocking.finest))):
        name = spec.name_of(spec.closure(line.earlier) & spec.treatments)
        efficiency = blocking.efficiency(_contrasts(given))
        target.efficiencies.append(Efficiency(term=name, efficiency=efficiency, bound=None))
        message += f" The efficiency factor of {name} within {blocks} is {efficiency:.4f}."
    target.notes.append(info("plan", message))
