"""The error df where some values are only bounds.

Only the exact values measure the spread. But the part of an error that comes from bounds rests on how many lie beyond
the limit, and hardly on that spread. So as in Satterthwaite's (1946) formula, that part is taken as known.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from hasse.arrays import Bools, Floats
from hasse.fitting.error_df import DesignDf, Quadratic
from hasse.fitting.estimates import tidy_df
from hasse.fitting.fixed.hypotheses import FixedPart

# Bounds multiply the df of the exact values by at most this. Beyond it, two or three values would carry a whole test.
_MOST_GAIN = 3


@dataclass(frozen=True)
class BoundedDf(DesignDf):
    """The df of the exact values, over the square of their share in a combination's variance, up to the design's."""

    of_exact: DesignDf
    covariance: Floats  # of the coefficients, from the weights of the rows alone
    from_exact: Floats  # the exact values' part of that

    def for_term(self, name: str) -> Self:
        return replace(super().for_term(name), of_exact=self.of_exact.for_term(name))

    def of_combinations(self, estimated: Floats, quadratic: Quadratic) -> Floats:
        with np.errstate(invalid="ignore"):
            share = quadratic(self.from_exact) / quadratic(self.covariance)
        gained = self.of_exact.of_combinations(estimated, quadratic) / np.fmax(share**2, 1 / _MOST_GAIN)
        return tidy_df(np.minimum(gained, super().of_combinations(estimated, quadratic)))


def bounded_df(design: DesignDf, of_exact: DesignDf, fixed: FixedPart, weights: Floats, exact: Bools) -> BoundedDf:
    """Return the rule for the df of a fit with bounds. `weights` is each row's information."""
    white = fixed.white
    covariance = white @ np.linalg.solve(white.T @ fixed.matrix.gram(weights) @ white, white.T)
    from_exact = covariance @ fixed.matrix.gram(weights * exact) @ covariance
    return BoundedDf(design.terms, design.width, design.residual, of_exact, covariance, from_exact)
