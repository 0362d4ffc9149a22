"""REML and least squares for a stack of responses, each of which may lack values of its own."""

from functools import cached_property

import numpy as np

from hasse.arrays import Bools, Floats
from hasse.fitting.anatomy.term_strata import Hypotheses
from hasse.fitting.error_df import PLENTY
from hasse.fitting.methods import LEAST_SQUARES, REML
from hasse.fitting.mixed.likelihood import moment_ratios
from hasse.fitting.mixed.model import Reml
from hasse.fitting.mixed.ratios import ResidualVariance
from hasse.fitting.rows import Label
from hasse.fitting.stacked.f_tests import reml_test, told_apart, wald
from hasse.fitting.stacked.likelihood import Columns, Points
from hasse.fitting.stacked.search import maximize
from hasse.fitting.stacked.stack import Tested, stack_size, test_columns, zero_notes

# A response whose residuals are smaller than this share of its largest value needs the care of a single fit.
_LEAST_SPREAD = 1e-7


class NormalStack:
    def __init__(self, model: Reml) -> None:
        self.model, self.parts = model, model.random.parts
        self.size = stack_size(model.fixed, self.parts)
        self.method = REML if self.parts or model.options.method == "reml" else LEAST_SQUARES

    @cached_property
    def columns(self) -> Columns:
        return Columns(self.parts, self.model.fixed.orthonormal())

    def tests(self, values: Floats) -> Tested:
        """Return the tests of values that are rows by responses.

        NaN is a missing value. `Gaps` says which patterns of those leave the model as it is.
        """
        model, present = self.model, ~np.isnan(values.T)
        weighted = self.columns.weighted((present[:1] if present.all() else present) * 1.0)
        y = np.where(present, values.T - np.nanmean(values, axis=0)[:, None], 0)
        beta = weighted.least_squares(y)
        y -= beta @ self.columns.x.T
        df = present.sum(axis=1) - model.fixed.rank
        scale = np.sqrt(np.sum(weighted.weights * y**2, axis=1) / np.maximum(df, 1))
        settled = (df > 0) & (scale > _LEAST_SPREAD * np.nanmax(np.abs(values), axis=0))
        scale[~settled] = 1
        y /= scale[:, None]
        equations = weighted.equations(y, ResidualVariance())
        ratios = moment_ratios(self.parts, y.T, weighted.weights.T).T
        ratios[settled], settled[settled] = maximize(equations.take(settled), ratios[settled])
        points = Points(equations, np.where(settled[:, None], ratios, 1.0))
        beta = beta / scale[:, None] + points.effects[:, self.columns.fixed]
        rows = {name: rows @ model.fixed.white for name, rows in self._hypotheses(present).items()}
        if self.method.sums_of_squares:
            return self._least_squares(points, rows, beta, scale, settled)
        clear = told_apart(points, points.expected, np.ones_like(points.nonzero))
        points.expected[~clear] = np.eye(len(self.parts) + 1)  # Those leave the stack, and must not break it.
        w = model.theta_covariance(points, points.nonzero)
        f_and_df = {name: reml_test(points, w, hypothesis, beta, model.options) for name, hypothesis in rows.items()}
        for name, (f, den_df) in f_and_df.items():
            clear &= np.isfinite(f) & np.isfinite(den_df) & (den_df >= (PLENTY if name in model.may_collapse else 0))
        zero = zero_notes(lambda names: [model.zero_note(names)], model.random.names, ratios)
        notes = [[*model.hypotheses.notes, *on_zeros] for on_zeros in zero]
        return Tested(REML, model.labels(), test_columns(model.labels(), f_and_df, len(y)), notes, settled & clear)

    def _hypotheses(self, present: Bools) -> dict[str, Floats]:
        """Return each term's hypothesis. Those of types I and II depend on the rows that are there."""
        model = self.model
        if model.options.ss == 3 or present.all():
            return model.hypotheses.rows
        each = [
            Hypotheses(model.fixed.without(~of_response), model.options.ss, model.hypotheses.placed)
            for of_response in present
        ]
        return {name: np.array([of_response.rows[name] for of_response in each]) for name in model.hypotheses.rows}

    def _least_squares(
        self, points: Points, rows: dict[str, Floats], beta: Floats, scale: Floats, settled: Bools
    ) -> Tested:
        model, error_df = self.model, points.equations.df
        labels = [*model.labels(), Label(term=model.error, stratum=model.error, df=0, denominator=None)]
        f_and_df = {name: (wald(points, hypothesis, beta, False).f, error_df) for name, hypothesis in rows.items()}
        columns = test_columns(labels, f_and_df, len(beta))
        df = np.array([np.full(len(beta), label["df"]) for label in labels[:-1]] + [error_df], dtype=float)
        ms = np.vstack([columns["f"][:-1], np.ones(len(beta))]) * points.variance * scale**2
        notes = [model.hypotheses.notes] * len(beta)
        return Tested(LEAST_SQUARES, labels, columns | {"df": df, "ss": ms * df, "ms": ms}, notes, settled)
