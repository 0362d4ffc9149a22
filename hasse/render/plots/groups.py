"""What the plots of groups share: a panel for each level of `by`, letters, and the replicates behind each group."""

import math
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from hasse.arrays import Ints
from hasse.data.partition import Partition
from hasse.errors import printable
from hasse.fitting.analysis import Analysis
from hasse.inference.margins import Margin
from hasse.inference.rows import MeanRow
from hasse.render.figures import ShownFigure
from hasse.structure.terms import Term

_ACROSS = 4


def group_panels(
    cells: Margin, label: str, least: float = 1.7, beside: float = 0.0
) -> tuple[ShownFigure, list[tuple[Axes, Ints, float]]]:
    """The figure, and each panel with its cells and its width in inches. `beside` is room for a legend."""
    groups = cells.groups()
    across = min(len(groups), max(min(_ACROSS, int(10 // least)), 1))
    down = math.ceil(len(groups) / across)
    width = min(max(0.62 * max(map(len, groups)), least if groups[1:] else max(least, 3.6 - beside)), 14 / across)
    figure = ShownFigure(figsize=(width * across + 0.7 + beside, 2.7 * down + 0.7), layout="constrained")
    grid = figure.subplots(down, across, sharey=True, squeeze=False)
    for axes, group in zip(grid.flat, groups, strict=False):
        axes.set_title(printable(", ".join(map(" ".join, cells.part(group[0], cells.by).items()))))
        axes.set_xlabel(":".join(cells.names))
    for axes in grid.flat[len(groups) :]:
        axes.set_visible(False)
    for axes in grid[:, 0]:
        axes.set_ylabel(printable(label))
    return figure, [(axes, group, width) for axes, group in zip(grid.flat, groups, strict=False)]


def write_letters(axes: Axes, letters: list[MeanRow] | None, group: Ints) -> None:
    for position, row in enumerate(letters[i] for i in group) if letters else ():
        axes.text(
            position, 0.99, row["letters"] or "", transform=axes.get_xaxis_transform(), ha="center", va="top",
            weight="bold", rotation=90 if len(group) > 12 else 0,
        )  # fmt: skip


@dataclass(frozen=True)
class Replicates:
    """The units whose number is the n of each group."""

    term: Term
    units: Partition  # of the rows; one that holds several levels of `by` counts once in each
    cells: Ints  # of each unit

    @property
    def sentence(self) -> str:
        counts = np.unique(self.cells[self.cells >= 0], return_counts=True)[1]
        n = f"{counts.min():,}" + (f" to {counts.max():,}" if np.ptp(counts) else "")
        return f"There are {n} {self.term.name} units in each group."


def replicates(analysis: Analysis, cells: Margin) -> Replicates:
    layout = analysis.result.layout
    factors = layout.spec.closure(cells.names)
    term = min((t for t in layout.terms.random if factors <= t.factors), key=lambda t: len(t.factors))
    units = layout.part(term).join(layout.joined(cells.by))
    return Replicates(term, units, cells.cell_of(layout)[units.first])
