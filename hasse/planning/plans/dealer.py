"""Dealing treatments that fit their units.

Treatments are dealt round the units like cards, so that counts differ by one at most, and then
shuffled within the units above. On a crossing of units they follow a cyclic Latin square whose
rows, columns and symbols are shuffled. Intrinsic factors are dealt but never shuffled.
"""

import math

import numpy as np

from hasse import limits
from hasse.arrays import Ints
from hasse.data.partition import Partition
from hasse.errors import HasseError, Note, fault, info
from hasse.language.spec import FactorSet, Spec
from hasse.phrases import listing
from hasse.planning.plans.sheet import Efficiency
from hasse.structure.counts import planned_levels


class Dealer:
    def __init__(self, spec: Spec, rng: np.random.Generator) -> None:
        self.spec, self.rng = spec, rng
        self.notes: list[Note] = []
        self.efficiencies: list[Efficiency] = []
        self.systematic = False  # whether anything was placed that has yet to be shuffled
        self.size = {name: spec.factors[name].count or 1 for name in spec.treatments}
        self.n = planned_levels(spec, spec.closure(spec.units)) or 1
        if self.n > limits.SHEET_ROWS:
            cause = f"the sheet would have {self.n:,} rows; the limit is {limits.SHEET_ROWS:,}"
            raise fault(cause, "leave subsamples out of the design while randomizing, or randomize it in parts")
        self.index: dict[str, Ints] = {}  # each row's position within its parents
        stride = self.n
        for name in (name for name in spec.top_down if name in spec.units):
            above = planned_levels(spec, spec.closure(spec.lineage[name] & spec.units - {name})) or 1
            self.size[name] = (planned_levels(spec, spec.closure([name])) or 1) // above
            stride = max(stride // self.size[name], 1)
            self.index[name] = np.arange(self.n) // stride % self.size[name]
        if math.prod(self.size[name] for name in spec.units) != self.n:
            raise needs_plan("these counts do not say how the crossed units meet")

    def effective(self, carrier: tuple[str, ...]) -> tuple[str, ...]:
        """Return the units to deal to. A unit that is alone in its cell gives way to the cell."""
        units = self.spec.closure(carrier) & self.spec.units
        while lone := [u for u in self.spec.heads(units) if self.size[u] == 1 and len(units) > 1]:
            units -= {lone[0]}
        return self.spec.heads(units)

    def code(self, names: FactorSet | list[str]) -> Ints:
        code = np.zeros(self.n, dtype=np.int64)
        for name in (name for name in self.index if name in names):
            code = np.unique(code * self.size[name] + self.index[name], return_inverse=True)[1]
        return code

    def part(self, names: FactorSet | list[str]) -> Partition:
        code = self.code(names)
        return Partition(code, int(code.max()) + 1)

    def assign(self, names: list[str], carrier: tuple[str, ...], shuffle: bool) -> None:
        # Factors that a unit is counted per go first, so that their counts come out exactly.
        counted = {name for unit in self.spec.units for name in self.spec.lineage[unit]}
        names = sorted(names, key=lambda name: name not in counted)
        t = math.prod(self.size[name] for name in names)
        sizes = [self.size[unit] for unit in carrier]
        what = f"{'combinations of ' if len(names) > 1 else ''}{listing(names)}"
        if t > max(sizes):
            parents = [p for p in self.spec.factors[carrier[0]].parents if p in self.spec.units]
            room = f"the {sizes[0]} {carrier[0]}" + (f" of one {':'.join(parents)}" if parents else "")
            raise needs_plan(
                f"the {t} {what} do not fit in {room if len(carrier) == 1 else 'a line of ' + ':'.join(carrier)}"
            )
        cards = self._deal(carrier[0], t, shuffle) if len(carrier) == 1 else self._square(carrier, t, shuffle)
        if min(sizes) < t:
            message = f"This is a cyclic Latin rectangle for {what}. Add --effort 1 for a Youden square, or the like."
            self.notes.append(info("latin-rectangle", message))
        if sizes[0] % t and len(carrier) == 1:
            message = f"The {t} {what} do not divide {sizes[0]} {carrier[0]}; the extra replicates are spread evenly."
            self.notes.append(info("unequal-replication", message))
        done = 1
        for name in names:
            # Diagonal order: any run of cards is balanced in each factor, and a full pack has every combination.
            m = self.size[name]
            card = cards % (done * m)
            level = (card + card // math.lcm(done, m)) % m
            self.index[name] = np.argsort(self.rng.random(m))[level] if shuffle else level
            done *= m

    def _queue(self, unit: str, shuffle: bool) -> tuple[Ints, Ints, Ints]:
        """Return each row's level of the unit; and for each level, its place in the deal and its set of like units."""
        known = self.spec.closure([unit])
        above = self.spec.lineage[unit] & self.spec.units - {unit}
        level = self.code(above | {unit})
        first = np.unique(level, return_index=True)[1]
        parent, alike = self.code(above)[first], self.code(known - {unit})[first]
        upper = self.code(self.spec.closure(above) & self.spec.treatments)[first]
        draw = self.rng.random if shuffle else np.zeros
        order = np.lexsort((draw(len(first)), alike, parent, draw(parent.max() + 1)[parent], upper))
        return level, np.argsort(order), alike

    def _deal(self, unit: str, t: int, shuffle: bool) -> Ints:
        level, place, alike = self._queue(unit, shuffle)
        cards, size = place % t, self.size[unit]
        if shuffle and size % t == 0 and np.any(np.bincount(alike) % t):
            # Too few units of each intrinsic kind for a full pack: start one card later under each parent.
            cards = (place + place // size) % t
        if not shuffle:
            cards[np.argsort(alike, kind="stable")] = cards[np.lexsort((cards, alike))]
        return cards[level]

    def _square(self, carrier: tuple[str, ...], t: int, shuffle: bool) -> Ints:
        longest, *others = sorted(carrier, key=lambda unit: (self.size[unit] % t > 0, -self.size[unit]))
        level, place, _ = self._queue(longest, shuffle)
        cards, square = place[level], place[level] // t
        for unit in others:
            level, place, _ = self._queue(unit, shuffle)
            size = self.size[unit]
            position = place[level] % size
            if shuffle and not set(self.spec.carried_by(unit)) & self.index.keys():
                # Each square gets its own order of columns.
                position = np.argsort(self.rng.random((square.max() + 1, size)), axis=1)[square, position]
            cards = cards + position
        return cards % t

    def labels(self, spec: Spec, name: str) -> np.ndarray:
        """Return each row's label of a factor. `spec` is the whole design, as it may come from an earlier phase."""
        factor = spec.factors[name]
        if factor.labels:
            return np.array(factor.labels, dtype=object)[self.index[name]]
        # Nested treatments are numbered right through, since line 1 of two families would look the same.
        return 1 + (self.index[name] if factor.is_unit else self.code(spec.lineage[name]))


def needs_plan(cause: str) -> HasseError:
    fix = "make a systematic plan, and give it as DATA: hasse randomize DESIGN PLAN.csv"
    return fault(f"{cause}, so the layout needs a plan", fix)
