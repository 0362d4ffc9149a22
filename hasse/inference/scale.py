"""Is the response on an additive scale? Tukey's one df, and the Box-Cox family.

Both work on the means of one stratum's units, with every term above it taken as fixed. That is
exact least squares, so it is the same whichever method fitted the data.
"""

import numpy as np
from scipy import optimize, special

from hasse.arrays import Floats
from hasse.data.partition import Partition
from hasse.data.projection import Projection
from hasse.inference.rows import BoxCoxRow, Statistic
from hasse.tolerances import LAST_DIGITS, ROUNDING, TINY

_SCALES = {1.0: "none", 0.0: "log", 0.5: "sqrt", -1.0: "reciprocal", 2.0: "square", -0.5: "reciprocal square root"}
# Far finer than the two decimals that are shown.
_POWER_PRECISION = 1e-5


def non_additivity(units: Projection, means: Floats, df: int) -> Statistic | None:
    residuals = units.residuals(means)
    squares = (means - means.mean() - residuals) ** 2
    curve = units.residuals(squares)
    # With nothing above but the mean, or with a term for every cell, there is no curvature to test.
    if (
        df < 2
        or squares.sum() <= LAST_DIGITS * (residuals @ residuals)
        or curve @ curve <= LAST_DIGITS * (squares @ squares)
    ):
        return None
    ss = (residuals @ curve) ** 2 / (curve @ curve)
    if (rest := residuals @ residuals - ss) <= ROUNDING * ss:
        return None
    f = float(ss / rest * (df - 1))
    return {"statistic": f, "df": 1, "den_df": df - 1, "p": float(special.fdtrc(1, df - 1, f))}


def box_cox(projection: Projection, units: Partition, y: Floats, current: float | None) -> BoxCoxRow | None:
    """Return the likeliest power from -3 to 3, with its 95% limits.

    The row also has the plainest scale within them, and the p of the `current` power.
    """
    if y.min() <= 0:
        return None
    relative = y / np.exp(np.log(y).mean())

    def deviance(power: float) -> float:
        residuals = projection.residuals(units.means(special.boxcox(relative, power)))
        return len(residuals) * float(np.log(residuals @ residuals + TINY))

    best = optimize.minimize_scalar(deviance, bounds=(-3, 3), method="bounded", options={"xatol": _POWER_PRECISION})
    cut = best.fun + special.chdtri(1, 0.05)
    lower, upper = (
        end if deviance(end) < cut else optimize.brentq(lambda x: deviance(x) - cut, best.x, end, xtol=_POWER_PRECISION)
        for end in (-3.0, 3.0)
    )
    suggestion = next((name for power, name in _SCALES.items() if lower <= power <= upper), f"power {best.x:.2f}")
    row: BoxCoxRow = {
        "power": float(best.x),
        "lower": float(lower),
        "upper": float(upper),
        "suggestion": suggestion,
        "p": None,
    }
    if current is not None and (df := projection.df - 1) > 0:
        # The limits count every unit. With many fixed effects that is too many, so this test counts the df.
        row["p"] = float(special.fdtrc(1, df, df * np.expm1(max(deviance(current) - best.fun, 0) / units.count)))
    return row
