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
from hasse.families.linked import LinkedFamily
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
    def _turned_back(self) -> LinkedFamily | None:
        """A censored measurement is drawn as any measurement is."""
        return self.analysis.response.family.simulated.linked

    @property
    def label(self) -> str:
        return self.analysis.response.family.simulated.axis(self.analysis.response)

    @property
    def centre(self) -> str:
        return "mean" if self._turned_back == self.analysis.response.linked else "median"

    def of(self, estimates: Floats) -> Floats:
        family = self._turned_back
        return family.shown_times * back_transformed(estimates, self.analysis.response) if family else estimates

    def of_means(self, rows: list[MeanRow], key: str) -> Floats:
        """A mean of zero has no estimate or lower limit on the link scale, but has both once it is turned back."""
        family = self._turned_back
        return family.shown_times * numbers(rows, f"back_{key}") if family else numbers(rows, key)

    def observed(self, units: Partition) -> Floats:
        result = self.analysis.result
        if self._turned_back and (family := result.layout.linked):
            return family.shown_times * family.observed_means(result.given, units.sums)
        return units.means(result.y)

    def sides(self, units: Partition) -> Floats:
        """-1 where the true mean lies below what `observed` gives, 1 where above, and else 0."""
        family = self.analysis.response.linked
        if family is None or self._turned_back:
            return np.zeros(units.count)
        return np.sign(units.sums(family.sides(self.analysis.result.given)))


def points(axes: Axes, x: Floats, y: Floats, sides: Floats, label: str, **style: Any) -> None:
    """With a triangle for each bound."""
    shown = thinned(len(x))
    for side, marker in ((0, style["marker"]), (-1, "v"), (1, "^")):
        if len(own := shown[sides[shown] == side]) or not side:
            style.update(marker=marker, linestyle="", label="" if side else label)
            axes.plot(x[own], y[own], **style)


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
