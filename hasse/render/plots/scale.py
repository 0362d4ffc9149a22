"""The axis of a response, which shows it in its own units whatever the scale of the analysis."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from hasse.arrays import Floats, Ints
from hasse.data.matching.numbers import back_transformed
from hasse.data.partition import Partition
from hasse.data.series.table import series_of
from hasse.errors import fault, printable
from hasse.families.linked import LinkedFamily
from hasse.fitting.analysis import Analysis
from hasse.inference.rows import MeanRow
from hasse.render.naming import response_title
from hasse.render.plots.style import Style
from hasse.rows import column


def split(values: Floats, part: Partition) -> list[Floats]:
    return np.split(values[np.argsort(part.codes, kind="stable")], np.cumsum(part.sizes)[:-1])


@dataclass(frozen=True)
class Scale:
    analysis: Analysis
    style: Style = Style()

    @property
    def _linked(self) -> LinkedFamily | None:
        """A censored measurement is drawn as any measurement is."""
        return self.analysis.result.layout.linked if self.analysis.response.family.simulated.linked else None

    @property
    def ranked(self) -> bool:
        """Ranks are drawn as the values behind them."""
        return self.analysis.response.family.order_only and not self._linked

    @property
    def _logs(self) -> bool:
        response, on_link = self.analysis.response, self.analysis.result.on_link
        if on_link and on_link.normal_rows:  # Bars of an SD or SEM are about the plain means of the counts.
            return response.scale == "log" and self.style.error == "interval"
        return response.transform in ("log", "log10", "log2") and not response.shift

    @property
    def label(self) -> str:
        layout, response = self.analysis.result.layout, self.analysis.response
        title = response_title(layout.spec, response)
        if (series := series_of(layout.data)) and title == "EC50" and series.axis.unit:
            return f"EC50 ({series.axis.unit})"
        plain = title == response.column and (self._linked or response.size)
        return printable(response.family.axis(response) if plain else title)

    @property
    def centre(self) -> str:
        response = self.analysis.response
        if self.ranked or (response.linked and not self._linked):
            return "median"
        return "geometric mean" if self._logs else "back-transformed mean" if response.transform else "mean"

    @cached_property
    def logged(self) -> bool:
        if not self.style.log_axis:
            zeros = self._linked and self.analysis.result.given.min() <= 0
            return self.style.log_axis is None and self._logs and self.style.style != "bars" and not zeros
        if self.style.style == "bars":
            raise fault("bars start at zero, which a log axis lacks", "draw points or boxes, or use a plain axis")
        if self.observed(Partition.rows(self.analysis.result.layout.n)).min() <= 0:
            raise fault("a log axis cannot show values of 0 or less", "use a plain axis")
        return True

    def of(self, estimates: Floats) -> Floats:
        return (self._linked.shown_times if self._linked else 1) * back_transformed(estimates, self.analysis.response)

    def observed(self, units: Partition) -> Floats:
        result = self.analysis.result
        if self.ranked:
            return np.array(list(map(np.median, split(self.analysis.numbers, units))))
        if family := self._linked:
            return family.shown_times * family.observed_means(result.given, units.sums)
        return self.of(units.means(result.y))

    def sides(self, units: Partition) -> Floats:
        """-1 where the true mean lies below what `observed` gives, 1 where above, and else 0."""
        family = self.analysis.response.linked
        if family is None or self._linked:
            return np.zeros(units.count)
        return np.sign(units.sums(family.sides(self.analysis.result.given)))

    def ranges(self, rows: list[MeanRow], units: Partition, cells: Ints) -> Floats:
        """Each group's centre and the ends of its bar, as three rows. An SD is of the units' means."""
        keys, error, result = ("estimate", "lower", "upper"), self.style.error, self.analysis.result
        if error == "interval" and not self.ranked:
            if "back_estimate" not in rows[0]:
                return np.array([column(rows, key) for key in keys], dtype=float)
            times = self._linked.shown_times if self._linked else 1
            return times * np.array([column(rows, f"back_{key}") for key in keys], dtype=float)
        if error != "interval" and (self.ranked or self.sides(units).any()):
            raise fault(f"{self.analysis.response.family.noun} has no {error.upper()} to draw", "leave that choice out")
        direct = self.ranked or self._linked
        values, found = self.observed(units) if direct else units.means(result.y), np.full((3, len(rows)), np.nan)
        for i, own in ((i, own) for i in range(len(rows)) if len(own := values[cells == i])):
            if self.ranked:
                found[:, i] = np.quantile(own, [0.5, 0.25, 0.75])
            else:
                spread = own.std(ddof=1) / (np.sqrt(len(own)) if error == "sem" else 1) if len(own) > 1 else np.nan
                found[:, i] = own.mean() + np.array([0, -spread, spread])
        return found if direct else self.of(found)

    def bars(self, level: float, units: str) -> str:
        """For a legend."""
        if self.ranked:
            return "medians and quartiles"
        if self.style.error == "interval":
            return f"{self.centre}s and their {100 * level:g}% confidence intervals"
        scale = ", on the scale of the analysis" if self.analysis.response.transform else ""
        return f"{self.centre}s ± {self.style.error.upper()} of the {units}{scale}"

    def finish(self, axes: Axes) -> None:
        if not self.logged:
            return
        axes.set_yscale("log")
        low, high = axes.get_ylim()
        steps = (1.0,) if high > 300 * low else (1.0, 2.0, 5.0) if high > 5 * low else None
        axes.yaxis.set_major_locator(LogLocator(subs=steps or "all"))
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.yaxis.set_minor_formatter(NullFormatter())
