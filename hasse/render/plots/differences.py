"""A panel of the differences or ratios themselves, with their intervals."""

from dataclasses import dataclass

import numpy as np
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from hasse.errors import fault
from hasse.fitting.analysis import Analysis
from hasse.inference.compare import Comparisons
from hasse.inference.figures.drawn import Cell, DrawnValues
from hasse.inference.rows import ComparisonRow
from hasse.render.document import cell_name
from hasse.render.figures import ink
from hasse.render.naming import level_title
from hasse.render.plots.lettering import lines_in, width_of, wrapped
from hasse.render.plots.marks import numbers
from hasse.render.plots.place import Place
from hasse.render.plots.style import COLUMN, Style

MOST_ROWS = 30


@dataclass(frozen=True)
class DifferencePanel:
    analysis: Analysis
    comparisons: Comparisons
    rows: list[ComparisonRow]
    style: Style

    def __post_init__(self) -> None:
        if not self.comparisons.adjustment.has_intervals:
            cause = f"{self.comparisons.adjustment.title} gives no intervals for a panel of differences"
            raise fault(cause, "choose another adjustment, or leave out --differences")
        if not 0 < len(self.rows) <= MOST_ROWS:
            raise fault(
                f"a panel takes 1 to {MOST_ROWS} differences, and there are {len(self.rows)}",
                "do without it, or mark only some pairs; choose some with --pair",
            )

    @property
    def _ratios(self) -> bool:
        return "ratio" in self.rows[0]

    @property
    def _names(self) -> list[str]:
        spec, sign = self.analysis.result.layout.spec, " / " if self._ratios else " − "
        pairs = (cell_name(row["first"]) + sign + cell_name(row["second"]) for row in self.rows)
        places = (f"{level_title(spec, row['by'])}: " if row["by"] else "" for row in self.rows)
        return [place + pair for place, pair in zip(places, pairs, strict=True)]

    @property
    def _labels(self) -> list[str]:
        room = min(0.3 * self.style.size(COLUMN, 0)[0], 1.9)
        return [wrapped(name, room, self.style) for name in self._names]

    @property
    def left(self) -> float:
        """The width of its labels, in inches."""
        return max(width_of(label, self.style) for label in self._labels)

    @property
    def plot_height(self) -> float:
        return self.style.line * (max(map(lines_in, self._labels)) + 0.4) * (len(self.rows) + 0.2)

    @property
    def height(self) -> float:
        return self.plot_height + 2 * self.style.line + 0.25

    @property
    def _keys(self) -> tuple[str, str, str]:
        return ("ratio", "ratio_lower", "ratio_upper") if self._ratios else ("estimate", "lower", "upper")

    @property
    def _title(self) -> str:
        return self.analysis.response.wording.ratio.title if self._ratios else "Difference"

    def values(self) -> DrawnValues:
        ends = np.column_stack([numbers(self.rows, key) for key in self._keys]).tolist()
        rows: list[list[Cell]] = [
            [name, *(x if np.isfinite(x) else None for x in each)] for name, each in zip(self._names, ends, strict=True)
        ]
        return DrawnValues("The lower panel", ["Comparison", self._title, "Lower", "Upper"], rows)

    def draw(self, place: Place) -> None:
        axes, y, (centre, lower, upper) = (
            place.subplots()[0, 0],
            -np.arange(len(self.rows)),
            (numbers(self.rows, k) for k in self._keys),
        )
        axes.axvline(float(self._ratios), color="#888888", linewidth=0.6, linestyle="--")
        for margin in self.comparisons.request.within or ():
            axes.axvline(margin, color="#888888", linewidth=0.6, linestyle=":")
        axes.plot(np.column_stack([centre, lower, upper]).ravel(), np.repeat(y, 3), " ")
        if self._ratios:
            axes.set_xscale("log")
            low, high = axes.get_xlim()
            axes.xaxis.set_major_locator(
                LogLocator(subs=(1.0,) if high > 100 * low else (1, 2, 5) if high > 4 * low else "all")
            )
            axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
            axes.xaxis.set_minor_formatter(NullFormatter())
        left, right = axes.get_xlim()  # A side that has no limit runs to the edge.
        axes.hlines(
            y,
            np.where(np.isnan(lower) | (self._ratios & (lower == 0)), left, lower),
            np.nan_to_num(upper, nan=right),
            ink(),
            linewidth=0.9,
        )
        axes.plot(centre, y, "o", color=ink(), markersize=3.5)
        axes.set_yticks(y, self._labels)
        axes.set(xlim=(left, right), ylim=(-len(y) + 0.4, 0.6), xlabel=self._title)
        axes.tick_params(axis="y", length=0)
        axes.spines["left"].set_visible(False)

    @property
    def sentence(self) -> str:
        request, level = self.comparisons.request, self.comparisons.interval_level
        several = bool(self.comparisons.rows[1:])
        unadjusted = bool(request.within) and not request.adjust
        method = "" if not several else ", unadjusted" if unadjusted else f", by {self.comparisons.allowance}"
        margins = " Dotted lines are the margins of equivalence." if request.within else ""
        what = "ratios" if self._ratios else "differences"
        return f"Below are the {what}, with {100 * level:g}% confidence intervals{method}.{margins}"
