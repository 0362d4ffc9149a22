"""REML with variances by group, correlated errors and random slopes."""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from hasse import limits
from hasse.arrays import Floats
from hasse.data.layout import Layout
from hasse.data.partition import join_all
from hasse.errors import Note, info, warning
from hasse.fitting.error_df import KenwardRogerOrHotelling
from hasse.fitting.fixed.hypotheses import FixedPart
from hasse.fitting.methods import REML
from hasse.fitting.mixed.base import MixedModel
from hasse.fitting.newton import INDEFINITE, Chart, conditioning, inverse
from hasse.fitting.result import Options, Result, ready, rounding_floor, variance_rows
from hasse.fitting.rows import Label, VarianceRow
from hasse.fitting.structured.component import Bounds
from hasse.fitting.structured.described import correlation_of, describe, gap_notes, order_notes
from hasse.fitting.structured.fitted import Fitted
from hasse.fitting.structured.likelihood import Point, StructuredEquations
from hasse.fitting.structured.order import simpler_for
from hasse.fitting.structured.plans import cheapest_plan, too_large
from hasse.fitting.structured.search import Search, chart_at
from hasse.fitting.structured.starts import Starts
from hasse.fitting.structured.trouble import Parameters
from hasse.phrases import listing
from hasse.tolerances import LAST_DIGITS

# Two maxima whose deviances are this close are both plausible.
_SAME, _RIVAL = 1e-3, 2.0


def _refuse_too_many_variances(layout: Layout) -> None:
    """Refuse a covariance that is too large, before the fixed part is built, which with so many levels is slow."""
    count = max((layout.joined(structure.by).count for structure in layout.terms.structures.values()), default=1)
    rank = max(layout.part(term).count for term in layout.terms.fixed)
    if (numbers := float(count) * max(rank**2, layout.n)) > limits.STRUCTURED_NUMBERS:
        raise too_large(numbers)


class Structured(MixedModel):
    stopgap = "F was scaled as in Hotelling's test"

    def __init__(self, layout: Layout, options: Options, like: FixedPart | None = None) -> None:
        _refuse_too_many_variances(layout)
        super().__init__(layout, options, like)
        terms = layout.terms
        self.terms = [term for term in terms.random if term.name not in (*self.unknown, *terms.absorbed)]
        self.parameters = Parameters(layout, [describe(layout, term) for term in self.terms])
        self.components = self.parameters.components
        correlated = [name for name, structure in terms.structures.items() if structure.correlation]
        whole = [c for c in self.components if c.name in correlated or c is self.components[-1]]
        cells = join_all([panel.part for panel in self.fixed.matrix.panels], layout.n)
        self.cells = cells if cells.count == self.fixed.rank else None
        self.plan = cheapest_plan(self.components, whole, self.fixed.rank, self.cells)

    @cached_property
    def equations(self) -> StructuredEquations:
        return StructuredEquations(self.plan, self.parameters.offsets, self.parameters.idle, self.fixed, self.cells)

    def labels(self) -> list[Label]:
        """Return the lines of the table. A slope is judged against the random slopes below it."""
        layout = self.layout
        sloped = {x: (layout.terms.all[0], x) for x in layout.covariates} | layout.slopes
        labels = super().labels()
        for label in (label for label in labels if label["term"] in sloped):
            term, x = sloped[label["term"]]
            for name, structure in layout.terms.structures.items():
                if x in structure.slopes and term.factors <= layout.terms.by_name[name].factors:
                    label["stratum"] = f"{name}:{x}"
                    break
        return labels

    def search(self, residuals: Floats) -> tuple[Point, Bounds, list[Note]] | Note:
        """Return the highest maximum from any start, or why there is none."""
        starts = Starts(self.components, [self.layout.part(term) for term in self.terms], residuals)
        if starts.error < LAST_DIGITS:
            return self.zero_error()
        y, bounds = self.equations.pieces.stacked(residuals), starts.bounds()
        maxima: list[Point] = []
        trouble = None
        for theta in starts.points():
            start = Point(self.equations, y, theta)
            if not maxima and (unmeasured := self.parameters.unmeasured(start)):
                return unmeasured
            point, converged = Search(start, bounds, maxima[0] if maxima else None).maximize(start)
            if degenerate := self.parameters.degenerate(point, bounds):
                trouble = degenerate
            elif converged:
                maxima.append(point)
            else:
                trouble = trouble or self.parameters.tangled(start, bounds)
        if not maxima:
            message = "REML did not find a maximum of the likelihood, so there are no tests. " + simpler_for(
                self.layout
            )
            return trouble or warning("not-converged", message)
        best, *others = sorted(maxima, key=lambda point: point.deviance)
        notes = []
        if others and _SAME < others[0].deviance - best.deviance < _RIVAL:
            message = (
                "The likelihood has two maxima of nearly the same height, so these data say little about the "
                "covariance. The higher was used."
            )
            notes.append(info("two-maxima", message))
        return best, bounds, notes

    def aic(self, y: Floats) -> float | None:
        """Return the AIC from the restricted likelihood, or None if there is no fit.

        The fixed effects are scaled so that X'X = I.
        """
        residuals, df = self.fixed.solve(y)[1], self.layout.n - self.fixed.rank
        if not (df and (variance := float(residuals @ residuals) / df) > rounding_floor(y) / df):
            return None
        if isinstance(maximum := self.search(residuals / np.sqrt(variance)), Note):
            return None
        if conditioning(maximum[0].average) < INDEFINITE and self.parameters.tangled(*maximum[:2]):
            return None
        return float(
            maximum[0].deviance + df * np.log(2 * np.pi * variance) + 2 * np.count_nonzero(~self.parameters.idle)
        )

    def fit_residuals(self, y: Floats, beta: Floats, residuals: Floats, scale: float) -> Result:
        if isinstance(maximum := self.search(residuals), Note):
            return self.failed(y, maximum)
        point, bounds, doubts = maximum
        if tangled := self.parameters.tangled(point, bounds):
            return self.failed(y, tangled)
        chart = chart_at(point, bounds)
        w = self.theta_covariance(point, ~chart.held, chart)
        beta = beta + scale * self.fixed.white @ point.beta
        estimates = self.estimates(point, w, beta, scale, KenwardRogerOrHotelling())
        anova, notes, stopgaps = self.tests(estimates)
        said = {note.code for note in notes}
        untested = [row["term"] for row in anova if row["p"] is None and row["term"] in self.hypotheses.rows]
        if untested and "no-replication" not in said:
            message = f"There are too few units to test {listing(untested)} with this covariance. "
            message += simpler_for(self.layout)
            notes.append(warning("too-few-units", message))
        variances = self._variances(point, chart, scale)
        if zero := [row["term"] for row in variances if row["estimate"] == 0]:
            notes.append(self.zero_note(zero))
        notes += [*self.parameters.boundary_notes(point, bounds), *doubts, *order_notes(self.layout)]
        notes += self.parameters.small_sample_notes(self.layout)
        fitted = Fitted(self.layout, {component.name: component for component in self.components}, point, scale)
        informed = (a for a in self.parameters.associations if not self.parameters.idle[a.index])
        correlations = {a.name: rho for a in informed if (rho := correlation_of(a, point.theta)) is not None}
        notes += [*gap_notes(self.layout, correlations), *self.parameters.idle_notes()]
        result = Result(self.layout, y, REML, anova, variances, notes, ready(estimates), partial(fitted.residuals, y))
        return replace(result, stopgaps=stopgaps, predictor=fitted, correlations=correlations, working=fitted)

    def _variances(self, point: Point, chart: Chart, scale: float) -> list[VarianceRow]:
        free = np.abs(point.theta) > LAST_DIGITS
        w = chart.change @ inverse(chart.turned(point.expected), ~chart.held) @ chart.change.T
        errors = np.where(free, np.diag(w), 0)
        components: dict[str, tuple[float | None, float | None]] = {}
        for term in self.layout.terms.random:
            if term.name in self.unknown and term.name not in self.layout.terms.absorbed:
                components[term.name] = None, None
            for variance in self.parameters.variances.get(term.name, ()):
                unit, at = variance.unit * scale**2, variance.index
                components[variance.name] = (
                    float(point.theta[at] * unit) if free[at] else 0.0,
                    float(errors[at] * unit**2),
                )
        return variance_rows(
            components, shares=len(components) == len(self.layout.terms.random) and not self.layout.terms.absorbed
        )
