"""Greenhouse and Geisser's epsilon, for subjects that each have every level."""

import numpy as np

from hasse.arrays import Floats, diagonals
from hasse.data.layout import Layout
from hasse.structure.terms import Term
from hasse.tolerances import NEGLIGIBLE


class Sphericity:
    """The residuals of one error, as a profile for each subject over the contrasts of one term."""

    def __init__(self, layout: Layout, subject: Term, term: Term, error: Term) -> None:
        self.units, self.subjects = layout.part(error), layout.part(subject)
        self.projection = layout.projection_above(error)
        within = [name for name in layout.spec.top_down if name in term.factors - subject.factors]
        self.levels = layout.joined(tuple(within))
        self.cells = self.subjects.join(self.levels)
        margins = [
            layout.joined(tuple(name for name in within if name != head)) for head in term.heads if head in within
        ]
        lower = np.hstack([np.eye(part.count)[self.levels.parent(part)] for part in margins])
        axes, sizes, _ = np.linalg.svd(lower)
        self.contrasts = axes[:, np.count_nonzero(sizes > NEGLIGIBLE) :]  # levels by d

    @property
    def d(self) -> int:
        return self.contrasts.shape[1]

    def residuals(self, values: Floats) -> Floats:
        """Return the residuals of the error's levels by responses, from values of rows by responses."""
        return self.projection.residuals(self.units.means(values))

    def products(self, residuals: Floats) -> Floats:
        """Return the sums of products of the subjects' contrasts, responses by d by d.

        A lost value counts as a residual of zero.
        """
        profiles = np.zeros((self.subjects.count, self.levels.count, residuals.shape[1]))
        at = self.cells.parent(self.subjects), self.cells.parent(self.levels)
        profiles[at] = self.cells.means(residuals[self.units.codes])
        scores = profiles.transpose(2, 0, 1) @ self.contrasts
        products = scores.transpose(0, 2, 1) @ scores
        # An error that does not vary with these contrasts leaves only rounding.
        products[np.einsum("rii->r", products) <= NEGLIGIBLE**2 * np.sum(residuals**2, axis=0)] = 0
        return products


def box_epsilon(covariance: Floats, excess: float = 0.0) -> Floats:
    """Return Box's (1954) (tr S)^2 / (q tr S^2) for each q by q matrix S, with `excess` taken from its reciprocal.

    It is 1 where the variance is the same in every direction, down to 1 / q where one direction has it all.
    Greenhouse and Geisser's (1959) is that of the estimated S.
    """
    q, size = covariance.shape[-1], diagonals(covariance).sum(axis=-1)
    squares = np.sum(covariance**2, axis=(-2, -1))
    reciprocal = np.divide(q * squares, size**2, out=np.ones_like(squares), where=squares > 0)
    return 1 / np.clip(reciprocal - excess, 1, q)
