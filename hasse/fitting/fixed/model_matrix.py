"""A model matrix that is never formed: a few small matrices, each indexed by a partition's codes."""

from dataclasses import dataclass

import numpy as np

from hasse.arrays import Floats, Ints
from hasse.data.partition import Partition


@dataclass(frozen=True)
class Panel:
    part: Partition
    values: Floats  # classes by columns
    columns: Ints


@dataclass(frozen=True)
class ModelMatrix:
    panels: tuple[Panel, ...]
    width: int

    def totals(self, part: Partition, weights: Floats | None = None) -> Floats:
        """Return Z'X: the total of each column in each class."""
        totals = np.empty((part.count, self.width))
        for panel in self.panels:
            if panel.part is part:
                totals[:, panel.columns] = part.mass(weights)[:, None] * panel.values
            elif part.is_rows:
                by_row = panel.values.take(panel.part.codes[part.first], axis=0)
                totals[:, panel.columns] = part.mass(weights)[:, None] * by_row
            else:
                totals[:, panel.columns] = part.crosstab(panel.part, weights) @ panel.values
        return totals

    def gram(self, weights: Floats | None = None) -> Floats:
        gram = np.empty((self.width, self.width))
        for i, first in enumerate(self.panels):
            for second in self.panels[: i + 1]:
                if first is second:
                    block = first.values.T @ (first.part.mass(weights)[:, None] * first.values)
                else:
                    fine, coarse = sorted((first, second), key=lambda panel: -panel.part.count)
                    block = (coarse.part.crosstab(fine.part, weights) @ fine.values).T @ coarse.values
                    block = block if fine is first else block.T
                gram[first.columns[:, None], second.columns] = block
                gram[second.columns[:, None], first.columns] = block.T
        return gram

    def between(self, part: Partition) -> Floats:
        """Return X'PX, where P takes the means of the classes."""
        if part.is_rows:
            return self.gram()
        scaled = self.totals(part) / np.sqrt(part.sizes)[:, None]
        return scaled.T @ scaled

    def transposed_times(self, values: Floats) -> Floats:
        result = np.empty((self.width, *values.shape[1:]))
        for panel in self.panels:
            result[panel.columns] = panel.values.T @ panel.part.sums(values)
        return result

    def times(self, beta: Floats) -> Floats:
        first, *rest = ((panel.values @ beta[panel.columns]).take(panel.part.codes, axis=0) for panel in self.panels)
        return sum(rest, first)

    def at(self, rows: Ints) -> Floats:
        matrix = np.empty((len(rows), self.width))
        for panel in self.panels:
            matrix[:, panel.columns] = panel.values[panel.part.codes[rows]]
        return matrix
