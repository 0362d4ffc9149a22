"""The restricted likelihood of V = B + E G E', and its derivatives in the parameters theta of V.

B is block diagonal. It holds the finest term, every correlated term, and the terms that lie within its blocks. The
other terms are crossed: their q effects are the columns of E, and have the covariance G.

With X the fixed part's columns, W = [E X] and Y = B^-1 W, the matrix that REML turns on is

    P = V^-1 - V^-1 X (X'V^-1 X)^-1 X'V^-1 = B^-1 - Y F Y'

where F is the inverse of Henderson's coefficient matrix W'B^-1 W + diag(G^-1, 0). So that G may be singular, it is
found as L C^-1 L', for L = diag(a root of G, I) and C = L'W'B^-1 W L + diag(I, 0). P is never formed.

With V_i the derivative of V in theta_i, and the information as in Gilmour, Thompson and Cullis (1995),

    deviance = log|B| + log|C| + y'P y          score_i = (y'P V_i P y - tr P V_i) / 2
    expected_ij = tr(P V_i P V_j) / 2           average_ij = y'P V_i P V_j P y / 2

A parameter is local if V_i lies in B; for a crossed one, V_i = E G_i E'. The traces then need only the small matrices

    T_i = Y'V_i Y       J, with P E = Y J       K = E'P E

X is orthonormal here, and y has had its least-squares fit removed. All rows are in the stacked order of `pieces.py`.
Phi and Lambda are those of `kenward_roger.py`, whose W is `w` here.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from hasse.arrays import Bools, Floats, Matrix
from hasse.data.partition import Partition
from hasse.fitting.fixed.hypotheses import FixedPart
from hasse.fitting.matrices import inverted
from hasse.fitting.structured.pieces import Local, Pieces
from hasse.fitting.structured.plans import Plan

# Products for this many numbers are formed at once.
_AT_ONCE = 2_000_000


class StructuredEquations:
    """The parts of the likelihood that depend on neither the response nor the parameters."""

    def __init__(
        self, plan: Plan, offsets: dict[str, int], idle: Bools, fixed: FixedPart, cells: Partition | None
    ) -> None:
        """Lay out W and each G_i.

        No covariance depends on the `idle` parameters. Their information is set to 1, which holds them still.
        """
        self.terms, self.offsets, self.count = plan.crossed, offsets, len(idle)
        self.idle = np.diag(idle * 1.0)
        self.q = sum(term.units.count * term.d for term in plan.crossed)
        self.crossed: dict[int, Matrix] = {}  # G_i, by parameter
        start = 0
        for term in plan.crossed:
            for i in range(term.count):
                derivative = term.for_each_unit((term.index == i).astype(float)).tocoo()
                places = (derivative.row + start)[derivative.data > 0], (derivative.col + start)[derivative.data > 0]
                self.crossed[offsets[term.name] + i] = sparse.csr_array(
                    (np.ones(len(places[0])), places), shape=(self.q, self.q)
                )
            start += term.units.count * term.d
        self.pieces = Pieces(plan, offsets, self.count, fixed, cells)
        self.columns, self.turn = self.pieces.columns, self.pieces.turn
        self.largest_block = plan.blocks.sizes.max()  # in rows

    def root(self, theta: Floats) -> Matrix:
        """Return a root of G, followed on the diagonal by an identity for the fixed effects."""
        roots = [term.root(theta[self.offsets[term.name] :]) for term in self.terms]
        return sparse.block_diag([*roots, sparse.eye_array(len(self.turn))], format="csr")


class Point:
    """The fit at given parameters. Making one raises LinAlgError unless they give a covariance."""

    def __init__(self, equations: StructuredEquations, y: Floats, theta: Floats) -> None:
        self.equations, self.y, self.theta = equations, y, theta
        self.local = Local(equations.pieces, theta)
        self.gram = self.local.gram
        if equations.q:
            root = equations.root(theta)
            coefficients = root.T @ (root.T @ self.gram).T
            coefficients[np.diag_indices(equations.q)] += 1
            inverse, log_det = inverted(coefficients)
            self.f = root @ (root @ inverse).T
        else:
            self.f, log_det = inverted(self.gram.copy())
        self.effects = self.f @ (equations.columns.T @ self.local.solve(y))  # the crossed effects, then the fixed
        self.r = self.local.solve(y - equations.columns @ self.effects)  # P y
        self.u = (equations.columns.T @ self.r)[: equations.q]  # E'P y
        self.deviance = self.local.log_det + float(log_det + y @ self.r)
        if not np.isfinite(self.deviance):
            raise np.linalg.LinAlgError

    @property
    def beta(self) -> Floats:
        return self.effects[self.equations.q :] @ self.equations.turn

    @cached_property
    def _through(self) -> Floats:
        return self.gram[: self.equations.q] @ self.f

    @cached_property
    def _j(self) -> Floats:
        return np.eye(len(self.f), self.equations.q) - self._through.T

    @cached_property
    def _k(self) -> Floats:
        return self.gram[: self.equations.q] @ self._j

    @cached_property
    def traces(self) -> Floats:
        """The trace of P V_i for each parameter."""
        traces = self.local.traces(self.f)
        e_y = self.gram[: self.equations.q]
        for i, g in self.equations.crossed.items():
            # K is E'Y - E'Y F Y'E, in the columns of E. Only its elements where G_i has any are needed.
            traces[i] = g.multiply(e_y[:, : len(e_y)]).sum() - np.vdot(g @ e_y, self._through)
        return traces

    @cached_property
    def moved(self) -> Floats:
        """The vectors V_i P y, a row for each parameter."""
        moved = self.local.moved(self.r)
        for i, g in self.equations.crossed.items():
            moved[i] = self.equations.columns @ np.pad(g @ self.u, (0, len(self.f) - len(self.u)))
        return moved

    @cached_property
    def score(self) -> Floats:
        return (self.moved @ self.r - self.traces) / 2

    @cached_property
    def average(self) -> Floats:
        """The average information, y'P V_i P V_j P y / 2. It leaves out the second derivatives of V."""
        solved = self.local.solve(np.ascontiguousarray(self.moved.T))
        through = self.equations.columns.T @ solved
        return (self.moved @ solved - through.T @ self.f @ through) / 2 + self.equations.idle

    @cached_property
    def expected(self) -> Floats:
        """The expected information, tr(P V_i P V_j) / 2."""
        equations, twice = self.equations, self.local.information(self.f)
        for i, g in equations.crossed.items():
            twice[i] = twice[:, i] = self.local.t_inner(self._j @ (g @ self._j.T))
            middle = self._k @ (g @ self._k)
            for j, other in equations.crossed.items():
                twice[i, j] = twice[j, i] = other.multiply(middle).sum()
        return (twice + twice.T) / 4 + equations.idle

    @cached_property
    def observed(self) -> Floats:
        return 2 * self.average - self.expected + self.local.curvature(self.f, self.r) / 2

    @cached_property
    def _loads(self) -> Floats:
        """The matrix that Y multiplies to give V^-1 X Phi."""
        return self.f[:, self.equations.q :] @ self.equations.turn

    @property
    def phi(self) -> Floats:
        return self.equations.turn.T @ self._loads[self.equations.q :]

    @property
    def phi_derivatives(self) -> Floats:
        equations, loads = self.equations, self._loads
        derivatives, through = loads.T @ self.local.t_times(loads), self.gram[: equations.q] @ loads
        for i, g in equations.crossed.items():
            derivatives[i] = through.T @ (g @ through)
        return derivatives

    def bias(self, theta_covariance: Floats) -> Floats:
        """Return Lambda of `kenward_roger.py`, from the pairs of local parameters, the mixed pairs, and the crossed."""
        w, loads = theta_covariance, self._loads
        equations, crossed = self.equations, np.array(list(self.equations.crossed))
        by_local = self.local.t_times(loads)
        bias = self.local.middle(w, loads) - _summed(by_local, w, self.f, by_local)
        if equations.crossed:
            through = self.gram[: equations.q] @ loads
            by_crossed = np.array([g @ through for g in equations.crossed.values()])
            between = _summed(by_crossed, w[crossed], self._j.T, by_local)
            bias += between + between.T + _summed(by_crossed, w[np.ix_(crossed, crossed)], self._k, by_crossed)
        return bias


def _summed(left: Floats, weights: Floats, middle: Floats, right: Floats) -> Floats:
    """Return the sum of w_ij L_i' M R_j."""
    total, step = np.zeros((left.shape[2], right.shape[2])), max(_AT_ONCE // right[0].size, 1)
    for some in (slice(start, start + step) for start in range(0, len(left), step)):
        # A group's own variance touches few of the rows.
        used = np.flatnonzero(left[some].any(axis=(0, 2)))
        mixed = middle[used] @ np.tensordot(weights[some], right, axes=1)
        total += np.tensordot(left[some][:, used], mixed, axes=([0, 1], [0, 1]))
    return total
