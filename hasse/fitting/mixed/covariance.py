"""The covariance V = I + sum of g_k Z_k Z_k', used without ever forming it.

Z_k is the indicator matrix of random term k, and g_k its variance divided by the residual variance, which may be zero
or negative. The terms are split into inner ones and the crossed rest. The inner terms make

    T = I + sum of g_k Z_k Z_k' over the inner terms

which is cheap to solve, as a tree (`chain.py`) or in small blocks (`clusters.py`). With E the crossed terms' indicators
side by side, and G the diagonal matrix of their ratios, Woodbury's identity gives the rest:

    V = T + E G E'                       A = E' T^-1 E,  J = (I + A G)^-1,  F = G J
    V^-1 = T^-1 - T^-1 E F E' T^-1       log|V| = log|T| + log|I + A G|

Only A, J and F are held as matrices, in `CrossedBlock`'s shape and on its axes. Z_1 is the indicator of the cells of
all the inner terms, and D stands for any columns of values, such as X and y. In this module K_kl = Z_k' V^-1 Z_l, and

    d log|V| / d g_k = tr K_kk           d^2 log|V| / d g_k d g_l = -tr(K_kl K_lk)

`likelihood.py` then allows for the fixed effects, which turns V^-1 into the P of `ratios.py`.
"""

from copy import copy
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import sparse

from hasse.arrays import Bools, Floats, Matrix, turned
from hasse.data.partition import Partition, join_all
from hasse.fitting.matrices import inverted, paired_trace, row_products, scale_both, scale_rows, strips, take_rows
from hasse.fitting.mixed.chain import Tree
from hasse.fitting.mixed.clusters import Clusters
from hasse.fitting.mixed.crossed_block import CrossedBlock
from hasse.tolerances import ROUNDING

# Clusters pay only beside a dense block of at least this many levels, and only if none has more than this many.
_WIDE, _LARGEST_CLUSTER = 150, 150
# Where they hold every term, they need be no larger than this to beat the chain's sparse products.
_SMALL_CLUSTER = 40
# Each pair of entries that they list takes 16 bytes, and as long as this many steps of a dense product.
_MOST_PAIRS, _PAIR_COST = 30_000_000, 100
# A dense block with this many entries for each link is multiplied faster through the links.
_FEW_LINKS = 25
# The diagonal of J A is (1 - J) / g, but for a g times the mass below this, that difference has lost too many digits.
_FAINT = 1e-4


class InnerPart(Protocol):
    """The inner part T at given ratios. For its terms, B_k = Z_k' T^-1 E and N_kl = Z_k' T^-1 Z_l."""

    log_det: float
    negative: int  # eigenvalues

    def solve(self, totals: Matrix) -> list[Matrix]:
        """Return Z_k' T^-1 D for each term, from Z_1'D."""

    def effects(self, totals: Matrix) -> Matrix:
        """Return the predicted effects of all its terms, summed on the finest, from Z_1'D."""

    @property
    def traces(self) -> Floats:
        """The trace of N_kk for each term."""

    def squares(self) -> Floats:
        """Return tr(N_kl N_lk)."""

    def crossed_products(self) -> Matrix:
        """Return A = E' T^-1 E."""

    @property
    def link_products(self) -> list[Matrix]:
        """The product B_k' B_k for each term."""

    def link_traces(self, f: Matrix) -> Floats:
        """Return tr(F B_k' B_k)."""

    def link_squares(self, f: Matrix) -> Floats:
        """Return tr(F B_k' N_kl B_l)."""


class RandomPart:
    """The layout of the random terms, which does not depend on the variances.

    `parts` lists the inner terms, finest first, then the rest.

    Z_1 is the indicator of `base`, the cells of all the inner terms. That need not be a term itself.
    """

    def __init__(self, parts: dict[str, Partition]) -> None:
        chain: list[str] = []
        for name in sorted(parts, key=lambda name: -parts[name].count):
            if not chain or parts[chain[-1]].refines(parts[name]):
                chain.append(name)
        clustered = _clustered(parts, chain)
        self._arrange(parts, clustered or chain)
        if clustered and self.crossed and not self.crossed.whole:
            self._arrange(parts, chain)
            clustered = []
        inside = self.parts[: self.depth]
        self.inner = Clusters(self.base, inside) if clustered else Tree(inside)
        self.base_mass = self.base.mass(None) if parts else np.empty(0)

    def _arrange(self, parts: dict[str, Partition], inside: list[str]) -> None:
        self.names = [*inside, *(name for name in parts if name not in inside)]
        self.parts, self.depth = [parts[name] for name in self.names], len(inside)
        rest = self.parts[self.depth :]
        self.base = _cells(self.parts[: self.depth])
        self.crossed = CrossedBlock(self.base, rest, [parts[inside[-1]]], merge=True) if rest else None

    def spread(self, effects: list[Floats]) -> Floats:
        """Return the sum over the terms of Z_k times the term's effects."""
        return sum(
            (take_rows(effect, part.codes) for effect, part in zip(effects, self.parts, strict=True)), np.zeros(())
        )

    def weighted(self, weights: Floats) -> "RandomPart":
        """Return the same terms, with the inverse of these weights in place of I in V."""
        weighted = copy(self)
        weighted.crossed = self.crossed.weighted(weights) if self.crossed else None
        weighted.base_mass = self.base.mass(weights) if self.parts else self.base_mass
        return weighted


def _cells(parts: list[Partition]) -> Partition:
    """Return the cells of all these partitions. That is the first of them, if it is nested in all the others."""
    if parts and all(parts[0].refines(part) for part in parts[1:]):
        return parts[0]
    return join_all(parts, 0)


def _clustered(parts: dict[str, Partition], chain: list[str]) -> list[str]:
    """Return the terms within the clusters that leave the least work, if that is less than the chain leaves."""
    width = sum(part.count for name, part in parts.items() if name not in chain)
    if width < _WIDE:
        return []
    # The chain's own products are dense at worst.
    least, best = float(width**3 + 2 * parts[chain[0]].count * width**2), []
    ordered = sorted(parts, key=lambda name: -parts[name].count)
    for top in (parts[name] for name in ordered if parts[chain[0]].refines(parts[name])):
        inside = [name for name in ordered if parts[name].refines(top)]
        rest = [part for name, part in parts.items() if name not in inside]
        sizes = np.bincount(_cells([parts[name] for name in inside]).parent(top))
        links = np.minimum(len(rest) * top.sizes, sizes * sum(part.count for part in rest)).astype(float)
        pairs = links @ links / 2 if rest else float(len(inside) * sizes @ sizes)
        work = sum(part.count for part in rest) ** 3 + _PAIR_COST * (links @ links / 2 + sizes @ sizes)
        if sizes.max() <= (_LARGEST_CLUSTER if rest else _SMALL_CLUSTER) and pairs <= _MOST_PAIRS and work < least:
            best, least = inside, work
    return best


class Covariance:
    def __init__(self, random: RandomPart, ratios: Floats) -> None:
        """Factor V at these ratios. Raise LinAlgError unless it is positive definite."""
        self.random, self.ratios, self.crossed = random, ratios, random.crossed
        self.t: InnerPart = random.inner.at(ratios[: random.depth], random.base_mass, random.crossed)
        self.log_det, negative = self.t.log_det, self.t.negative
        if self.crossed:
            negative += self._factor_crossed(self.crossed)
        # T may have negative eigenvalues that the crossed terms make up for.
        if negative:
            raise np.linalg.LinAlgError

    def _factor_crossed(self, block: CrossedBlock) -> int:
        """Set A, F and J, and return the change in the number of negative eigenvalues."""
        self.a = block.turned(self.t.crossed_products())
        self.g = self.ratios[self.random.depth :] @ block.loads
        zero = self.g == 0
        if block.whole and zero.any():
            return self._factor_without(zero)
        self.f, change = self._inverse(self.a, self.g, block)
        self.j = scale_rows(1 / np.where(zero, 1.0, self.g), self.f)
        if zero.any():
            self.j = self.j + block.shaped(sparse.diags_array(zero * 1.0)) - scale_rows(zero * 1.0, self.a) @ self.f
        return change

    def _inverse(self, a: Matrix, g: Floats, block: CrossedBlock) -> tuple[Matrix, int]:
        """Return F and the change in the number of negative eigenvalues, and add to the log determinant."""
        root, signs = np.sqrt(np.abs(g)), np.where(g < 0, -1.0, 1.0)
        pivot = scale_both(root, a)
        if block.whole:
            pivot[np.diag_indices(len(g))] += signs
        else:
            pivot = pivot + sparse.diags_array(signs)
        inverses, log_dets, positives = zip(
            *(_invert(s, self.ratios.min() >= 0) for s in block.split(pivot)), strict=True
        )
        self.log_det += sum(log_dets)
        return scale_both(root, block.joined(list(inverses)), in_place=True), sum(positives) - int((signs > 0).sum())

    def _factor_without(self, zero: Bools) -> int:
        """Set a dense F and J from just the columns that have a variance."""
        assert self.crossed is not None
        self.f, self.j = np.zeros_like(self.a), np.diag(zero * 1.0)
        if zero.all():
            return 0
        kept, between = np.ix_(~zero, ~zero), np.ix_(zero, ~zero)
        f, change = self._inverse(self.a[kept], self.g[~zero], self.crossed)
        self.f[kept], self.j[kept], self.j[between] = f, f / self.g[~zero, None], -self.a[between] @ f
        return change

    def solve(self, base: Floats, rest: Floats | None) -> list[Floats]:
        """Return Z_k' V^-1 D for every term, from Z_1'D and the Z_k'D of the crossed terms, one below another."""
        return self._solve(base, rest[self.crossed.own_rows] if self.crossed and rest is not None else None)

    def solve_rows(self, values: Floats) -> list[Floats]:
        """Return Z_k' V^-1 D for every term, from D itself."""
        random = self.random
        rest = [part.sums(values) for part in random.parts[random.depth :]]
        return self.solve(random.base.sums(values), np.vstack(rest) if rest else None)

    def _solve(self, base: Floats, rest: Floats | None) -> list[Floats]:
        """Return Z_k' V^-1 D for every term, from Z_1'D and E'D."""
        if not (block := self.crossed):
            return self.t.solve(base)
        crossed = self._times_j(block.turn(rest - block.link.T @ self.t.effects(base)))
        solved = self.t.solve(base - block.link @ block.turn(self.g[:, None] * crossed))
        return solved + block.by_term(block.turn(crossed))

    def _times_j(self, values: Floats) -> Floats:
        return self.j @ values

    def times_k(self, values: dict[int, Floats]) -> list[Floats]:
        """Return, for every term j, K_jk times the columns given for each term k, side by side."""
        base, rest = zip(*(self._totals(k, columns) for k, columns in values.items()), strict=True)
        return self._solve(np.hstack(base), np.hstack(rest) if self.crossed else None)

    def _totals(self, k: int, values: Floats) -> tuple[Floats, Floats]:
        """Return Z_1'Z_k and E'Z_k, each times the values."""
        random, block = self.random, self.crossed
        if k < random.depth or not block:
            spread = values if random.parts[k] is random.base else take_rows(values, random.inner.from_base[k])
            return random.base_mass[:, None] * spread, block.link.T @ spread if block else values[:0]
        columns, values = block.slices[k - random.depth], block.spread(k - random.depth, values)
        return block.link[:, columns] @ values, block.gram[:, columns] @ values

    def traces(self) -> Floats:
        """Return tr K_kk for each term."""
        if not self.crossed:
            return self.t.traces
        of_crossed = self.crossed.loads @ self._among_diagonal
        return np.concatenate([self.t.traces - self.t.link_traces(self._f_on_levels), of_crossed])

    @cached_property
    def _f_on_levels(self) -> Matrix:
        assert self.crossed is not None
        return self.crossed.turned(self.f)

    @cached_property
    def _among_diagonal(self) -> Floats:
        return row_products(self.j, self.a)

    def _among(self, block: CrossedBlock) -> Matrix:
        """Return J A, which is E'V^-1 E. In the columns where g is not zero, it is (I - J) / g."""
        if not block.whole:
            return self.j @ self.a
        zero, faint = self.g == 0, np.abs(self.g * self.a.diagonal()) < _FAINT
        g = np.where(zero, 1.0, self.g)
        among = self.j / -g
        if zero.any():
            both, between = np.ix_(zero, zero), np.ix_(zero, ~zero)
            among[np.ix_(~zero, zero)] = among[between].T
            among[both] = self.a[both] + self.j[between] @ self.a[between].T
        np.fill_diagonal(among, np.where(faint, self._among_diagonal, (1 - self.j.diagonal()) / g))
        return among

    def _through_links(self, block: CrossedBlock) -> list[Matrix]:
        """Return J B_k' B_k for each inner term."""
        if not (block.whole and sparse.issparse(block.link) and block.size**2 > _FEW_LINKS * block.link.nnz):
            return [self.j @ block.turned(square) for square in self.t.link_products]
        links = self.t.solve(block.link)
        products = [np.empty_like(self.j) for _ in links]
        for rows in strips(block.size):
            solved = self.t.solve(block.link @ block.turn(np.ascontiguousarray(self.j[rows].T)))
            for product, b, of_term in zip(products, links, solved, strict=True):
                product[rows] = block.turn(b.T @ of_term).T
        return products

    def squares(self) -> Floats:
        """Return the sum of squared elements of each K_kl."""
        depth, block = self.random.depth, self.crossed
        if not block:
            return self.t.squares()
        squares = np.zeros((len(self.ratios), len(self.ratios)))
        squares[:depth, :depth] = self.t.squares() - 2 * self.t.link_squares(self._f_on_levels)
        products = self._through_links(block)
        for k in range(depth):
            for m in range(k, depth):
                squares[k, m] += paired_trace(self.g, products[k], products[m])
            squares[k, depth:] = block.loads @ row_products(products[k], self.j)
        among = self._among(block)
        among *= among
        squares[depth:, depth:] = block.loads @ (among @ block.loads.T)
        return np.triu(squares) + np.triu(squares, 1).T


def _invert(stack: Floats, definite: bool) -> tuple[Floats, float, int]:
    """Return the inverses of a stack, the total log determinant, and the number of positive eigenvalues."""
    if definite:
        inverses, log_dets = inverted(stack)
        return inverses, float(log_dets.sum()), stack.shape[0] * stack.shape[1]
    values, vectors = np.linalg.eigh(stack)
    if np.abs(values).min() < ROUNDING:
        raise np.linalg.LinAlgError
    return vectors / values[:, None, :] @ turned(vectors), float(np.log(np.abs(values)).sum()), int((values > 0).sum())
