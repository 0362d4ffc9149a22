"""Choosing the runs of a factorial that has more combinations than there are units."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce

import numpy as np

from hasse.arrays import Floats, Ints
from hasse.planning.construction.arrays import digits, hadamard, orthogonal_array
from hasse.planning.construction.interchange import Effort

Terms = list[tuple[int, ...]]  # each as the positions of its factors

# Longer words hardly matter, and their counts would not be exact in floating point.
_LONGEST_WORD = 8
_MOST_REGULAR_RUNS = 1024
_STARTS = 40
_CANDIDATES = 3_000
# Keeps a fraction comparable while some effect cannot yet be estimated.
_RIDGE = 1e-4
_TIED = 1e-6


@dataclass(frozen=True)
class Fraction:
    runs: Ints  # by factors
    kind: str
    columns: Ints | None = None  # of a regular two-level fraction: each factor as a product of basic columns
    words: tuple[int, ...] = ()  # the numbers of defining words of length 3, 4 and so on


def fraction(
    sizes: list[int], n: int, terms: Terms, model: Callable[[Ints], Floats], rng: np.random.Generator, effort: Effort
) -> Fraction:
    """Choose n runs in which all the `terms` are estimable. `model` gives their columns for any runs."""
    k, additive = len(sizes), all(len(term) == 1 for term in terms)
    if (
        set(sizes) == {2}
        and n & (n - 1) == 0
        and n <= _MOST_REGULAR_RUNS
        and (regular := _regular(k, n, terms, rng, effort))
    ):
        return regular
    if set(sizes) == {2} and additive and (signs := hadamard(n)) is not None:
        return Fraction((signs[:, 1 : k + 1] + 1) // 2, "a Plackett-Burman design")
    if (
        len(set(sizes)) == 1
        and additive
        and n % sizes[0] ** 2 == 0
        and k <= (array := orthogonal_array(sizes[0])).shape[1]
    ):
        # Each further copy is shifted, so that runs are not repeated.
        copies = [(array[:, :k] + (np.arange(k) == k - 1) * copy) % sizes[0] for copy in range(n // len(array))]
        return Fraction(np.vstack(copies), "an orthogonal array")
    return Fraction(_exchanged(sizes, n, model, rng, effort), "a fraction found by search")


def _regular(k: int, n: int, terms: Terms, rng: np.random.Generator, effort: Effort) -> Fraction | None:
    """Search for a regular two-level fraction, and return None if it cannot part the model's terms.

    One factor's column is exchanged at a time: first to part those terms, then for least aberration.
    """
    bits = digits(2, n.bit_length() - 1)
    odd = (bits @ bits.T % 2).astype(float)
    lengths = range(1, min(k, _LONGEST_WORD) + 1)
    # By the MacWilliams identity, the words of each length are a mean of these over the runs' weights.
    krawtchouk = np.array(
        [
            [sum((-1) ** i * math.comb(w, i) * math.comb(k - w, j - i) for i in range(j + 1)) for j in lengths]
            for w in range(k + 1)
        ],
        dtype=float,
    )
    best: tuple[list[float], Ints] | None = None
    starts = max(round(_STARTS * effort.times * min(1, 128 / n)), 1)
    for start in range(starts):
        columns, score, idle = 1 + rng.permutation(n - 1)[:k], [math.inf], 0
        while idle < 3:
            idle += 1
            for factor in rng.permutation(k):
                weights = odd[np.delete(columns, factor)].sum(axis=0).astype(int)
                words = krawtchouk[weights].sum(axis=0) + odd @ (krawtchouk[weights + 1] - krawtchouk[weights])
                scores = np.column_stack([_clashes(columns, factor, terms, n), np.rint(words / n)])
                columns[factor] = np.lexsort((rng.random(n), *scores.T[::-1]))[0]
                if (new_score := scores[columns[factor]].tolist()) < score:
                    score, idle = new_score, 0
        if best is None or score < best[0]:
            best = score, columns
        if effort.progress:
            effort.progress(start + 1, starts)
    if best is None or best[0][0]:
        return None
    runs = odd[:, best[1]].astype(np.int64)
    return Fraction(runs, "a regular fraction", best[1], tuple(map(int, best[0][3:])))


def word(columns: Ints, term: tuple[int, ...]) -> int:
    return reduce(lambda product, factor: product ^ int(columns[factor]), term, 0)


def _clashes(columns: Ints, factor: int, terms: Terms, n: int) -> Ints:
    """Count, for each column that a factor might take, the pairs of terms that would be aliased."""
    rest = [word(columns, tuple(f for f in term if f != factor)) for term in terms if factor in term]
    taken = np.bincount([0, *(word(columns, term) for term in terms if factor not in term)], minlength=n)
    settled = sum(int(np.sum(count * (count - 1))) // 2 for count in (taken, np.bincount(rest)))
    return settled + taken[np.arange(n)[:, None] ^ np.array(rest)].sum(axis=1)


def _exchanged(
    sizes: list[int], n: int, model: Callable[[Ints], Floats], rng: np.random.Generator, effort: Effort
) -> Ints:
    """Search for runs by replacing each in turn with the combination that most lowers the A-criterion."""
    best, least = np.empty(0, dtype=np.int64), math.inf
    starts = max(round(_STARTS * effort.times * min(1, 30 / n)), 1)
    for start in range(starts):
        if math.prod(sizes) <= _CANDIDATES:
            candidates = np.column_stack(np.unravel_index(np.arange(math.prod(sizes)), sizes))
        else:
            candidates = rng.integers(sizes, size=(_CANDIDATES, len(sizes)))
        x = np.column_stack([np.ones(len(candidates)), model(candidates)])
        chosen, value, improving = rng.permutation(len(x))[np.arange(n) % len(x)], math.inf, True
        while improving:
            before = value
            for run in range(n):
                others = x[np.delete(chosen, run)]
                inverse = np.linalg.inv(others.T @ others + _RIDGE * np.eye(x.shape[1]))
                solved = x @ inverse
                values = np.trace(inverse) - np.sum(solved**2, axis=1) / (1 + np.sum(solved * x, axis=1))
                chosen[run] = rng.choice(np.flatnonzero(values <= values.min() * (1 + _TIED)))
                value = float(values[chosen[run]])
            improving = value < before * (1 - _TIED)
        if value < least * (1 - _TIED):
            best, least = candidates[chosen], value
        if effort.progress:
            effort.progress(start + 1, starts)
    return best
