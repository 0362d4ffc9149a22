"""Pseudo-likelihood for a stack of counts or proportions, in the rounds of `generalized/iteration.py`."""

from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from hasse.arrays import Bools, Floats
from hasse.fitting.generalized import iteration, separation, solutions
from hasse.fitting.generalized.model import PseudoLikelihood
from hasse.fitting.generalized.variances import variance_information
from hasse.fitting.generalized.weakness import regularity_notes, weakness_notes
from hasse.fitting.kenward_roger import satterthwaite
from hasse.fitting.methods import PSEUDO_LIKELIHOOD
from hasse.fitting.mixed.ratios import CONVERGED, ResidualVariance, moved_inside
from hasse.fitting.newton import inverse
from hasse.fitting.stacked.f_tests import told_apart, wald
from hasse.fitting.stacked.likelihood import Columns, Points, StackedEquations
from hasse.fitting.stacked.rows import RowEquations, WithRows
from hasse.fitting.stacked.search import maximize
from hasse.fitting.stacked.stack import Tested, stack_size, test_columns, zero_notes

# The few responses that are left by then are cheaper alone.
_MOST_ROUNDS = 60
# While eta is far from its end, so is REML's maximum, and a coarse search will do.
_COARSE_ROUNDS = 3
# Weights that differ by more than the first, or a dispersion below the second, need the care of a single fit.
_WIDEST_WEIGHTS, _LEAST_DISPERSION = 1e7, 1e-6


class GeneralizedStack:
    def __init__(self, model: PseudoLikelihood) -> None:
        self.model, self.family, self.residual = model, model.family, model.residual
        self.parts = model.random.parts[len(model.rows) :]
        self.size = stack_size(model.fixed, self.parts)

    @cached_property
    def columns(self) -> Columns:
        return Columns(self.parts, self.model.fixed.orthonormal())

    def tests(self, values: Floats) -> Tested:
        model, y = self.model, np.ascontiguousarray(values.T)
        start, usable = self._fixed_fit(y)
        tested, points, weights = self._tested(y, start, start, usable)
        if not solutions.chooses(model.fixed, self.family, model.residual):
            return tested
        assert isinstance(points, WithRows)
        wide = tested.settled & solutions.differ_widely(points, weights)
        if model.layout.n - model.fixed.rank <= solutions.FEW_DF:
            if (rest := tested.settled & ~wide & solutions.overdispersed(points, weights)).any():
                start_ratios = solutions.unclumped_start(points)
                fits, others, tested.settled[rest] = _searched(points, rest, start_ratios, iteration.NORMAL_ROWS)
                wide[rest] = tested.settled[rest] & solutions.wide_without_clumps(fits, others)
            if (rest := tested.settled & ~wide).any():  # A single fit chooses between two solutions.
                fits, others, converged = _searched(points, rest, solutions.other_end(points, weights), self.residual)
                tested.settled[rest] = converged & ~solutions.apart(fits, others)
        if wide.any():
            normal = copy(self)
            normal.residual = iteration.NORMAL_ROWS
            other = normal._tested(y[wide], start[wide], self.family.starting_eta(y[wide]), usable[wide])[0]
            tested.settled[wide] = other.settled
            for name, column in other.columns.items():
                tested.columns[name][:, wide] = column
            for i, notes in zip(np.flatnonzero(wide), other.notes, strict=True):
                tested.notes[i] = [*notes, solutions.wide_note(model.error, self.family)]
        return tested

    def _tested(self, y: Floats, start: Floats, eta: Floats, usable: Bools) -> tuple[Tested, Points | WithRows, Floats]:
        """Fit from a first eta, and return the tests, the fits and their weights.

        `start` is the fit of the fixed effects alone.
        """
        model, eta, settled = self.model, eta.copy(), usable.copy()
        ratios = np.full((len(y), len(model.random.parts)), iteration.START)
        eta[usable], ratios[usable], settled[usable] = self._rounds(*(x[usable] for x in (y, start, eta, ratios)))
        working, weights = iteration.linearized(
            self.family, y, np.where(settled[:, None], eta, self.family.starting_eta(y)), self.residual
        )
        points = self._equations(working - start, weights).at(np.where(settled[:, None], ratios, 1.0))
        information, free = variance_information(points, weights)
        clear = told_apart(points, information, free)
        w = inverse(information, free & clear[:, None])
        beta = start @ self.columns.x + points.effects[:, self.columns.fixed]
        f_and_df, error_df = {}, model.error_df(model.errors, df := model.layout.n - model.fixed.rank)
        for name, rows in model.hypotheses.rows.items():
            test = wald(points, rows @ model.fixed.white, beta, principal=True)
            estimated = np.where(w.any(axis=(1, 2)), satterthwaite(test.derivatives, w), np.inf)
            f_and_df[name] = test.f, error_df.of_term(name, estimated)
        shared, every_row = [*model.hypotheses.notes, model.scale_note()], np.ones(y.shape[1], dtype=bool)
        notes = [
            [*shared, *zero, *weakness_notes(model.layout, self.family, of_response, every_row)]
            for of_response, zero in zip(y, zero_notes(model.zero_notes, model.random.names, ratios), strict=True)
        ]
        for of_response, squares in zip(notes, points.squares, strict=True) if model.rows else ():
            of_response += regularity_notes(model.error, squares, df)
        labels = model.labels()
        columns = test_columns(labels, f_and_df, len(y))
        return Tested(PSEUDO_LIKELIHOOD, labels, columns, notes, settled & clear), points, weights

    def _fixed_fit(self, y: Floats) -> tuple[Floats, Bools]:
        """Return the fit of the fixed effects alone, and the responses for which it settles.

        Those have no separated group.
        """
        alone = Columns([], self.columns.x)
        eta, settled, active = self.family.starting_eta(y), np.zeros(len(y), dtype=bool), np.arange(len(y))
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

    def _equations(self, y: Floats, weights: Floats) -> StackedEquations | RowEquations:
        if self.model.rows:
            return RowEquations(self.columns, weights, y, self.residual)
        return self.columns.weighted(weights).equations(y, self.residual)

    def _rounds(self, y: Floats, start: Floats, eta: Floats, ratios: Floats) -> tuple[Floats, Floats, Bools]:
        """Return the last point about which each response was linearized, its ratios there, and whether it settled."""
        before, damping = np.zeros_like(start), np.ones(len(y))
        settled, far, active = np.zeros(len(y), dtype=bool), np.ones(len(y), dtype=bool), np.arange(len(y))
        for round_ in range(_MOST_ROUNDS):
            if not len(active := active[_moderate(self.family.weights(eta[active]))]):
                break
            working, weights = iteration.linearized(self.family, y[active], eta[active], self.residual)
            equations = self._equations(working := working - start[active], weights)
            sound = np.mean(weights * working**2, axis=1) > _LEAST_DISPERSION
            search, coarse = sound & far[active], round_ < _COARSE_ROUNDS
            ratios[active[search]], sound[search] = maximize(equations.take(search), ratios[active[search]], coarse)
            points = equations.at(ratios[active])
            step, gain = points.chart().step(points, 1, average=True)
            at_maximum = (gain < CONVERGED) | (search & (not coarse))
            short = iteration.is_short(points.ratios, step, round_) & np.isfinite(gain)
            far[active], ratios[active] = ~short, moved_inside(points.ratios, np.where(short[:, None], step, 0))
            change = start[active] + points.fit_to(working) - eta[active]
            change += sum(map(np.multiply, (ratios[active] - points.ratios).T[:, :, None], points.slopes()))
            if self.residual.about_rows:
                change += ratios[active, :1] * points.u[0]
            sound &= points.ratios.max(axis=1, initial=0) * points.variance <= iteration.LARGEST_VARIANCE
            settled[active] = sound & at_maximum & (np.abs(change).max(axis=1) < iteration.SETTLED)
            active, change = (x[sound & ~settled[active]] for x in (active, change))
            eta[active], damping[active] = iteration.next_eta(eta[active], change, before[active], damping[active])
            before[active] = change
        return eta, ratios, settled


def _searched(
    points: WithRows, which: Bools, start: Floats, residual: ResidualVariance
) -> tuple[WithRows, WithRows, Bools]:
    """Return some of these fits, the maxima that a new search finds for them, and whether it converged."""
    equations = points.equations.take(which)
    ratios, converged = maximize(other := replace(equations, residual=residual), start[which])
    return equations.at(points.ratios[which]), other.at(ratios), converged


def _moderate(weights: Floats) -> Bools:
    return weights.max(axis=1) < _WIDEST_WEIGHTS * weights.min(axis=1)
