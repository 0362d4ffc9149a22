"""How much each treatment group varies beside the others, as one ratio for all the responses.

The model is that of limma's array weights (Ritchie and others 2006), with a weight for each group. Only a group's share
of each response's error counts, so that no response outweighs another (Tyler 1987).
"""

import numpy as np
from scipy import special

from hasse.arrays import Floats
from hasse.inference.many.strata import Stratum, WeightedFit, gap_patterns

# The ratio of a group that does not vary.
CONSTANT = 1e-8
# Groups differ if the evidence is this strong, and one variance is this many times another.
_LEVEL, _MATTERS = 0.005, 1.1
# So many responses, with so many patterns of gaps, give a ratio to within about 2%.
_RESPONSES, _PATTERNS = 2500, 500
_FEWEST, _ROUNDS, _SETTLED = 10, 60, 1e-4


def evenly_spread(responses: Floats) -> Floats:
    return responses[:: -(-len(responses) // _RESPONSES)]


def sample_of(means: Floats) -> Floats:
    """Return enough of the responses, evenly spread, and with the commonest patterns of gaps."""
    means = evenly_spread(means)
    _, codes = gap_patterns(~np.isnan(means))
    return means[np.isin(codes, np.argsort(-np.bincount(codes), kind="stable")[:_PATTERNS])]


def _shares(stratum: Stratum, means: Floats, ratios: Floats | None) -> tuple[Floats, Floats]:
    """Return each group's part of each response's error df: by its residuals, and as expected."""
    fits, member = list(stratum.fits(means, ratios)), np.eye(stratum.groups.count)[stratum.groups.codes]
    squares, df = np.vstack([fit.squares @ member for fit in fits]), np.vstack([fit.df @ member for fit in fits])
    varies = squares.any(axis=1) & (df.sum(axis=1) > 0.5)
    squares, df = squares[varies], df[varies]
    return squares * (df.sum(axis=1) / squares.sum(axis=1))[:, None], df


def _differ(seen: Floats, expected: Floats) -> bool:
    count, groups = seen.shape
    excess = seen - expected
    t = np.abs(excess.mean(axis=0)) * np.sqrt(count) / np.maximum(excess.std(axis=0, ddof=1), 1e-6)
    return bool(2 * special.stdtr(count - 1, -t.max()) * (groups if groups > 2 else 1) < _LEVEL)


def variance_ratios(stratum: Stratum, means: Floats) -> Floats | None:
    """Return each group's variance over the largest, if they clearly differ."""
    means = sample_of(means)
    seen, expected = _shares(stratum, means, None)
    if len(seen) < _FEWEST or not _differ(seen, expected):
        return None
    ratios, replicated = np.ones(stratum.groups.count), expected.mean(axis=0) > 1e-6
    for _ in range(_ROUNDS):
        step = (seen.sum(axis=0) + 1e-20) / np.maximum(expected.sum(axis=0), 1e-6)
        moved = np.where(ratios > CONSTANT, ratios * step, 0)
        # A group of one shows nothing of its variance, and is given the largest.
        moved = np.where(replicated, np.maximum(moved / moved[replicated].max(), CONSTANT), 1)
        settled, ratios = np.allclose(moved, ratios, _SETTLED, 0), moved
        if settled:
            break
        seen, expected = _shares(stratum, means, ratios)
    return ratios if ratios.min() * _MATTERS < 1 else None


def understatement(stratum: Stratum, ratios: Floats) -> float:
    """Return how many times a tested effect's variance is, at worst, that which a pooled error gives it."""
    variances, count = ratios[stratum.groups.codes], stratum.units.count
    fit = WeightedFit(stratum.matrix, np.zeros((1, count)), np.ones(count))
    pooled, inverse = fit.df[0] @ variances / fit.df.sum(), np.linalg.pinv(stratum.matrix, _SETTLED**2)
    bases = [np.linalg.qr((rows @ inverse).T)[0] for rows in stratum.hypotheses.values()]
    return float(max(np.linalg.eigvalsh((basis.T * variances) @ basis)[-1] for basis in bases) / pooled)
