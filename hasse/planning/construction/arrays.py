"""Finite fields, orthogonal arrays and Hadamard matrices, computed rather than listed."""

import itertools
from functools import lru_cache

import numpy as np

from hasse.arrays import Ints


def prime_powers(n: int) -> dict[int, int]:
    """Return each prime factor and its exponent."""
    exponents: dict[int, int] = {}
    p = 2
    while n > 1:
        p = p if p * p <= n else n
        if n % p:
            p += 1
        else:
            exponents[p], n = exponents.get(p, 0) + 1, n // p
    return exponents


def digits(p: int, m: int) -> Ints:
    """Return the numbers below p^m in base p, least digit first."""
    return np.arange(p**m)[:, None] // p ** np.arange(m) % p


@lru_cache(maxsize=8)
def field(q: int) -> tuple[Ints, Ints]:
    """Return the tables of sums and products for a prime power."""
    ((p, m),) = prime_powers(q).items()
    elements, place = digits(p, m), p ** np.arange(m)
    sums = (elements[:, None] + elements) % p @ place
    for tail in elements:
        # Polynomials modulo x^m + tail make a field if no two have a product of zero.
        shifted = [elements]
        for _ in range(m - 1):
            last = shifted[-1]
            shifted.append((np.hstack([0 * last[:, :1], last[:, :-1]]) - last[:, -1:] * tail) % p)
        products = np.einsum("bi,iaj->abj", elements, np.array(shifted)) % p @ place
        if products[1:, 1:].all():
            break
    return sums, products


def orthogonal_array(n: int) -> Ints:
    """Return n^2 rows of three columns or more, in which any two columns show each pair of n symbols once."""
    factors = [p**m for p, m in prime_powers(n).items()]
    if min(factors) == 2 and n % 12 == 10:
        return _from_differences(n // 3)
    # MacNeish: a product of fields has as many columns as the smallest.
    array = np.zeros((1, min(factors) + 1), dtype=np.int64)
    for q in factors:
        sums, products = field(q)
        a, b = np.divmod(np.arange(q * q), q)
        of_field = np.column_stack([a, *(sums[b, products[slope, a]] for slope in range(array.shape[1] - 1))])
        array = (q * array[:, None] + of_field).reshape(-1, array.shape[1])
    return array


def _from_differences(m: int) -> Ints:
    """Return Bose, Shrikhande and Parker's four columns for 3m + 1 symbols: 2m + 1 that rotate, and m that stay."""
    v, i = 2 * m + 1, np.arange(1, m + 1)
    parts = [0 * i, i, v - i, v + i - 1]
    base = np.vstack([np.column_stack([parts[column ^ turn] for column in range(4)]) for turn in range(4)])
    base = np.vstack([base, np.zeros((1, 4), dtype=np.int64)])
    rotated = [np.where(base < v, (base + step) % v, base) for step in range(v)]
    return np.vstack([*rotated, v + orthogonal_array(m)[:, :4]])


def hadamard(n: int) -> Ints | None:
    """Return orthogonal columns of 1 and -1, the first all 1, or None unless Paley's method or doubling gives them."""
    two = np.array([[1, 1], [1, -1]])
    if n == 2 or n % 4:
        return two if n == 2 else None
    if len(prime_powers(n - 1)) == 1:
        matrix = _conference(n - 1, -1) + np.eye(n, dtype=int)
    elif n % 8 == 4 and len(prime_powers(n // 2 - 1)) == 1:
        matrix = np.kron(_conference(n // 2 - 1, 1), two) + np.kron(np.eye(n // 2, dtype=int), [[1, -1], [-1, -1]])
    elif (half := hadamard(n // 2)) is not None:
        matrix = np.kron(two, half)
    else:
        return None
    return matrix * matrix[:, :1]


def _conference(q: int, sign: int) -> Ints:
    """Return Paley's conference matrix, which says within a border whether each difference in the field is a square."""
    sums, products = field(q)
    character = np.full(q, -1)
    character[products.diagonal()], character[0] = 1, 0
    matrix = np.ones((q + 1, q + 1), dtype=np.int64)
    matrix[1:, 1:], matrix[1:, 0], matrix[0, 0] = character[sums[:, np.argmin(sums, axis=1)]], sign, 0
    return matrix


def projective_plane(q: int) -> Ints:
    """Return the points on each line: an affine plane, with a point for each direction and a line through those."""
    array = orthogonal_array(q)
    lines = [
        [*np.flatnonzero(array[:, direction] == symbol), q * q + direction]
        for direction, symbol in itertools.product(range(q + 1), range(q))
    ]
    return np.array([*lines, list(range(q * q, q * q + q + 1))])
