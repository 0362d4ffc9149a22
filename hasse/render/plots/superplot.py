"""The SuperPlot (Lord et al. 2020) of one response: each replicate's mean, over its subsamples."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb

from hasse.arrays import Floats
from hasse.data.partition import Partition, rank_within
from hasse.errors import fault
from hasse.inference.compare import Comparisons
from hasse.inference.figures.drawn import DrawnValues
from hasse.phrases import capitalized, noun, plural
from hasse.render.figures import ink
from hasse.render.plots.frame import Slot
from hasse.render.plots.marks import BOUNDS_KEY, MARKERS, Look, error_bars, group_style, note_centres, points
from hasse.render.plots.scale import Scale
from hasse.render.plots.spread import MOST_DOTS, Spread

# More blocks than this cannot be told apart by colour and shape.
_MOST_SHAPES = 9
# A group's points spread this far to each side of its place, and its bar or violin this far.
_SPREAD, _HALF = 0.33, 0.4
_GOLDEN = 0.618034  # It spreads points evenly, and the same way every time.
_PALE = "#e6e6e6"


def tint(colour: str, strength: float) -> str:
    """Mix a colour with the page's. It stays opaque, since EPS has no transparency."""
    page = np.array(to_rgb(matplotlib.rcParams["figure.facecolor"]))
    red, green, blue = page + strength * (np.array(to_rgb(colour)) - page)
    return to_hex((red, green, blue))


def outlined(look: Look, size: float) -> Look:
    return look | Look(linestyle="", markersize=size, markeredgecolor=ink(), markeredgewidth=0.35)


class SuperPlot:
    def __init__(self, scale: Scale, comparisons: Comparisons) -> None:
        self.scale, self.comparisons, self.style, self.observed = scale, comparisons, scale.style, scale.observed
        self.analysis = self.observed.analysis
        self.layout, self.cells = self.analysis.result.layout, comparisons.means.margin
        self.replicates = self.observed.replicates(self.cells)
        self.units, self.spread = self.replicates.units, Spread(scale, self.replicates)
        self.y = self.observed.values(self.units)
        self.block = self._block()
        self.blocks = self.layout.joined((self.block,) if self.block else ()).take(self.units.first)
        # Responses may lack different blocks, so a block's look goes by its place in the whole table.
        rows, labels = self.layout.table_rows[self.units.first], self.layout.data.labels
        self._numbers = labels[self.block or ""].codes[rows] if self.block in labels else 0 * rows
        if self._numbers.max() >= _MOST_SHAPES or len(np.unique(self._numbers)) != self.blocks.count:
            self._numbers = self.blocks.codes
        self.shaped = bool(self.block) and self.blocks.count <= _MOST_SHAPES
        if self.style.join and not self.block:
            raise fault("these groups share no experiment, block or subject, so nothing is paired", "do not join them")

    def _block(self) -> str | None:
        """Return the largest unit that holds several of the groups."""
        layout, groups = self.layout, self.layout.joined(self.cells.names)
        units = (name for name in layout.spec.top_down if name in layout.spec.units & self.replicates.term.factors)
        return next(
            (n for n in units if layout.joined((n,)).count > 1 and not layout.joined((n,)).refines(groups)), None
        )

    @property
    def factors(self) -> tuple[str, ...]:
        return (*self.cells.names, *self.cells.by)

    @cached_property
    def ranges(self) -> Floats:
        """The centre and the two ends of each group's bar or box."""
        return self._quartiles[[2, 0, 4]] if self.style.style == "boxes" else self._bars

    @property
    def _bars(self) -> Floats:
        return self.scale.ranges(self.comparisons.means.rows, self.replicates)

    @cached_property
    def _quartiles(self) -> Floats:
        return self.observed.quartiles(self.replicates, len(self.cells.labels))

    @cached_property
    def extent(self) -> Floats:
        """The least and greatest heights at which anything is drawn."""
        violins = (each.heights for each in self.spread.outlines.values())
        drawn = np.concatenate([self.y, self.ranges.ravel(), self.spread.y[self.spread.dots], *violins])
        drawn = drawn[np.isfinite(drawn) & ((drawn > 0) | (not self.scale.logged))]
        return np.array([drawn.min(), drawn.max()])

    def block_key(self) -> dict[str, Look]:
        """Return the name and the symbol of each block."""
        first = self.blocks.first if self.shaped else self.blocks.first[:0]
        rows, numbers = self.layout.table_rows[self.units.first[first]].tolist(), self._numbers[first].tolist()
        names = (" ".join(self.layout.data.address((self.block or "",), row).values()) for row in rows)
        return {name: outlined(self._look(number, None), 4.5) for name, number in zip(names, numbers, strict=True)}

    def _look(self, block: int, group: Look | None) -> Look:
        if group:
            return group | Look(marker=MARKERS[block]) if self.shaped else group
        plain = Look(color="#999999") if self.style.grey and not self.shaped else Look()
        return group_style(block, self.style.grey) | plain

    @cached_property
    def _offsets(self) -> tuple[Floats, Floats]:
        """Each unit's place in its group, and the width that it has for its subsamples."""
        cells = Partition.of(self.replicates.cells + 1, len(self.cells.labels) + 1)
        lanes = self.blocks.count if self.shaped or self.style.join else 1
        lane = cells.join(self.blocks) if lanes > 1 else cells
        sizes, ranks = lane.sizes[lane.codes], rank_within(lane.codes)
        share = np.where(sizes > 12, (ranks * _GOLDEN) % 1, (ranks + 0.5) / sizes)
        return _SPREAD * (2 * (self.blocks.codes % lanes + share) / lanes - 1), 2 * _SPREAD / lanes / sizes

    def draw(self, axes: Axes, slots: Sequence[Slot], unit: float, looks: Mapping[str, Look], base: float) -> None:
        """Draw these groups, which stand `unit` inches apart. Colour means the group if there are `looks` for them."""
        place, group = np.full(len(self.cells.labels) + 1, np.nan), np.zeros(len(self.cells.labels) + 1, dtype=int)
        for slot in slots:
            place[slot.cell], group[slot.cell] = slot.x, list(looks).index(slot.group) if looks else 0
        x = place[self.replicates.cells] + self._offsets[0]
        size = float(np.clip(22 * unit * (12 / max(self.replicates.counts.max(), 12)) ** 0.5, 2.2, 4.8))
        kinds = _MOST_SHAPES * group[self.replicates.cells] + (self._numbers if self.shaped else 0)
        for kind in np.unique(kinds[~np.isnan(x)]).tolist() if self._has_points else ():
            look = self._look(kind % _MOST_SHAPES, list(looks.values())[kind // _MOST_SHAPES] if looks else None)
            self._points(axes, np.where(kinds == kind, x, np.nan), outlined(look, size))
        if self.style.join:
            self._join(axes, x, place, bool(looks))
        strength = 0.6 if self.style.grey else 0.35  # Paler greys could not be told apart.
        fills = [tint(looks[slot.group]["color"], strength) if looks else _PALE for slot in slots]
        for slot, fill in zip(slots, fills, strict=True):
            if violin := self.spread.outlines.get(slot.cell):
                left, right = slot.x - 1.1 * _HALF * violin.widths, slot.x + 1.1 * _HALF * violin.widths
                heights = np.concatenate([violin.heights, violin.heights[::-1]])
                axes.fill(np.concatenate([left, right[::-1]]), heights, fc=fill, ec="#999999", lw=0.4, zorder=0.9)
        self._summaries(axes, slots, fills, base, min(2.5, 12 * unit))

    @property
    def _has_points(self) -> bool:
        return self.spread.nested or not self.spread.as_violins or self.spread.most <= MOST_DOTS

    def _points(self, axes: Axes, x: Floats, symbol: Look) -> None:
        """Draw the units that have a place in `x`, and their subsamples."""
        shown, spread, codes = ~np.isnan(x), self.spread, self.units.codes
        if len(rows := spread.dots[shown[codes[spread.dots]]]):
            jitter = (rank_within(codes[rows]) * _GOLDEN + 0.5) % 1 - 0.5
            colour = "#999999" if symbol["color"] == "#ffffff" else symbol["color"]
            pale = Look(color=tint(colour, 0.4 if spread.most < 60 else 0.28), markeredgewidth=0)
            pale["markersize"] = 0.45 * symbol["markersize"]
            across = x[codes[rows]] + 0.8 * self._offsets[1][codes[rows]] * jitter
            points(axes, across, spread.y[rows], spread.sides[rows], "", **symbol | pale)
        points(axes, x[shown], self.y[shown], self.observed.sides(self.units)[shown], "", zorder=3, **symbol)

    def _join(self, axes: Axes, x: Floats, place: Floats, plain: bool) -> None:
        """Join a block's means among the groups that are compared, and so not from one cluster to the next."""
        for group in self.cells.groups():
            here = np.isin(self.replicates.cells, group) & ~np.isnan(x)
            for block in np.unique(self._numbers[here]).tolist():
                shown = here & (self._numbers == block)
                at = Partition.of_values(place[self.replicates.cells[shown]])
                colour = self._look(block, None)["color"] if self.shaped and not plain else "#999999"
                axes.plot(at.means(x[shown]), at.means(self.y[shown]), color=tint(colour, 0.7), lw=0.5, zorder=2)

    def _summaries(self, axes: Axes, slots: Sequence[Slot], fills: list[str], base: float, cap: float) -> None:
        x, cells = np.array([slot.x for slot in slots], dtype=float), [slot.cell for slot in slots]
        if self.style.style == "boxes":
            line = {"color": ink(), "linewidth": 0.7}
            note_centres(axes, x, self._quartiles[2, cells])
            parts = ("whislo", "q1", "med", "q3", "whishi")
            axes.bxp(
                [dict(zip(parts, each, strict=True)) for each in self._quartiles[:, cells].T], x, widths=1.9 * _HALF,
                showfliers=False, manage_ticks=False, boxprops=line, whiskerprops=line, capprops=line,
                medianprops=line | {"linewidth": 1.3},
            )  # fmt: skip
            return
        ranges = self.ranges[:, cells]
        if self.style.style == "bars":
            axes.bar(x, ranges[0] - base, 1.9 * _HALF, base, color=fills, edgecolor=ink(), linewidth=0.6, zorder=1)
            # The top is drawn again, over the points that would hide it.
            axes.hlines(ranges[0], x - 0.95 * _HALF, x + 0.95 * _HALF, color=ink(), linewidth=1.0, zorder=4)
        else:
            half = 0.24 if cap == 2.5 else 0.36
            axes.hlines(ranges[0], x - half, x + half, color=ink(), linewidth=0.4 * cap + 0.3, zorder=4)
        weight = min(0.8, 0.25 * cap + 0.3)
        error_bars(axes, x, ranges, fmt="none", ecolor=ink(), capsize=cap, capthick=weight, elinewidth=weight)

    def values(self) -> list[DrawnValues]:
        units = plural(self.replicates.name)
        drawn = DrawnValues.of_units(self.observed, self.replicates, "", self.scale.label)
        drawn = DrawnValues(f"{'Points' if self._has_points else 'Violins'}: the {units}", drawn.header, drawn.rows)
        if self.style.style == "boxes":
            title, parts = f"Boxes of the {units}", ("Least", "Lower quartile", "Median", "Upper quartile", "Greatest")
            summary = DrawnValues.of_groups(self.analysis, self.cells, self.replicates, self._quartiles, title, parts)
        else:
            title = capitalized(self.scale.bars(self.comparisons.request.level, units))
            summary = DrawnValues.of_groups(self.analysis, self.cells, self.replicates, self.ranges, title)
        return [drawn, summary, *self.spread.values()]

    def _start_of_bars(self, base: float) -> str:
        """End the sentence on bars with where they start, unless that is zero."""
        low, high = self.style.y_limits or (None, None)
        start = min(max(base, base if low is None else low), np.inf if high is None else high)
        if self.scale.logged:
            return f"; on this log axis they start at {start:g}"
        return f"; they start at {start:g}, not at zero" if start else ""

    def key(self, by_group: bool, base: float) -> list[str]:
        """Return the sentences of the legend that say what is drawn."""
        unit, spread = self.replicates.name, self.spread
        each = f"Each symbol is one {noun(unit)}." if self._has_points else ""
        if spread.nested:
            turned = self.analysis.response.transform and not self.analysis.response.linked
            centres = f"the {self.scale.centre if turned or self.observed.ranked else 'mean'}s of each {noun(unit)}"
            each = f"Large symbols are {centres}, and small ones the {spread.name}."
            each = f"Symbols are {centres}." if spread.as_violins else each
        block, summary = noun(self.block or ""), self.scale.bars(self.comparisons.request.level, plural(unit))
        summaries = {
            "points": f"Black bars show {summary}.",
            "violins": f"Black bars show {summary}.",
            "bars": f"Bars show {summary}{self._start_of_bars(base)}.",
            "boxes": f"Boxes show the median, quartiles and range of the {plural(unit)}.",
        }
        kept = "shape" if self.style.grey or by_group else "colour and shape"
        return [
            self.scale.division,
            each,
            spread.sentence,
            f"Each {block} keeps its {kept}." if self.shaped and self._has_points else "",
            f"Lines join the same {block}." if self.style.join else "",
            BOUNDS_KEY if spread.sides.any() else "",
            summaries[self.style.style],
            f"Groups are compared within each {block}, so they may differ where bars overlap."
            if self.block and not self.style.relative
            else "",
        ]
