"""The restricted likelihood in the ratios g_k of each variance to the residual variance, which is profiled out.

The response y has the mean X beta and the covariance s^2 V. With Z_k the indicator matrix of random term k,

    V = I + sum of g_k Z_k Z_k'       P = V^-1 - V^-1 X (X'V^-1 X)^-1 X'V^-1       u_k = Z_k'P y       K_kl = Z_k'P Z_l

    deviance = log|V| + log|X'V^-1 X| + df log s^2 + (y'P y / s^2 - df)

where df is the number of rows less the rank of X. The last part is `excess`. It is zero at s^2 = y'P y / df, which is
the estimate unless s^2 is known or at a bound. A term's predicted effects are g_k u_k.

Derivatives are taken along V itself and along each Z_k Z_k'. These span the same covariances as I and the Z_k Z_k',
but need no trace of V^-2. Twice the score, and twice each information (Gilmour, Thompson and Cullis 1995), are

                along V          V with term k       term k, or terms k and l
    score       excess                               u_k'u_k / s^2 - tr K_kk
    expected    df               tr K_kk             tr K_kl K_lk
    average     df + excess      u_k'u_k / s^2       u_k'K_kl u_l / s^2

and the observed information is twice the average less the expected. All this holds for one fit, and for a stack of fits
along a first axis.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hasse.arrays import Bools, Floats, Ints, times, turned
from hasse.fitting.newton import Chart

# The gain in deviance that a step promises at a maximum.
CONVERGED = 1e-13
# The deviance's relative rounding error, while the ratios are moderate.
DEVIANCE_ERROR = 1e-13
# The share of the residual variance that one step may take away.
_STEEPEST_FALL = 0.99
# Beside a variance for each row, the residual variance is not identified when all weights are equal. This much more
# information on it, for each df, picks one of the splits, which all fit alike.
_TIE_BREAK = 1e-8


@dataclass(frozen=True)
class ResidualVariance:
    """What is known of the residual variance, or dispersion, before the fit."""

    least: float = 0.0
    known: bool = False  # it is `least`, and is not estimated
    beside_rows: bool = False  # the first random term has a level for each row
    about_rows: bool = False  # a link is linearized about each row's own predicted effect too


class Profiled(ABC):
    ratios: Floats
    deviance: Any
    u_squares: Floats  # u_k'u_k

    def profile(self, squares: Floats | float, df: Ints | int, residual: ResidualVariance) -> None:
        """Estimate the residual variance from y'P y, the weighted squares of the residuals and predicted effects."""
        self.squares: Any = squares
        self.df, self.residual = df, residual
        self.variance: Any = np.maximum(0 * squares if residual.known else squares / np.maximum(df, 1), residual.least)

    @cached_property
    def excess(self) -> Floats:
        """The excess of y'P y over its expectation, in units of the variance. It is 0 unless that is at its bound."""
        return np.where(self.variance == self.residual.least, self.squares / self.variance - self.df, 0.0)

    @property
    def misfit(self) -> Floats:
        """The part of the deviance that is not a determinant."""
        return self.df * np.log(self.variance) + self.excess

    @property
    @abstractmethod
    def traces(self) -> Floats:
        """The trace of K_kk for each term."""

    @abstractmethod
    def squared_traces(self) -> Floats:
        """Return tr K_kl K_lk."""

    @abstractmethod
    def u_forms(self) -> Floats:
        """Return u_k'K_kl u_l."""

    @property
    def score(self) -> Floats:
        return _joined(self.excess, self.u_squares / self.variance[..., None] - self.traces) / 2

    @cached_property
    def expected(self) -> Floats:
        return self._bordered(self.df, self.traces, self.squared_traces())

    @cached_property
    def average(self) -> Floats:
        variance = self.variance[..., None]
        return self._bordered(self.df + self.excess, self.u_squares / variance, self.u_forms() / variance[..., None])

    @property
    def observed(self) -> Floats:
        return 2 * self.average - self.expected

    def _bordered(self, corner: Floats | Ints | int, edge: Floats, core: Floats) -> Floats:
        """Return an information matrix, from twice its parts along V, between V and the terms, and among the terms."""
        size = edge.shape[-1] + 1
        matrix = np.empty((*edge.shape[:-1], size, size))
        matrix[..., 0, 0] = corner + self.df * _TIE_BREAK * self.residual.beside_rows
        matrix[..., 0, 1:], matrix[..., 1:, 0], matrix[..., 1:, 1:] = edge, edge, core
        return matrix / 2

    @property
    def nonzero(self) -> Bools:
        """The parameters that are not at zero: the residual variance, and then each term's."""
        return _joined(np.array(True), self.ratios != 0)

    def chart(self, bounded: bool = True) -> Chart:
        """Return the coordinates along I and each Z_k Z_k', in units of the residual variance."""
        size, residual = self.ratios.shape[-1] + 1, self.residual
        change = np.zeros((*self.ratios.shape[:-1], size, size)) + np.eye(size)
        change[..., 1:, 0] = -self.ratios
        # Where the residual variance has no bound, the line search keeps it above zero.
        fall = residual.least / self.variance - 1 if residual.least else np.array(-np.inf)
        least = _joined(fall, -self.ratios if bounded else np.full_like(self.ratios, -np.inf))
        most = np.array([0.0 if residual.known else np.inf, *[np.inf] * (size - 1)])
        return Chart(change, times(turned(change), self.score), least, most)


def _joined(first: Any, rest: Any) -> Any:
    joined = np.empty((*rest.shape[:-1], rest.shape[-1] + 1), dtype=rest.dtype)
    joined[..., 0], joined[..., 1:] = first, rest
    return joined


def first_length(step: Floats) -> Floats:
    return _STEEPEST_FALL / np.maximum(-step[..., 0], _STEEPEST_FALL)


def moved(ratios: Floats, step: Floats) -> Floats:
    return (ratios + step[..., 1:]) / (1 + step[..., :1])


def moved_inside(ratios: Floats, step: Floats) -> Floats:
    """Return the ratios after a step, none below zero. A step to the bound may pass it by rounding."""
    return np.maximum(moved(ratios, step), 0)
