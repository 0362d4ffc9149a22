"""Spreading each item as evenly as possible over the larger units, which a search puts before efficiency.

The measure is the sum of the squared counts of items in units. It is least when no two counts in a unit differ by more
than one.
"""

import numpy as np

from hasse.arrays import Ints
from hasse.data.partition import Partition


class Evenness:
    def __init__(self, parts: list[Partition], items: Ints, count: int) -> None:
        """Tally the items in each unit. `count` is the number of different items."""
        self.parts, self.excess = parts, 0
        self.tables = [np.zeros((part.count, count), dtype=int) for part in parts]
        for part, table in zip(parts, self.tables, strict=True):
            np.add.at(table, (part.codes, items), 1)
            each, extra = np.divmod(part.sizes, count)
            self.excess += int(np.sum(table**2) - np.sum((count - extra) * each**2 + extra * (each + 1) ** 2))

    def changes(self, slots: Ints, items: Ints) -> Ints:
        """Return, for each row of slots, the change in the measure from each swap of two different items in it."""
        changes = np.zeros((*slots.shape, slots.shape[1]), dtype=int)
        for part, table in zip(self.parts, self.tables, strict=True):
            units = part.codes[slots]
            gained = table[units[:, :, None], items[:, None, :]] - table[units, items][:, :, None] + 1
            changes += 2 * (gained + gained.swapaxes(1, 2)) * (units[:, :, None] != units[:, None, :])
        return changes

    def swap(self, slots: Ints, items: Ints) -> None:
        """Update the tallies for a swap between two slots, which hold these items."""
        self.excess += int(self.changes(slots[None], items[None])[0, 0, 1])
        for part, table in zip(self.parts, self.tables, strict=True):
            np.add.at(table, (part.codes[slots], items), -1)
            np.add.at(table, (part.codes[slots], items[::-1]), 1)
