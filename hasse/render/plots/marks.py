"""The colours, points and intervals that the plots share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from hasse.arrays import Floats
from hasse.data.matching.numbers import back_transformed
from hasse.data.partition import Partition
from hasse.errors import printable
from hasse.fitting.analysis import Analysis
from hasse.inference.means import Means
from hasse.inference.rows import MeanRow
from hasse.render.figures import ink
from hasse.rows import AnyRow, column

# Okabe and Ito's colours, with markers and dashes that also differ in black and white.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
MARKERS, DASHES = "osD^vP<X>", ("-", "--", "-.", ":")
_MOST_POINTS = 4000


def texts_of(analysis: Analysis, means: Means | None = None) -> list[str]:
    labels = [label for cell in means.margin.labels for label in cell.values()] if means else []
    return [analysis.response.name, *analysis.result.layout.spec.factors, *labels]


def thinned(count: int) -> np.ndarray:
    return np.unique(np.linspace(0, count - 1, min(count, _MOST_POINTS)).astype(int))


def numbers(rows: Sequence[AnyRow], key: str) -> Floats:
    return np.array(column(rows, key), dtype=float)


@dataclass(frozen=True)
class Scale:
    """What an axis shows: the scale of the analysis, or rates or percentages."""

    analysis: Analysis

    @property
    def label(self) -> str:
        return self.analysis.response.family.axis(self.analysis.response)

    def of(self, estimates: Floats) -> Floats:
        family = self.analysis.response.linked
        return family.shown_times * back_transformed(estimates, self.analysis.response) if family else estimates

    def of_means(self, rows: list[MeanRow], key: str) -> Floats:
        """A mean of zero has no estimate or lower limit on the link scale, but has both once it is turned back."""
        family = self.analysis.response.linked
        return family.shown_times * numbers(rows, f"back_{key}") if family else numbers(rows, key)

    def observed(self, units: Partition) -> Floats:
        result = self.analysis.result
        if family := result.layout.linked:
            return family.shown_times * family.observed_means(result.given, units.sums)
        return units.means(result.y)


def intervals(axes: Axes, x: Floats, rows: list[MeanRow], scale: Scale, **style: Any) -> Any:
    centre, lower, upper = (scale.of_means(rows, key) for key in ("estimate", "lower", "upper"))
    style = {"capsize": 2.5, "elinewidth": 1, "markersize": 4.5, "zorder": 4} | style
    return axes.errorbar(x, centre, [centre - lower, upper - centre], **style)


def ticks(axes: Axes, x: Floats, names: list[str], room: float) -> None:
    crowded = len(names) * max(map(len, names)) * 0.075 > room
    axes.set_xticks(
        x,
        list(map(printable, names)),
        rotation=(90 if len(names) > 20 else 40) if crowded else 0,
        ha="right" if crowded and len(names) <= 20 else "center",
    )


def group_style(g: int, **more: Any) -> dict[str, Any]:
    colour = [*COLOURS, ink()][g % 7]
    return {"color": colour, "marker": MARKERS[g % 9], "linestyle": DASHES[g % 4], "linewidth": 1.1, **more}
