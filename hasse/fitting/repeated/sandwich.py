"""Own errors where values are lost: the sandwich estimate, from the residuals of each independent cluster.

The estimates stay those of the working fit. Residuals are enlarged for their leverage as in CR2, on the scale where
that fit's errors are independent, and the df are Satterthwaite's under that fit (Pustejovsky and Tipton 2018).

Random terms above the cluster, such as blocks, join the coefficients. Each of their effects also enters as an
observation of zero, as in Henderson's equations, and those observations are clusters too.

Coefficients are scaled so that their information is I. Cluster i holds E_i' diag(h_i) E_i of it, where the
rows of E_i are orthonormal and the leverages h_i lie between 0 and 1.

For several df, let z hold the q contrasts, whitened by the working fit, with true covariance Sigma and sandwich
covariance S. F is z'z over tr S, and the error df are those of tr S. Under the null hypothesis z'z has mean tr Sigma
and variance 2 tr Sigma^2. Box (1954) matches those with a multiple of a chi-square on q epsilon df, where 1 / epsilon =
q tr Sigma^2 / (tr Sigma)^2.

S is a sum of u_i u_i' over the clusters. Putting it for Sigma overstates 1 / epsilon, since even with Sigma = I its
eigenvalues scatter. To see by how much, let each cluster inform r of the q contrasts, and let tr S have nu df. A
cluster with covariance O_i adds (tr O_i)^2 + tr O_i^2 to the mean of tr S^2, which is (r + 1) tr O_i^2. The variance of
tr S is twice the sum of tr O_i^2, so that sum is q^2 / nu. To first order, the estimate of 1 / epsilon is then too
large by q (r + 1) / nu.

With two groups every cluster informs all q contrasts, and this is the bias of Greenhouse and Geisser's (1959) estimate,
which keeps their test at its level. With complete data and more groups, their epsilon is for the r contrasts within a
subject, pooled over the groups, and has the bias r (r + 1) / nu. About the difference, (q - r) r / nu, is removed here,
so that values lost at random do not change the correction. r is taken as the sum of (tr O_i)^2 over that of tr O_i^2,
and epsilon is kept between 1 / q and 1.
"""

from dataclasses import dataclass

import numpy as np

from hasse.arrays import Floats, Ints, diagonals, outer, times, turned
from hasse.data.layout import Layout
from hasse.fitting.estimates import JointError
from hasse.fitting.fixed.hypotheses import FixedPart
from hasse.fitting.matrices import by_size
from hasse.fitting.repeated.epsilon import box_epsilon
from hasse.fitting.result import Working
from hasse.structure.terms import Term

# CR2 is unbiased for a linear model. The jackknife (CR3) errs upward, which offsets the skew of small groups of counts.
CR2, JACKKNIFE = 0.5, 1.0
# A cluster that alone determines a direction has no residual in it.
_ALONE = 1 - 1e-7
# An estimate with this share of its variance in such directions has no measure of chance. It is just under the half
# that a group of one has in a comparison with another group of one; a larger other group only raises that share.
_UNMEASURED = 0.4
_CHUNK = 10_000_000  # numbers held at once


@dataclass(frozen=True)
class _Batch:
    """Clusters of one size."""

    axes: Floats  # E: clusters by directions by coefficients
    measured: Floats  # h, or 0 where it is 1

    @property
    def gain(self) -> Floats:
        return self.measured / np.sqrt(1 - self.measured)


def outside_cluster(layout: Layout, cluster: Term) -> list[Term]:
    """Return the random terms whose levels reach across clusters."""
    return [term for term in layout.terms.random[:-1] if not layout.part(term).refines(layout.part(cluster))]


class Sandwich:
    def __init__(
        self, fixed: FixedPart, y: Floats, cluster: Term, working: Working, widest: float, power: float
    ) -> None:
        """Find each cluster's leverages and score.

        `y` has had some fit removed. `widest` is the variance to assume where one cluster determines an estimate.

        Residuals are divided by this `power` of 1 - h.
        """
        layout, self.widest = fixed.layout, widest
        # An effect above the cluster whose variance is estimated as zero must not hand its df down.
        self.most_df = layout.projection_above(cluster).df or np.inf
        outside = outside_cluster(layout, cluster)
        inner = [term.name for term in layout.terms.random[:-1] if term not in outside]
        upper = {term: columns for term in outside if (columns := working.effects(term.name)).size}
        x = np.hstack([fixed.orthonormal(), *upper.values()])
        prior = np.eye(x.shape[1])[fixed.rank :]
        weighted = np.vstack([working.solve(inner, x), prior])
        x, y = np.vstack([x, prior]), np.concatenate([y, np.zeros(len(prior))])
        root = np.linalg.inv(np.linalg.cholesky(x.T @ weighted)).T
        x, weighted = x @ root, weighted @ root
        residuals = y - x @ (weighted.T @ y)
        self._to_scaled = fixed.white @ root[: fixed.rank]
        self._batches, scores, unmeasured = [], [], []
        for rows in by_size(_cluster_codes(layout, cluster, upper)):
            axes, leverage = _leverages(x[rows], weighted[rows])
            alone = leverage > _ALONE
            batch = _Batch(axes, np.where(alone, 0, np.maximum(leverage, 0)))
            raw_scores = times(turned(weighted[rows]), residuals[rows])  # X_i'V_i^-1 e_i
            enlarged = np.where(alone, 0, times(axes, raw_scores)) / (1 - batch.measured) ** power
            scores.append(times(turned(axes), enlarged))
            unmeasured.append(axes[alone])
            self._batches.append(batch)
        self._scores, self._unmeasured = np.vstack(scores), np.vstack(unmeasured)

    def covariance(self, rows: Floats) -> Floats:
        scaled = rows @ self._to_scaled
        seen, unseen = self._scores @ scaled.T, self._unmeasured @ scaled.T
        return seen.T @ seen + self.widest * unseen.T @ unseen

    def variances(self, rows: Floats) -> tuple[Floats, Floats]:
        scaled = rows @ self._to_scaled
        seen, unseen = (np.sum((matrix @ scaled.T) ** 2, axis=0) for matrix in (self._scores, self._unmeasured))
        chunks = np.array_split(scaled, min(len(rows), 1 + len(rows) * self._scores.size // _CHUNK))
        variance = np.where(unseen < _UNMEASURED * np.sum(scaled**2, axis=1), seen + self.widest * unseen, np.nan)
        return variance, np.minimum(np.concatenate([self._df(chunk) for chunk in chunks]), self.most_df)

    def _df(self, scaled: Floats) -> Floats:
        """Return (tr O)^2 / tr O^2 for each row l, where O is the covariance of the clusters' scores for it.

        With a_i = E_i l, O_ii is the sum of h_i a_i^2. Otherwise O_ij = -t_i't_j, for the link t_i = E_i'(gain_i a_i).
        """
        within, shared = [], []
        for batch in self._batches:
            along = turned(batch.axes @ scaled.T)  # a: clusters by rows by directions
            within.append(np.sum(along**2 * batch.measured[:, None], axis=2))
            shared.append((along * batch.gain[:, None]) @ batch.axes)
        diagonal = np.vstack(within)  # clusters by rows
        links = np.concatenate(shared).transpose(1, 0, 2)  # rows by clusters by coefficients
        # T T' and T'T have the same sum of squares, so the smaller is formed.
        wide = links if links.shape[1] < links.shape[2] else turned(links)
        all_pairs = np.sum((wide @ turned(wide)) ** 2, axis=(1, 2))
        with_itself = np.sum(np.sum(links**2, axis=2) ** 2, axis=1)
        with np.errstate(all="ignore"):
            return diagonal.sum(axis=0) ** 2 / (np.sum(diagonal**2, axis=0) + all_pairs - with_itself)

    def joint(self, rows: Floats) -> JointError:
        """Return the joint error as in `_df`, but with a q by q block of O for each pair of clusters.

        The module's docstring derives the epsilon.
        """
        scaled, covariance, q = rows @ self._to_scaled, self.covariance(rows), len(rows)
        traces, within, own_links = [], 0.0, 0.0
        links = np.zeros((scaled.shape[1], scaled.shape[1]))
        for batch in self._batches:
            along = batch.axes @ scaled.T
            products = along @ turned(along)
            traces.append(np.sum(diagonals(products) * batch.measured, axis=1))  # tr O_ii
            within += np.sum(products**2 * outer(batch.measured))  # tr O_ii^2
            gained = products * outer(batch.gain)
            own_links += np.sum(gained**2)
            links += np.tensordot(batch.axes, gained @ batch.axes, axes=([0, 1], [0, 1]))
        shares, size = np.concatenate(traces), float(np.trace(covariance))
        if not size > 0 or np.sum((self._unmeasured @ scaled.T) ** 2) > _UNMEASURED * np.sum(scaled**2):
            return JointError(np.nan, np.nan, np.nan)
        den_df = shares.sum() ** 2 / (within + np.sum(links**2) - own_links)
        rank = np.sum(shares**2) / within  # how many of the q rows a cluster informs on
        epsilon = box_epsilon(covariance, excess=(q - rank) * rank / den_df)
        return JointError(size, float(epsilon * q), float(epsilon * min(den_df, q * self.most_df)))


def _leverages(x: Floats, weighted: Floats) -> tuple[Floats, Floats]:
    """Return E and h of each cluster, from its X_i and V_i^-1 X_i. They are found within the span of its few rows."""
    basis = np.linalg.qr(turned(x))[0]
    leverage, turn = np.linalg.eigh(turned(x @ basis) @ (weighted @ basis))
    return turned(basis @ turn), leverage


def _cluster_codes(layout: Layout, cluster: Term, upper: dict[Term, Floats]) -> Ints:
    """Return the cluster of each observation, and then of each effect above them.

    A site's effects at all times go together.
    """
    codes, count = [layout.part(cluster).codes], layout.part(cluster).count
    starts: dict[frozenset[str], int] = {}
    for term, columns in upper.items():
        factors = term.factors
        if term.kind == "mixed":
            factors -= set(layout.terms.repeated).intersection(term.heads)
        owner = layout.of(factors)
        if factors not in starts:
            starts[factors], count = count, count + owner.count
        of_levels = starts[factors] + layout.part(term).parent(owner)
        codes.append(np.repeat(of_levels, columns.shape[1] // len(of_levels)))
    return np.concatenate(codes)
