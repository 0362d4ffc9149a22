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
from hasse.fitting.matrices import inverted, scale_both
from hasse.fitting.structured.pieces import Local, Pieces
from hasse.fitting.structured.plans import Plan
from hasse.fitting.structured.touched import Products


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
        self.plain = all(term.d == 1 for term in plan.crossed)  # G is then diagonal
        self.pieces = Pieces(plan, offsets, self.count, fixed, cells)
        self.columns, self.turn = self.pieces.columns, self.pieces.turn
        self.largest_block = plan.blocks.sizes.max()  # in rows

    def root(self, theta: Floats) -> Matrix:
        """Return the symmetric root of G, followed on the diagonal by an identity for the fixed effects."""
        roots = [term.root(theta[self.offsets[term.name] :]) for term in self.terms]
        if self.plain:
            return sparse.diags_array(np.concatenate([*(root.diagonal() for root in roots), np.ones(len(self.turn))]))
        return sparse.block_diag([*roots, sparse.eye_array(len(self.turn))], format="csr")


class Point:
    """The fit at given parameters. Making one raises LinAlgError unless they give a covariance."""

    def __init__(self, equations: StructuredEquations, y: Floats, theta: Floats) -> None:
        self.equations, self.y, self.theta = equations, y, theta
        self.local = Local(equations.pieces, theta)
        self.gram = self.local.gram
        if equations.q:
            self.root = equations.root(theta)
            coefficients = self._between_roots(self.gram)
            coefficients[np.diag_indices(equations.q)] += 1
            inverse, log_det = inverted(coefficients)
            self.f = self._between_roots(inverse, in_place=True)
        else:
            self.f, log_det = inverted(self.gram.copy())
        self.effects = self.f @ (equations.columns.T @ self.local.solve(y))  # the crossed effects, then the fixed
        self.r = self.local.solve(y - equations.columns @ self.effects)  # P y
        self.u = (equations.columns.T @ self.r)[: equations.q]  # E'P y
        self.deviance = self.local.log_det + float(log_det + y @ self.r)
        if not np.isfinite(self.deviance):
            raise np.linalg.LinAlgError

    def _between_roots(self, symmetric: Floats, in_place: bool = False) -> Floats:
        if self.equations.plain:
            return scale_both(self.root.diagonal(), symmetric, in_place)
        return self.root @ (self.root @ symmetric).T

    @property
    def beta(self) -> Floats:
        return self.effects[self.equations.q :] @ self.equations.turn

    @cached_property
    def _j_rows(self) -> Floats:
        """The transpose of J, which is I - E'Y F. For an independent effect, that is F's row over its variance."""
        q = self.equations.q
        variances = self.root.diagonal()[:q] ** 2 if self.equations.plain else np.zeros(q)
        j, others = self.f[:q] / np.where(variances > 0, variances, 1)[:, None], np.flatnonzero(variances == 0)
        j[others] = -self.gram[others] @ self.f
        j[others, others] += 1
        return j

    @cached_property
    def _k(self) -> Floats:
        return self.gram[: self.equations.q] @ self._j_rows.T

    @cached_property
    def traces(self) -> Floats:
        """The trace of P V_i for each parameter."""
        traces = self.local.traces(self.f)
        for i, g in self.equations.crossed.items():
            # K is E'Y J. Only its elements where G_i has a 1 are needed.
            traces[i] = np.vdot(g @ self.gram[: self.equations.q], self._j_rows)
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
    def forms(self) -> tuple[Floats, Matrix]:
        """The products of those vectors through B^-1, with one another and with W."""
        return self.local.forms(self.moved)

    @cached_property
    def average(self) -> Floats:
        """The average information, y'P V_i P V_j P y / 2. It leaves out the second derivatives of V."""
        among, through = self.forms
        return (among - through.T @ self.f @ through) / 2 + self.equations.idle

    @cached_property
    def expected(self) -> Floats:
        """The expected information, tr(P V_i P V_j) / 2."""
        equations, twice = self.equations, self.local.information(self.f)
        for i, g in equations.crossed.items():
            rows, columns = g.nonzero()
            same, first = np.array_equal(rows, columns), self._j_rows[rows]  # One array twice is half the work.
            twice[i] = twice[:, i] = self.local.t.inner(first.T @ (first if same else self._j_rows[columns]))
            left, right = self._k.take(rows, axis=1), self._k.take(columns, axis=1)
            for j, other in equations.crossed.items():
                twice[i, j] = twice[j, i] = np.vdot(left, other @ right)
        return (twice + twice.T) / 4 + equations.idle

    @cached_property
    def observed(self) -> Floats:
        return 2 * self.average - self.expected + self.local.curvature(self.f, self.r) / 2

    @cached_property
    def _loads(self) -> Floats:
        """The matrix that Y multiplies to give V^-1 X Phi."""
        return self.f[:, self.equations.q :] @ self.equations.turn

    @cached_property
    def _by_local(self) -> Products:
        return self.local.t.times(self._loads)

    @property
    def phi(self) -> Floats:
        return self.equations.turn.T @ self._loads[self.equations.q :]

    @property
    def phi_derivatives(self) -> Floats:
        equations, loads = self.equations, self._loads
        derivatives, through = self._by_local.after(loads), self.gram[: equations.q] @ loads
        for i, g in equations.crossed.items():
            derivatives[i] = through.T @ (g @ through)
        return derivatives

    def bias(self, theta_covariance: Floats) -> Floats:
        """Return Lambda of `kenward_roger.py`, from the pairs of local parameters, the mixed pairs, and the crossed."""
        w, loads = theta_covariance, self._loads
        equations, crossed = self.equations, np.array(list(self.equations.crossed))
        bias = self.local.middle(w, loads) - self._by_local.summed(w, self.f, self._by_local)
        if equations.crossed:
            through = self.gram[: equations.q] @ loads
            by_crossed = Products.of(np.array([g @ through for g in equations.crossed.values()]))
            between = by_crossed.summed(w[crossed], self._j_rows, self._by_local)
            bias += between + between.T + by_crossed.summed(w[np.ix_(crossed, crossed)], self._k, by_crossed)
        return bias
