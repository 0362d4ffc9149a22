"""The estimated variances of a fit on a link scale, and their errors."""

from dataclasses import dataclass, field

import numpy as np

from hasse.arrays import Bools, Floats
from hasse.fitting.mixed.likelihood import Point
from hasse.fitting.mixed.ratios import Profiled
from hasse.fitting.newton import INDEFINITE, conditioning, inverse, on_free


@dataclass(frozen=True)
class Variances:
    """The estimated variances of a fit. With no arguments, they are those of pure chance."""

    dispersion: float = 1.0
    ratios: dict[str, float] = field(default_factory=dict)  # of each term's variance to the dispersion
    # The covariance of the estimates along V and each term, as in `mixed/ratios.py`.
    w: Floats = field(default_factory=lambda: np.zeros((1, 1)))
    about_rows: bool = False  # they are of a fit expanded about each row's own effect

    def of(self, name: str) -> float:
        """Return a term's variance, or 0 if it was not estimated."""
        return self.ratios.get(name, 0.0) * self.dispersion

    def with_error(self, name: str) -> tuple[float | None, float | None]:
        """Return a term's variance, and the variance of that estimate."""
        if name not in self.ratios:
            return None, None
        # A variance moves with V itself, and along its own term.
        ratio, w = self.ratios[name], self.w_for([name])
        variance = ratio**2 * w[0, 0] + 2 * ratio * w[0, 1] + w[1, 1] if ratio else 0.0
        return self.of(name), float(max(variance, 0.0) * self.dispersion**2)

    def w_for(self, names: list[str]) -> Floats:
        """Return the covariance of the estimates along V and these terms, with zeros for any that was not estimated."""
        estimated = list(self.ratios)
        places = [0, *(estimated.index(name) + 1 if name in estimated else -1 for name in names)]
        return np.pad(self.w, (0, 1))[np.ix_(places, places)]


def _on_split(ratio: Floats | float, weights: Floats) -> Floats:
    """Return the prior information on kappa over the dispersion, from the bounds on its share of a row's variance.

    That share lies between 0 and 1, yet where the weights are alike the data alone would give it a standard error far
    above 1, and the tests almost no df. So it is taken to have a prior standard deviation of 1.
    """
    kept = weights > 0
    typical = np.exp(np.sum(np.log(np.where(kept, weights, 1)), axis=-1) / kept.sum(axis=-1))
    return (typical / (1 + ratio * typical) ** 2) ** 2


def variance_information(fit: Profiled, weights: Floats) -> tuple[Floats, Bools]:
    """Return the expected information of one fit or a stack, and the parameters that were estimated."""
    information, free = fit.expected.copy(), np.ones_like(fit.nonzero)
    free[..., 0] = not fit.residual.known
    if fit.residual.beside_rows and not fit.residual.about_rows:
        information[..., 1, 1] += _on_split(fit.ratios[..., 0], weights)
    return information, free


def variances_of(point: Point, unit: float = 1.0, has_scale: bool = False) -> Variances | None:
    """Return a fit's variances, or None if they cannot be told apart.

    The response is in `unit`s, which were estimated too if it `has_scale`.
    """
    assert point.equations.weights is not None
    information, free = variance_information(point, point.equations.weights)
    free[0] |= has_scale
    if conditioning(on_free(information, free)) < INDEFINITE:
        return None
    ratios = dict(zip(point.equations.random.names, point.ratios.tolist(), strict=True))
    return Variances(
        float(point.variance) * unit**2, ratios, inverse(information, free), point.equations.residual.about_rows
    )
