"""The inner part T of `covariance.py`, for a chain of terms that are each nested in the next.

The units form a tree, which is solved by one pass up and one down. A unit's mass m is 1'T^-1 1 over its rows, with T
made from the finer terms only; for the finest units it is the number of rows, or their total weight. With g the ratio
of the unit's term,

    shrink = 1 / (1 + g m)       the mass of its parent = sum of m shrink       log|T| = sum of log(1 + g m)

The pass up adds totals over each parent's units, each times its shrink. The pass down takes from a unit's total its
mass times the effects above it, and shrinks what is left, which gives Z_k' T^-1 D. The unit's effect is g times that.
The derivatives of log|T| follow by the chain rule, since each mass depends on the ratios of the finer terms alone.
"""

from functools import cached_property

import numpy as np

from hasse.arrays import Floats, Matrix
from hasse.data.partition import Partition
from hasse.fitting.matrices import compact, inner, scale_rows, take_rows
from hasse.fitting.mixed.crossed_block import CrossedBlock
from hasse.tolerances import ROUNDING


class Tree:
    """The nesting of a chain, which depends on neither the variances nor the weights.

    `parts` starts with the finest.
    """

    def __init__(self, parts: list[Partition]) -> None:
        self.up = [Partition(a.parent(b), b.count) for a, b in zip(parts, parts[1:], strict=False)]
        self.adders = [_adder(step) for step in self.up]
        self.from_base = [parts[0].parent(part) for part in parts]

    def at(self, ratios: Floats, base_mass: Floats, crossed: CrossedBlock | None) -> "Chain":
        return Chain(self, ratios, base_mass, crossed)


def _adder(step: Partition) -> Matrix:
    """Return the matrix that adds up each parent's units. A small one is far quicker dense."""
    if step.count * len(step.codes) < 2_000:
        return (np.arange(step.count)[:, None] == step.codes).astype(float)
    return step.indicator.T.tocsr()


class Chain:
    def __init__(self, tree: Tree, ratios: Floats, base_mass: Floats, crossed: CrossedBlock | None) -> None:
        self.tree, self.ratios, self._crossed = tree, ratios, crossed
        self.mass: list[Floats] = []  # 1'T^-1 1 of each unit, with T from the finer terms only
        self.shrink: list[Floats] = []
        self.log_det, self.negative = 0.0, 0
        for k, ratio in enumerate(ratios):
            mass = tree.up[k - 1].sums(self.mass[-1] * self.shrink[-1]) if k else base_mass
            pivots = 1 + ratio * mass
            if np.abs(pivots).min() < ROUNDING:
                raise np.linalg.LinAlgError
            self.mass.append(mass)
            self.shrink.append(1 / pivots)
            self.log_det += float(np.log(np.abs(pivots)).sum())
            self.negative -= int(np.sign(ratio)) * int((pivots < 0).sum())

    @property
    def crossed(self) -> CrossedBlock:
        assert self._crossed is not None
        return self._crossed

    def _upward(self, totals: Matrix) -> list[Matrix]:
        by_term = [totals]
        for k, adder in enumerate(self.tree.adders):
            by_term.append(compact(adder @ scale_rows(self.shrink[k], by_term[-1])))
        return by_term

    def solve(self, totals: Matrix) -> list[Matrix]:
        return self._downward(totals, effects=False)[0]

    def effects(self, totals: Matrix) -> Matrix:
        return self._downward(totals, effects=True)[1]

    def _downward(self, totals: Matrix, effects: bool) -> tuple[list[Matrix], Matrix]:
        solved, effect = [], None
        for k, at_level in reversed(list(enumerate(self._upward(totals)))):
            if effect is not None:
                effect = take_rows(effect, self.tree.up[k].codes)
                at_level = at_level - scale_rows(self.mass[k], effect)
            solved.append(compact(scale_rows(self.shrink[k], at_level)))
            if k or effects:
                at_level = self.ratios[k] * solved[-1]
                effect = at_level if effect is None else compact(effect + at_level)
        return solved[::-1], effect

    @cached_property
    def traces(self) -> Floats:
        """The first derivatives of log|T| in the ratios, carried up the tree."""
        first, slopes = np.zeros(len(self.ratios)), list[Floats]()
        for k, (g, mass, shrink) in enumerate(zip(self.ratios, self.mass, self.shrink, strict=True)):
            first[: k + 1] += [*(g * (slope @ shrink) for slope in slopes), mass @ shrink]
            if k + 1 < len(first):
                slopes = [self.tree.up[k].sums(slope * shrink**2) for slope in (*slopes, -(mass**2))]
        return first

    def squares(self) -> Floats:
        return -self._second_derivatives

    @cached_property
    def _second_derivatives(self) -> Floats:
        depth = len(self.ratios)
        second = np.zeros((depth, depth))
        # Derivatives of each unit's mass in the ratios of the finer terms.
        slope = np.zeros((0, len(self.mass[0]) if depth else 0))
        bend = np.zeros((0, *slope.shape))
        for k in range(depth):
            g, mass, shrink = self.ratios[k], self.mass[k], self.shrink[k]
            log_slope = np.vstack([g * slope, mass]) * shrink
            second[: k + 1, : k + 1] -= log_slope @ log_slope.T
            second[:k, :k] += g * (bend @ shrink)
            second[k, :k] += slope @ shrink
            second[:k, k] += slope @ shrink
            if k + 1 < depth:
                # The mass passed up is m / (1 + g m).
                new, cubed = np.empty((k + 1, k + 1, len(mass))), shrink * shrink**2
                new[:k, :k] = bend * shrink**2 - 2 * g * cubed * slope[:, None] * slope[None]
                new[k, :k] = new[:k, k] = -2 * mass * cubed * slope
                new[k, k] = 2 * mass * mass**2 * cubed
                sums = self.tree.up[k].sums
                slope = np.array([sums(row) for row in np.vstack([slope, -(mass**2)]) * shrink**2])
                bend = np.array([[sums(cell) for cell in row] for row in new])
        return second

    def crossed_products(self) -> Matrix:
        a = self.crossed.shaped(self.crossed.gram)
        for k, totals in enumerate(self._upward(self.crossed.link)):
            a = a - self.crossed.shaped(totals.T @ scale_rows(self.ratios[k] * self.shrink[k], totals))
        return a

    @cached_property
    def _links(self) -> list[Matrix]:
        return self.solve(self.crossed.link)

    @cached_property
    def link_products(self) -> list[Matrix]:
        return [self.crossed.shaped(b.T @ b) for b in self._links]

    def link_traces(self, f: Matrix) -> Floats:
        return np.array([inner(f, product) for product in self.link_products])

    def link_squares(self, f: Matrix) -> Floats:
        squares = np.zeros((len(self.ratios), len(self.ratios)))
        for k, b in enumerate(self._links):
            through = self.solve(scale_rows(self.mass[0], take_rows(b, self.tree.from_base[k])))
            for m in range(k, len(squares)):
                squares[k, m] = squares[m, k] = inner(f, self.crossed.shaped(self._links[m].T @ through[m]))
        return squares
