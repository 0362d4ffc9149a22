"""The tests of Wilcoxon (1945) and of Kruskal and Wallis (1952), from every arrangement of the units.

A term's levels are exchanged among the units that are alike in the other treatments. Two groups are compared on their
own units alone. Where that gives a larger p than the F or t of the ranks, it takes its place, and the interval is
widened to agree with it.
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import special

from hasse.arrays import Bools, Floats, Ints
from hasse.data.layout import Layout
from hasse.data.partition import Partition, join_all
from hasse.fitting.arrangements import count_orders, distinct_orders
from hasse.fitting.estimates import Estimates, JointError
from hasse.fitting.result import Result, ready
from hasse.fitting.rows import AnovaRow
from hasse.tolerances import NEGLIGIBLE

# More arrangements than this are not listed; the F distribution is near enough by then.
MOST_ARRANGEMENTS = 20_000
# An exact p of 1 would make the interval endless, so the interval is that of this p.
_LARGEST_P = 0.999


def has_exact_tests(layout: Layout) -> bool:
    """Tell whether the layout has only treatments and one error, and so has exact tests.

    Blocks and subsamples give the ranks' means so many values that F holds its level.
    """
    terms = layout.terms
    only_treatments = all(term.kind in ("mean", "treatment") for term in terms.fixed)
    return only_treatments and not (terms.random[1:] or terms.structures or layout.has_regressors)


def exact_p(ranks: Floats, groups: Ints, strata: Partition, most: int) -> float | None:
    """Return the share of arrangements whose groups differ as much, or None if there are more than `most`."""
    if len(ranks) > most:
        return None
    members = [np.flatnonzero(strata.codes == stratum) for stratum in range(strata.count)]
    if not 1 < math.prod(count_orders(groups[rows].tolist()) for rows in members) <= most:
        return None
    centred, indicators = ranks - strata.means(ranks)[strata.codes], groups[:, None] == np.unique(groups)
    sums = np.zeros((1, indicators.shape[1]))
    for rows in members:
        within = centred[rows] @ indicators[rows][distinct_orders(groups[rows].tolist())]
        sums = (sums[:, None] + within).reshape(-1, sums.shape[1])
    weights = 1 / indicators.sum(axis=0)
    return float(np.mean(sums**2 @ weights >= (centred @ indicators) ** 2 @ weights - NEGLIGIBLE))


class ExactErrors:
    """For each difference of two groups, the error that gives it its exact p-value."""

    def __init__(self, estimates: Estimates, ranks: Floats, most: int) -> None:
        self.estimates, self.ranks, self.most = estimates, ranks, most
        self.layout = layout = estimates.fixed.layout
        self.factors = [layout.joined((name,)) for name in layout.spec.treatments & layout.within]
        self.cells = join_all(self.factors, layout.n)
        self._p: dict[bytes, float | None] = {}

    @cached_property
    def _on_cells(self) -> Floats:
        return np.linalg.pinv(self.estimates.fixed.matrix.at(self.cells.first))

    def _exact(self, row: Floats) -> float | None:
        weights = row @ self._on_cells
        signs = np.round(weights / max(np.abs(weights).max(), NEGLIGIBLE), 6) + 0.0
        if signs.sum() or not np.isin(signs, (-1, 0, 1)).all() or not signs.any():
            return None  # It is no plain difference.
        if (key := signs.tobytes()) not in self._p:
            rows = np.flatnonzero(sides := signs[self.cells.codes].astype(int))
            averaged = [part.take(rows) for part in self.factors if np.ptp(part.codes[sides > 0])]
            self._p[key] = exact_p(self.ranks[rows], sides[rows], join_all(averaged, len(rows)), self.most)
        return self._p[key]

    def covers(self, rows: Floats) -> Bools:
        return np.array([self._exact(row) is not None for row in rows], dtype=bool)

    def variances(self, rows: Floats) -> tuple[Floats, Floats]:
        values, p = self.estimates.values(rows), np.array([self._exact(row) for row in rows], dtype=float)
        t = -special.stdtrit(values.df, np.minimum(p, _LARGEST_P) / 2)
        # Far from significance the ranks' own error serves, and keeps the interval of use.
        widened = np.where(np.abs(values.t) > 1, (values.estimate / t) ** 2, 0)
        return np.fmax(values.se**2, widened), values.df

    def covariance(self, rows: Floats) -> Floats:
        return self.estimates.covariance_of(rows)

    def joint(self, rows: Floats) -> JointError:
        return JointError(len(rows), len(rows), self.estimates.test(rows).den_df or np.nan)


def with_exact_tests(result: Result, most_for_pairs: int = MOST_ARRANGEMENTS) -> Result:
    """Return the fit with exact p-values for its main effects, and for the pairs with so few arrangements."""
    if not result.has_estimates:
        return result
    layout = result.layout
    treatments = layout.spec.treatments & layout.within

    def tested(row: AnovaRow) -> AnovaRow:
        term = layout.terms.by_name.get(row["term"])
        if row["p"] is None or term is None or len(term.factors) != 1:
            return row
        p = exact_p(result.y, layout.part(term).codes, layout.of(treatments - term.factors), MOST_ARRANGEMENTS)
        return row if p is None else row | {"p": max(p, row["p"])}

    estimates = replace(result.estimates, own_errors=None)
    estimates = replace(estimates, own_errors=ExactErrors(estimates, result.y, most_for_pairs))
    return replace(result, anova=list(map(tested, result.anova)), make_estimates=ready(estimates))
