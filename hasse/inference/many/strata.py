"""Weighted least squares on the units of one stratum, for many responses that each have gaps of their own.

All that lies above the stratum, blocks too, is taken as fixed. The tests are exact if the units' variances are in the
ratios given.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from hasse.arrays import Bools, Floats, Ints
from hasse.data.layout import Layout
from hasse.data.partition import Partition
from hasse.fitting.fixed.hypotheses import FixedPart
from hasse.inference.contrasts import contrast_questions
from hasse.language.spec import Contrast

# Shares of the largest singular value, and of a response's size, that are only rounding.
_NO_RANK, _NO_ERROR = 1e-10, 1e-13
_NOT_ESTIMABLE, _SURELY_ESTIMABLE = 1e-6, 1e-4
# The most numbers in a stratum's matrix, and in the matrices of the responses that are fitted at once.
_LARGEST, _AT_ONCE = 100_000, 4_000_000


def gap_patterns(present: Bools) -> tuple[Bools, Ints]:
    """Return the distinct rows of an array of responses by units, and which of them each response has."""
    if present.all():
        return present[:1], np.zeros(len(present), dtype=int)
    packed = np.ascontiguousarray(np.packbits(present, axis=1))
    _, first, codes = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_index=True, return_inverse=True)
    return present[first], codes


class WeightedFit:
    """The weighted fits of many responses.

    Every array has the responses, or their patterns of gaps, along its first axis.
    """

    def __init__(self, matrix: Floats, values: Floats, variances: Floats) -> None:
        present = ~np.isnan(values)
        patterns, self.codes = gap_patterns(present)
        roots = patterns / np.sqrt(variances)
        left, lengths, right = np.linalg.svd(roots[:, :, None] * matrix, full_matrices=False)
        kept = lengths > _NO_RANK * lengths[:, :1]
        left, self.right = left * kept[:, None], right * kept[:, :, None]
        self.inverse = self.right.swapaxes(1, 2) / np.where(kept, lengths, 1)[:, None]
        weighted = np.where(present, values, 0) * roots[self.codes]
        self.effects = self._times(left.swapaxes(1, 2), weighted)
        residuals = weighted - self._times(left, self.effects)
        # These two have each unit's part of the error's sum of squares, and of its df.
        rounding = _NO_ERROR * np.linalg.norm(self.effects, axis=1, keepdims=True)
        self.squares = np.where(np.abs(residuals) > rounding, residuals**2, 0)
        self.df = (patterns - np.sum(left**2, axis=2))[self.codes]

    def _times(self, matrices: Floats, vectors: Floats) -> Floats:
        return vectors @ matrices[0].T if len(matrices) == 1 else np.einsum("gij,gj->gi", matrices[self.codes], vectors)

    def estimates(self, rows: Floats) -> Floats:
        """Return the estimates of these combinations, with NaN where a response's gaps leave one unknown."""
        missed = np.abs(rows - rows @ self.right.swapaxes(1, 2) @ self.right).max(axis=2)
        known = missed <= _NOT_ESTIMABLE * np.abs(rows).max()
        return np.where(known[self.codes], self._times(rows @ self.inverse, self.effects), np.nan)

    def test(self, rows: Floats) -> tuple[Floats, Floats, Floats]:
        """Return a hypothesis's mean square, with its first estimate and that one's variance over the error's."""
        estimates, root = self.estimates(rows), rows @ self.inverse
        covariance = root @ root.swapaxes(1, 2)
        squares = np.sum(estimates * self._times(np.linalg.pinv(covariance, hermitian=True), estimates), axis=1)
        return squares / len(rows), estimates[:, 0], covariance[self.codes, 0, 0]


def with_few_gaps_filled(matrix: Floats, values: Floats) -> Floats:
    """Return the responses by units, with their fitted values in their gaps where that is quick and surely possible.

    These are the missing-plot values of Yates (1933), which leave no residuals, and so need one equation for each gap.
    """
    left, lengths, _ = np.linalg.svd(matrix, full_matrices=False)
    basis, lost = left[:, lengths > _NO_RANK * lengths[0]], np.isnan(values)
    counts, filled = lost.sum(axis=1), values.copy()
    for count in np.unique(counts[(counts > 0) & (counts <= basis.shape[1])]):
        members = np.flatnonzero(counts == count)
        for some in np.array_split(members, 1 + len(members) * basis.size // _AT_ONCE):
            gaps = np.nonzero(lost[some])[1].reshape(len(some), count)
            at_gaps, effects = basis[gaps], np.where(lost[some], 0, values[some]) @ basis
            equations = np.eye(count) - at_gaps @ at_gaps.swapaxes(1, 2)
            sure = np.linalg.eigvalsh(equations)[:, 0] > _SURELY_ESTIMABLE
            solved = np.linalg.solve(equations[sure], at_gaps[sure] @ effects[sure, :, None])
            filled[some[sure, None], gaps[sure]] = solved[:, :, 0]
    return filled


@dataclass(frozen=True)
class Stratum:
    name: str
    units: Partition  # of the rows
    groups: Partition  # of the units, by their treatments
    group_names: list[str]
    matrix: Floats  # units by coefficients
    hypotheses: dict[str, Floats]  # of the terms, and any contrast, that have this error
    below: "Stratum | None" = None  # the finest within it that has treatments

    def means(self, values: Floats) -> Floats:
        """Return the means as responses by units, from values of rows by responses.

        Where treatments vary within a unit, its gaps are estimated.
        """
        if self.units.is_rows:
            return values[self.units.first].T
        lost = np.isnan(values)
        if not lost.any():
            return self.units.means(values).T
        if self.below:
            return self.units.means(np.where(lost, self.below.filled(values), values)).T
        with np.errstate(invalid="ignore"):
            return (self.units.sums(np.where(lost, 0, values)) / self.units.sums(1.0 - lost)).T

    def filled(self, values: Floats) -> Floats:
        """Return, for each row, its unit's mean or else the fitted value."""
        means = with_few_gaps_filled(self.matrix, self.means(values))
        if (rest := np.isnan(means).any(axis=1)).any():
            fitted = np.vstack([fit.estimates(self.matrix) for fit in self.fits(means[rest])])
            means[rest] = np.where(np.isnan(means[rest]), fitted, means[rest])
        return means.T[self.units.codes]

    def fits(self, means: Floats, ratios: Floats | None = None) -> Iterator[WeightedFit]:
        """Yield the fits of a share of the responses at a time.

        Of a share of the responses at a time. `ratios` has each group's variance.
        """
        variances = np.ones(self.units.count) if ratios is None else ratios[self.groups.codes]
        size = _AT_ONCE // self.matrix.size if np.isnan(means).any() else len(means)
        for start in range(0, len(means), size):
            yield WeightedFit(self.matrix, means[start : start + size], variances)


def tested_strata(layout: Layout, errors: dict[str, str], ss: int, contrast: Contrast | None = None) -> list[Stratum]:
    """Return the strata against which treatments are tested, if they are small enough.

    `errors` names each term's error.
    """
    terms = layout.terms
    width = len(layout.covariates) + max(layout.part(term).count for term in terms.fixed)
    if layout.n * width > _AT_ONCE:
        return []
    fixed = FixedPart(layout)
    names = [n for n in fixed.tested if n not in terms.by_name or terms.by_name[n].kind == "treatment"]
    rows = {name: fixed.hypothesis(name, ss) for name in names if name in errors}
    if contrast and contrast.name in errors:
        rows[contrast.name] = contrast_questions(fixed, contrast)[0].rows[:1]
    by_error: dict[str, dict[str, Floats]] = {}
    for name, hypothesis in rows.items():
        if hypothesis is not None and len(hypothesis) and errors[name] in terms.by_name:
            by_error.setdefault(errors[name], {})[name] = hypothesis
    strata = [stratum for name, tested in by_error.items() if (stratum := _stratum(fixed, name, tested))]
    strata.sort(key=lambda stratum: -stratum.units.count)
    return [
        replace(stratum, below=next((finer for finer in strata[:i] if finer.units.refines(stratum.units)), None))
        for i, stratum in enumerate(strata)
    ]


def _stratum(fixed: FixedPart, name: str, hypotheses: dict[str, Floats]) -> Stratum | None:
    layout = fixed.layout
    units = layout.part(layout.terms.by_name[name])
    above = [part for part in map(layout.part, layout.terms.random) if not part.refines(units)]
    if units.count * (fixed.width + sum(part.count for part in above)) > _LARGEST:
        return None
    totals = [fixed.matrix.totals(units), *(units.crosstab(part) @ np.eye(part.count) for part in above)]
    matrix = np.hstack([total @ np.eye(total.shape[1]) for total in totals]) / units.sizes[:, None]
    treatments = [t for t in layout.terms.fixed if t.kind == "treatment" and units.refines(layout.part(t))]
    heads = layout.spec.heads(frozenset().union(*(term.factors for term in treatments)))
    cells = layout.joined(heads)
    names = [", ".join(map(" ".join, layout.data.address(heads, layout.table_row(i)).items())) for i in cells.first]
    padded = {term: np.pad(rows, ((0, 0), (0, matrix.shape[1] - fixed.width))) for term, rows in hypotheses.items()}
    return Stratum(name, units, cells.take(units.first), names, matrix, padded)
