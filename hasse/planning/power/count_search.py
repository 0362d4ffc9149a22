"""Searching for counts of units: the smallest that reach a goal, and the cheapest."""

import math
from collections.abc import Callable
from functools import cached_property

from hasse.errors import HasseError, fault
from hasse.language.spec import Spec
from hasse.structure.counts import combinations, planned_levels
from hasse.structure.skeleton import Skeleton, planned_skeleton

MANY = 10**9  # as good as infinitely many
Counts = dict[str, int]


class CountSearch:
    """A search among the counts of some units that keep the design balanced."""

    def __init__(self, spec: Spec, units: list[str], reaches: Callable[[Skeleton], bool], restricted: bool) -> None:
        self.spec, self.reaches, self.restricted = spec, reaches, restricted
        self.units = [name for name in spec.top_down if name in units]
        self._trials = 0

    def skeleton(self, counts: Counts) -> Skeleton | None:
        """Return the skeleton for these counts, or None unless they keep the balance."""
        try:
            skeleton = planned_skeleton(self.spec.with_counts(counts), self.restricted)
        except HasseError:
            return None  # Fewer units than treatments.
        return skeleton if skeleton.balanced else None

    @property
    def balances(self) -> bool:
        """Whether any counts make the design orthogonal."""
        return self.skeleton(dict.fromkeys(self.units, combinations(self.spec, self.spec.treatments) or 1)) is not None

    @cached_property
    def steps(self) -> Counts:
        """The least count of each unit whose multiples keep the balance."""
        cells = combinations(self.spec, self.spec.treatments) or 1
        steps = dict.fromkeys(self.units, cells)
        primes = [p for name in self.spec.treatments for p in _prime_factors(self.spec.factors[name].count or 1)]
        for unit in reversed(self.units):
            for prime in sorted(primes):
                fewer = steps | {unit: steps[unit] // prime}
                # A count of 1 can balance by merging terms, so try a large prime multiple too.
                if self.skeleton(fewer) and self.skeleton({name: 1_000_003 * n for name, n in fewer.items()}):
                    steps = fewer
        return steps

    def works(self, counts: Counts) -> bool:
        self._trials += 1
        if self._trials > 30_000:
            raise fault("too many combinations of counts have nearly the same cost", "give costs for fewer units")
        return (skeleton := self.skeleton(counts)) is not None and self.reaches(skeleton)

    def unlimited(self) -> Counts:
        return {unit: step * MANY for unit, step in self.steps.items()}

    def smallest(self, unit: str, others: Counts) -> int | None:
        step = self.steps[unit]
        if not self.works(others | {unit: step * MANY}):
            return None
        low, high = 0, 1
        while not self.works(others | {unit: step * high}):
            low, high = high, min(2 * high, MANY)
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if self.works(others | {unit: step * middle}) else (middle, high)
        return step * high

    def cheapest(self, costs: dict[str, float]) -> Counts | None:
        """Find the cheapest counts that reach the goal, by branch and bound, or return None if none do.

        No unit can go below the count it needs when the others are unlimited.
        """
        floors = {unit: self.smallest(unit, self.unlimited()) or 0 for unit in self.units}
        if not all(floors.values()):
            return None
        best = floors
        while not self.works(best):
            best = {unit: 2 * count for unit, count in best.items()}

        def explore(chosen: Counts, open_: list[str]) -> None:
            nonlocal best
            *above, unit = open_
            count = self.smallest(unit, self.unlimited() | chosen)
            while count and total_cost(self.spec, floors | chosen | {unit: count}, costs) < total_cost(
                self.spec, best, costs
            ):
                if not above:
                    best = chosen | {unit: count}
                    return
                explore(chosen | {unit: count}, above)
                count += self.steps[unit]

        explore({}, self.units)
        return {unit: best[unit] for unit in self.units}


def total_cost(spec: Spec, counts: Counts, costs: dict[str, float]) -> float:
    spec = spec.with_counts(counts)
    return math.fsum(cost * (planned_levels(spec, spec.closure([unit])) or 0) for unit, cost in costs.items())


def _prime_factors(n: int) -> list[int]:
    factors, p = [], 2
    while n > 1:
        p = p if p * p <= n else n
        if n % p:
            p += 1
        else:
            factors.append(p)
            n //= p
    return factors
