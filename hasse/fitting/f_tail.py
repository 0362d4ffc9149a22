"""The upper tail of F, for very many values on the same df.

For thousands of responses, scipy's took a third of the whole time. It still serves for few values, and checks the depth
of this one.
"""

from functools import lru_cache

import numpy as np
from scipy import special

from hasse.arrays import Floats

# scipy takes about half a microsecond a value. From this many, one continued fraction for all of them is quicker.
_MANY = 1000
# The fraction is used at the first of these depths at which it agrees this well with scipy where it is slowest.
_DEPTHS, _AGREES = (16, 24, 36, 54, 80), 1e-13
# Past this many df its leading factor loses digits.
_LARGEST = 2000


def f_tail(df: Floats, den_df: Floats, f: Floats) -> Floats:
    """Return the upper tail area of each F. The arrays are lines by responses."""
    if f.shape[1] < _MANY:
        return special.fdtrc(df, den_df, f)
    lines = zip(np.broadcast_to(df, f.shape), np.broadcast_to(den_df, f.shape), f, strict=True)
    return np.array([_line(*line) for line in lines])


def _line(df: Floats, den_df: Floats, f: Floats) -> Floats:
    a, b = float(den_df[0]) / 2, float(df[0]) / 2
    if 0 < a < _LARGEST and 0 < b < _LARGEST and np.ptp(df) == np.ptp(den_df) == 0:
        # The fraction converges on one side of this point, and that for the other tail on the other side.
        turn, odds = (a + 1) / (a + b + 2), f * (b / a)
        depths = _depth(a, b, turn), _depth(b, a, 1 - turn)
        if all(depths):
            x, p = 1 / (1 + odds), np.empty_like(f)
            tail = x < turn
            p[tail] = _beta(a, b, x[tail], odds[tail] * x[tail], depths[0])
            p[~tail] = 1 - _beta(b, a, odds[~tail] * x[~tail], x[~tail], depths[1])
            return p
    return special.fdtrc(df, den_df, f)


@lru_cache(maxsize=256)
def _depth(a: float, b: float, x: float) -> int:
    exact = special.betainc(a, b, x)
    return next(
        (n for n in _DEPTHS if abs(_beta(a, b, np.array([x]), np.array([1 - x]), n)[0] / exact - 1) < _AGREES), 0
    )


def _beta(a: float, b: float, x: Floats, rest: Floats, depth: int) -> Floats:
    """Return the incomplete beta ratio, by its continued fraction. `rest` is 1 - x, with all its digits."""
    value = np.ones_like(x)
    for j in range(depth, 0, -1):
        m = j // 2
        top = -(a + m) * (a + b + m) if j % 2 else m * (b - m)
        np.divide(x, value, out=value)
        value *= top / ((a + j - 1) * (a + j))
        value += 1
    with np.errstate(divide="ignore"):
        return np.exp(a * np.log(x) + b * np.log(rest) - special.betaln(a, b)) / (a * value)
