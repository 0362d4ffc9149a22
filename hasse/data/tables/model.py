"""The one model of a table: blocks of values, with bands of labels above and beside them.

                   WT        KO           <- a band above: Genotype
                 0    7    0    7         <- another: Day
        Exp 1   4.1  4.4  6.0  6.3
        Exp 2   5.2  5.0  7.4  7.0
          ^ a band beside: Experiment

Each value takes the labels of its row and its column. One band may name the responses: in a long table that is the
header, in a table of genes it is the first column, and for plates it is each grid's corner. Values with the same labels
are one observation if they are of different responses, and else replicates.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from hasse.arrays import Ints, Texts
from hasse.data.partition import rank_within

RESPONSES = ":responses"  # The name of the band that names the responses. No factor's name has a colon.


@dataclass(frozen=True)
class Block:
    """Values in some rows and columns of a sheet. Every block of a table has the same bands, on either side."""

    rows: Ints
    columns: Ints
    beside: dict[str, Texts] = field(default_factory=dict)  # by band, a label for each row
    above: dict[str, Texts] = field(default_factory=dict)  # by band, a label for each column

    @property
    def bands(self) -> dict[str, Texts]:
        return self.beside | self.above

    def titled(self, labels: dict[str, str]) -> "Block":
        """Return the block with further bands, each of which has one label for all of it."""
        more = {name: np.full(len(self.columns), label, dtype=object) for name, label in labels.items()}
        return replace(self, above=self.above | more)

    def spread(self, of_rows: Ints | None = None, of_columns: Ints | None = None) -> Ints:
        """Give each cell, row after row, what belongs to its row or else to its column."""
        if of_rows is not None:
            return np.repeat(of_rows, len(self.columns))
        assert of_columns is not None
        return np.tile(of_columns, len(self.rows))


class Observations(NamedTuple):
    """The rows of the long table, in the order in which the sheet first shows each."""

    labels: dict[str, Texts]  # by band
    responses: list[str]
    # Observations by responses: where each value is on the sheet, or -1 where the sheet has no cell for it.
    rows: Ints
    columns: Ints

    def take(self, kept: Ints) -> "Observations":
        labels = {name: each[kept] for name, each in self.labels.items()}
        return Observations(labels, self.responses, self.rows[kept], self.columns[kept])


def unpivoted(blocks: list[Block]) -> Observations:
    """Return the observations in these blocks. Without a band of responses there is one, whose name is empty."""
    rows = np.concatenate([block.spread(of_rows=block.rows) for block in blocks])
    columns = np.concatenate([block.spread(of_columns=block.columns) for block in blocks])
    bands = {name: _coded(blocks, name) for name in blocks[0].bands}
    response, names = bands.pop(RESPONSES, (np.zeros(len(rows), dtype=int), np.array([""], dtype=object)))
    cell = np.zeros(len(rows), dtype=int)
    if len(names) == 1:
        observation = np.arange(len(rows))
    else:  # The kth value of one response goes with the kth of each other.
        for codes, labels in bands.values():
            cell = pd.factorize(cell * len(labels) + codes)[0]
        replicate = rank_within(cell * len(names) + response)
        observation = pd.factorize(cell * (replicate.max() + 1) + replicate)[0]
    places = np.full((2, observation.max() + 1, len(names)), -1)
    places[:, observation, response] = rows, columns
    some = np.empty(places.shape[1], dtype=int)  # a cell of each observation
    some[observation] = np.arange(len(rows))
    return Observations({name: labels[codes[some]] for name, (codes, labels) in bands.items()}, list(names), *places)


def _coded(blocks: list[Block], band: str) -> tuple[Ints, Texts]:
    """Return a code for each cell's label in this band, and the labels."""
    written = [block.bands[band] for block in blocks]
    codes, labels = pd.factorize(np.concatenate(written))
    by_block = np.split(codes, np.cumsum([len(each) for each in written[:-1]]))
    spread = [
        block.spread(of_rows=each) if band in block.beside else block.spread(of_columns=each)
        for block, each in zip(blocks, by_block, strict=True)
    ]
    return np.concatenate(spread), labels
