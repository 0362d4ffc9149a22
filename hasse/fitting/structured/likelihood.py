"""The restricted likelihood of V = B + E G E', and its derivatives in the parameters of V.

With W = [E X] and Y = B^-1 W, the matrix that REML turns on is

    P = V^-1 - V^-1 X (X'V^-1 X)^-1 X'V^-1 = B^-1 - Y F Y'

where F is the inverse of Henderson's coefficient matrix, taken in a way that lets G be singular. P is never formed.
A parameter is local if its derivative V_i lies in B; for a crossed one, V_i = E G_i E'. Then

    T_i = Y'V_i Y       P E = Y J       K = E'P E       H = the blocks of Y F Y'

X is orthonormal here, and y has had its least-squares fit removed. All rows are in stacked order.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from hasse.arrays import Bools, Floats, Matrix
from hasse.fitting.structured.blocks import Blocks, inverted


class Problem:
    """What does not depend on the response."""

    def __init__(self, blocks: Blocks, offsets: dict[str, int], idle: Bools, x: Floats) -> None:
        """No covariance depends on the `idle` parameters. Their information is set to 1, which holds them still."""
        self.blocks, self.offsets, self.count, self.rank = blocks, offsets, len(idle), x.shape[1]
        self.idle = np.diag(idle * 1.0)
        self.columns = blocks.stacked(np.hstack([*(term.design.toarray() for term in blocks.crossed), x]))  # W
        self.q = self.columns.shape[1] - self.rank
        self.crossed: dict[int, Matrix] = {}  # G_i, by parameter
        start = 0
        for term in blocks.crossed:
            for i in range(term.count):
                own = term.for_each_unit((term.index == i).astype(float)).tocoo()
                places = (own.row + start)[own.data > 0], (own.col + start)[own.data > 0]
                self.crossed[offsets[term.name] + i] = sparse.csr_array(
                    (np.ones(len(places[0])), places), shape=(self.q, self.q)
                )
            start += term.units.count * term.d
        self.local = np.setdiff1d(np.arange(self.count), list(self.crossed))

    def root(self, theta: Floats) -> Matrix:
        """Of G, and then an identity for the fixed effects."""
        roots = [term.root(theta[self.offsets[term.name] :]) for term in self.blocks.crossed]
        return sparse.block_diag([*roots, sparse.eye_array(self.rank)], format="csr")


class Point:
    """The fit at given parameters. Raises LinAlgError unless they give a covariance."""

    def __init__(self, problem: Problem, y: Floats, theta: Floats) -> None:
        self.problem, self.y, self.theta, self.blocks = problem, y, theta, problem.blocks
        self.inverses, log_det = self.blocks.invert(theta)
        self.solved = self.blocks.times(self.inverses, problem.columns)  # Y
        self.gram = problem.columns.T @ self.solved
        if problem.q:
            root = problem.root(theta)
            coefficients = root.T @ (root.T @ self.gram).T
            coefficients[np.diag_indices(problem.q)] += 1
            inverse, logs = inverted(coefficients[None])
            self.f = root @ (root @ inverse[0]).T
        else:
            inverse, logs = inverted(self.gram[None])
            self.f = inverse[0]
        self.effects = self.f @ (self.solved.T @ y)  # the crossed effects, then the fixed
        self.r = self.blocks.times(self.inverses, y - problem.columns @ self.effects)  # P y
        self.u = self.r @ problem.columns[:, : problem.q]  # E'P y
        self.deviance = log_det + float(logs[0]) + float(y @ self.r)
        if not np.isfinite(self.deviance):
            raise np.linalg.LinAlgError

    @cached_property
    def derivatives(self) -> list[Floats]:
        return [stack.derivatives(self.theta) for stack in self.blocks.stacks]

    @cached_property
    def _h(self) -> list[Floats]:
        """Summed over the blocks of each pattern."""
        weighted = self.solved @ self.f
        return [stack.of(weighted) @ stack.of(self.solved).swapaxes(1, 2) for stack in self.blocks.stacks]

    @cached_property
    def _p_blocks(self) -> list[Floats]:
        """The blocks of P, summed likewise."""
        parts = zip(self.blocks.stacks, self.inverses, self._h, strict=True)
        return [stack.counts[:, None, None] * inverse - h for stack, inverse, h in parts]

    @cached_property
    def _j(self) -> Floats:
        return np.eye(len(self.f), self.problem.q) - self.f @ self.gram[:, : self.problem.q]

    @cached_property
    def _k(self) -> Floats:
        return self.gram[: self.problem.q] @ self._j

    @cached_property
    def traces(self) -> Floats:
        """tr P V_i."""
        traces = np.zeros(self.problem.count)
        for stack, derivatives, p in zip(self.blocks.stacks, self.derivatives, self._p_blocks, strict=True):
            traces[stack.parameters] += derivatives.reshape(-1, p.size) @ p.ravel()
        for i, g in self.problem.crossed.items():
            traces[i] = g.multiply(self._k).sum()
        return traces

    @cached_property
    def moved(self) -> Floats:
        """V_i P y, a row for each parameter."""
        moved = np.zeros((self.problem.count, len(self.r)))
        for stack, derivatives in zip(self.blocks.stacks, self.derivatives, strict=True):
            moved[stack.parameters, stack.slice] = (derivatives @ stack.of(self.r)).reshape(len(derivatives), -1)
        for i, g in self.problem.crossed.items():
            moved[i] = self.problem.columns[:, : self.problem.q] @ (g @ self.u)
        return moved

    @cached_property
    def score(self) -> Floats:
        return (self.moved @ self.r - self.traces) / 2

    @cached_property
    def average(self) -> Floats:
        """Without the second derivatives of V."""
        through = self.moved @ self.solved
        within = self.moved @ self.blocks.times(self.inverses, np.ascontiguousarray(self.moved.T))
        return (within - through @ self.f @ through.T) / 2 + self.problem.idle

    @cached_property
    def _t(self) -> Floats:
        """T_i for each local parameter."""
        width = len(self.f)
        t = np.zeros((len(self.problem.local), width, width))
        for stack, derivatives in zip(self.blocks.stacks, self.derivatives, strict=True):
            solved, places = stack.of(self.solved), np.searchsorted(self.problem.local, stack.parameters)
            # The variance of one group, or of one time, touches few of the rows.
            for place, derivative in zip(places, derivatives, strict=True):
                used = derivative.any(axis=2)
                touched = slice(None) if used.all() else used
                t[place] += solved[touched].reshape(-1, width).T @ (derivative @ solved)[touched].reshape(-1, width)
        return t

    @cached_property
    def expected(self) -> Floats:
        """Half of tr P V_i P V_j."""
        problem, local = self.problem, self.problem.local
        twice = np.zeros((problem.count, problem.count))
        parts = zip(self.blocks.stacks, self.derivatives, self.inverses, self._p_blocks, self._h, strict=True)
        for stack, derivatives, inverse, p, h in parts:
            left = (derivatives @ inverse).reshape(len(derivatives), -1)
            right = ((p - h) @ derivatives).reshape(len(derivatives), -1)
            twice[stack.parameters[:, None], stack.parameters] += left @ right.T
        scaled = self.f @ self._t
        for place, i in enumerate(local):
            twice[i, local] += scaled.reshape(len(local), -1) @ scaled[place].T.ravel()
        for i, g in problem.crossed.items():
            twice[i, local] = twice[local, i] = self._t.reshape(len(local), -1) @ (self._j @ (g @ self._j.T)).ravel()
            middle = self._k @ (g @ self._k)
            for j, other in problem.crossed.items():
                twice[i, j] = other.multiply(middle).sum()
        return (twice + twice.T) / 4 + problem.idle

    @cached_property
    def observed(self) -> Floats:
        information = 2 * self.average - self.expected
        for stack, p in zip(self.blocks.stacks, self._p_blocks, strict=True):
            for part, own in stack.curved:
                r, at = stack.of(self.r), own.start + part.parameters
                information[at[:, None], at] += part.curvature(self.theta[own], p - r @ r.swapaxes(1, 2)) / 2
        return information

    @property
    def phi(self) -> Floats:
        return self.f[self.problem.q :, self.problem.q :]

    @property
    def phi_derivatives(self) -> Floats:
        problem = self.problem
        loads = self.f[:, problem.q :]  # V^-1 X Phi is Y times these
        derivatives = np.empty((problem.count, problem.rank, problem.rank))
        derivatives[problem.local] = loads.T @ self._t @ loads
        through = self.gram[: problem.q] @ loads
        for i, g in problem.crossed.items():
            derivatives[i] = through.T @ (g @ through)
        return derivatives

    def bias(self, theta_covariance: Floats) -> Floats:
        """Lambda of `kenward_roger.py`, from the pairs of local parameters, the mixed pairs, and the crossed."""
        w = theta_covariance
        problem, local, crossed = self.problem, self.problem.local, np.array(list(self.problem.crossed))
        loads, middles = self.f[:, problem.q :], []
        for stack, derivatives, inverse in zip(self.blocks.stacks, self.derivatives, self.inverses, strict=True):
            mixed = np.tensordot(w[stack.parameters[:, None], stack.parameters], derivatives, axes=1)
            middles.append(np.sum(derivatives @ inverse @ mixed, axis=0))
        a = self.solved @ loads

        def summed(left: Floats, weights: Floats, middle: Floats, right: Floats) -> Floats:
            return np.tensordot(left, middle @ np.tensordot(weights, right, axes=1), axes=([0, 1], [0, 1]))

        by_local = self._t @ loads
        bias = a.T @ self.blocks.times(middles, a) - summed(by_local, w[np.ix_(local, local)], self.f, by_local)
        if problem.crossed:
            through = self.gram[: problem.q] @ loads
            by_crossed = np.array([g @ through for g in problem.crossed.values()])
            between = summed(by_local, w[np.ix_(local, crossed)], self._j, by_crossed)
            bias += between + between.T + summed(by_crossed, w[np.ix_(crossed, crossed)], self._k, by_crossed)
        return bias
