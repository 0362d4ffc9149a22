"""Tail areas that scipy lacks, gets wrong, or gives too slowly or with noise.

The largest of several t statistics with one denominator S has P(max T > q) = E[G(q S)], where G is
the tail of the largest normal. G is tabulated once for a family; each p-value is then a short sum.

scipy's studentized range integrates anew for each p-value, which is too slow for thousands of pairs. Its Dunnett's test
takes raw one-way samples only, and varies between runs.
"""

from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np
from scipy import special

from hasse.arrays import Floats
from hasse.tolerances import ROUNDING

Tail = Callable[[Floats, Floats], Floats]  # of a t statistic and its df

_STEP, _LOW, _HIGH = 0.01, -8.0, 14.0
_GRID = np.arange(round((_HIGH - _LOW) / _STEP) + 1) * _STEP + _LOW
_ZERO = round(-_LOW / _STEP)  # its place in the grid
# Out here Bonferroni's bound is closer than the integral's own error.
_FAR_TAIL = 1e-4
# The search for a critical value stops this near its goal.
_SOLVED = 1e-10


def t_tail(t: Floats, df: Floats) -> Floats:
    return special.stdtr(df, -t)


def t_quantile(tail: float | Floats, df: Floats) -> Floats:
    return -special.stdtrit(df, tail)


def noncentral_f_tail(f: float, df: float, den_df: float, ncp: float) -> float:
    """Return the upper tail of the noncentral F, as a Poisson mixture of beta tails.

    scipy's is wrong at ncp = 0 and has stray NaN above 1,000.
    """
    mean = ncp / 2
    reach = 12 * np.sqrt(mean) + 30
    low = max(0.0, np.floor(mean - reach))
    j = low + np.arange(0, mean + reach - low + 1, max(1.0, reach // 500))
    logs = special.xlogy(j, mean) - special.gammaln(j + 1) if mean < 1e9 else -((j - mean) ** 2) / (2 * mean)
    weights = np.exp(logs - logs.max())
    tails = special.betainc(den_df / 2, df / 2 + j, den_df / (den_df + df * f))
    return float(weights @ tails / weights.sum())


def increasing_root(function: Callable[[float], float], target: float) -> float:
    """Return where an increasing function of x >= 0 reaches the target, or 0 if it starts above it."""
    if function(0.0) >= target:
        return 0.0
    low, high = 0.0, 1.0
    while function(high) < target and high < 1e30:
        low, high = high, 4 * high
    for _ in range(48):
        middle = (low + high) / 2
        low, high = (middle, high) if function(middle) < target else (low, middle)
    return high


@lru_cache(maxsize=8)
def tukey_tail(k: int) -> Tail:
    """Return the tail of the largest |t| among all pairs of k means: the studentized range divided by root 2."""
    density, log_below, log_within = _range_integrand()
    tail = -k * 0.1 * np.sum(density * np.exp((k - 1) * log_below) * np.expm1((k - 1) * log_within), axis=1)
    return _studentized(np.concatenate([2 - tail[_ZERO:0:-1], tail]))


@cache
def _range_integrand() -> tuple[Floats, Floats, Floats]:
    """Return what does not depend on k, for each range from zero up and each value z of the largest normal.

    These are the density of z, and the logs of the chances that another is below it and, if so, within the range.
    """
    w = _GRID[_ZERO:, None] * np.sqrt(2)
    z = w / 2 + np.arange(-9, 9, 0.1)
    below = special.ndtr(z)
    with np.errstate(divide="ignore"):
        return _density(z), np.log(below), np.log1p(-np.minimum(special.ndtr(z - w) / below, 1))


def dunnett_tail(correlation: Floats, two_sided: bool) -> Tail:
    """Return the tail of the largest t, or |t|, among comparisons with these correlations."""
    m = len(correlation)
    apart = ~np.eye(m, dtype=bool)
    loadings = np.full(m, np.sqrt(np.abs(correlation[apart]).mean()) if m > 1 else 0.0)
    for _ in range(200 if m > 2 else 0):
        better = (correlation * apart) @ loadings / np.maximum(loadings @ loadings - loadings**2, ROUNDING)
        loadings = np.clip((loadings + better) / 2, -1, 1)
    misfit = np.abs(correlation - np.outer(loadings, loadings))[apart].max(initial=0)
    # With independent means the correlations are products. Close to that, Hsu's (1992) fit is as good.
    if misfit < 0.02 and np.abs(loadings).max() < 0.99:
        return _product_tail(tuple(np.sort(np.round(loadings, 9)).tolist()), two_sided)
    return _radial_tail(correlation, two_sided)


@lru_cache(maxsize=8)
def _product_tail(loadings: tuple[float, ...], two_sided: bool) -> Tail:
    step = min(0.2, 0.6 * np.sqrt(1 - max(np.square(loadings))))
    coarse = 1 if len(set(loadings)) < 8 else 5
    w = np.abs(_GRID[::coarse, None]) if two_sided else _GRID[::coarse, None]
    z = np.arange(-18, 18, step)
    inside = np.zeros((len(w), len(z)))
    for loading, count in zip(*np.unique(loadings, return_counts=True), strict=True):
        sd = np.sqrt(1 - loading**2)
        beyond = special.ndtr((loading * z - w) / sd) + (special.ndtr((-loading * z - w) / sd) if two_sided else 0)
        with np.errstate(divide="ignore"):
            inside += count * np.log1p(-np.minimum(beyond, 1))
    tail = step * (-np.expm1(inside) @ _density(z))
    return _studentized(np.where(two_sided & (_GRID[::coarse] < 0), 2 - tail, tail))


def _density(z: Floats) -> Floats:
    return np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)


def _studentized(normal_tail: Floats) -> Tail:
    """Return the tail of the largest t, from that of the largest normal.

    `normal_tail` is G, evenly spaced from _LOW to _HIGH. Beyond that it falls like one normal's tail.
    """
    table, step = np.log(normal_tail), (_HIGH - _LOW) / (len(normal_tail) - 1)

    def log_tail(w: Floats) -> Floats:
        x = (np.clip(w, _LOW, _HIGH) - _LOW) / step
        i = np.clip(x.astype(int), 1, len(table) - 3)
        u = x - i
        a, b, c, d = table[i - 1], table[i], table[i + 1], table[i + 2]
        value = b + u * (c - a / 3 - b / 2 - d / 6 + u * ((a + c) / 2 - b + u * ((d - a) / 6 + (b - c) / 2)))
        if (far := w > _HIGH).any():
            value[far] += special.log_ndtr(-w[far]) - special.log_ndtr(-_HIGH)
        return value

    def chunk(q: Floats, df: Floats) -> Floats:
        # The trapezoid rule in log S, from well below the peak of the integrand to well above.
        reach = np.sqrt(36 / df)
        low = -np.log1p(q**2 / df) / 2 - 36 / df - reach
        high = np.minimum(reach, np.log1p(2 * reach**2 + 4 * reach) / 2)
        count = int(min(np.max((high - low) / np.minimum(0.05, 0.5 / np.sqrt(df))), 20_000)) + 2
        t = np.linspace(low, high, count)
        log_density = df * (t - np.expm1(2 * t) / 2)
        return np.sum(np.exp(log_density + log_tail(q * np.exp(t))), axis=0) / np.sum(np.exp(log_density), axis=0)

    return lambda q, df: _in_chunks(chunk, q, df)


def _in_chunks(function: Tail, q: Floats, df: Floats) -> Floats:
    parts = [function(q[i : i + 500], df[i : i + 500]) for i in range(0, len(q), 500)]
    return np.minimum(np.concatenate([np.empty(0), *parts]), 1.0)


def _radial_tail(correlation: Floats, two_sided: bool) -> Tail:
    """Return the tail for any correlations.

    It is exact along each of many fixed directions, and so the same on every run.
    """
    m = len(correlation)
    values, vectors = np.linalg.eigh(correlation)
    count = 1024 * int(np.clip(4_000 // m, 16, 512))
    directions = np.random.default_rng(0).standard_normal((count, m))
    projected = directions @ (vectors * np.sqrt(np.maximum(values, 0))).T
    reach = (np.abs(projected) if two_sided else projected).max(axis=1) / np.linalg.norm(directions, axis=1)
    reach = np.sort(reach).reshape(1024, -1).mean(axis=1)[:, None]

    def chunk(q: Floats, df: Floats) -> Floats:
        beyond = special.fdtrc(m, df, (q / reach) ** 2 / m)
        tail = np.where(q > 0, beyond * (reach > 0), 1 - beyond * (reach < 0)).mean(axis=0)
        one = (1 + two_sided) * t_tail(q, df)
        # Far out the directions are too sparse, and Bonferroni's bound is close.
        return np.where(m * one < _FAR_TAIL, m * one, np.clip(tail, one, m * one))

    return lambda q, df: _in_chunks(chunk, q, df)


def critical_value(tail: Tail, alpha: float, df: Floats, family: int, two_sided: bool) -> Floats:
    """Solve tail = alpha between the unadjusted and the Bonferroni quantile, by the Illinois method."""
    distinct, back = np.unique(df, return_inverse=True)
    one = alpha / (1 + two_sided)
    a, b = t_quantile(one, distinct), t_quantile(one / family, distinct)
    fa, fb = (np.log(tail(q, distinct) / alpha) for q in (a, b))
    for _ in range(40):
        if np.abs(fb).max(initial=0) < _SOLVED or family == 1:
            break
        c = b - fb * (b - a) / np.where(fb == fa, np.inf, fb - fa)
        fc = np.log(tail(c, distinct) / alpha)
        crossed = fc * fb < 0
        a, fa, b, fb = np.where(crossed, b, a), np.where(crossed, fb, fa / 2), c, fc
    return b[back]
