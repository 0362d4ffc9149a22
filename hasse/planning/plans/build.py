"""Building the plan for the treatments on one unit, where dealing them round will not do."""

import itertools
import math
from dataclasses import replace

import numpy as np

from hasse import limits
from hasse.arrays import Ints
from hasse.data.partition import Partition
from hasse.errors import fault, info, warning
from hasse.language.formula import full_factorial
from hasse.language.spec import Carryover, Checks, Spec
from hasse.phrases import as_term, listing, units_counted
from hasse.planning.construction.arrange import Placement, arrange, with_checks
from hasse.planning.construction.blocking import Blocking
from hasse.planning.construction.crossovers import carryover_is_estimable, sequences
from hasse.planning.construction.fractions import Terms
from hasse.planning.construction.interchange import Effort
from hasse.planning.plans.dealer import Dealer, needs_plan
from hasse.planning.plans.quality import plan_quality


def needs_building(dealer: Dealer, names: list[str], carrier: tuple[str, ...], effort: Effort) -> bool:
    """Tell whether these treatments need a built plan, rather than being dealt.

    Latin rectangles are built only on request, so that a seed keeps the sheet that it has always given.
    """
    t, sizes = math.prod(dealer.size[name] for name in names), [dealer.size[unit] for unit in carrier]
    rectangle = effort.asked and len(sizes) > 1 and any(size % t for size in sizes)
    lines: list[Carryover | Checks] = [*dealer.spec.carryovers, *filter(None, [dealer.spec.checks])]
    return t > max(sizes) or rectangle or any(line.factor in names for line in lines)


def slots_of(dealer: Dealer, carrier: tuple[str, ...]) -> tuple[Partition, Blocking]:
    spec = dealer.spec
    units = spec.closure(carrier) & spec.units
    slots = dealer.part(units)
    if slots.count > limits.PLAN_SLOTS:
        raise needs_plan(f"hasse builds plans for at most {limits.PLAN_SLOTS:,} of {as_term(carrier)}")
    above = {spec.name_of(term): dealer.part(term & units).take(slots.first) for term in full_factorial(spec, units)}
    return slots, Blocking(slots.count, {name: part for name, part in above.items() if part.count < slots.count})


def build(dealer: Dealer, names: list[str], carrier: tuple[str, ...], effort: Effort) -> None:
    """Put these treatments on their unit: as a design with checks, as a crossover, or else in blocks or a fraction."""
    spec = dealer.spec
    if spec.checks and spec.checks.factor in names:
        _checked(dealer, names, carrier, spec.checks, effort)
        return
    if line := next((line for line in spec.carryovers if line.factor in names), None):
        _crossover(dealer, names, line, effort)
        return
    # Factors that a unit is counted per must come out exactly, so they are dealt first.
    counted = [name for name in names if any(name in spec.lineage[unit] for unit in spec.units)]
    if counted:
        dealer.assign(counted, carrier, shuffle=True)
    if rest := [name for name in names if name not in counted]:
        _factorial(dealer, rest, carrier, effort)


def _factorial(dealer: Dealer, names: list[str], carrier: tuple[str, ...], effort: Effort) -> None:
    """Arrange the combinations of these factors. If any is nested, they count as the levels of a single factor."""
    spec, sizes = dealer.spec, [dealer.size[name] for name in names]
    slots, blocking = slots_of(dealer, carrier)
    blocking, others = _with_earlier_treatments(dealer, carrier, slots, blocking, math.prod(sizes))
    if nested := any(spec.factors[name].parents for name in names):
        titles = [spec.name_of(spec.closure(names))]
        wanted = _single_factor(math.prod(sizes), blocking)
    else:
        titles = [*names, *others]
        placed = np.array([dealer.index[name][slots.first] for name in others], dtype=int).reshape(-1, slots.count).T
        wanted = Placement(
            [dealer.size[name] for name in titles], _model_terms(spec, titles, len(names)), blocking, placed
        )
    placement = _within_reach(wanted, titles, carrier)
    if spec.model and placement.terms != wanted.terms:
        message = f"The model has more df than {slots.count} runs allow, so the plan is built for its main effects."
        dealer.notes.append(warning("aliased", message, spec.model.span))
    plan = arrange(placement, dealer.rng, effort)
    _put(dealer, names, slots, np.column_stack(np.unravel_index(plan.levels[:, 0], sizes)) if nested else plan.levels)
    notes, rows = plan_quality(placement, plan, titles)
    dealer.notes += notes
    dealer.efficiencies += rows


def _with_earlier_treatments(
    dealer: Dealer, carrier: tuple[str, ...], slots: Partition, blocking: Blocking, combinations: int
) -> tuple[Blocking, list[str]]:
    """Let the cells of treatments that are on the slots already act as blocks, unless other blocks lie within them.

    Also return those treatments if the plan can allow for their interactions with the new ones, which needs them to
    be crossed, with room in every cell for all the new combinations.
    """
    spec = dealer.spec
    others = [name for name in dealer.index if name in spec.closure(carrier) & spec.treatments]
    cells = dealer.part(others).take(slots.first)
    if others and not any(part.refines(cells) for part in blocking.above.values()):
        blocking = replace(blocking, above=blocking.above | {":".join(others): cells})
    crossed = cells.sizes.min() >= combinations and not any(spec.factors[name].parents for name in others)
    return blocking, others if crossed else []


def _single_factor(levels: int, blocking: Blocking) -> Placement:
    return Placement([levels], [(0,)], blocking, np.empty((blocking.n, 0), dtype=int))


def _checked(dealer: Dealer, names: list[str], carrier: tuple[str, ...], line: Checks, effort: Effort) -> None:
    spec, name, t, checks = dealer.spec, line.factor, dealer.size[line.factor], len(line.places)
    counted = any(name in spec.lineage[unit] for unit in spec.units)
    if names[1:] or counted or any(each.factor == name for each in spec.carryovers):
        cause = f"checks need {name} alone on {as_term(carrier)}, with no carry-over and no unit counted per {name}"
        raise fault(cause, "remove the `checks` line, or give a plan as DATA", line.span)
    slots, blocking = slots_of(dealer, carrier)
    blocks = dealer.part(spec.closure([line.block]) & spec.units).take(slots.first)
    if (room := slots.count - checks * blocks.count) < t - checks:
        cause = (
            f"the checks leave {max(room, 0):,} of the {units_counted(slots.count, carrier[-1])}, and {t - checks:,} "
            f"other levels of {name} need one each"
        )
        raise fault(cause, "raise a count, or use fewer checks", line.span)
    placement = _within_reach(_single_factor(t, blocking), names, carrier)
    plan = with_checks(placement, checks, blocks, dealer.rng, effort)
    order = np.concatenate(
        [dealer.rng.permutation(levels) for levels in (line.places, np.setdiff1d(range(t), line.places))]
    )
    dealer.index[name], dealer.systematic = order[plan.levels[:, 0]][slots.codes], True
    notes, rows = plan_quality(placement, plan, names)
    dealer.notes += notes
    dealer.efficiencies += rows


def _put(dealer: Dealer, names: list[str], slots: Partition, levels: Ints) -> None:
    for name, column in zip(names, levels.T, strict=True):
        dealer.index[name] = dealer.rng.permutation(dealer.size[name])[column][slots.codes]
    dealer.systematic = True


def _model_terms(spec: Spec, names: list[str], to_place: int) -> Terms:
    """Return the main effects, the model's terms and all that they contain, if they have a factor to place.

    The factors to place are the first `to_place` of `names`.
    """
    whole = [frozenset(names)] if 2 ** len(names) <= limits.TERMS else []
    terms: set[tuple[int, ...]] = {(i,) for i in range(to_place)}
    for term in (term for term in (spec.model.terms if spec.model else whole) if term <= set(names)):
        factors = sorted(map(names.index, term))
        terms.update(part for size in range(len(factors)) for part in itertools.combinations(factors, size + 1))
    return sorted((term for term in terms if term[0] < to_place), key=lambda term: (len(term), term))


def _within_reach(placement: Placement, titles: list[str], carrier: tuple[str, ...]) -> Placement:
    """Return what can be built: a fraction that cannot hold the model is built for its main effects."""
    n, t = placement.blocking.n, math.prod(placement.sizes_to_place)
    if min(math.prod(placement.sizes), n) > limits.PLAN_TREATMENTS:
        raise needs_plan(f"hasse builds plans for at most {limits.PLAN_TREATMENTS:,} treatment combinations")
    if t <= n or sum(map(placement.df, placement.terms)) < n:
        return placement
    mains = replace(placement, terms=[term for term in placement.terms if len(term) == 1])
    if (needed := 1 + sum(map(placement.df, mains.terms))) > n:
        cause = f"the main effects of {listing(titles)} need at least {needed} of {as_term(carrier)}, but there are {n}"
        raise fault(cause, "raise the count, or leave out a factor")
    return mains


def _crossover(dealer: Dealer, names: list[str], line: Carryover, effort: Effort) -> None:
    """Build a crossover, whose treatments are the combinations of all factors that change from period to period."""
    spec, sizes = dealer.spec, [dealer.size[name] for name in names]
    series, period, t = dealer.part(spec.closure(line.series) & spec.units), dealer.index[line.over], math.prod(sizes)
    if t > limits.CROSSOVER_TREATMENTS:
        raise needs_plan(f"hasse builds crossovers of at most {limits.CROSSOVER_TREATMENTS} treatments")
    if t > (room := series.count * dealer.size[line.over]):
        raise needs_plan(
            f"the {t} combinations of {listing(names)} do not fit in {room} of {as_term([*line.series, line.over])}"
        )
    plan, kind = sequences(t, series.count, dealer.size[line.over], dealer.rng, effort)
    # Like subjects are taken together, so that each kind gets whole squares if it can.
    known = spec.closure(line.series)
    alike = dealer.part(known - set(line.series))
    order = np.lexsort((series.parent(alike), series.parent(dealer.part(known & spec.treatments))))
    given = plan[np.argsort(order)[series.codes], period]
    _put(dealer, names, Partition.rows(dealer.n), np.column_stack(np.unravel_index(given, sizes)))
    follows = np.zeros((t, t), dtype=int)
    np.add.at(follows, (plan[:, :-1], plan[:, 1:]), 1)
    low, high = (int(extreme(follows[~np.eye(t, dtype=bool)])) for extreme in (np.min, np.max))
    times = f"{low}" if low == high else f"from {low} to {high}"
    message = f"{listing(names)} has {kind}: each level follows each other level {times} time{'s' * (high != 1)}."
    dealer.notes.append(info("plan", message))
    if not carryover_is_estimable(plan, t) and not t == plan.shape[1] == 2:
        message = (
            f"Within {':'.join(line.series)}, {line.factor} cannot be told from its carry-over. Add more of those."
        )
        dealer.notes.append(warning("disconnected", message))
