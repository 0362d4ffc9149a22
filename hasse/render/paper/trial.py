"""A panel drawn alone, to measure what it needs around its axes and whether its words collide. Sizes are in inches."""

import textwrap
import warnings
from contextlib import suppress
from functools import cached_property
from itertools import combinations
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure, SubFigure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from hasse.render.plots.place import Place
from hasse.render.plots.plot import Plot
from hasse.render.plots.style import Style

# Type is hinted to whole pixels, so a coarse canvas would misjudge its width.
_DPI = 300
# In heights of a line: the width that an axis of numbers would like, and that one named group would.
_ALONG, _GROUP = 11.0, 2.9
_FINEST = 0.25  # the thinnest line that journals print, in points
_TICKS: dict[Literal["major", "minor"], float] = {"major": 3.0, "minor": 1.7}  # their lengths, in points
_SLACK = 0.01  # by which the boxes of words may overlap, since they hold some white


class Trial:
    def __init__(self, plot: Plot) -> None:
        self.plot, self.size = plot, plot.style.size(*plot.size)
        self.figure = Figure(figsize=self.size, dpi=_DPI, layout=(layout := ConstrainedLayoutEngine()))
        FigureCanvasAgg(self.figure)
        self.main = drawn_to_scale(plot, self.figure).shown
        self._arrange(layout)
        wrapped = [_wrap(title, room * _DPI) for title, room in self._titles()]
        if any(wrapped):
            self._arrange(layout)
        self.figure.set_layout_engine("none")

    def _arrange(self, layout: ConstrainedLayoutEngine) -> None:
        with warnings.catch_warnings(record=True) as caught, suppress(ValueError):  # as in a drawing
            warnings.simplefilter("always")
            layout.execute(self.figure)
        self.collapsed = any("collapsed" in str(each.message) for each in caught)

    def _titles(self) -> list[tuple[Text, float]]:
        """Return each axis title with its room. Constrained layout takes no account of a title's length."""
        (width, height), titles = self.size, []
        for axes in self.figure.axes:
            box = self.box_of(axes)
            across = 2 * min((box.x0 + box.x1) / 2, width - (box.x0 + box.x1) / 2) - 0.04
            up = min(2 * min((box.y0 + box.y1) / 2, height - (box.y0 + box.y1) / 2), box.height + 0.3)
            alone = self.shape[1] == 1
            titles += [(axes.xaxis.label, across), (axes.yaxis.label, up), (axes.title, across if alone else box.width)]
        return titles + [(text, width - 0.04) for text in self.figure.texts if not text.get_rotation()]

    def box_of(self, axes: Axes) -> Bbox:
        return Bbox(axes.get_position().get_points() * self.size)

    @property
    def block(self) -> Bbox:
        """The box around the axes that show the response."""
        return Bbox.union([self.box_of(axes) for axes in self.main])

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of axes down and across."""
        down, across = ({round(getattr(self.box_of(axes), edge), 2) for axes in self.main} for edge in ("y1", "x0"))
        return len(down), len(across)

    @property
    def above(self) -> float:
        return self.size[1] - self.block.y1

    @property
    def wanted_width(self) -> float:
        """The least width at which it reads well, with its axes in as many rows as now."""
        first = [axes for axes in self.main if abs(self.box_of(axes).y1 - self.block.y1) < 0.01]
        around = self.size[0] - sum(self.box_of(axes).width for axes in first)
        lines = sum(_lines_across(axes) for axes in first)
        return around + max(lines, 0.75 * _ALONG) * self.plot.style.line

    @cached_property
    def is_crowded(self) -> bool:
        """Whether any words overlap or run off the edge."""
        self.figure.draw_without_rendering()  # This puts the words in their places.
        outlines = [_outline(text) for text in shown_texts(self.figure)]
        inside = self.figure.bbox.padded(_SLACK * _DPI)
        return (
            self.collapsed
            or not all(inside.contains(*corner) for outline in outlines for corner in np.asarray(outline.vertices))
            or any(one.intersects_path(other) for one, other in combinations(outlines, 2))
        )


def drawn_to_scale(plot: Plot, figure: Figure | SubFigure) -> Place:
    """Draw a plot with symbols, lines and ticks that shrink as its type does."""
    plot.draw_on(place := Place(figure))
    share = min(plot.style.font_size / Style.font_size, 1.0)
    keys = [*figure.legends, *filter(None, (axes.get_legend() for axes in figure.axes))]
    artists: list[Any] = [each for axes in figure.axes for each in (*axes.lines, *axes.collections, *axes.patches)]
    for artist in (*artists, *(handle for key in keys for handle in key.findobj(Line2D))):
        widths = np.asarray(artist.get_linewidth())
        artist.set(linewidth=np.maximum(share * widths, np.minimum(widths, _FINEST)).tolist())
        if isinstance(artist, Line2D):
            artist.set(markersize=share * artist.get_markersize(), markeredgewidth=share * artist.get_markeredgewidth())
        elif isinstance(artist, PathCollection):
            artist.set_sizes(share**2 * artist.get_sizes())
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        axis.labelpad *= 0.8 * share
        for which, length in _TICKS.items():
            if axis.get_tick_params(which=which).get("length") != 0:
                axis.set_tick_params(which=which, length=share * length, pad=2.5 * share)
    return place


def _lines_across(axes: Axes) -> float:
    """Return the width that the axes would like, in heights of a line."""
    low, high = axes.get_xlim()
    ticks = axes.get_xticks()
    named = axes.get_xscale() == "linear" and np.array_equal(ticks, np.arange(len(ticks))) and low < -0.3
    return _GROUP * (high - low) if named else _ALONG


def shown_texts(figure: Figure | SubFigure) -> list[Text]:
    """Return the words that are drawn. An axis also keeps labels for ticks beyond its limits."""
    unused = set()
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        low, high = sorted(axis.get_view_interval())
        drawn = [*axis.get_major_ticks(), *axis.get_minor_ticks()] if axis.axes.axison else []
        within = [tick for tick in drawn if low - 1e-9 * abs(low) <= tick.get_loc() <= high + 1e-9 * abs(high)]
        unused |= {text for tick in {*axis.majorTicks, *axis.minorTicks} - {*within} for text in tick.findobj(Text)}
    unused |= {text for axes in figure.axes if not axes.get_visible() for text in axes.findobj(Text)}
    return [
        text
        for text in dict.fromkeys(figure.findobj(Text))
        if text.get_visible() and text.get_text().strip() and text not in unused
    ]


def _outline(text: Text) -> Path:
    """Return the corners of some words, turned as they are."""
    box, angle = text.get_window_extent(), text.get_rotation()
    text.set_rotation(0)
    half = np.maximum(np.array(text.get_window_extent().size) / 2 - _SLACK * _DPI, 0.5)
    text.set_rotation(angle)
    if set(text.get_text()) == {"*"}:  # Asterisks fill only the top of their line.
        half[1] /= 2
    cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    corners = half * [(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)] @ np.array([[cos, sin], [-sin, cos]])
    return Path(corners + box.get_points().mean(axis=0), closed=True)


def _wrap(text: Text, pixels: float) -> bool:
    """Break a title into as few lines as fit so many pixels, and tell whether it had to be."""

    def length() -> float:
        box = text.get_window_extent()
        return box.height if text.get_rotation() == 90 else box.width

    if not text.get_text() or length() <= pixels:
        return False
    words = text.get_text().replace("\n", " ")
    for letters in range(len(words) - 1, 3, -1):
        text.set_text(textwrap.fill(words, letters, break_long_words=False))
        if length() <= pixels:
            break
    return True
