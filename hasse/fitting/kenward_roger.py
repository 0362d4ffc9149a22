"""F-tests whose error is estimated from several variances: Kenward and Roger's (1997), or Satterthwaite's (1946).

    X, V     the columns of the fixed effects, and the covariance of the observations
    theta    the r parameters of V, with V_i the derivative of V in the ith
    Phi      (X'V^-1 X)^-1, the covariance of the fixed effects if theta were known
    P        V^-1 - V^-1 X Phi X'V^-1
    W        the covariance of the estimate of theta, r by r
    Lambda   the sum of W_ij A'V_i P V_j A, for A = V^-1 X Phi: what estimating theta adds to the effects' variance

The df are for q rows whose Phi has been scaled to I, and `derivatives` (r, q, q) holds its derivatives in theta. All
but `kenward_roger` and `hotelling` also take a stack of fits, along a first axis.
"""

from typing import Protocol

import numpy as np

from hasse.arrays import Floats

# A1 = q A2 just when all rows have one error. This allows for rounding in that comparison.
_ONE_ERROR = 1 - 1e-10
# A2 = A1 (q + 1) / 2 when every variance and covariance of the rows is estimated. This allows for the search's error.
_WISHART = 1e-4
# A scale below this share of Hotelling's has collapsed. docs/validation.md, "Constants", has the evidence for both.
_BELOW_HOTELLING = 0.7
# Near 2 df an F has no mean to match, and the scale collapses toward zero.
_LEAST_SCALE = 0.5


class Adjustable(Protocol):
    @property
    def phi(self) -> Floats: ...

    @property
    def phi_derivatives(self) -> Floats: ...

    def bias(self, theta_covariance: Floats) -> Floats:
        """Return Lambda, given W."""


def adjusted(phi: Floats, bias: Floats) -> Floats:
    """Return the adjusted covariance, Phi + 2 Lambda.

    Lambda counts twice, since the estimate of Phi also falls short by as much.

    Kenward and Roger's term in the second derivatives of V is left out, as by SAS's KENWARDROGER(LINEAR).
    """
    return phi + 2 * bias


def kenward_roger(derivatives: Floats, w: Floats, structured: bool = False) -> tuple[float, float] | None:
    """Return the denominator df and the scale of F, or None if the scaling breaks down."""
    q, least = derivatives.shape[1], _LEAST_SCALE
    if structured and (wishart := hotelling(derivatives, w)):
        a1, a2 = _moments(derivatives, w)
        # Hotelling's test is exact too, and its scale is rightly small when there are few units for its rows.
        if a1 <= _ONE_ERROR * q * a2 and abs(a1 * (q + 1) / (2 * a2) - 1) < _WISHART:
            return wishart
        least = min(least, _BELOW_HOTELLING * wishart[1])
    df, scale = matched_moments(derivatives, w, least)
    return None if np.isnan(df) else (float(df), float(scale))


def _moments(derivatives: Floats, w: Floats) -> tuple[Floats, Floats]:
    """Return A1, the sum of W_ij tr D_i tr D_j, and A2, the sum of W_ij tr D_i D_j, for the derivatives D_i."""
    traces, flat = np.trace(derivatives, axis1=-2, axis2=-1), derivatives.reshape(*derivatives.shape[:-2], -1)
    a1 = np.sum(w * traces[..., :, None] * traces[..., None, :], axis=(-2, -1))
    return a1, np.sum(w * (flat @ flat.swapaxes(-2, -1)), axis=(-2, -1))


def matched_moments(derivatives: Floats, w: Floats, least: float = _LEAST_SCALE) -> tuple[Floats, Floats]:
    """Return the df and scale that match two moments of F (Kenward and Roger 1997, section 4), or NaN."""
    q, (a1, a2) = derivatives.shape[-1], _moments(derivatives, w)
    with np.errstate(all="ignore"):
        b = (a1 + 6 * a2) / (2 * q)
        g = ((q + 1) * a1 - (q + 4) * a2) / ((q + 2) * a2)
        c1, c2, c3 = np.array([g, q - g, q + 2 - g]) / (3 * q + 2 * (1 - g))
        rho = ((1 - a2 / q) / (1 - c2 * b)) ** 2 * (1 + c1 * b) / (1 - c3 * b) / q
        df = 4 + (q + 2) / (q * rho - 1)
        scale = df * (1 - a2 / q) / (df - 2)
        df = np.where((df > 0) & (df < np.inf) & (least < scale) & (scale < 1 / _LEAST_SCALE), df, np.nan)
        # With one error for all the rows the test is exact; the general formula is 0/0 at 2 and 4 df.
        exact = a1 > _ONE_ERROR * q * a2
        return np.where(exact, 2 * q / a2, df), np.where(exact, 1.0, scale)


def hotelling(derivatives: Floats, w: Floats) -> tuple[float, float] | None:
    """Return Hotelling's df and scale, for a Wishart matrix as variable as the rows' estimated covariance."""
    q, flat = derivatives.shape[1], derivatives.reshape(len(derivatives), -1)
    units = q * (q + 1) / float(np.sum(w * (flat @ flat.T)))
    return (units - q + 1, (units - q + 1) / units) if units > q - 1 + _WISHART else None


def satterthwaite(derivatives: Floats, w: Floats) -> Floats:
    """Return the df of each principal axis, combined by matching the mean of F (Fai and Cornelius 1996)."""
    gradient = np.diagonal(derivatives, axis1=-2, axis2=-1)
    with np.errstate(all="ignore"):
        df = 2 / np.sum(w @ gradient * gradient, axis=-2)
        matched = np.sum(df / (df - 2), axis=-1) / np.sum(1 / (df - 2), axis=-1)
    return np.where(df.min(axis=-1) <= 2, df.min(axis=-1), matched)  # Up to 2 df, F has no mean to match.
