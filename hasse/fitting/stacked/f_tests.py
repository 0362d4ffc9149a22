"""The F-tests of a stack of fits, by the formulas of `Estimates.test`."""

from dataclasses import dataclass

import numpy as np

from hasse.arrays import Bools, Floats
from hasse.fitting.generalized.variances import on_split
from hasse.fitting.kenward_roger import matched_moments, satterthwaite
from hasse.fitting.newton import INDEFINITE
from hasse.fitting.result import Options
from hasse.fitting.stacked.likelihood import Points, times, turned
from hasse.fitting.stacked.search import conditioning, on_free

# Well short of where a single fit calls the variances tangled, or a term one without df.
_IDENTIFIED, _LEAST_TRACE = 1e-6, 1e-7


@dataclass(frozen=True)
class Wald:
    """A hypothesis in coordinates where its rows' covariance is I."""

    value: Floats
    loads: list[Floats]  # see `Points.loads`

    @property
    def slopes(self) -> Floats:
        """The derivatives of that covariance, along V and each random term."""
        count, df = self.value.shape
        along_v = np.broadcast_to(np.eye(df), (count, df, df))
        return np.stack([along_v, *(turned(load) @ load for load in self.loads)], axis=1)

    @property
    def f(self) -> Floats:
        return np.mean(self.value**2, axis=1)


def wald(points: Points, rows: Floats, beta: Floats, principal: bool) -> Wald:
    """`rows` and `beta` are for X. Satterthwaite's df need the `principal` axes; any others cost less."""
    plain, loads = points.loads(rows)
    if principal:
        variances, axes = np.linalg.eigh(plain)
        white = axes / np.sqrt(variances)[:, None, :]
    else:
        white = turned(np.linalg.inv(np.linalg.cholesky(plain)))
    value = times(turned(white), times(rows, beta)) / np.sqrt(points.variance)[:, None]
    return Wald(value, [load @ white for load in loads])


def variance_spread(points: Points, observed: bool) -> tuple[Floats, Bools]:
    """The covariance of the estimated variances, and the fits in which these are clearly told apart."""
    free = np.ones((len(points.ratios), points.ratios.shape[1] + 1), dtype=bool)
    free[:, 0] = not points.problem.residual.known
    information = points.expected.copy()
    if points.problem.residual.beside_rows:
        information[:, 1, 1] += on_split(points.ratios[:, 0], points.problem.weighted.weights)
    clear = (conditioning(on_free(information, free)) > _IDENTIFIED) & (points.traces > _LEAST_TRACE).all(axis=1)
    if observed:
        free[:, 1:] = points.ratios != 0
        other = points.observed
        definite = conditioning(on_free(other, free)) >= INDEFINITE
        information = np.where(definite[:, None, None], other, information)
    free &= clear[:, None]
    return np.linalg.inv(on_free(information, free)) * (free[:, :, None] & free[:, None, :]), clear


def reml_test(points: Points, spread: Floats, rows: Floats, beta: Floats, options: Options) -> tuple[Floats, Floats]:
    """F and its error df; NaN where Kenward and Roger's scaling breaks down."""
    found = wald(points, rows, beta, options.ddf == "satterthwaite")
    if options.ddf == "satterthwaite":
        return found.f, satterthwaite(found.slopes, spread)
    df = found.value.shape[1]
    adjusted = np.tile(np.eye(df), (len(beta), 1, 1))
    for (k, m), form in points.forms(found.loads).items():
        adjusted += spread[:, k + 1, m + 1, None, None] * (form + turned(form)) * (1 if k == m else 2)
    f = np.sum(found.value * np.linalg.solve(adjusted, found.value[..., None])[..., 0], axis=1) / df
    den_df, scale = matched_moments(found.slopes, spread)
    return f * scale, den_df
