"""T for terms that all lie within small clusters, where they may cross: a variety's sites and its years, say.

T is then block diagonal, and is worked with on the cells of all its terms. With D their masses, and S_k the matrix
of 1s for the pairs of them that share a level of term k:

    S = sum of g_k S_k      R = (I + D S)^-1      Z_1' T^-1 = R Z_1'      T^-1 = I - Z_1 S R Z_1'

Each product with the crossed terms is L' M L for some block-diagonal M, with L = Z_1'E. That is a fixed linear map from
M's entries to the dense block's, and its transpose gives the blocks of L F L'. Neither needs a sparse matrix product.
"""

import numpy as np
from scipy import sparse

from hasse.arrays import Floats, Matrix
from hasse.data.partition import Partition, rank_within
from hasse.fitting.matrices import block_entries, by_size, with_transpose
from hasse.fitting.mixed.crossed_block import CrossedBlock
from hasse.tolerances import ROUNDING


class Clusters:
    """The layout of the clusters, which does not depend on the variances.

    `base` has the cells of all their terms, and `parts` ends with the clusters.
    """

    def __init__(self, base: Partition, parts: list[Partition]) -> None:
        self.from_base, self.starts_with_base = [base.parent(part) for part in parts], parts[0] is base
        self.adders = [Partition(up, p.count).indicator.T.tocsr() for up, p in zip(self.from_base, parts, strict=True)]
        self.members = by_size(self.from_base[-1])
        levels = np.array(self.from_base)
        self.same = [(levels[:, cells, None] == levels[:, cells[:, None]]) * 1.0 for cells in self.members]
        rows, columns = block_entries(self.members)
        self._order = np.argsort(rows, kind="stable")
        self._columns, self._starts = columns[self._order], np.concatenate([[0], np.cumsum(np.bincount(rows))])
        self._pairs: tuple[CrossedBlock, Matrix] | None = None

    def at(self, ratios: Floats, base_mass: Floats, crossed: CrossedBlock | None) -> "ClusterBlocks":
        if crossed is None:
            return ClusterBlocks(self, ratios, base_mass, None, None)
        if (known := self._pairs) is None or known[0] is not crossed:
            self._pairs = known = crossed, self._pair_map(crossed)
        return ClusterBlocks(self, ratios, base_mass, *known)

    def matrix(self, blocks: list[Floats]) -> Matrix:
        return sparse.csr_array((_flat(blocks)[self._order], self._columns, self._starts))

    def blocks(self, entries: Floats) -> list[Floats]:
        ends = np.cumsum([same[0].size for same in self.same])
        return [
            of_size.reshape(same[0].shape)
            for of_size, same in zip(np.split(entries, ends[:-1]), self.same, strict=True)
        ]

    def _pair_map(self, crossed: CrossedBlock) -> Matrix:
        """Return the map from the blocks' entries to the dense block's, over unordered pairs of L's in a cluster."""
        link, cluster = sparse.coo_array(crossed.link), self.from_base[-1]
        row_start, place = self._order[self._starts[:-1]].astype(np.int32), rank_within(cluster).astype(np.int32)
        values, entries, cells = [], [], []
        for in_cluster in by_size(cluster[link.row]):
            first, second = np.triu_indices(in_cluster.shape[1])
            data, rows, columns = (
                link.data[in_cluster].T,
                link.row[in_cluster].T,
                link.col[in_cluster].T.astype(np.int32),
            )
            values.append(data[first] * data[second])
            values[-1][first == second] /= 2
            entries.append(row_start[rows][first] + place[rows][second])
            cells.append((crossed.size * columns)[first] + columns[second])
        shape = len(self._order), crossed.size**2
        return sparse.coo_array((_flat(values), (_flat(entries), _flat(cells))), shape=shape)


class ClusterBlocks:
    def __init__(
        self, clusters: Clusters, ratios: Floats, base_mass: Floats, crossed: CrossedBlock | None, pairs: Matrix
    ) -> None:
        self.clusters, self.crossed, self.pairs = clusters, crossed, pairs
        self.r, self.k, self.h = [], [], []  # the blocks of R, of R D = Z_1'T^-1 Z_1, and of S R
        self.log_det, self.negative = 0.0, 0
        for members, same in zip(clusters.members, clusters.same, strict=True):
            s, mass, identity = np.tensordot(ratios, same, axes=1), base_mass[members], np.eye(members.shape[1])
            pivot = identity + mass[:, :, None] * s
            if ratios.min() < 0:
                values = np.linalg.eigvalsh(identity + np.sqrt(mass[:, :, None] * mass[:, None, :]) * s)
                if np.abs(values).min() < ROUNDING:
                    raise np.linalg.LinAlgError
                self.negative += int((values < 0).sum())
            self.log_det += float(np.linalg.slogdet(pivot)[1].sum())
            self.r.append(r := np.linalg.inv(pivot))
            self.k.append(r * mass[:, None, :])
            self.h.append(s @ r)
        self._r, self._h = clusters.matrix(self.r), clusters.matrix(self.h)

    def solve(self, totals: Matrix) -> list[Matrix]:
        base, first = self._r @ totals, int(self.clusters.starts_with_base)
        return [base] * first + [adder @ base for adder in self.clusters.adders[first:]]

    def effects(self, totals: Matrix) -> Matrix:
        return self._h @ totals

    def _traces_with(self, blocks: list[Floats]) -> Floats:
        """Return tr(S_k M) for each term."""
        pairs = zip(self.clusters.same, blocks, strict=True)
        return np.sum([_rows(same) @ block.ravel() for same, block in pairs], axis=0)

    def _squares_with(self, blocks: list[Floats]) -> Floats:
        """Return tr(S_k R D S_l M) for each pair of terms."""
        each = zip(self.clusters.same, self.k, blocks, strict=True)
        return np.sum([_rows(same @ k) @ _rows(m @ same).T for same, k, m in each], axis=0)

    @property
    def traces(self) -> Floats:
        return self._traces_with(self.k)

    def squares(self) -> Floats:
        return self._squares_with(self.k)

    def _between_links(self, blocks: list[Floats]) -> Floats:
        """Return L' M L."""
        assert self.crossed is not None
        return with_transpose((self.pairs.T @ _flat(blocks)).reshape(self.crossed.size, -1))

    def _through_links(self, f: Floats) -> list[Floats]:
        """Return the blocks of R L F L' R'."""
        halves = zip(self.r, self.clusters.blocks(self.pairs @ f.ravel()), strict=True)
        return [r @ (half + half.swapaxes(1, 2)) @ r.swapaxes(1, 2) for r, half in halves]

    def crossed_products(self) -> Matrix:
        assert self.crossed is not None
        products, gram = self._between_links([-h for h in self.h]), self.crossed.gram
        if not sparse.issparse(gram):
            return np.add(products, gram, out=products)
        entries = gram.tocoo()
        products[entries.row, entries.col] += entries.data
        return products

    @property
    def link_products(self) -> list[Matrix]:
        blocks = [r.swapaxes(1, 2) @ same @ r for r, same in zip(self.r, self.clusters.same, strict=True)]
        return [self._between_links(list(of_term)) for of_term in zip(*blocks, strict=True)]

    def link_traces(self, f: Matrix) -> Floats:
        return self._traces_with(self._through_links(f))

    def link_squares(self, f: Matrix) -> Floats:
        return self._squares_with(self._through_links(f))


def _flat(blocks: list[Floats]) -> Floats:
    return np.concatenate([block.ravel() for block in blocks])


def _rows(by_term: Floats) -> Floats:
    return by_term.reshape(len(by_term), -1)
