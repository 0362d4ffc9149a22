"""B as many small blocks, which numpy handles a stack at a time. W is dense. H holds the blocks of Y F Y'."""

from functools import cached_property

import numpy as np
from scipy import sparse

from hasse.arrays import Floats, Ints, Matrix
from hasse.fitting.structured.blocks import Blocks


class Stacks:
    def __init__(self, blocks: Blocks, local: Ints, count: int, x: Floats) -> None:
        self.blocks, self.local, self.count, self.turn = blocks, local, count, np.eye(x.shape[1])
        self.columns = blocks.stacked(np.hstack([*(term.design.toarray() for term in blocks.crossed), x]))
        self.largest = max(stack.rows.shape[1] for stack in blocks.stacks)

    def at(self, theta: Floats) -> "InStacks":
        return InStacks(self, theta)


class InStacks:
    def __init__(self, arranged: Stacks, theta: Floats) -> None:
        self.blocks, self.local, self.count, self.theta = arranged.blocks, arranged.local, arranged.count, theta
        self.inverses, self.log_det = self.blocks.invert(theta)
        self.solved = self.solve(arranged.columns)  # Y
        self.gram = arranged.columns.T @ self.solved
        self._known: tuple[Floats, list[Floats], list[Floats]] | None = None

    def solve(self, values: Floats) -> Floats:
        return self.blocks.times(self.inverses, values)

    def solve_sparse(self, values: Matrix) -> Matrix:
        return self._inverse @ values

    @cached_property
    def _inverse(self) -> Matrix:
        entries, size = [], len(self.blocks.order)
        for stack, inverse in zip(self.blocks.stacks, self.inverses, strict=True):
            places = np.arange(size)[stack.slice].reshape(stack.rows.shape)
            each = np.broadcast_arrays(inverse[..., None], places[:, :, None], places[:, None])
            entries.append([array.ravel() for array in each])
        values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        return sparse.csr_array((values, (rows, columns)), shape=(size, size))

    @cached_property
    def _derivatives(self) -> list[Floats]:
        return [stack.derivatives(self.theta) for stack in self.blocks.stacks]

    def _h_and_p(self, f: Floats) -> tuple[list[Floats], list[Floats]]:
        """The blocks of Y F Y' and of P, summed over the blocks of each pattern."""
        if self._known is None or self._known[0] is not f:
            weighted, stacks = self.solved @ f, self.blocks.stacks
            h = [stack.of(weighted) @ stack.of(self.solved).swapaxes(1, 2) for stack in stacks]
            each = zip(stacks, self.inverses, h, strict=True)
            self._known = f, h, [stack.counts[:, None, None] * inverse - own for stack, inverse, own in each]
        return self._known[1:]

    def moved(self, r: Floats) -> Floats:
        moved = np.zeros((self.count, len(r)))
        for stack, derivatives in zip(self.blocks.stacks, self._derivatives, strict=True):
            moved[stack.parameters, stack.slice] = (derivatives @ stack.of(r)).reshape(len(derivatives), -1)
        return moved

    def traces(self, f: Floats) -> Floats:
        traces = np.zeros(self.count)
        for stack, derivatives, p in zip(self.blocks.stacks, self._derivatives, self._h_and_p(f)[1], strict=True):
            traces[stack.parameters] += derivatives.reshape(-1, p.size) @ p.ravel()
        return traces

    @cached_property
    def _t(self) -> Floats:
        width = len(self.gram)
        t = np.zeros((len(self.local), width, width))
        for stack, derivatives in zip(self.blocks.stacks, self._derivatives, strict=True):
            solved, places = stack.of(self.solved), np.searchsorted(self.local, stack.parameters)
            # The variance of one group, or of one time, touches few of the rows.
            for place, derivative in zip(places, derivatives, strict=True):
                used = derivative.any(axis=2)
                touched = slice(None) if used.all() else used
                t[place] += solved[touched].reshape(-1, width).T @ (derivative @ solved)[touched].reshape(-1, width)
        return t

    def information(self, f: Floats) -> Floats:
        found = np.zeros((self.count, self.count))
        parts = zip(self.blocks.stacks, self._derivatives, self.inverses, *self._h_and_p(f), strict=True)
        for stack, derivatives, inverse, h, p in parts:
            left = (derivatives @ inverse).reshape(len(derivatives), -1)
            right = ((p - h) @ derivatives).reshape(len(derivatives), -1)
            found[stack.parameters[:, None], stack.parameters] += left @ right.T
        scaled = f @ self._t
        for place, i in enumerate(self.local):
            found[i, self.local] += scaled.reshape(len(self.local), -1) @ scaled[place].T.ravel()
        return found

    def curvature(self, f: Floats, r: Floats) -> Floats:
        found = np.zeros((self.count, self.count))
        for stack, p in zip(self.blocks.stacks, self._h_and_p(f)[1], strict=True):
            for part, own in stack.curved:
                rows, at = stack.of(r), own.start + part.parameters
                found[at[:, None], at] += part.curvature(self.theta[own], p - rows @ rows.swapaxes(1, 2))
        return found

    def t_times(self, values: Floats) -> Floats:
        return self._t @ values

    def t_inner(self, values: Floats) -> Floats:
        return self._t.reshape(len(self.local), -1) @ values.ravel()

    def middle(self, w: Floats, loads: Floats) -> Floats:
        middles, a = [], self.solved @ loads
        for stack, derivatives, inverse in zip(self.blocks.stacks, self._derivatives, self.inverses, strict=True):
            mixed = np.tensordot(w[stack.parameters[:, None], stack.parameters], derivatives, axes=1)
            middles.append(np.sum(derivatives @ inverse @ mixed, axis=0))
        return a.T @ self.blocks.times(middles, a)

    def diagonals(self, f: Floats) -> tuple[Floats, Floats]:
        each = zip(self.blocks.stacks, self.inverses, strict=True)
        own = [np.repeat(np.diagonal(inverse, axis1=1, axis2=2), stack.rows.shape[2]) for stack, inverse in each]
        return np.concatenate(own), np.sum(self.solved @ f * self.solved, axis=1)
