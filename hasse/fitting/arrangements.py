"""The distinct orders of some things, of which those of one kind are alike."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from hasse.arrays import Ints


def count_orders(kinds: Sequence[int]) -> int:
    return math.factorial(len(kinds)) // math.prod(map(math.factorial, Counter(kinds).values()))


def distinct_orders(kinds: Sequence[int]) -> Ints:
    """Return one order of the things for each distinct arrangement of their kinds."""
    members = [np.flatnonzero(np.array(kinds) == kind) for kind in np.unique(kinds)]
    places = np.array(list(_places(tuple(range(len(kinds))), [len(each) for each in members])))
    return np.concatenate(members)[np.argsort(places, axis=1)]


def _places(free: tuple[int, ...], sizes: list[int]) -> Iterator[tuple[int, ...]]:
    if len(sizes) == 1:
        yield free
        return
    for chosen in itertools.combinations(free, sizes[0]):
        for rest in _places(tuple(place for place in free if place not in chosen), sizes[1:]):
            yield chosen + rest
