"""Each unit's own line over time, under the means or fitted lines of its group."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from hasse.arrays import Floats, Ints
from hasse.data.layout import Layout
from hasse.data.partition import Partition
from hasse.inference.compare import Comparisons
from hasse.inference.figures.drawn import BOUNDS, Cell, DrawnTests, DrawnValues
from hasse.inference.figures.lines import Lines
from hasse.inference.figures.observed import Observed
from hasse.phrases import capitalized, noun, plural
from hasse.render.document import cell_name
from hasse.render.legends import legend, opening, size_sentence, test_sentence
from hasse.render.plots.groups import in_order
from hasse.render.plots.lettering import TickLabels
from hasse.render.plots.line_panels import LinePanels, spaced_labels
from hasse.render.plots.marks import BOUNDS_KEY, Look, error_bars, look_of, points, texts_of
from hasse.render.plots.place import Key, Place
from hasse.render.plots.plot import Plot
from hasse.render.plots.scale import Scale
from hasse.render.plots.style import Style
from hasse.render.plots.time_legend import centres_sentence, sizes_sentence
from hasse.render.plots.time_marks import TimeMarks
from hasse.structure.terms import Term
from hasse.text import label_value

_MOST_LINES, _MOST_TICKS = 400, 12


def time_course_plot(
    observed: Observed, lines: Lines, level: float, style: Style, comparisons: Comparisons | None = None
) -> Plot:
    """Draw the lines, and mark these comparisons at each time."""
    return _Course(observed, lines, level, style, comparisons).plot()


class _Course:
    def __init__(
        self, observed: Observed, lines: Lines, level: float, style: Style, comparisons: Comparisons | None
    ) -> None:
        self.observed, self.lines, self.level, self.style = observed, lines, level, style
        self.analysis, self.layout, self.scale = (
            observed.analysis,
            observed.analysis.result.layout,
            Scale(observed, style),
        )
        spec, by, self.order = self.layout.spec, lines.groups.names, in_order(lines.groups, style)[0]
        self.names = [cell_name(lines.groups.labels[i]) for i in self.order] if by else []
        size = 0.45 * style.font_size if len(np.unique(lines.x)) <= 2 * _MOST_TICKS else 0.3 * style.font_size
        look = Look(linewidth=1.3, markersize=size) | (Look() if lines.means else Look(marker=""))
        look |= Look(linestyle="-") if lines.means and not style.grey else Look()  # Their symbols tell them apart.
        self.looks = [look_of(style, self.names[g] if by else "", g, **look) for g in np.argsort(self.order).tolist()]
        key = Key(spec.title_of(*by), self.names, style)
        self.panels = LinePanels([""], spec.title_of(lines.name), self.scale.label, key, style)
        low, high = style.x_limits or (None, None)
        self.span = (lines.x.min() if low is None else low), (lines.x.max() if high is None else high)
        self.inches = self.panels.room / (1.14 * (self.span[1] - self.span[0]) or 1)  # for each unit of time
        self.marks = TimeMarks.of(lines, comparisons, style, self.inches) if lines.means else None

    def plot(self) -> Plot:
        lines, marks, by = self.lines, self.marks, self.lines.groups.names
        turned = self._named_ticks()
        size = self.panels.size(marks.height if marks else 0, turned.depth - self.style.line if turned else 0)
        shown, units = (*by, lines.name), self.observed.replicates(lines.groups) if by else None
        tests = DrawnTests(self.analysis, shown, units)
        if marks:
            cells = marks.comparisons.means.margin
            units = self.observed.replicates(cells) if lines.name in cells.by else lines.replicates
            tests = DrawnTests(self.analysis, shown, units, marks.comparisons, [test.row for test in marks.tests])
        texts = [*texts_of(self.analysis, lines.means), lines.name, *self.names]
        axes = "xy" if lines.is_numeric else "y"
        return Plot(
            self.style, size, texts, self.draw, self.caption(), [tests], self.values, self.names, numeric_axes=axes
        )

    def draw(self, place: Place) -> None:
        (axes,), lines = self.panels.draw(place), self.lines
        _bands(axes, lines, self.looks)
        if lines.means:
            self._means(axes)
        if self.style.subjects:
            colours = [look["color"] for look in self.looks]
            _observations(axes, self.layout, lines.unit, lines.x, lines.members, self.observed.values, colours)
            self._bounds(axes)
        self.scale.finish(axes)
        if self.marks:
            self.marks.draw(axes, self.looks, self.span)
        place.key(self.panels.key, [Line2D([], [], **self.looks[i]) for i in self.order])

    @cached_property
    def _points(self) -> Partition:
        """The rows of each point of a thin line."""
        units = self.layout.part(self.lines.unit or self.layout.terms.finest)
        return units.join(Partition.of_values(self.lines.members)).join(Partition.of_values(self.lines.x))

    def _bounds(self, axes: Axes) -> None:
        first, sides = self._points.first, self.observed.sides(self._points)
        for group in np.unique(self.lines.members[first[sides != 0]]).tolist():
            own = (sides != 0) & (self.lines.members[first] == group)
            look = {"color": self.looks[group]["color"], "marker": "", "markersize": 0.6 * self.style.font_size}
            points(axes, self.lines.x[first[own]], self.observed.values(self._points)[own], sides[own], "", **look)

    @property
    def _ranges(self) -> Floats:
        assert self.lines.means and self.lines.replicates
        return self.scale.ranges(self.lines.means.rows, self.lines.replicates)

    def _times(self) -> tuple[Floats, list[str]]:
        rows = np.unique(self.lines.x, return_index=True)[1]
        return self.lines.x[rows], [self.layout.label(self.lines.name, row) for row in rows.tolist()]

    def _named_ticks(self) -> TickLabels | None:
        """Return the labels of times that have no amounts, of which none may be left out."""
        if self.lines.is_numeric:
            return None
        return TickLabels.of(self._times()[1], self.inches, 3 * self.style.line, self.style)

    def _means(self, axes: Axes) -> None:
        (x, names), ranges, places, owners = self._times(), self._ranges, self.lines.places, np.array(self.lines.owners)
        count, step = len(self.order), np.diff(x).min(initial=np.ptp(x) or 1.0)
        apart = min(0.07 * np.ptp(x) / max(len(x) - 1, 1), 0.4 * step / count)
        for g, group in enumerate(self.order.tolist()):
            cells = np.flatnonzero(owners == group)[np.argsort(places[owners == group])]
            at, caps = places[cells] + (g - (count - 1) / 2) * apart, min(2, 20 * step * self.inches)
            # A group that lies wholly below a limit has an interval, but no centre that a log axis can show.
            lost = (ranges[0, cells] <= 0) & self.scale.logged
            look = self.looks[group]
            error_bars(axes, at[~lost], ranges[:, cells[~lost]], **look, capsize=caps, elinewidth=0.7)
            if lost.any():
                alone = look | Look(linestyle="", marker="")
                error_bars(axes, at[lost], ranges[:, cells[lost]], **alone, capsize=caps, elinewidth=0.7)
        if turned := self._named_ticks():
            turned.draw(axes, x.tolist())
        elif len(x) <= _MOST_TICKS or None in map(label_value, names):
            axes.set_xticks(x, spaced_labels(x * self.inches, names, self.style))

    def caption(self) -> str:
        lines, shown = self.lines, (*self.lines.groups.names, self.lines.name)
        thin = f"Each point is one {noun(self.layout.terms.finest.name)}."
        if lines.unit:
            thin = f"Each thin line is one {noun(lines.unit.name)}, and ends in a dot."
        thin += f" {BOUNDS_KEY}" * bool(self.observed.sides(self._points).any())
        bold = "Bold lines" if self.style.subjects else "Lines"
        if lines.replicates:
            means = f"{bold} show {self.scale.bars(self.level, plural(lines.replicates.name))}."
            about = [means, centres_sentence(self.scale, lines), sizes_sentence(self.layout, lines)]
        else:
            about = [f"{bold} are fitted, with {100 * self.level:g}% confidence bands."]
            about += [size_sentence(self.observed.replicates(lines.groups))] if lines.groups.names else []
        return legend(
            opening(self.analysis, shown), thin * self.style.subjects, *about, test_sentence(self.analysis, shown),
            *(self.marks.sentences(self.layout.spec) if self.marks else ()),
        )  # fmt: skip

    def values(self) -> list[DrawnValues]:
        lines, layers = self.lines, [self._seen()] if self.style.subjects else []
        if lines.means and lines.replicates:
            title = capitalized(self.scale.bars(self.level, plural(lines.replicates.name)))
            cells = lines.means.margin
            return [*layers, DrawnValues.of_groups(self.analysis, cells, lines.replicates, self._ranges, title)]
        header = [*map(self.layout.spec.title_of, (*lines.groups.names, lines.name)), "Fitted", "Lower", "Upper"]
        rows: list[list[Cell]] = [
            [*lines.groups.labels[group].values(), *point]
            for group, band in (lines.bands or {}).items()
            for point in np.transpose(band).tolist()
        ]
        return [*layers, DrawnValues(f"Fitted lines, with {100 * self.level:g}% confidence bands", header, rows)]

    def _seen(self) -> DrawnValues:
        layout, lines, spec = self.layout, self.lines, self.layout.spec
        unit, points = lines.unit or layout.terms.finest, self._points
        bounded = bool((sides := self.observed.sides(points)).any())
        names = [n for n in spec.top_down if n != lines.name and (n in unit.factors or n in lines.groups.names)]
        rows: list[list[Cell]] = [
            [
                *(layout.label(n, row) for n in names),
                layout.label(lines.name, row) if lines.means else float(lines.x[row]),
                y,
                *[BOUNDS[side]] * bounded,
            ]
            for row, y, side in zip(points.first.tolist(), self.observed.values(points).tolist(), sides, strict=True)
        ]
        title = f"{'Thin lines' if lines.unit else 'Points'}: the {plural(unit.name)}"
        return DrawnValues(
            title, [*map(spec.title_of, (*names, lines.name)), self.scale.label, *["Bound"] * bounded], rows
        )


def _bands(axes: Axes, lines: Lines, styles: list[Look]) -> None:
    for group, band in (lines.bands or {}).items():
        axes.fill_between(band.x, band.lower, band.upper, color=styles[group]["color"], alpha=0.2, lw=0)
        axes.plot(band.x, band.estimate, zorder=4, **styles[group])


def _observations(
    axes: Axes,
    layout: Layout,
    unit: Term | None,
    x: Floats,
    groups: Ints,
    observed: Callable[[Partition], Floats],
    palette: list[str],
) -> None:
    colours = np.array(palette)
    lines = layout.part(unit or layout.terms.finest).join(Partition.of(groups, len(colours)))
    points = lines.join(Partition.of_values(x))
    order = np.lexsort((x[points.first], points.parent(lines)))
    xy = np.column_stack([x[points.first], observed(points)])[order]
    each = np.split(xy, np.cumsum(np.bincount(points.parent(lines)))[:-1])
    kept = np.unique(np.linspace(0, lines.count - 1, min(lines.count, _MOST_LINES if unit else 4000)).astype(int))
    shades = colours[groups[lines.first[kept]]]
    alpha = 0.3 if lines.count <= 60 else 0.15
    axes.add_collection(LineCollection([each[i] for i in kept], colors=shades.tolist(), linewidths=0.5, alpha=alpha))
    # A dot marks where a unit's line ends, which shows the drop-outs.
    ends = np.array([each[i][-1] for i in kept])
    axes.scatter(ends[:, 0], ends[:, 1], 5 if unit else 12, shades.tolist(), alpha=alpha + 0.2, linewidths=0)
    axes.autoscale_view()
