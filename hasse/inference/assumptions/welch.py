"""Errors from a variance for each group of units: Welch's test for one df, and Box's approximation for several."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from hasse.arrays import Bools, Floats, Ints
from hasse.data.partition import Partition
from hasse.fitting.estimates import Estimates, JointError
from hasse.fitting.fixed.ranks import whitening
from hasse.fitting.result import Result, ready
from hasse.fitting.rows import AnovaRow
from hasse.structure.terms import Term
from hasse.tolerances import NEGLIGIBLE


@dataclass(frozen=True)
class Groups:
    """One error's units, in groups of treatments."""

    error: Term
    by: tuple[str, ...]
    cells: Partition  # of the units, by all the treatments that they carry
    rows: Ints  # an observation in each cell
    groups: Partition  # of the cells

    def totals(self, values: Floats) -> Floats:
        """Return each group's total, from a value for each unit."""
        return self.groups.sums(self.cells.sums(values))

    @property
    def replicates(self) -> Floats:
        """The df within the cells of each group."""
        return self.groups.sums(self.cells.sizes - 1.0)


@dataclass(frozen=True)
class Spread(Groups):
    """The groups, with the residual variance of each."""

    variances: Floats
    df: Floats

    @property
    def pooled(self) -> float:
        return float(self.variances @ self.df / self.df.sum())


class GroupErrors:
    """The fit's own errors, scaled by what the groups' variances make of each combination."""

    def __init__(self, estimates: Estimates, spread: Spread) -> None:
        self.estimates, self.spread = estimates, spread
        fixed, terms = estimates.fixed, estimates.fixed.layout.terms
        carried = [t for t in terms.fixed if t.kind in ("mean", "treatment") and t.factors <= spread.error.factors]
        self.columns = np.concatenate([fixed.columns[term.name] for term in carried])

    @cached_property
    def _loads(self) -> Floats:
        """What each cell's mean (a column), scaled to the variance of one unit, adds to each coefficient (a row)."""
        x = self.estimates.fixed.matrix.at(self.spread.rows)[:, self.columns]
        return np.linalg.pinv(x * np.sqrt(self.spread.cells.sizes)[:, None])

    def covers(self, rows: Floats) -> Bools:
        return np.abs(rows[:, self.columns[1:]]).max(axis=1, initial=0) > NEGLIGIBLE * np.abs(rows).max(axis=1)

    def _by_group(self, by_cell: Floats) -> Floats:
        """Add up the columns of each group. `Partition.sums` would load scipy.sparse into every balanced analysis."""
        groups = self.spread.groups
        totals = np.zeros((groups.count, len(by_cell)))
        np.add.at(totals, groups.codes, by_cell.T)
        return totals.T

    def _ratios(self, weights: Floats) -> tuple[Floats, Floats]:
        """Return each combination's variance over the pooled one, and the same ratio for its df.

        `weights` has the squared loads, as combinations by cells.
        """
        spread = self.spread
        parts = self._by_group(weights) * spread.variances
        with np.errstate(all="ignore"):
            df = parts.sum(axis=1) ** 2 / (parts**2 @ (1 / spread.df))
        return parts.sum(axis=1) / (weights.sum(axis=1) * spread.pooled), df / spread.df.sum()

    def variances(self, rows: Floats) -> tuple[Floats, Floats]:
        values, (size, df) = self.estimates.values(rows), self._ratios((rows[:, self.columns] @ self._loads) ** 2)
        return values.se**2 * size, values.df * df

    def shares_of_squares(self, rows: Floats) -> tuple[Floats, Floats]:
        """Return the share of the pooled sum of squares in the groups that each combination draws on, and their df."""
        loads = self._by_group((rows[:, self.columns] @ self._loads) ** 2)
        drawn_on, squares = loads > NEGLIGIBLE * loads.max(axis=1)[:, None], self.spread.variances * self.spread.df
        return drawn_on @ squares / squares.sum(), drawn_on @ self.spread.df

    def covariance(self, rows: Floats) -> Floats:
        loads = rows[:, self.columns] @ self._loads
        return loads * self.spread.variances[self.spread.groups.codes] @ loads.T

    def shrinkage(self, rows: Floats) -> JointError:
        """Return what the error, the df and the error's df of a joint test are multiplied by."""
        loads = rows[:, self.columns] @ self._loads
        loads = whitening(loads @ loads.T)[0].T @ loads
        covariance = loads * self.spread.variances[self.spread.groups.codes] @ loads.T
        size, df = self._ratios(np.sum(loads**2, axis=0, keepdims=True))
        if not size[0] > 0:
            return JointError(np.nan, np.nan, np.nan)
        return JointError(size[0], np.trace(covariance) ** 2 / np.sum(covariance**2) / len(loads), df[0])

    def joint(self, rows: Floats) -> JointError:
        test, by = self.estimates.test(rows), self.shrinkage(rows)
        if not (test.f and test.den_df):
            return JointError(np.nan, np.nan, np.nan)
        size, epsilon = np.sum((rows @ self.estimates.beta) ** 2) / test.f, test.epsilon or 1.0
        return JointError(size * by.size, epsilon * test.df * by.df, epsilon * test.den_df * by.den_df)


def with_group_variances(result: Result, spread: Spread, ss: int) -> Result | None:
    if not result.has_estimates:
        return None
    errors, terms = GroupErrors(result.estimates, spread), result.layout.terms.by_name

    def tested(row: AnovaRow) -> AnovaRow:
        term = terms.get(row["term"])
        if not term or term.random or row["f"] is None or row["den_df"] is None:
            return row
        rows = result.estimates.fixed.hypothesis(term.name, ss)
        if rows is None or not len(rows) or not errors.covers(rows).any():
            return row
        by, epsilon = errors.shrinkage(rows), row.get("epsilon") or 1.0
        p = special.fdtrc(epsilon * row["df"] * by.df, epsilon * row["den_df"] * by.den_df, row["f"] / by.size)
        return row | {"p": None if np.isnan(p) else float(p)}

    anova = list(map(tested, result.anova))
    return replace(result, anova=anova, make_estimates=ready(replace(result.estimates, own_errors=errors)))
