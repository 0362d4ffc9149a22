"""The estimated variances of a fit on a link scale, and their errors."""

from dataclasses import dataclass, field

import numpy as np

from hasse.arrays import Floats
from hasse.fitting.generalized.iteration import Linearized
from hasse.fitting.newton import INDEFINITE, conditioning, inverse


@dataclass(frozen=True)
class Variances:
    """With no arguments, those of pure chance."""

    dispersion: float = 1.0
    ratios: dict[str, float] = field(default_factory=dict)  # of each term's variance to the dispersion
    # The covariance of the estimates along V and each term, as in `mixed/likelihood.py`.
    spread: Floats = field(default_factory=lambda: np.zeros((1, 1)))

    def of(self, name: str) -> float:
        """0 for a term whose variance was not estimated."""
        return self.ratios.get(name, 0.0) * self.dispersion

    def with_error(self, name: str) -> tuple[float | None, float | None]:
        """A term's variance, and the variance of that estimate."""
        if name not in self.ratios:
            return None, None
        # A variance moves with V itself, and along its own term.
        ratio, spread = self.ratios[name], self.spread_for([name])
        variance = ratio**2 * spread[0, 0] + 2 * ratio * spread[0, 1] + spread[1, 1] if ratio else 0.0
        return self.of(name), float(max(variance, 0.0) * self.dispersion**2)

    def spread_for(self, names: list[str]) -> Floats:
        """Along V and these terms, with zeros for those that were not estimated."""
        own = list(self.ratios)
        places = [0, *(own.index(name) + 1 if name in own else -1 for name in names)]
        return np.pad(self.spread, (0, 1))[np.ix_(places, places)]


def on_split(ratio: Floats | float, weights: Floats) -> Floats:
    """Information on kappa over the dispersion, from the bounds on kappa's share of a typical row's variance.

    That share lies between 0 and 1, yet where the weights are alike the data alone would give it a standard error far
    above 1, and the tests almost no df. So it is taken to have a prior standard deviation of 1.
    """
    kept = weights > 0
    typical = np.exp(np.sum(np.log(np.where(kept, weights, 1)), axis=-1) / kept.sum(axis=-1))
    return (typical / (1 + ratio * typical) ** 2) ** 2


def variances_of(found: Linearized) -> Variances | None:
    """None if they cannot be told apart."""
    point = found.point
    free = slice(int(point.problem.residual.known), None)
    expected = point.expected.copy()
    if point.problem.residual.beside_rows and (weights := point.problem.weights) is not None:
        expected[1, 1] += on_split(point.ratios[0], weights)
    spread, information = np.zeros_like(expected), expected[free, free]
    if information.size and conditioning(information) < INDEFINITE:
        return None
    spread[free, free] = inverse(information)
    return Variances(point.variance, dict(zip(point.problem.random.names, point.ratios.tolist(), strict=True)), spread)
