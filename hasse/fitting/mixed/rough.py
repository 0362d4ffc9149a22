"""A start for the search, where a wide crossed block makes each exact step slow.

The start is the maximum of a likelihood that needs no dense matrix. Its equations are solved by conjugate gradients,
and its determinant ignores the covariances between different crossed units. Where subjects see items at random, that
maximum is within a few hundredths of a standard error of the true one. It saves steps, and decides nothing: the exact
search goes on from it to its usual end. The symbols are those of `covariance.py`.
"""

import numpy as np
from scipy import sparse

from hasse.arrays import Floats
from hasse.fitting.matrices import block_entries, inner, inverted
from hasse.fitting.mixed.covariance import Covariance, RandomPart
from hasse.fitting.mixed.crossed_block import CrossedBlock
from hasse.fitting.mixed.likelihood import MixedEquations, Point, RatioSearch
from hasse.fitting.mixed.ratios import moved_inside

# Rough steps pay if the cube of the block's size is this many times its links, for each column that they solve.
_PAYS = 5_000
# From a gain in deviance below this, one more step comes as near as the rough likelihood can.
_NEAR = 0.3
_TOLERANCE, _MOST_ROUNDS = 1e-5, 50  # of conjugate gradients


class RoughCovariance(Covariance):
    """A V whose F, in its traces and determinant, has only the blocks of each crossed unit. No ratio is negative."""

    def _factor_crossed(self, block: CrossedBlock) -> int:
        """Set the blocks of A and F. They are on the terms' own levels, and not on the axes H."""
        self.g = self.ratios[self.random.depth :] @ block.loads
        self.link, self.gram = block.link, sparse.csr_array(block.gram)
        self.root = block.turned(sparse.diags_array(np.sqrt(self.g)).tocsr())  # of the crossed effects' covariance
        rows, columns = entries = block_entries(block.units)
        link, effects = map(sparse.csc_array, (self.link, self.t.effects(self.link)))
        lost = (link[:, rows] * effects[:, columns]).sum(axis=0)
        self.a = sparse.csr_array((self.gram[rows, columns] - lost, entries))
        pivot = (sparse.eye_array(block.size) + self.root @ self.a @ self.root).tocsr()
        inverses = []
        for units in block.units:
            inverse, log_dets = inverted(pivot[block_entries([units])].reshape(*units.shape, -1))
            inverses.append(inverse.ravel())
            self.log_det += float(log_dets.sum())
        self.inverse = sparse.csr_array((np.concatenate(inverses), entries))
        self.f = self.root @ self.inverse @ self.root
        return 0

    def _times_a(self, values: Floats) -> Floats:
        return self.gram @ values - self.link.T @ self.t.effects(self.link @ values)

    def _times_j(self, values: Floats) -> Floats:
        """Return J times the values, as I - A R (I + R A R)^-1 R for the root R."""
        from scipy.sparse.linalg import LinearOperator, cg

        assert self.crossed is not None
        values, root = self.crossed.turn(values), self.root
        pivot = LinearOperator(root.shape, lambda x: x + root @ self._times_a(root @ x[:, None])[:, 0], dtype=float)
        solved = np.empty_like(values)
        for k, side in enumerate((root @ values).T):
            solved[:, k], unfinished = cg(pivot, side, rtol=_TOLERANCE, maxiter=_MOST_ROUNDS, M=self.inverse)
            if unfinished:
                raise _NoRoughFitError
        return self.crossed.turn(values - self._times_a(root @ solved))

    def traces(self) -> Floats:
        assert self.crossed is not None
        of_links = [inner(b @ self.f, b) for b in self.t.solve(self.link)]
        among = self.crossed.turned(self.a - self.a @ self.f @ self.a)
        return np.concatenate([self.t.traces - of_links, self.crossed.loads @ among.diagonal()])

    def squares(self) -> Floats:
        raise _NoRoughFitError


class _NoRoughFitError(Exception):
    """The units are linked too loosely, or the variances are told apart too poorly, for rough steps."""


class _RoughSearch(RatioSearch):
    def __init__(self, equations: MixedEquations) -> None:
        super().__init__(equations, large=True)
        self.converged = _NEAR


def _pays(random: RandomPart, rank: int) -> bool:
    if not ((block := random.crossed) and block.whole and sparse.issparse(block.link)):
        return False
    return bool(block.size**3 > _PAYS * block.link.nnz * (rank + 2 * len(random.parts)))


def better_start(equations: MixedEquations, ratios: Floats) -> Floats:
    """Return ratios nearer to the maximum, or the same ones if that would not save time."""
    if not _pays(equations.random, equations.fixed.rank):
        return ratios
    try:
        point, converged = _RoughSearch(equations).maximize(Point(equations, ratios, RoughCovariance))
    except (_NoRoughFitError, np.linalg.LinAlgError):
        return ratios
    return moved_inside(point.ratios, point.chart().step(point, 0, average=True)[0]) if converged else ratios
