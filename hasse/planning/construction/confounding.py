"""Splitting a factorial into blocks by giving up whole contrasts, the least wanted first.

The runs are the points of a vector space modulo a prime. A word is a contrast, and a block is the points that agree on
a subspace of words.
"""

import numpy as np

from hasse.arrays import Floats, Ints
from hasse.planning.construction.arrays import digits

_TRIES = 60


def confounded_blocks(p: int, m: int, generators: int, cost: Floats, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Return the points, one block after another, and the words given up. `cost` is that of losing each word."""
    points, place = digits(p, m), p ** np.arange(m)
    best, least = np.zeros(1, dtype=np.int64), np.inf
    for attempt in range(_TRIES):
        span, added = np.zeros(1, dtype=np.int64), cost.copy()  # For each word, the cost of its coset.
        for generator in range(generators):
            open_ = np.setdiff1d(np.arange(p**m), span)
            # The cheapest word first often forces dear ones later, so most attempts start with others.
            greedy = attempt == 0 or generator >= max(generators - 1 - attempt % 2, 1)
            noise = 1.0 if greedy else np.exp(rng.normal(0, 8, len(open_)))
            prices = added[open_] * noise
            chosen = rng.choice(open_[prices <= prices.min() * (1 + 1e-9)])
            shifts = [(points + multiple * points[chosen]) % p @ place for multiple in range(p)]
            span, added = np.concatenate([shift[span] for shift in shifts]), added[np.array(shifts)].sum(axis=0)
        if (total := cost[span[1:]].sum()) < least * (1 - 1e-12):
            best, least = span, total
    block = np.unique(points @ points[best].T % p, axis=0, return_inverse=True)[1].ravel()
    return np.argsort(block, kind="stable"), best[1:]
