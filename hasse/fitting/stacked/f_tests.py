"""The F-tests of a stack of fits, by the formulas of `Estimates.test`."""

from dataclasses import dataclass

import numpy as np

from hasse.arrays import Bools, Floats, times, turned
from hasse.fitting.kenward_roger import adjusted, matched_moments, satterthwaite
from hasse.fitting.mixed.ratios import Profiled
from hasse.fitting.newton import conditioning, on_free
from hasse.fitting.result import Options
from hasse.fitting.stacked.likelihood import Points
from hasse.fitting.stacked.rows import WithRows

# Well short of where a single fit calls the variances tangled, or a term one without df.
_IDENTIFIED, _LEAST_TRACE = 1e-6, 1e-7


@dataclass(frozen=True)
class Wald:
    """A hypothesis in coordinates where its rows' covariance is I."""

    value: Floats
    loads: list[Floats]  # see `Points.loads`

    @property
    def derivatives(self) -> Floats:
        """The derivatives of that covariance, along V and each random term."""
        count, df = self.value.shape
        along_v = np.broadcast_to(np.eye(df), (count, df, df))
        return np.stack([along_v, *(turned(load) @ load for load in self.loads)], axis=1)

    @property
    def f(self) -> Floats:
        return np.mean(self.value**2, axis=1)


def wald(points: Points | WithRows, rows: Floats, beta: Floats, principal: bool) -> Wald:
    """Return the hypothesis on axes where its covariance is I.

    `rows` and `beta` are for X. Satterthwaite's df need the `principal` axes; any others cost less.
    """
    phi, loads = points.loads(rows)
    if principal:
        variances, axes = np.linalg.eigh(phi)
        white = axes / np.sqrt(variances)[:, None, :]
    else:
        white = turned(np.linalg.inv(np.linalg.cholesky(phi)))
    value = times(turned(white), times(rows, beta)) / np.sqrt(points.variance)[:, None]
    return Wald(value, [load @ white for load in loads])


def told_apart(points: Profiled, expected: Floats, free: Bools) -> Bools:
    """Mark the fits whose variances this information clearly tells apart."""
    return (conditioning(on_free(expected, free)) > _IDENTIFIED) & (points.traces > _LEAST_TRACE).all(axis=1)


def reml_test(points: Points, w: Floats, rows: Floats, beta: Floats, options: Options) -> tuple[Floats, Floats]:
    """Return F and its error df, with NaN where Kenward and Roger's scaling breaks down."""
    test = wald(points, rows, beta, options.ddf == "satterthwaite")
    if options.ddf == "satterthwaite":
        return test.f, satterthwaite(test.derivatives, w)
    df = test.value.shape[1]
    bias = np.zeros((len(beta), df, df))
    for (k, m), form in points.forms(test.loads).items():
        bias += w[:, k + 1, m + 1, None, None] * (form if k == m else form + turned(form))
    solved = np.linalg.solve(adjusted(np.eye(df), bias), test.value[..., None])[..., 0]
    f = np.sum(test.value * solved, axis=1) / df
    den_df, scale = matched_moments(test.derivatives, w)
    return f * scale, den_df
