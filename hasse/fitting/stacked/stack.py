"""What the stacked methods share: what they give, and which layouts suit them.

A stack gives the single fit's numbers to about six digits, except for the rare small set of counts with two solutions.
A response leaves it if its lost values change the model, or if its fit is separated, nearly singular or slow to
converge. Stated covariances, incomplete repeated measures, unit means and unbounded variances are fitted one by one.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import special

from hasse.arrays import Bools, Floats
from hasse.data.partition import Partition
from hasse.errors import Note
from hasse.fitting.estimates import tidy_df
from hasse.fitting.fixed.hypotheses import FixedPart
from hasse.fitting.methods import Method
from hasse.fitting.rows import Label

# Past this many columns in the dense block, or numbers in its rows, single fits are as quick.
_WIDEST, _MOST_NUMBERS = 120, 2_000_000
# Numbers in the largest arrays of one stack. More would gain nothing, since they leave the processor's cache.
_AT_ONCE = 400_000


@dataclass(frozen=True)
class Tested:
    """The F-tables of some responses."""

    method: Method
    labels: list[Label]
    columns: dict[str, Floats]  # lines by responses, with NaN where there is no value
    notes: list[list[Note]]  # of each response
    settled: Bools  # the others must be fitted alone


class Stack(Protocol):
    @property
    def size(self) -> int:
        """How many responses to give `tests` at a time."""

    def tests(self, values: Floats) -> Tested:
        """Return the tests of values that are rows by responses."""


def stack_size(fixed: FixedPart, parts: list[Partition]) -> int:
    """Return how many responses to fit at once, or 0 if the layout is too large to gain from that."""
    width = fixed.rank + sum(part.count for part in parts[1:])
    if width > _WIDEST or fixed.layout.n * width > _MOST_NUMBERS:
        return 0
    return max(_AT_ONCE // (fixed.layout.n * width), 1)


def test_columns(labels: list[Label], f_and_df: dict[str, tuple[Floats, Floats]], count: int) -> dict[str, Floats]:
    """Return the table's columns, from F and the error df of each term that has a test."""
    f, den_df = np.full((2, len(labels), count), np.nan)
    for i, label in enumerate(labels):
        if label["term"] in f_and_df:
            f[i], den_df[i] = f_and_df[label["term"]]
    den_df = tidy_df(den_df)
    return {"f": f, "den_df": den_df, "p": special.fdtrc([[label["df"]] for label in labels], den_df, f)}


def zero_notes(notes_for: Callable[[list[str]], list[Note]], names: list[str], ratios: Floats) -> list[list[Note]]:
    """Return, for each response, the notes on its terms whose variances are zero."""
    distinct, which = np.unique(ratios == 0, axis=0, return_inverse=True)
    zero = [[name for name, at_zero in zip(names, row, strict=True) if at_zero] for row in distinct]
    notes = [notes_for(terms) if terms else [] for terms in zero]
    return [notes[i] for i in which.ravel()]
