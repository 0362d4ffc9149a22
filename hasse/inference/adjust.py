"""Adjusted p-values and critical values for one family of comparisons."""

import numpy as np
from scipy import special

from hasse.arrays import Floats
from hasse.inference.distributions import Tail, critical_value, t_quantile, t_tail


def benjamini_hochberg(p: Floats) -> Floats:
    """NaN stays NaN and does not count toward the family."""
    adjusted = np.full(len(p), np.nan)
    known = np.flatnonzero(~np.isnan(p))
    order = known[np.argsort(p[known])]
    scaled = p[order] * len(order) / np.arange(1, len(order) + 1)
    adjusted[order] = np.minimum.accumulate(scaled[::-1])[::-1]
    return adjusted


def sidak(p: Floats, count: int) -> Floats:
    with np.errstate(divide="ignore"):
        return -np.expm1(count * np.log1p(-np.minimum(p, 1)))


def by_counting(method: str, t: Floats, df: Floats, alpha: float, two_sided: bool) -> tuple[Floats, Floats]:
    """Methods that need only the size of the family. Stepwise ones have no intervals."""
    m, sides = len(t), 1 + two_sided
    p = sides * t_tail(t, df)
    if method == "fdr":
        return benjamini_hochberg(p), np.full(m, np.nan)
    if method == "holm":
        order = np.argsort(p)
        p[order] = np.maximum.accumulate(p[order] * np.arange(m, 0, -1))
        return np.minimum(p, 1), np.full(m, np.nan)
    if method == "bonferroni":
        p, alpha = np.minimum(m * p, 1), alpha / m
    elif method == "sidak":
        p, alpha = sidak(p, m), -np.expm1(np.log1p(-alpha) / m)
    return p, t_quantile(alpha / sides, df)


def scheffe(rank: int, t: Floats, df: Floats, alpha: float) -> tuple[Floats, Floats]:
    return special.fdtrc(rank, df, t**2 / rank), np.sqrt(rank * special.fdtri(rank, df, 1 - alpha))


def by_maximum(tail: Tail, family: int, t: Floats, df: Floats, alpha: float, two_sided: bool) -> tuple[Floats, Floats]:
    return tail(t, df), critical_value(tail, alpha, df, family, two_sided)
