"""Least squares on the levels of a few partitions, without a model matrix.

The partition with most levels is removed by its means, and any slopes of its own. The rest have a
normal equation for each level.
"""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from hasse.arrays import Floats, Matrix
from hasse.data.partition import Partition, finest_of
from hasse.tolerances import LAST_DIGITS, NEGLIGIBLE_LENGTH, ROUNDING, TINY

# Levels of the smaller partitions up to which a direct solution is quicker than iterating, or possible at all.
_QUICK, _POSSIBLE = 300, 1500
# A direction that keeps less than this share of its squared length is rounding error.
_DEPENDENT = 1e-9
# Iterative least squares goes on to nearly the precision of a direct solution.
_SOLVED = 1e-12
# So many numbers stay in the processor's cache.
_AT_ONCE = 300_000


class Projection:
    def __init__(
        self, parts: Iterable[Partition], covariates: Iterable[Floats] = (), sloped: Iterable[Floats] = ()
    ) -> None:
        """Fit these partitions and covariates, and a slope on each of `sloped` in each class of the largest."""
        self.largest, *self.rest = finest_of(parts)
        self.n, self._size = len(self.largest.codes), sum(part.count for part in self.rest)
        self._least = _DEPENDENT * max((part.sizes.max() for part in self.rest), default=0)  # eigenvalue
        self._class_slopes: list[Floats] = []  # orthonormal within each of those classes, or zero there
        for x in sloped:
            squares = self.largest.sums((left := self._centred(x)) ** 2)
            lengths = np.where(squares > _DEPENDENT * x.var(), np.sqrt(squares), np.inf)
            self._class_slopes.append(left / lengths[self.largest.codes])
        self._slopes = np.empty((self.n, 0))  # orthonormal, and free of the partitions
        for x in covariates:
            left = self.residuals(x)
            if np.ptp(x) > ROUNDING * np.abs(x).max() and left @ left > _DEPENDENT * self.n * x.var():
                self._slopes = np.column_stack([self._slopes, left / np.linalg.norm(left)])

    def residuals(self, values: Floats) -> Floats:
        """Return the residuals of a vector, or of each column of a matrix."""
        left = self._centred(deviations := values - values.mean(axis=0))
        if self._size > _QUICK:
            left = np.apply_along_axis(self._iterated, 0, deviations)
        elif self.rest:
            totals = np.concatenate([part.sums(left) for part in self.rest])
            left = left - self._centred(self._spread(self._white @ (self._white.T @ totals)))
        return left - self._slopes @ (self._slopes.T @ left) if self._slopes.size else left

    @cached_property
    def df(self) -> int:
        """The residual df. With very many crossed levels, overlaps among the smaller partitions are not counted."""
        if self._size > _POSSIBLE or (self._size > _QUICK and self.n > 20 * self._size):
            rank = sum(part.count - part.supremum(self.largest).count for part in self.rest)
        elif self._size > _QUICK:  # The residuals need no eigenvectors then, and those cost the most.
            rank = int(np.sum(np.linalg.eigvalsh(self._products()) > self._least))
        else:
            rank = self._white.shape[1] if self.rest else 0
        rank += sum(round(float(slope @ slope)) for slope in self._class_slopes)
        return max(self.n - self.largest.count - rank - self._slopes.shape[1], 0)

    @cached_property
    def shares(self) -> Floats:
        """One less the leverage of each row. In a large layout, the smaller partitions' part is averaged."""
        shares = 1 - 1 / self.largest.sizes[self.largest.codes] - np.sum(self._slopes**2, axis=1)
        shares -= sum(slope**2 for slope in self._class_slopes)
        if not self.rest:
            return shares
        if self._size > _POSSIBLE or self.n * self._size > 2e7:
            shares = shares * (np.abs(self.residuals(_noise(self.n))) > NEGLIGIBLE_LENGTH)
            return shares * (self.df / max(shares.sum(), 1))
        for white in np.array_split(self._white, 1 + self.n * self._size // _AT_ONCE, axis=1):
            columns = self._centred(self._spread(np.ascontiguousarray(white)))
            shares -= np.einsum("ij,ij->i", columns, columns)
        return shares

    def spans(self, part: Partition) -> bool:
        """Return whether every contrast among the classes of this partition is fitted exactly."""
        values = _noise(part.count)[part.codes]
        return bool(np.sum(self.residuals(values) ** 2) < LAST_DIGITS * (values @ values))

    def _centred(self, values: Floats) -> Floats:
        left = values - self.largest.means(values)[self.largest.codes]
        for slope in self._class_slopes:
            left -= (slope * self.largest.sums((slope * left.T).T)[self.largest.codes].T).T
        return left

    def _links(self, part: Partition) -> list[Matrix]:
        """Return the products of a partition's indicators with an orthonormal basis of all that the largest removes."""
        constant = (self.largest.sizes**-0.5)[self.largest.codes]
        return [self.largest.crosstab(part, weights) for weights in (constant, *self._class_slopes)]

    def _spread(self, effects: Floats) -> Floats:
        ends = np.cumsum([part.count for part in self.rest])
        first, *others = (effects[end - part.count + part.codes] for part, end in zip(self.rest, ends, strict=True))
        return sum(others, first)

    def _products(self) -> Floats:
        """Return the cross-products of the smaller partitions' centred indicators."""
        links = list(map(self._links, self.rest))

        def block(i: int, j: int) -> Floats:
            products = self.rest[i].crosstab(self.rest[j]) - sum(
                a.T @ b for a, b in zip(links[i], links[j], strict=True)
            )
            return products if isinstance(products, np.ndarray) else products.toarray()

        count = range(len(self.rest))
        return np.block([[block(i, j) for j in count] for i in count])

    @cached_property
    def _white(self) -> Floats:
        """The matrix W such that the smaller partitions' centred indicators, times W, are orthonormal."""
        values, vectors = np.linalg.eigh(self._products())
        kept = values > self._least
        return vectors[:, kept] / np.sqrt(values[kept])

    @cached_property
    def _equations(self) -> tuple[Matrix, Floats]:
        """The smaller partitions' normal equations, scaled by the roots of their sizes, and those roots."""
        from scipy import sparse
        from scipy.sparse.linalg import LinearOperator

        roots = np.sqrt(np.concatenate([part.sizes for part in self.rest]))
        counts = sparse.block_array(
            [[sparse.csr_array(a.crosstab(b)) for b in self.rest] for a in self.rest], format="csr"
        )
        link = sparse.hstack(
            [sparse.vstack(list(map(sparse.csr_array, self._links(p)))) for p in self.rest], format="csr"
        )
        back = link.T

        def times(x: Floats) -> Floats:
            return (counts @ (x / roots) - back @ (link @ (x / roots))) / roots

        return LinearOperator(counts.shape, times, dtype=float), roots

    def _iterated(self, deviations: Floats) -> Floats:
        from scipy.sparse.linalg import cg

        (equations, roots), centred = self._equations, self._centred(deviations)
        totals = np.concatenate([part.sums(centred) for part in self.rest]) / roots
        # Not relative to `centred`, which is mere rounding error if the largest partition explains everything.
        effects = cg(equations, totals, rtol=0, atol=_SOLVED * np.linalg.norm(deviations) + TINY, maxiter=10_000)[0]
        return centred - self._centred(self._spread(effects / roots))


def _noise(count: int) -> Floats:
    """Return values with no pattern, which are the same every time."""
    return np.random.default_rng(0).standard_normal(count)
