"""Own errors from complete data: any contrast is taken within each subject, and analysed between them.

With k cells in each subject, each error s between subjects has a k by k matrix M_s of mean products in place
of a mean square. The coefficients are sum_w G_w' b_w, where b_w are those between subjects in cell w. So
their covariance is the sum over s, w and v of M_s[w, v] G_w' B_s G_v, with B_s what one unit of that mean
square adds to the covariance of b_w.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hasse.arrays import Bools, Floats
from hasse.data.layout import Layout
from hasse.data.partition import Partition
from hasse.fitting.anatomy.orthogonal_lines import Orthogonal, orthogonal_layout
from hasse.fitting.estimates import JointError
from hasse.fitting.fixed.hypotheses import FixedPart
from hasse.fitting.repeated.epsilon import box_epsilon
from hasse.fitting.result import Options
from hasse.fitting.strata.model import Strata
from hasse.structure.terms import Term


class Profiles:
    """The layout of the subjects' profiles, which does not depend on the response.

    Each subject has each of the `cells` equally often.
    """

    def __init__(self, layout: Layout, subject: Term, cells: Partition) -> None:
        self.layout, self.subject, self.cells = layout, subject, cells
        self.subjects, self.between = layout.part(subject), layout.averaged(subject)
        self.pairs = self.subjects.join(cells)
        self._order = np.lexsort((self.pairs.parent(cells), self.pairs.parent(self.subjects)))

    @cached_property
    def _strata(self) -> Strata | None:
        orthogonal = orthogonal_layout(self.between) if self.between.terms.random[1:] else None
        return Strata(orthogonal, Options()) if isinstance(orthogonal, Orthogonal) else None

    @cached_property
    def _fixed(self) -> FixedPart:
        return self._strata.fixed if self._strata else FixedPart(self.between)

    @cached_property
    def applies(self) -> bool:
        """Whether every source of error shows between subjects, and has an exact mean square there."""
        terms, subject = self.layout.terms, self.subject.factors
        fixed = frozenset().union(*(term.factors for term in terms.fixed))
        errors = {term.factors for term in self.between.terms.random}
        if self.layout.has_regressors or not all(
            subject <= term.factors or (term.factors & subject in errors and term.factors - subject <= fixed)
            for term in terms.random
        ):
            return False
        if len(errors) == 1:
            return self.between.n > self._fixed.rank
        return self._strata is not None and len(self._strata.errors) == len(errors)

    def errors(self, fixed: FixedPart, y: Floats) -> "ProfileErrors":
        shape = self.subjects.count, self.cells.count
        values = self.pairs.means(y)[self._order].reshape(shape)
        if strata := self._strata:
            products = strata.mean_products(values)
            errors = [
                Error(products[name], strata.phi_derivatives[name], strata.df[i]) for name, i in strata.errors.items()
            ]
        else:
            residuals, df = self._fixed.solve(values)[1], self.between.n - self._fixed.rank
            errors = [Error(residuals.T @ residuals / df, self._fixed.white @ self._fixed.white.T, df)]
        unit = fixed.white @ fixed.white.T * self.pairs.sizes[0]
        rows = self.pairs.first[self._order].reshape(shape)
        loads = np.array([self._fixed.matrix.transposed_times(fixed.matrix.at(cell)) @ unit for cell in rows.T])
        return ProfileErrors(loads, errors)


@dataclass(frozen=True)
class Error:
    products: Floats  # M_s
    derivative: Floats  # B_s
    df: float


@dataclass(frozen=True)
class ProfileErrors:
    loads: Floats  # G: cells by coefficients between subjects by all coefficients
    errors: list[Error]

    @cached_property
    def _parts(self) -> Floats:
        """What each error adds to the covariance."""
        mixed = (np.tensordot(error.products, error.derivative @ self.loads, axes=1) for error in self.errors)
        return np.array([np.tensordot(self.loads, part, axes=([0, 1], [0, 1])) for part in mixed])

    def covers(self, rows: Floats) -> Bools:
        return np.ones(len(rows), dtype=bool)

    def variances(self, rows: Floats) -> tuple[Floats, Floats]:
        parts = np.sum(rows @ self._parts * rows, axis=2)
        df = np.array([error.df for error in self.errors])
        with np.errstate(all="ignore"):
            return parts.sum(axis=0), parts.sum(axis=0) ** 2 / (1 / df @ parts**2)

    def covariance(self, rows: Floats) -> Floats:
        return rows @ self._parts.sum(axis=0) @ rows.T

    def joint(self, rows: Floats) -> JointError:
        covariance, loads = self.covariance(rows), self.loads @ rows.T
        size, variance = np.trace(covariance), 0.0  # The second is half the variance of the first.
        for error in self.errors:
            weighted = error.products @ np.tensordot(loads, error.derivative @ loads, axes=([1, 2], [1, 2]))
            variance += np.sum(weighted * weighted.T) / error.df
        with np.errstate(all="ignore"):
            return JointError(float(size), float(len(rows) * box_epsilon(covariance)), float(size**2 / variance))
