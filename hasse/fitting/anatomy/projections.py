"""X'PX and the rank of P, where P projects on the span of several partitions.

They are taken in three steps: the largest by its means; those that stay within small groups of it, group by group; and
any others, such as items that cross all subjects, together.
"""

import numpy as np

from hasse.arrays import Floats
from hasse.data.partition import Partition, finest_of
from hasse.fitting.fixed.hypotheses import FixedPart
from hasse.fitting.fixed.ranks import TOLERANCE
from hasse.structure.terms import Term

# With fewer levels than this, the third step saves nothing.
_WIDE = 300


class Projections:
    def __init__(self, fixed: FixedPart) -> None:
        self.fixed = fixed
        self._known: dict[tuple[Partition, ...], tuple[Floats, int]] = {}

    def onto(self, terms: list[Term]) -> tuple[Floats, int]:
        finest = finest_of(map(self.fixed.layout.part, terms))
        if (key := tuple(finest)) not in self._known:
            self._known[key] = self._project(finest[0], finest[1:])
        return self._known[key]

    def _project(self, largest: Partition, rest: list[Partition]) -> tuple[Floats, int]:
        matrix = self.fixed.matrix
        if not rest:
            return matrix.between(largest), largest.count
        from hasse.fitting.matrices import dense, scale_rows
        from hasse.fitting.mixed.crossed_block import CrossedBlock

        count, width = _grouped(largest, rest), matrix.width
        inside, outside, scale = rest[:count], rest[count:], max(part.sizes.max() for part in rest)

        def totals(part: Partition) -> Floats:
            """Return the totals, by this partition's classes, of X and of the indicators of the partitions outside."""
            return np.hstack([matrix.totals(part), *(dense(part.crosstab(other)) for other in outside)])

        block, of_largest = CrossedBlock(largest, inside, []), totals(largest)
        averaged = scale_rows(1 / largest.sizes, block.link)
        left = np.vstack([totals(part) for part in inside]) - averaged.T @ of_largest
        stacks = block.split(block.gram - block.shaped(block.link.T @ averaged))
        inverses, ranks = zip(*(_pseudo_inverses(stack, scale) for stack in stacks), strict=True)
        scaled = of_largest / np.sqrt(largest.sizes)[:, None]
        between, rank = scaled.T @ scaled + left.T @ (block.joined(list(inverses)) @ left), largest.count + sum(ranks)
        if not outside:
            return between, rank
        left = np.vstack([totals(part) for part in outside]) - between[width:]
        inverse, more = _pseudo_inverses(left[None, :, width:], scale)
        return between[:width, :width] + left[:, :width].T @ inverse[0] @ left[:, :width], rank + more


def _grouped(largest: Partition, rest: list[Partition]) -> int:
    """Return how many of `rest`, which runs from the largest down, to take in the second step for the least work."""
    counts = np.array([part.count for part in rest], dtype=float)
    if counts.sum() < _WIDE or not rest[1:]:
        return len(rest)
    groups, work = largest, []
    for k, part in enumerate(rest, 1):
        groups, outside = groups.supremum(part), counts[k:].sum()
        sizes = np.bincount(np.concatenate([taken.parent(groups) for taken in rest[:k]])).astype(float)
        work.append(np.sum(sizes**3) + outside**3 + (largest.count + counts[:k].sum()) * outside**2)
    return int(np.argmin(work)) + 1


def _pseudo_inverses(stack: Floats, scale: float) -> tuple[Floats, int]:
    """Return the pseudo-inverse of each matrix of a stack, and their total rank."""
    values, vectors = np.linalg.eigh(stack)
    kept = values > TOLERANCE * scale
    return vectors * (kept / np.where(kept, values, 1))[:, None] @ vectors.transpose(0, 2, 1), int(kept.sum())
