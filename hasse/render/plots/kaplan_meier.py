"""Kaplan-Meier curves, with the log-rank test and, on request, the numbers at risk."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation, Transform

from hasse.arrays import Floats
from hasse.errors import printable
from hasse.inference.compare import Comparisons
from hasse.inference.figures.drawn import Cell, DrawnTests, DrawnValues
from hasse.inference.figures.observed import Observed
from hasse.inference.survival.kaplan_meier import KaplanMeier
from hasse.phrases import capitalized, listing, plural
from hasse.render.document import cell_name
from hasse.render.legends import adjusted_for, legend, log_rank_name
from hasse.render.naming import factor_name, level_name, p_phrase
from hasse.render.plots.curve_marks import CurveMarks
from hasse.render.plots.curve_panels import CurvePanels
from hasse.render.plots.lettering import lines_in, width_of
from hasse.render.plots.marks import Look, censor_ticks, texts_of
from hasse.render.plots.plot import Plot
from hasse.render.plots.style import PAGE, Style
from hasse.render.titles import response_title
from hasse.rows import Levels

Curves = dict[int, KaplanMeier]  # by cell
_MOST_LISTED = 8  # groups whose sizes the legend gives one by one
_AXIS = "Survival (%)"
# Rows of the numbers at risk begin with a piece of their line, where names would take more of the width than this.
_MOST_FOR_NAMES = 0.24


def kaplan_meier_plot(observed: Observed, comparisons: Comparisons, curves: Curves, style: Style) -> Plot:
    return _Plot(observed, comparisons, curves, style).plot()


def percent_axis(axes: Axes, style: Style) -> None:
    axes.set_ylim(-2, 103)
    if style.y_limits in (None, (0, 100)):
        axes.set_yticks(range(0, 101, 25))


class _Plot:
    def __init__(self, observed: Observed, comparisons: Comparisons, curves: Curves, style: Style) -> None:
        self.analysis, self.comparisons, self.curves, self.style = observed.analysis, comparisons, curves, style
        self.cells, self.layout = comparisons.means.margin, observed.analysis.result.layout
        self.units, self.marks = observed.replicates(self.cells), CurveMarks(comparisons, style)
        start, end = style.x_limits or (None, None)
        self.start, self.end = start or 0.0, end or max(curve.times[-1] for curve in curves.values()) or 1.0
        self.title = response_title(self.layout.spec, self.analysis.response)
        # The counts under the first time reach this far to the left of the axis.
        self.clear = width_of(f"{max(len(curve.y) for curve in curves.values())}", style) / 2 + 0.5 * style.line
        names = max(width_of(self._row_name(i), style) for i in curves) + self.clear
        self.named = names <= _MOST_FOR_NAMES * style.size(PAGE, 0)[0] / len(self.cells.groups())
        self.panels = CurvePanels(
            self.layout.spec, self.cells, self.marks, (self.title, _AXIS), style, self._headlines,
            Look(marker="", linewidth=1.2), left=style.at_risk * (names if self.named else self.clear + 3 * style.line),
        )  # fmt: skip

    def plot(self) -> Plot:
        table = self.style.at_risk * (max(map(len, self.panels.groups)) + 1.3) * self.style.line
        shown = (*self.cells.names, *self.cells.by)
        tests = DrawnTests(self.analysis, shown, self.units, self.comparisons, self.marks.rows)
        return Plot(
            self.style, self.panels.size(table), texts_of(self.analysis, self.comparisons.means),
            lambda place: self.panels.draw(place, self.draw), self.caption(), [tests], self.values, self.panels.names,
            numeric_axes="xy",
        )  # fmt: skip

    def p(self, by: Levels) -> float | None:
        """Return the p of a panel: that of its one pair, or else of all its groups."""
        if len(rows := [row for row in self.comparisons.rows if row["by"] == by]) == 1:
            return rows[0]["p"]
        if by:
            return next((test["p"] for test in self.comparisons.simple_effects if test["by"] == by), None)
        row = None if self.cells.names[1:] else self.analysis.result.row(self.cells.names[0])
        return row["p"] if row else None

    def _headlines(self, by: Levels) -> list[str]:
        p, pairs = self.p(by), self.marks.lines(by, "Log-rank")
        overall = (
            self.style.marks != "none" and p is not None and not (self.marks.one_pair and self.marks.kind != "letters")
        )
        return [f"Log-rank {p_phrase(p or 0.0)}"] * overall + pairs

    @property
    def times(self) -> Floats:
        """The times that are marked on the axis."""
        widest = max(f"{self.end:.0f}", f"{self.end / 5:.1g}", *(f"{len(c.y)}" for c in self.curves.values()), key=len)
        count = int(self.panels.panels.room / (width_of(widest, self.style) + 0.8 * self.style.line))
        ticks = MaxNLocator(min(max(count, 2), 8), steps=[1, 2, 5, 10]).tick_values(self.start, self.end)
        return np.array([time for time in ticks if self.start <= time <= self.end])

    def draw(self, axes: Axes, group: list[int]) -> None:
        for line, i in enumerate(filter(self.curves.__contains__, group)):
            curve, look = self.curves[i], self.panels.look(self.panels.name(i))
            axes.step([0, *curve.times], [100, *(100 * curve.left)], where="post", **look)
            ticks = curve.censored, 100 * curve.left_at(curve.censored), curve.times[curve.deaths > 0]
            censor_ticks(axes, *ticks, self.style, c=look["color"], ms=0.7 * self.style.font_size)
            if self.style.at_risk:
                self._at_risk(axes, line, i, look)
        axes.set(xticks=self.times, xlim=(0, 1.03 * self.end))
        percent_axis(axes, self.style)

    def _row_name(self, cell: int) -> str:
        return printable(cell_name(self.cells.part(cell, self.cells.names))) + ":"

    def _at_risk(self, axes: Axes, line: int, i: int, look: Look) -> None:
        style = self.style
        top = 0.13 + (lines_in(axes.get_xlabel()) + 1.5) * style.line

        def lowered(base: Transform, across: float, lines: float) -> Transform:
            return base + ScaledTranslation(across, -top - lines * style.line, axes.figure.dpi_scale_trans)

        beside = lowered(axes.transAxes, -self.clear, line + 1)
        if not line:
            axes.text(0, 0, "At risk", transform=lowered(axes.transAxes, -self.clear, 0), ha="right", va="center")
        if self.named:
            axes.text(0, 0, self._row_name(i), transform=beside, ha="right", va="center", color=look["color"])
        else:
            in_inches = axes.figure.dpi_scale_trans + ScaledTranslation(0, 0, beside)  # type: ignore[arg-type]
            axes.add_artist(Line2D([-1.6 * style.line, 0], [0, 0], **look)).set(transform=in_inches, clip_on=False)
        under = lowered(axes.get_xaxis_transform(), 0, line + 1)
        for time, count in zip(self.times, self.curves[i].at_risk(self.times), strict=True):
            axes.text(time, 0, f"{count:.0f}", transform=under, ha="center", va="center", color=look["color"])

    def values(self) -> list[DrawnValues]:
        names, steps, risks = (*self.cells.by, *self.cells.names), list[list[Cell]](), list[list[Cell]]()
        for i, curve in self.curves.items():
            labels = list(self.cells.part(i, names).values())
            columns = curve.times, curve.at_risk(curve.times), curve.deaths, curve.withdrawn, 100 * curve.left
            steps += [[*labels, *step] for step in np.column_stack(columns).tolist()]
            risks += [[*labels, *risk] for risk in np.column_stack([self.times, curve.at_risk(self.times)]).tolist()]
        header = [*map(self.layout.spec.title_of, names), self.title, "At risk"]
        layers = [DrawnValues("Kaplan-Meier curves", [*header, "Events", "Last seen without it", _AXIS], steps)]
        return layers + [DrawnValues("Numbers at risk", header, risks)] * self.style.at_risk

    def _sizes(self) -> str:
        animals, nested = plural(self.layout.terms.finest.heads[-1]), not self.units.units.is_rows
        sizes = {i: f"{len(curve.y):,} {animals}" for i, curve in self.curves.items()}
        if nested:
            counts = {i: int((self.units.cells == i).sum()) for i in sizes}
            sizes = {i: f"{text} in {counts[i]:,} {plural(self.units.name)}" for i, text in sizes.items()}
        if len(set(sizes.values())) == 1:
            return f"n = {next(iter(sizes.values()))} a group."
        if len(sizes) > _MOST_LISTED:
            total = sum(len(curve.y) for curve in self.curves.values())
            return f"n = {self.units.phrase} a group{f', with {total:,} {animals} in all' * nested}."
        each = (f"{text} ({level_name(self.layout.spec, self.cells.labels[i])})" for i, text in sizes.items())
        return f"n = {listing(each, _MOST_LISTED)}."

    def caption(self) -> str:
        spec, allowance = self.layout.spec, self.comparisons.allowance
        factors = listing(factor_name(spec, name) for name in (*self.cells.names, *self.cells.by))
        tests = [
            p_phrase(p) + (f" for {level_name(spec, by)}" if by else "")
            for by in (self.cells.part(group[0], self.cells.by) for group in self.cells.groups())
            if (p := self.p(by)) is not None
        ]
        units = "" if self.units.units.is_rows else f", with {plural(self.units.name)} as the units"
        adjusted = (
            f" (adjusted {allowance.scope})" if allowance.over and len(self.comparisons.rows) == len(tests) else ""
        )
        shown, treatments = (*self.cells.names, *self.cells.by), spec.heads(spec.treatments)
        name = log_rank_name(self.comparisons.permuted_groups) + adjusted_for(self.analysis, shown, treatments)
        censored = any(len(curve.censored) for curve in self.curves.values())
        return legend(
            capitalized(f"survival by {factors}. Steps are Kaplan-Meier curves."),
            "A tick marks a time at which some were last seen without the event." * censored,
            "Below are the numbers still at risk just before each time." * self.style.at_risk,
            self._sizes(),
            f"{name}{units}{adjusted}: {listing(tests, _MOST_LISTED)}." if tests else "",
            self.marks.sentence(spec, "in survival") * (not self.marks.one_pair or self.marks.kind != "p"),
        )
