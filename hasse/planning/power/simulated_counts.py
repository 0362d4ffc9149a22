"""The least count of a unit whose simulated power reaches a goal."""

import math
from collections.abc import Callable
from dataclasses import replace

from hasse.errors import HasseError, fault
from hasse.language.spec import Spec
from hasse.planning.power.exact import Power, target_lines
from hasse.planning.power.study import Simulation, Study, by_simulation, check_effect
from hasse.structure.counts import combinations, planned_levels
from hasse.structure.skeleton import planned_skeleton

_MOST_DOUBLINGS = 5


def power_with(study: Study, unit: str, count: int, simulation: Simulation) -> Power:
    sized = replace(study, spec=study.spec.with_counts({unit: count}))
    skeleton = planned_skeleton(sized.spec, study.restricted)
    check_effect(study, target_lines(skeleton, study.target)[0].term.random)
    return by_simulation(sized, skeleton, simulation, None)[0]


def even_step(spec: Spec, unit: str) -> int:
    """Return the least count whose multiples replicate the treatments equally."""
    step, single = 1, spec.with_counts({unit: 1})
    for carrier in {factor.carrier for factor in spec.factors.values() if unit in spec.closure(factor.carrier)}:
        known = spec.closure(carrier)
        t, room = combinations(spec, known & spec.treatments) or 1, planned_levels(single, known) or 1
        step = math.lcm(step, t // math.gcd(t, room))
    return step


def least_count(spec: Spec, unit: str, goal: float, power_at: Callable[[int], float]) -> tuple[int, dict[int, float]]:
    """Double the count until the goal is met, then bisect. Return the count, and the power of each that was tried."""
    step = even_step(spec, unit)
    low, high = 0, max(-(-(spec.factors[unit].count or 4) // step), 2)
    tried = {step * high: power_at(step * high)}
    while tried[step * high] < goal:
        if len(tried) > _MOST_DOUBLINGS:
            cause = f"even with {step * high:,} of {unit}, the simulated power is {tried[step * high]:.2f}"
            raise fault(cause, "solve for a larger unit, or declare a larger count to start from")
        low, high = high, 2 * high
        tried[step * high] = power_at(step * high)
    while high - low > 1:
        middle = (low + high) // 2
        try:
            tried[step * middle] = power_at(step * middle)
        except HasseError:
            tried[step * middle] = 0.0  # So few leave no test.
        low, high = (low, middle) if tried[step * middle] >= goal else (middle, high)
    return step * high, tried
