"""The units above a set of slots, as the search sees them, and the efficiency of a plan within them."""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hasse.arrays import Floats
from hasse.data.partition import Partition, finest_of
from hasse.fitting.fixed.ranks import TOLERANCE

# Differences between blocks keep this share of their information, so that a disconnected plan can be compared.
_RECOVERED = 1e-5
# Larger units that are incomplete too count for this much.
_LARGER = 0.02


def basis(columns: Floats) -> Floats:
    """Return orthonormal columns with the same span."""
    values, vectors = np.linalg.eigh(columns.T @ columns)
    kept = values > TOLERANCE * max(values.max(initial=0), 1)
    return columns @ (vectors[:, kept] / np.sqrt(values[kept]))


def indicators(parts: list[Partition]) -> Floats:
    return np.hstack([np.eye(part.count)[part.codes] / np.sqrt(part.sizes) for part in parts])


@dataclass(frozen=True)
class Blocking:
    n: int
    above: dict[str, Partition]  # by the name of the term

    @cached_property
    def finest(self) -> dict[str, Partition]:
        kept = finest_of([Partition.whole(self.n), *self.above.values()])
        return {next((name for name, other in self.above.items() if other is part), ""): part for part in kept}

    @cached_property
    def span(self) -> Floats:
        return basis(indicators(list(self.finest.values())))

    def complete(self, t: int, context: Partition) -> Partition:
        """Return the smallest units that can hold whole replicates within each cell of the context."""
        cells = (part.join(context) for part in self.above.values())
        return max((part for part in cells if not np.any(part.sizes % t)), key=lambda p: p.count, default=context)

    def larger(self, groups: Partition) -> list[Partition]:
        """Return the units above the blocks that do not hold whole replicates, the largest first."""
        finest = list(self.finest.values())
        incomplete = [
            p for p in self.above.values() if not groups.refines(p) and all(p is not blocks for blocks in finest)
        ]
        return sorted(incomplete, key=lambda part: part.count)

    def for_search(self, groups: Partition, recovered: float = _RECOVERED) -> Floats:
        if not (larger := self.larger(groups)):
            return np.sqrt(1 - recovered) * self.span
        parts = np.sqrt(1 - _LARGER) * self.span, np.sqrt(_LARGER) * basis(indicators(larger))
        return np.sqrt(1 - recovered) * np.hstack(parts)

    def efficiency(self, columns: Floats, others: Floats | None = None) -> float:
        """Return the harmonic mean of the canonical efficiency factors, after the blocks and any other columns."""
        contrasts = basis(columns - columns.mean(axis=0))
        span = self.span if others is None else basis(np.hstack([self.span, others]))
        lost = span.T @ contrasts
        factors = 1 - np.linalg.eigvalsh(lost.T @ lost)
        whole = len(factors) == columns.shape[1] and factors.min() > TOLERANCE
        return float(len(factors) / np.sum(1 / factors)) if whole else 0.0

    def bound(self, t: int, groups: Partition) -> float:
        """Return an upper bound on the efficiency factor of t treatments in these blocks.

        Blocks of k take at least t/k - 1 from the sum of the canonical factors; at best, evenly from all that they can.
        """
        parts = list(self.finest.values())
        losses = [max(t / part.sizes.max() - 1, 0) for part in parts]
        # Rows and columns add their losses if all that they share is whole replicates.
        apart = all(groups.refines(a.supremum(b)) for a, b in itertools.combinations(parts, 2))
        loss = sum(losses) if apart else max(losses)
        reach = min(self.span.shape[1] - (1 if np.any(groups.sizes % t) else groups.count), t - 1)
        if not loss or not reach:
            return 1.0
        return float((t - 1) / (t - 1 - reach + reach**2 / (reach - loss))) if loss < reach else 0.0
