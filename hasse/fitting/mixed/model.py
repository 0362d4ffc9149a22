"""REML for several random terms, with Kenward-Roger or Satterthwaite tests."""

from functools import cached_property, partial

import numpy as np

from hasse.arrays import Floats
from hasse.data.layout import Layout
from hasse.errors import Note, warning
from hasse.fitting.error_df import KenwardRoger
from hasse.fitting.estimates import Estimates
from hasse.fitting.methods import REML
from hasse.fitting.mixed.base import MixedModel
from hasse.fitting.mixed.covariance import RandomPart
from hasse.fitting.mixed.likelihood import MixedEquations, Point, RatioSearch, moment_ratios
from hasse.fitting.mixed.predictions import Predictions
from hasse.fitting.mixed.rough import better_start
from hasse.fitting.newton import conditioning, inverse, weakest_direction
from hasse.fitting.result import Options, Residuals, Result, negative_note, ready, variance_rows
from hasse.fitting.rows import VarianceRow
from hasse.phrases import listing

# Below the first conditioning of the information the variances cannot be told apart; above the second they surely can.
_UNIDENTIFIED, _IDENTIFIED = 1e-9, 1e-8
# A variance with less weight than this in the undetermined direction is not to blame.
_INVOLVED = 1e-3
# A search that fails with a ratio above this was heading for a residual variance of zero.
_NO_ERROR = 1e7


class Reml(MixedModel):
    def __init__(self, layout: Layout, options: Options) -> None:
        super().__init__(layout, options)
        terms = (term for term in layout.terms.random[:-1] if term.name not in self.unknown)
        self.random = RandomPart({term.name: layout.part(term) for term in terms})

    def fit_residuals(self, y: Floats, beta: Floats, residuals: Floats, scale: float) -> Result:
        # Small layouts are the doubtful ones, and rounding could hide their fault at the estimates.
        if self.layout.n < 2000 and self._tangled:
            return self.failed(y, self._diagnosis(None))
        start = moment_ratios(self.random.parts, residuals[:, None], np.ones((len(y), 1)))[:, 0]
        equations = self._equations(residuals)
        start = start if self.options.unbounded else better_start(equations, start)
        point, converged = RatioSearch(equations, not self.options.unbounded).maximize(Point(equations, start))
        if not converged or conditioning(point.expected) < _UNIDENTIFIED:
            return self.failed(y, self._diagnosis(point))
        estimates = self._estimates(point, beta, scale)
        anova, notes, stopgaps = self.tests(estimates)
        variances = self._variances(point, scale)
        notes += self._boundary_notes(variances)
        make = ready(estimates), partial(self._residuals, y, point, scale)
        predictor = Predictions(point, scale)
        return Result(self.layout, y, REML, anova, variances, notes, *make, stopgaps=stopgaps, predictor=predictor)

    @cached_property
    def _tangled(self) -> list[str]:
        """The terms whose variances cannot be told apart. That is a matter of the layout, so any values will do."""
        point = self._at(1.0)
        information = point.chart().turned(point.expected)
        if conditioning(point.expected) > _IDENTIFIED:
            return []
        weights = zip([self.error, *self.random.names], weakest_direction(information)[0], strict=True)
        return [name for name, weight in weights if abs(weight) > _INVOLVED]

    def _at(self, ratio: float) -> Point:
        """Return a fit of noise at this ratio for every term, for whatever depends on the layout alone."""
        y = self.fixed.solve(np.random.default_rng(0).standard_normal(self.layout.n))[1]
        return Point(self._equations(y), np.full(len(self.random.names), ratio))

    def if_units_were_alike(self) -> Estimates | None:
        """Return the errors and df that this layout gives when the residual variance is 1 and the others are 0."""
        if self.layout.n == self.fixed.rank or conditioning((point := self._at(0.0)).expected) < _UNIDENTIFIED:
            return None
        return self._estimates(point, np.zeros(self.fixed.width), 1 / np.sqrt(point.variance))

    def _equations(self, residuals: Floats) -> MixedEquations:
        parts = zip(self.random.names, self.random.parts, strict=True)
        totals = [np.column_stack([self.totals[name], part.sums(residuals)]) for name, part in parts]
        return MixedEquations(self.fixed, self.random, residuals, totals, self.fixed.white)

    def _diagnosis(self, point: Point | None) -> Note:
        if point is None or self._tangled:
            message = (
                f"In this layout the variances of {listing(self._tangled)} cannot be told apart, so there "
                "are no tests. "
                "Replicate the units, or pool one of these terms with a `model` line."
            )
            return warning("not-identifiable", message)
        if point.ratios.max() > _NO_ERROR:
            return self.zero_error()
        hint = (
            " Negative variances can leave it without one; try without --unbounded." if self.options.unbounded else ""
        )
        return warning("not-converged", f"REML did not find a maximum of the likelihood, so there are no tests.{hint}")

    def _estimates(self, point: Point, beta: Floats, scale: float) -> Estimates:
        w = self.theta_covariance(point, point.nonzero)
        beta = beta + scale * (self.fixed.white @ point.beta)
        return self.estimates(point, w, beta, scale * np.sqrt(point.variance), KenwardRoger())

    def _variances(self, point: Point, scale: float) -> list[VarianceRow]:
        theta = np.concatenate([[1.0], point.ratios])
        errors = np.diag(inverse(point.chart().turned(point.expected), point.nonzero))
        unit = point.variance * scale**2
        components = {
            name: (float(value * unit), float(variance * unit**2))
            for name, value, variance in zip([self.error, *self.random.names], theta, errors, strict=True)
        }
        return variance_rows({term.name: components.get(term.name, (None, None)) for term in self.layout.terms.random})

    def _boundary_notes(self, variances: list[VarianceRow]) -> list[Note]:
        notes = []
        if zero := [row["term"] for row in variances if row["estimate"] == 0]:
            notes.append(self.zero_note(zero))
        if negative := [row["term"] for row in variances if (row["estimate"] or 0) < 0]:
            notes.append(negative_note(negative))
        return notes

    def _residuals(self, y: Floats, point: Point, scale: float) -> dict[str, Residuals]:
        finest = Residuals(point.residuals * scale, y - point.residuals * scale)
        return self.by_stratum(self.random, [scale * effect for effect in point.effects], y, finest)
