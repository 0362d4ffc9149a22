"""Least squares, for any layout whose only random term is the finest."""

from functools import partial

import numpy as np

from hasse.arrays import Floats
from hasse.data.layout import Layout
from hasse.fitting.anatomy.term_strata import Hypotheses
from hasse.fitting.estimates import Estimates
from hasse.fitting.f_tail import f_tail
from hasse.fitting.fixed.hypotheses import FixedPart
from hasse.fitting.fixed.ranks import whitening
from hasse.fitting.methods import LEAST_SQUARES
from hasse.fitting.model import Batch
from hasse.fitting.result import (
    Residuals,
    Result,
    anova_row,
    cohen_f2,
    constant_note,
    rounding_floor,
    variance_rows,
    zero_error_note,
)
from hasse.fitting.rows import Label
from hasse.structure.remarks import no_replication


class LeastSquares:
    def __init__(self, layout: Layout, ss: int) -> None:
        self.layout, self.fixed = layout, FixedPart(layout)
        self.hypotheses = Hypotheses(self.fixed, ss)
        self.error, self.error_df = layout.terms.finest.name, layout.n - self.fixed.rank
        self.notes = list(self.hypotheses.notes)
        if not self.error_df:
            self.notes.append(no_replication(layout.terms, list(self.hypotheses.df), self.error))
        # Rows that give each sum of squares as a plain sum of squared estimates.
        self._scores = {}
        for name, rows in self.hypotheses.rows.items():
            white = rows @ self.fixed.white
            self._scores[name] = whitening(white @ white.T)[0].T @ rows

    @property
    def batch(self) -> Batch:
        return Batch(LEAST_SQUARES, self.notes, self.tests)

    def labels(self) -> list[Label]:
        denominator = {self.error: 1} if self.error_df else None
        rows: list[Label] = [
            label | {"denominator": denominator if label["term"] in self._scores else None}
            for label in self.hypotheses.labels()
        ]
        residual = Label(term=self.error, stratum=self.error, df=self.error_df, denominator=None)
        return [*rows, residual] if self.error_df else rows

    def tests(self, values: Floats) -> dict[str, Floats]:
        """Return the columns of the table, each lines by responses, with NaN where there is no value."""
        centred = values - values.mean(axis=0)
        beta, residuals = self.fixed.solve(centred)
        labels = self.labels()
        ss = np.full((len(labels), values.shape[1]), np.nan)
        for i, label in enumerate(labels):
            if label["term"] in self._scores:
                ss[i] = np.sum((self._scores[label["term"]] @ beta) ** 2, axis=0)
            elif label["term"] == self.error:
                ss[i] = np.sum(residuals**2, axis=0)
        ss[ss <= rounding_floor(values)] = 0
        df = np.array([label["df"] for label in labels], dtype=float)[:, None]
        tested = np.array([label["denominator"] is not None for label in labels], dtype=bool)[:, None]
        ms = ss / df
        with np.errstate(all="ignore"):
            den_df = np.where(tested, self.error_df, np.nan) + np.zeros_like(ss)
            f = np.where(tested & (ms[-1:] > 0), ms / ms[-1:], np.nan)
            eta2 = ss / np.sum(centred**2, axis=0)
        p = f_tail(df, den_df, f)
        return {"ss": ss, "ms": ms, "den_df": den_df, "f": f, "p": p, "eta2": eta2, "f2": cohen_f2(f, df, den_df)}

    def fit(self, y: Floats) -> Result:
        columns = self.tests(y[:, None])
        anova = [
            anova_row(label, {key: values[i, 0] for key, values in columns.items()})
            for i, label in enumerate(self.labels())
        ]
        for row in anova:
            row["den_df"] = row["den_df"] and self.error_df
        ms = anova[-1]["ms"] if self.error_df else None
        notes = list(self.notes)
        if not np.ptp(y):
            notes.append(constant_note())
        elif ms == 0 and self._scores:
            notes.append(zero_error_note(self.layout, self.error, list(self._scores)))
        variances = variance_rows({self.error: (ms, ms and 2 * ms**2 / self.error_df)})
        make = partial(self._estimates, y, ms), partial(self._residuals, y)
        return Result(self.layout, y, LEAST_SQUARES, anova, variances, notes, *make)

    def _estimates(self, y: Floats, ms: float | None) -> Estimates:
        unit = self.fixed.white @ self.fixed.white.T
        covariance = (ms or 0.0) * unit
        spread = np.array([[2 / max(self.error_df, 1)]])
        unknown = {} if self.error_df else {self.error: unit}
        beta, _ = self.fixed.solve(y)
        return Estimates(
            self.fixed, beta, covariance, covariance, covariance[None], spread, unknown, mean_squares=(ms or 0.0,)
        )

    def _residuals(self, y: Floats) -> dict[str, Residuals]:
        _, residual = self.fixed.solve(y)
        chunks = np.array_split(np.arange(len(y)), 1 + len(y) * self.fixed.width // 2_000_000)
        leverage = np.concatenate([np.sum((self.fixed.matrix.at(c) @ self.fixed.white) ** 2, axis=1) for c in chunks])
        return {self.error: Residuals(residual, y - residual, 1 - leverage)} if self.error_df else {}
