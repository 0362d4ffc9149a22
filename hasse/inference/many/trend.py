"""The trend of the responses' variances on their means, as in limma's `eBayes(trend=TRUE)` (Law and others 2014)."""

import numpy as np
from scipy import special

from hasse.arrays import Floats

# There is a trend if the evidence is this strong, and the logs of the variances along it have this SD.
_LEVEL, _MATTERS = 0.005, 0.1
# Means tell of abundance only if their variance is this many times that from error. Those of centred data do not.
_APART = 4
_QUARTILES_APART = 1.349  # SDs, in a normal distribution


def spline(means: Floats) -> Floats:
    """Return orthonormal columns for limma's natural cubic spline, whose knots are at quantiles."""
    from scipy.interpolate import CubicSpline

    knots = np.unique(np.quantile(means, np.linspace(0, 1, 4 if len(means) >= 30 else 3)))
    if len(knots) < 2:
        return np.full((len(means), 1), len(means) ** -0.5)
    return np.linalg.qr(CubicSpline(knots, np.eye(len(knots)), bc_type="natural")(means))[0]


def trend_of(logs: Floats, means: Floats, error_of_means: Floats, reads: bool) -> Floats | None:
    """Return the spline's columns if the log variances clearly follow it, as those of few reads always do.

    `error_of_means` is a variance.
    """
    if (np.ptp(np.quantile(means, [0.25, 0.75])) / _QUARTILES_APART) ** 2 <= _APART * np.median(error_of_means):
        return None
    basis = spline(means)
    count, width = basis.shape
    fitted = basis @ (basis.T @ logs)
    if reads or fitted.std() < _MATTERS:
        return basis if reads else None
    f = fitted.var() / (width - 1) / (max(np.var(logs - fitted), 1e-12) / (count - width))
    return basis if special.fdtrc(width - 1, count - width, f) < _LEVEL else None
