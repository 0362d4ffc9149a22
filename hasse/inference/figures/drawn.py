"""What a figure shows, as numbers. A paper's table of statistics and its source data are written from these."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from hasse.arrays import Floats
from hasse.data.layout import Layout
from hasse.fitting.analysis import Analysis
from hasse.inference.compare import Comparisons
from hasse.inference.figures.observed import Observed
from hasse.inference.margins import Margin
from hasse.inference.replicates import Replicates, term_replicates
from hasse.inference.rows import ComparisonRow

Cell = str | float | None
BOUNDS = {-1: "at most", 0: None, 1: "at least"}


@dataclass(frozen=True)
class DrawnTests:
    """The tests of one response that a figure or its legend shows."""

    analysis: Analysis
    factors: tuple[str, ...]  # the legend gives the overall tests of the terms in these
    replicates: Replicates | None = None  # of the cells of `comparisons`, or else of the groups
    comparisons: Comparisons | None = None
    rows: Sequence[ComparisonRow] = ()  # those comparisons that are marked, by brackets, letters or a key

    def replicates_of(self, factors: tuple[str, ...]) -> Replicates:
        return term_replicates(self.analysis, factors)


@dataclass(frozen=True)
class DrawnValues:
    """One layer of a figure, such as its points or its error bars, with a row for each mark."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]

    @classmethod
    def of_units(cls, observed: Observed, replicates: Replicates, title: str, quantity: str) -> Self:
        """Return the value that is drawn for each replicate, with the labels that identify it."""
        layout, units = observed.analysis.result.layout, replicates.units
        shown = np.flatnonzero(replicates.cells >= 0)
        names = [name for name in layout.spec.top_down if units.refines(layout.joined((name,)))]
        values, sides = observed.values(units), observed.sides(units)
        bounds = bool(sides[shown].any())
        rows: list[list[Cell]] = [
            [
                *(_label(layout, name, int(units.first[i])) for name in names),
                float(values[i]),
                *[BOUNDS[sides[i]]] * bounds,
            ]
            for i in shown.tolist()
        ]
        return cls(title, [*map(layout.spec.title_of, names), quantity, *["Bound"] * bounds], rows)

    @classmethod
    def of_groups(
        cls, analysis: Analysis, cells: Margin, replicates: Replicates, ranges: Floats, title: str,
        parts: Sequence[str] = ("Centre", "Lower", "Upper"),
    ) -> Self:  # fmt: skip
        """Return each group's n, and the `parts` of its bar, which are the rows of `ranges`."""
        spec, names = analysis.result.layout.spec, (*cells.by, *cells.names)
        rows: list[list[Cell]] = [
            [*(labels[name] for name in names), int((replicates.cells == i).sum()), *map(_finite, ranges[:, i])]
            for i, labels in enumerate(cells.labels)
        ]
        return cls(title, [*map(spec.title_of, names), "n", *parts], rows)


def _label(layout: Layout, name: str, row: int) -> str:
    """Return a factor's label, or a number for a unit that has no column."""
    data = layout.data
    return layout.label(name, row) if name in data.labels else str(data.parts[name].codes[layout.table_row(row)] + 1)


def _finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
