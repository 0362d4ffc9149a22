"""Choosing the blocks of B, and how to hold them, so that the work is least."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from hasse import limits
from hasse.arrays import Floats
from hasse.data.partition import Partition
from hasse.errors import HasseError, fault
from hasse.fitting.structured.component import Component
from hasse.fitting.structured.effects import Effects
from hasse.fitting.structured.serial import Serial
from hasse.fitting.structured.touched import FILLED

# Blocks of up to this many rows mostly share patterns, so their matrices take little room.
_SMALL_BLOCK = 30
# Python's own time for one piece is that of this many multiplications. Below the second, stacks are quick enough.
_PER_PIECE, _QUICK = 1e7, 3e8


@dataclass(frozen=True)
class Plan:
    blocks: Partition
    local: list[Component]
    crossed: list[Effects]
    work: float  # multiplications in one step of the search, roughly
    largest: float  # numbers in the largest array
    in_pieces: bool = False  # and not in stacks
    field: Serial | None = None  # the one local term, if each piece is a grid of it

    @property
    def plain(self) -> list[Effects]:
        """The local terms, if each has one effect for each unit, and each piece has one residual variance."""
        terms, finest = [c for c in self.local if isinstance(c, Effects) and c.d == 1], self.local[-1]
        plain = self.in_pieces and len(terms) == len(self.local)
        return terms if plain and finest.units.is_rows and self.blocks.refines(finest.groups) else []


def _split(components: list[Component], blocks: Partition) -> tuple[list[Component], list[Effects], Floats]:
    """Return the local terms, the crossed ones, and each block's parameters, for the groups that it meets."""
    crossed = [c for c in components if isinstance(c, Effects) and not c.units.refines(blocks)]
    local = [c for c in components if not any(c is other for other in crossed)]
    per_block = [np.minimum(c.groups.count, blocks.sizes) * (c.count / c.groups.count) for c in local]
    return local, crossed, np.sum(per_block, axis=0)


def _in_stacks(components: list[Component], blocks: Partition, rank: int) -> Plan:
    local, crossed, per_block = _split(components, blocks)
    width = rank + sum(c.units.count * c.d for c in crossed)
    sizes, n, count = blocks.sizes.astype(float), len(blocks.codes), sum(c.count for c in local)
    within_blocks = np.sum(per_block * sizes**3 + width * sizes**2)
    across_blocks = n * width**2 + (1 + count / 4) * width**3
    derivatives = np.sum((per_block * sizes**2)[sizes > _SMALL_BLOCK])
    largest = max(derivatives, n * max(width, count), count * width**2)
    return Plan(blocks, local, crossed, float(within_blocks + across_blocks), float(largest))


def _levels_in(blocks: Partition, part: Partition) -> Floats:
    return np.bincount(blocks.join(part).parent(blocks)).astype(float)


def _in_pieces(
    components: list[Component], blocks: Partition, rank: int, cells: Partition | None, field: Serial | None = None
) -> Plan:
    local, crossed, _ = _split(components, blocks)
    sizes = blocks.sizes.astype(float)
    gaps, per_row = 0 * sizes, sizes  # B times a column takes `per_row` multiplications for each row
    if field:
        local, crossed = [field], [c for c in components if isinstance(c, Effects)]
        down, across = (_levels_in(blocks, axis.levels) for axis in field.axes)
        gaps, per_row, sizes = down * across - sizes, down + across, down * across
    per_block = sum(_levels_in(blocks, c.groups) * (c.count / c.groups.count) for c in local)
    touched = gaps + (_levels_in(blocks, cells) if cells else rank)
    touched += sum(_levels_in(blocks, c.units) * c.d for c in crossed)
    width, count = rank + gaps.sum() + sum(c.units.count * c.d for c in crossed), sum(c.count for c in local)
    within_blocks = per_row**3 + (1 + per_block) * sizes * touched * (per_row + touched / 4) + _PER_PIECE
    held = np.sum(per_block * (per_row**2 + touched**2)), np.max((1 + per_block) * sizes * touched)
    # The rows of all the T_i, without those of zeros.
    rows = sum(min(c.count * width, _levels_in(blocks, c.groups) @ touched * c.count / c.groups.count) for c in local)
    products = min(count * width * rank, rows * max(width, rank / FILLED))
    largest = max(*held, count * sizes.sum(), count * rank**2, products, width**2)
    return Plan(blocks, local, crossed, float(within_blocks.sum() + 2 * width**3), float(largest), True, field)


def _field_of(components: list[Component]) -> Serial | None:
    """Return the finest term, if it is correlated along two axes with one variance in each field, and no other is."""
    *others, term = components
    if isinstance(term, Serial) and len(term.axes) == 2 and term.units.refines(term.groups):
        return term if all(isinstance(c, Effects) and c.d == 1 for c in others) else None
    return None


def _possible_blocks(components: list[Component], whole: list[Component]) -> list[Partition]:
    """Return the smallest blocks that keep these units whole, and then larger ones that take in the other terms."""
    least = reduce(Partition.supremum, (c.units for c in whole if not c.units.is_rows), whole[-1].units)
    others = [c.units for c in components if not c.units.refines(least)]
    choices = [least, *(units if least.refines(units) else least.supremum(units) for units in others)]
    if others[1:]:
        choices.append(reduce(Partition.supremum, choices[1:]))
    return choices


def _least_work(plans: list[Plan]) -> Plan:
    """Return the quickest plan among those that fit in memory."""
    if not (possible := [plan for plan in plans if plan.largest <= limits.STRUCTURED_NUMBERS]):
        raise too_large(min(plan.largest for plan in plans))
    return min(possible, key=lambda plan: plan.work)


def cheapest_plan(
    components: list[Component], whole: list[Component], rank: int = 0, cells: Partition | None = None
) -> Plan:
    """Return the plan that needs the least work. With no fixed part, it is in stacks.

    The units of the components in `whole` are never split between blocks.
    """
    choices = _possible_blocks(components, whole)
    least = choices[0]
    field = _field_of(components) if rank else None
    if (most := least.sizes.max()) > (limit := limits.FIELD_PLOTS if field else limits.CORRELATED_ROWS):
        cause = f"{most:,} rows are all correlated, and the limit is {limit:,}"
        raise fault(cause, "end the correlation at a site or block with `within`, or average the subsamples")
    plans = [_in_stacks(components, blocks, rank) for blocks in choices if most <= limits.CORRELATED_ROWS]
    if rank and not any(plan.work < _QUICK and plan.largest <= limits.STRUCTURED_NUMBERS for plan in plans):
        choices += [c.groups for c in components if c.groups.count > 1 and least.refines(c.groups)]
        plans += [_in_pieces(components, blocks, rank, cells) for blocks in choices if most <= limits.CORRELATED_ROWS]
        plans += [_in_pieces(components, field.units, rank, cells, field)] if field else []
    return _least_work(plans)


def too_large(numbers: float) -> HasseError:
    cause = f"this covariance needs an array of {numbers:.2g} numbers, and the limit is {limits.STRUCTURED_NUMBERS:.2g}"
    return fault(cause, "use fewer variances or crossed random terms, or average the subsamples")
