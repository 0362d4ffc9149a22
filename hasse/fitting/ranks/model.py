"""Ranks in groups so small that no arrangement of two of them is significant, though an F-test may be."""

import math
from dataclasses import replace

import numpy as np

from hasse.arrays import Floats
from hasse.data.layout import Layout
from hasse.errors import info
from hasse.fitting.model import Model
from hasse.fitting.ranks.exact import has_exact_tests, with_exact_tests
from hasse.fitting.result import Result
from hasse.fitting.rows import Label
from hasse.phrases import plural

# With fewer arrangements than 40, the two most extreme are more than 5% of them.
_TOO_FEW = 39


def smallest_pair(layout: Layout) -> tuple[int, int] | None:
    """Return the sizes of the two smallest groups, if they are too small for the F-test of ranks."""
    if not (layout.family.ranked and has_exact_tests(layout)):
        return None
    sizes = np.sort(layout.of(layout.spec.treatments & layout.within).sizes)[:2].tolist()
    return (sizes[0], sizes[1]) if sizes[1:] and math.comb(sum(sizes), sizes[0]) <= _TOO_FEW else None


class FewRanks:
    batch = None

    def __init__(self, inner: Model, sizes: tuple[int, int]) -> None:
        self.inner, self.layout = inner, inner.layout
        least = 2 / math.comb(sum(sizes), sizes[0])
        message = (
            f"With {sizes[0]} {plural(self.layout.terms.finest.name)} against {sizes[1]}, an F-test of ranks gives too "
            f"small a p, so exact tests were used. Without ties, they cannot give two such groups a p below "
            f"{least:.2g}, however large the effect. An analysis of the values or their logs has more power."
        )
        self.note = info("exact-ranks", message)

    def labels(self) -> list[Label]:
        return self.inner.labels()

    def fit(self, y: Floats) -> Result:
        result = with_exact_tests(self.inner.fit(y), _TOO_FEW)
        method = "The groups being small, p-values came from all arrangements of the ranks where that made them larger."
        return replace(result, notes=[*result.notes, self.note], stopgaps=(*result.stopgaps, method))
