"""Block designs that algebra gives. Each is blocks by treatments, with a replicate's blocks together."""

import itertools
import math

import numpy as np

from hasse.arrays import Ints
from hasse.planning.construction.arrays import hadamard, orthogonal_array, prime_powers, projective_plane


def lattice(t: int, k: int, replicates: int, rng: np.random.Generator) -> Ints | None:
    """Return a square or rectangular lattice, or None if t and k allow neither.

    Where there are too few Latin squares, the last replicates are random, and left for the search to improve.
    """
    s = t // k
    if t % k or s not in (k, k + 1):
        return None
    array = orthogonal_array(s)
    if k < s:
        array = array[array[:, -1] != 0, :-1]
    groupings = [np.argsort(column, kind="stable") for column in array.T]
    if len(groupings) > s:
        groupings *= replicates // len(groupings) + 1
    groupings += [rng.permutation(t) for _ in range(replicates - len(groupings))]
    return np.array(groupings[:replicates]).reshape(-1, k)


def lattice_squares(s: int, replicates: int) -> Ints:
    """Return replicates by rows by columns. Each takes a lattice's next two groupings for its rows and columns."""
    array = orthogonal_array(s)
    groupings = array[:, np.arange(2 * replicates) % array.shape[1]]
    return np.argsort(s * groupings[:, ::2] + groupings[:, 1::2], axis=0).T.reshape(replicates, s, s)


def balanced(t: int, k: int, count: int) -> Ints | None:
    """Return copies of a design in which every pair meets equally often."""
    if k >= t:
        return None
    for size in (k, t - k):
        for blocks in _balanced(t, size, count):
            if count % len(blocks) == 0:
                design = blocks if size == k else np.array([np.setdiff1d(np.arange(t), block) for block in blocks])
                return np.tile(design, (count // len(blocks), 1))
    return None


def _balanced(t: int, k: int, most: int) -> list[Ints]:
    designs = []
    if k > 2 and t == k * k - k + 1 and len(prime_powers(k - 1)) == 1:
        designs.append(projective_plane(k - 1))
    if 2 * k in (t - 1, t) and (signs := hadamard(t + 1 if t % 2 else t)) is not None:
        signs = (signs * signs[:1])[1:]
        halves = [signs[:, 1:] > 0] if t % 2 else [signs > 0, signs < 0]
        designs.append(np.nonzero(np.vstack(halves))[1].reshape(-1, k))
    if math.comb(t, k) <= most:
        designs.append(np.array(list(itertools.combinations(range(t), k))))
    return designs


def in_complete_rows(blocks: Ints, t: int) -> Ints:
    """Reorder each block so that each position holds every treatment equally often, as in a Youden square."""
    from scipy.optimize import linear_sum_assignment

    left = np.zeros((len(blocks), t), dtype=int)
    np.add.at(left, (np.arange(len(blocks))[:, None], blocks), 1)
    copies = np.arange(len(blocks)) % t
    ordered = np.empty_like(blocks)
    for position in range(blocks.shape[1]):
        # By Hall's theorem a perfect matching always remains.
        rows, columns = linear_sum_assignment(left[:, copies] == 0)
        ordered[:, position] = copies[columns]
        left[rows, copies[columns]] -= 1
    return ordered
