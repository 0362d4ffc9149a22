"""Where the search starts, and the bounds that it keeps to. The residuals have a variance of about 1."""

import numpy as np

from hasse.arrays import Floats
from hasse.data.partition import Partition
from hasse.fitting.structured.component import Bounds, Component
from hasse.fitting.structured.effects import Effects
from hasse.tolerances import ROUNDING

# With this many units for each parameter, a covariance that is linear in them has one maximum in practice.
_PLENTY = 10


def guessed_matrices(components: list[Component], parts: list[Partition], residuals: Floats) -> list[Floats]:
    """Return for each component a first guess at the matrix of each of its groups.

    The terms are swept out in turn, the largest units first.
    """
    by_component, rest = {}, residuals
    for i in sorted(range(len(components)), key=lambda i: parts[i].count):
        term = components[i]
        if not isinstance(term, Effects):
            term = Effects(term.name, parts[i], term.groups, np.ones((len(rest), 1)))
        by_component[i], rest = term.sweep(rest)
    matrices = [by_component[i] for i in range(len(components))]
    swept = sum(part.count * matrix.shape[1] for part, matrix in zip(parts[:-1], matrices, strict=False))
    if swept >= len(rest):  # Nothing need be left, however large the errors.
        matrices[-1] += 0.05 * np.eye(matrices[-1].shape[1])
    matrices[-1] *= len(rest) / max(len(rest) - swept, len(rest) / 3)
    return matrices


class Starts:
    """The starts and bounds of a search. The finest term is the last component."""

    def __init__(self, components: list[Component], parts: list[Partition], residuals: Floats) -> None:
        self.components, self.residuals = components, residuals
        guesses = guessed_matrices(components, parts, residuals)
        self.error = float(np.diagonal(guesses[-1], axis1=1, axis2=2).mean())
        self.matrices = []
        for matrices in guesses:
            diagonal = np.diagonal(matrices, axis1=1, axis2=2)
            # Shrinking the correlations a little keeps each matrix definite.
            diagonal = np.where(diagonal > ROUNDING * self.error, diagonal, self.error)
            self.matrices.append(0.95 * matrices + 0.05 * diagonal[:, :, None] * np.eye(matrices.shape[1]))

    def points(self) -> list[Floats]:
        """Return the starting parameters, the likeliest first."""
        first = self._theta(self.matrices)
        if any(component.count > component.scales for component in self.components):
            # A unit's own effect and a slow drift can stand in for each other, so each gets a start that favours it.
            each = zip(self.components, self.matrices, strict=True)
            return [first, np.concatenate([c.drifting_start(guess, self.residuals) for c, guess in each])]
        if all(c.units.count >= _PLENTY * c.count for c in self.components if c.count > 1):
            return [first]
        pooled = [np.broadcast_to(np.diag(np.diag(m.mean(axis=0))), m.shape) for m in self.matrices]
        return [first, self._theta(pooled)]

    def _theta(self, matrices: list[Floats]) -> Floats:
        return np.concatenate([c.start(guess) for c, guess in zip(self.components, matrices, strict=True)])

    def bounds(self) -> Bounds:
        each = zip(self.components, self.matrices, strict=True)
        return Bounds.joined([c.bounds(guess, finest=c is self.components[-1]) for c, guess in each])
