"""The other ways in which a design could have dealt one factor, with everything else held fixed.

A slot is one level of the term that the factor was randomized on. Slots change places a whole unit at a time: a plot
within its block, a subject with its sequence, a row or a column of a Latin square.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hasse.arrays import Ints
from hasse.data.layout import Layout
from hasse.data.partition import Partition, join_all, rank_within
from hasse.fitting.arrangements import count_orders, distinct_orders
from hasse.language.spec import FactorSet


@dataclass(frozen=True)
class Cell:
    """Levels of a unit that may trade places."""

    slots: Ints  # levels by slots, matched across the levels
    kinds: tuple[int, ...]  # equal for levels whose exchange would change nothing

    @property
    def count(self) -> int:
        return count_orders(self.kinds)

    def orders(self) -> Ints:
        return distinct_orders(self.kinds)


class Exchanges:
    def __init__(self, layout: Layout, factor: str) -> None:
        self.layout, self.spec, self.factor = layout, layout.spec, factor
        self.known = self._carrier()
        self.slots = layout.of(self.known)
        movers = self._movers()
        self.by_unit = {unit: self._cells(unit, alone=len(movers) == 1) for unit in movers}
        self.cells = [cell for cells in self.by_unit.values() for cell in cells if cell.count > 1]
        self.count = math.prod(cell.count for cell in self.cells)

    def _carrier(self) -> FactorSet:
        """Return the factors that make a slot. A unit that is alone in its cell stands for the cell."""
        spec, layout = self.spec, self.layout
        known = spec.closure(spec.factors[self.factor].carrier)
        for unit in (name for name in reversed(spec.top_down) if name in spec.units):
            nested = not spec.units.isdisjoint(spec.factors[unit].parents)
            above = (known - {unit}) & spec.units
            if nested and unit in spec.heads(known) and layout.of(above).count == layout.of(known).count:
                known -= {unit}
        return known

    def _movers(self) -> tuple[str, ...]:
        spec = self.spec
        if line := next((line for line in spec.carryovers if line.factor == self.factor), None):
            return line.series
        heads = spec.heads(self.known & spec.units)
        # A crossover's periods keep their order.
        return tuple(u for u in heads if spec.factors[u].random or spec.factors[u].parents) or heads

    def _codes(self, names: list[str]) -> Partition:
        return join_all([self.layout.joined((name,)) for name in names], self.layout.n)

    def _held(self, unit: str, among: FactorSet) -> Partition:
        """Return what stays in place. A unit nested in this one, such as a visit, stays by its label."""
        parts = []
        for name in sorted(among - {unit, self.factor}):
            if unit not in self.spec.lineage[name]:
                parts.append(self.layout.joined((name,)))
            elif labels := self.layout.data.labels.get(name):
                parts.append(Partition.of(labels.codes[self.layout.table_rows], len(labels.names)))
        return join_all(parts, self.layout.n)

    def _cells(self, unit: str, alone: bool) -> list[Cell]:
        owner = self.slots.parent(self.layout.joined((unit,)))
        held = self.slots.parent(self._held(unit, self.known))
        given = self.slots.parent(self.layout.joined((self.factor,)))
        order = np.lexsort((held, owner))
        alike: dict[bytes, list[Ints]] = {}
        for of_level in np.split(order, np.cumsum(np.bincount(owner))[:-1]):
            alike.setdefault(held[of_level].tobytes(), []).append(of_level)
        cells = []
        for slots in map(np.array, alike.values()):
            kinds = np.unique(given[slots], axis=0, return_inverse=True)[1].ravel()
            # Once the columns have moved, rows that were alike are still alike, but the count is simpler without that.
            cells.append(Cell(slots, tuple(kinds.tolist() if alone or not kinds.any() else range(len(slots)))))
        return cells

    def listed(self, size: int) -> Iterator[Ints]:
        """Yield every arrangement, in batches. Each gives the slot whose level each slot takes."""
        orders = [cell.orders() for cell in self.cells]
        for start in range(0, self.count, size):
            numbers, chosen = np.arange(start, min(start + size, self.count)), []
            for of_cell in orders:
                numbers, index = np.divmod(numbers, len(of_cell))
                chosen.append(of_cell[index])
            yield self._composed(chosen)

    def drawn(self, total: int, size: int, rng: np.random.Generator) -> Iterator[Ints]:
        for start in range(0, total, size):
            count = min(size, total - start)
            yield self._composed([np.argsort(rng.random((count, len(cell.kinds))), axis=1) for cell in self.cells])

    def _composed(self, orders: list[Ints]) -> Ints:
        source = np.tile(np.arange(self.slots.count), (len(orders[0]), 1))
        each = np.arange(len(source))[:, None, None]
        for cell, order in zip(self.cells, orders, strict=True):
            source[:, cell.slots] = source[each, cell.slots[order]]
        return source

    def matched_rows(self) -> Ints | None:
        """Return the rows of each slot, if moving the responses between slots does the same as moving the factor.

        Then every arrangement shares one model. It fails where slots differ inside, as with lost values or covariates.
        """
        layout, spec = self.layout, self.spec
        others = any(name != f"{self.factor} carryover" for name in layout.carryovers)
        if not self.slots.uniform or layout.covariates or layout.size or spec.correlation or others:
            return None
        movers = set(self.by_unit)
        inside = sorted(name for name in layout.within - self.known if movers & spec.closure([name]))
        across = self._codes(sorted(layout.within - self.known - set(inside)))
        rows = np.lexsort((self._codes(inside).codes, across.codes, self.slots.codes)).reshape(self.slots.count, -1)
        patterns = [across.codes[rows]]
        for name in inside:
            if not spec.closure([name]) >= self.known & spec.units:
                return None  # It spans several slots.
            part = layout.joined((name,))
            by_first = np.argsort(np.unique(part.codes[rows.ravel()], return_index=True)[1])
            rank = np.empty(part.count, dtype=int)
            rank[by_first] = rank_within(part.parent(self.slots)[by_first])
            patterns.append(rank[part.codes[rows]])
        same = all((pattern[cell.slots] == pattern[cell.slots[0]]).all() for cell in self.cells for pattern in patterns)
        return rows if same else None
