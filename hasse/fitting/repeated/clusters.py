"""Which unit's residuals measure the error of a combination, where values are lost."""

from functools import cached_property

import numpy as np

from hasse import limits
from hasse.arrays import Bools, Floats, Ints
from hasse.data.layout import Layout
from hasse.fitting.estimates import Estimates, JointError
from hasse.fitting.repeated.sandwich import CR2, Sandwich, outside_cluster
from hasse.fitting.result import Working
from hasse.structure.terms import Term
from hasse.tolerances import NEGLIGIBLE

# With this many clusters the df hardly matter, so a larger unit serves as well and costs less.
_PLENTY = 60


def cluster_for(layout: Layout, term: Term) -> Term:
    """Return the largest unit on which the term's contrasts over the repeated factors are replicated.

    For Drug:Time that is the mouse. For Time alone it is the block, if the mice are in blocks.
    """
    terms = layout.terms
    names = [name for name in terms.repeated if name in term.factors] or terms.repeated
    subject = terms.subject(*names) or terms.subject(names[0]) or terms.finest
    between = term.factors & subject.factors
    above = [t for t in terms.random if t.is_stratum and t.factors <= subject.factors and layout.projection_above(t).df]
    plenty = [t for t in above if layout.part(t).count >= _PLENTY]
    carriers = [t for t in above if between <= t.factors]
    return min([*carriers, *plenty], key=lambda t: layout.part(t).count, default=subject)


def too_large(layout: Layout, rank: int, cluster: Term) -> bool:
    effects = sum(layout.part(term).count for term in outside_cluster(layout, cluster))
    return (layout.n + effects) * (rank + effects) > limits.DENSE_BLOCK**2


class ClusterErrors:
    """A sandwich for each cluster that is needed. A combination of several terms takes the largest."""

    def __init__(
        self, estimates: Estimates, y: Floats, working: Working, clusters: dict[str, Term], power: float = CR2
    ) -> None:
        self.fixed, self.working, self.power = estimates.fixed, working, power
        self.residuals = y - self.fixed.matrix.times(estimates.beta)
        self.clusters = sorted(set(clusters.values()), key=lambda term: (term.levels, term.name))
        self._rank = np.full(self.fixed.width, len(self.clusters))
        for name, cluster in clusters.items():
            self._rank[self.fixed.columns[name]] = self.clusters.index(cluster)
        self._made: dict[int, Sandwich] = {}

    @cached_property
    def _widest(self) -> float:
        """The residual variance, scaled up to the level of a repeated factor that varies most."""
        layout, squares = self.fixed.layout, self.residuals**2
        largest = layout.joined(layout.terms.repeated).means(squares).max()
        return float(self.working.unit * largest / squares.mean())

    def _choice(self, rows: Floats) -> Ints:
        used = np.abs(rows) > NEGLIGIBLE * np.abs(rows).max(axis=1, keepdims=True)
        return np.where(used, self._rank, len(self.clusters)).min(axis=1)

    def _sandwich(self, choice: int) -> Sandwich:
        if choice not in self._made:
            self._made[choice] = Sandwich(
                self.fixed, self.residuals, self.clusters[choice], self.working, self._widest, self.power
            )
        return self._made[choice]

    def covers(self, rows: Floats) -> Bools:
        return self._choice(rows) < len(self.clusters)

    def variances(self, rows: Floats) -> tuple[Floats, Floats]:
        choices, variance_and_df = self._choice(rows), np.empty((2, len(rows)))
        for choice in np.unique(choices).tolist():
            variance_and_df[:, choices == choice] = self._sandwich(choice).variances(rows[choices == choice])
        return variance_and_df[0], variance_and_df[1]

    def covariance(self, rows: Floats) -> Floats:
        return self._sandwich(int(self._choice(rows).min())).covariance(rows)

    def joint(self, rows: Floats) -> JointError:
        return self._sandwich(int(self._choice(rows).min())).joint(rows)
