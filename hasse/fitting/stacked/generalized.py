"""Pseudo-likelihood for a stack of counts or proportions, in the rounds of `generalized/iteration.py`."""

from functools import cached_property

import numpy as np

from hasse.arrays import Bools, Floats
from hasse.fitting.generalized import iteration, separation
from hasse.fitting.generalized.model import PseudoLikelihood
from hasse.fitting.generalized.variances import variance_information
from hasse.fitting.generalized.weakness import regularity_notes, weakness_notes
from hasse.fitting.kenward_roger import satterthwaite
from hasse.fitting.methods import PSEUDO_LIKELIHOOD
from hasse.fitting.newton import inverse
from hasse.fitting.stacked.f_tests import told_apart, wald
from hasse.fitting.stacked.likelihood import Columns, Points, Problem
from hasse.fitting.stacked.search import maximize
from hasse.fitting.stacked.stack import Tested, stack_size, test_columns, zero_notes

# The few responses that are left by then are cheaper alone.
_MOST_ROUNDS = 60
# Weights that differ by more than the first, or a dispersion below the second, need the care of a single fit.
_WIDEST_WEIGHTS, _LEAST_DISPERSION = 1e7, 1e-6


class GeneralizedStack:
    def __init__(self, model: PseudoLikelihood) -> None:
        self.model, self.family = model, model.family
        self.size = stack_size(model.fixed, model.random.parts)

    @cached_property
    def columns(self) -> Columns:
        return Columns(self.model.random.parts, self.model.fixed.orthonormal())

    def tests(self, values: Floats) -> Tested:
        model, y = self.model, np.ascontiguousarray(values.T)
        eta, settled = self._fixed_fit(y)
        ratios = np.full((len(y), len(model.random.parts)), iteration.START)
        eta[settled], ratios[settled], settled[settled] = self._rounds(y[settled], eta[settled], ratios[settled])
        problem, _, beta = self._linearized(y, np.where(settled[:, None], eta, self.family.rough(y)))
        points = Points(problem, np.where(settled[:, None], ratios, 1.0))
        information, free = variance_information(points, problem.weighted.weights)
        clear = told_apart(points, information, free)
        w = inverse(information, free & clear[:, None])
        beta += points.effects[:, self.columns.fixed]
        found, error_df = {}, model.error_df(model.errors, model.layout.n - model.fixed.rank)
        for name, rows in model.hypotheses.rows.items():
            test = wald(points, rows @ model.fixed.white, beta, principal=True)
            estimated = np.where(w.any(axis=(1, 2)), satterthwaite(test.derivatives, w), np.inf)
            found[name] = test.f, error_df.of_term(name, estimated)
        shared, every_row = [*model.hypotheses.notes, model.scale_note()], np.ones(y.shape[1], dtype=bool)
        notes = [
            [*shared, *zero, *weakness_notes(model.layout, self.family, own, every_row)]
            for own, zero in zip(y, zero_notes(model.zero_notes, model.random.names, ratios), strict=True)
        ]
        for own, squares, df in zip(notes, points.squares, problem.df, strict=True) if model.rows else ():
            own += regularity_notes(model.error, squares, df)
        labels = model.labels()
        return Tested(PSEUDO_LIKELIHOOD, labels, test_columns(labels, found, len(y)), notes, settled & clear)

    def _fixed_fit(self, y: Floats) -> tuple[Floats, Bools]:
        """The fit of the fixed effects alone, and where it settles; there no group is separated."""
        alone = Columns([], self.columns.x)
        eta, settled, active = self.family.rough(y), np.zeros(len(y), dtype=bool), np.arange(len(y))
        for step in range(separation.STEPS):
            working, weights = self.family.linearized(y[active], eta[active])
            active, working, weights = (x[_moderate(weights)] for x in (active, working, weights))
            if not len(active):
                break
            change = alone.weighted(weights).least_squares(working) @ alone.x.T - eta[active]
            wrong = np.abs(np.where(self.family.sides(y[active]) * change <= 0, change, 0)).max(axis=1, keepdims=True)
            eta[active] += change / np.maximum(wrong / separation.LONGEST_STEP, 1) if step else change
            settled[active] = np.abs(change).max(axis=1) < separation.SETTLED
            active = active[~settled[active]]
        return eta, settled

    def _linearized(self, y: Floats, eta: Floats) -> tuple[Problem, Floats, Floats]:
        """With the weighted least-squares fit that it leaves out, and that fit's coefficients."""
        working, weights = iteration.linearized(self.family, y, eta, self.model.residual)
        weighted = self.columns.weighted(weights)
        beta = weighted.least_squares(working)
        fitted = beta @ self.columns.x.T
        return weighted.problem(working - fitted, self.model.residual), fitted, beta

    def _rounds(self, y: Floats, eta: Floats, ratios: Floats) -> tuple[Floats, Floats, Bools]:
        """The last point about which each response was linearized, its ratios there, and whether it has settled."""
        settled, active = np.zeros(len(y), dtype=bool), np.arange(len(y))
        before, damping = np.zeros_like(eta), np.ones(len(y))
        for _ in range(_MOST_ROUNDS):
            active = active[_moderate(self.family.weights(eta[active]))]
            if not len(active):
                break
            problem, fitted, _ = self._linearized(y[active], eta[active])
            sound = problem.squares > _LEAST_DISPERSION * problem.df
            ratios[active[sound]], sound[sound] = maximize(problem.take(sound), ratios[active[sound]])
            active, points = active[sound], Points(problem.take(sound), ratios[active[sound]])
            row_effects = points.ratios[:, :1] * points.u[0] if self.model.rows else 0.0
            change = fitted[sound] + points.predicted - row_effects - eta[active]
            size = np.abs(change).max(axis=1)
            sound = points.ratios.max(axis=1, initial=0) * points.variance <= iteration.LARGEST_VARIANCE
            settled[active] = sound & (size < iteration.SETTLED)
            active, change = (x[sound & ~settled[active]] for x in (active, change))
            eta[active], damping[active] = iteration.next_eta(eta[active], change, before[active], damping[active])
            before[active] = change
        return eta, ratios, settled


def _moderate(weights: Floats) -> Bools:
    return weights.max(axis=1) < _WIDEST_WEIGHTS * weights.min(axis=1)
