"""Solving for the counts or the effect that reach a goal."""

from dataclasses import replace
from typing import cast

from hasse.errors import HasseError, Note, fault, info, warning
from hasse.inference.distributions import increasing_root
from hasse.phrases import listing
from hasse.planning.plans.noise import resolve_variances
from hasse.planning.power.count_search import Counts, CountSearch, total_cost
from hasse.planning.power.exact import target_lines
from hasse.planning.power.rows import Solved
from hasse.planning.power.simulated_counts import least_count, power_with
from hasse.planning.power.study import Simulation, Study, check_effect
from hasse.planning.power.target import Effect
from hasse.structure.skeleton import Skeleton


def solve_counts(study: Study) -> tuple[Study, Solved, list[Note]]:
    search = CountSearch(study.spec, study.units, study.reaches, study.restricted)
    limit = search.skeleton(search.unlimited())
    if limit is None:
        raise fault(f"more of {listing(study.units)} would upset the balance", "solve for another unit")
    check_effect(study, target_lines(limit, study.target)[0].term.random)
    study.variances_in(limit.terms)  # A misspelt name is a fault, not a goal out of reach.
    costs = {study.unit(name): cost for name, cost in study.costs.items()}
    unit = study.unit(study.solve) if study.solve and study.solve != "effect" else search.units[0]
    counts: Counts | None = search.cheapest(costs) if costs else {unit: search.smallest(unit, {}) or 0}
    if counts and all(counts.values()):
        solved: Solved = {"unit": unit, "count": counts.get(unit), "counts": counts}
        if costs:
            solved["cost"] = total_cost(study.spec, counts, costs)
        return replace(study, spec=study.spec.with_counts(counts)), solved, []
    return _out_of_reach(study, search, limit, unit)


def _out_of_reach(study: Study, search: CountSearch, limit: Skeleton, unit: str) -> tuple[Study, Solved, list[Note]]:
    """Say how far unlimited counts would get, in the design `limit`, and which other units would help."""
    best = study.exact(limit)
    ceiling = None if best is None else best.width if study.width else best.power
    helpful = [
        name for name in study.spec.top_down if name in study.spec.units - set(study.units) and _helps(study, name)
    ]
    goal = f"a width of {study.width:g}" if study.width else f"a power of {study.goal:g}"
    message = f"No number of {listing(study.units)} can reach {goal}"
    message += f": it levels off at {ceiling:.3g}." if ceiling else ", since the test has no error df."
    message += f" Add more of {listing(helpful, last='or')} instead." if helpful else " The effect is too small."
    if best is None:
        raise fault(
            message, f"try --solve {helpful[0]}" if helpful else "replicate the unit that carries the treatment"
        )
    given = {name: study.spec.factors[name].count or search.steps[name] for name in study.units}
    solved: Solved = {"unit": unit, "count": None, "counts": None, "ceiling": ceiling, "add": helpful}
    return replace(study, spec=study.spec.with_counts(given)), solved, [warning("unreachable", message)]


def solve_by_simulation(study: Study, simulation: Simulation) -> tuple[Study, Solved, list[Note]]:
    if study.costs or study.width:
        cause = "power for this design is simulated, and costs and widths need exact power"
        raise fault(cause, "use --solve UNIT with --power")
    (unit,) = study.units

    def power_at(count: int) -> float:
        return power_with(study, unit, count, simulation).power or 0.0

    count, tried = least_count(study.spec, unit, study.goal, power_at)
    seen = listing((f"{tried[n]:.3f} with {n:,}" for n in sorted(tried)), 12)
    message = f"The count was found by simulation, so one whose power is near the goal may fall either way: {seen}."
    solved: Solved = {"unit": unit, "count": count, "counts": {unit: count}}
    return replace(study, spec=study.spec.with_counts({unit: count})), solved, [info("simulated", message)]


def _helps(study: Study, unit: str) -> bool:
    search = CountSearch(study.spec, [unit, *study.units], study.reaches, study.restricted)
    try:
        return search.works(search.unlimited())
    except HasseError:
        return False  # More of it would need a variance that was not given.


def solve_effect(study: Study, skeleton: Skeleton, exact: bool) -> tuple[Study, Solved]:
    term = target_lines(skeleton, study.target)[0].term
    effect = study.effect if study.effect != Effect() else Effect(difference=1.0) if study.variances else Effect(f2=1.0)

    def sized(size: float) -> Study:
        if term.random:
            return replace(study, variances=resolve_variances(skeleton.terms, study.variances) | {term.name: size})
        return replace(study, effect=effect.scaled(size))

    def reached(size: float) -> float:
        test = sized(size).exact(skeleton) if exact else None
        if test is None:
            raise fault(
                "the smallest effect can be solved for only where power is exact", "try effects with --difference"
            )
        return test.power or 0.0

    # Bracket in steps of 1,000 first, since the response's units can be anything.
    unit = next((10.0**k for k in range(-30, 31, 3) if reached(10.0**k) >= study.goal), None)
    if unit is None:
        raise fault("these means have no effect on this term, however they are scaled", "give means that differ")
    size = unit * increasing_root(lambda x: reached(x * unit), study.goal)
    result = sized(size)
    if term.random:
        return result, {"variance": size}
    return result, cast(Solved, {way: value for way, value in vars(result.effect).items() if value is not None})
