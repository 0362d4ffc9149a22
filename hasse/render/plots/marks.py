"""The colours, points and intervals that the plots share."""

import textwrap
from collections.abc import Sequence
from typing import Any, Literal, TypedDict, Unpack

import numpy as np
from matplotlib.axes import Axes

from hasse.arrays import Floats
from hasse.errors import printable
from hasse.fitting.analysis import Analysis
from hasse.inference.compare import Comparisons
from hasse.inference.means import Means
from hasse.language.spec import Spec
from hasse.render.figures import ink
from hasse.render.naming import level_name
from hasse.render.plots.style import Style
from hasse.rows import AnyRow, column

# Okabe and Ito's colours, with markers and dashes that also differ in black and white.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
MARKERS = "osD^vP<X>"
Dash = Literal["-", "--", "-.", ":", ""]
DASHES: tuple[Dash, ...] = ("-", "--", "-.", ":")
_GREYS = ("#000000", "#666666", "#999999", "#333333", "#b3b3b3", "#4d4d4d", "#808080")
_MOST_POINTS = 4000
_STARS = {0.001: "***", 0.01: "**", 0.05: "*"}
STARS_KEY = ", ".join(f"{marks} p < {cut:g}" for cut, marks in reversed(_STARS.items()))
NOT_SIGNIFICANT = "ns"
BOUNDS_KEY = "An open triangle is a bound, and points toward the true value."


def stars(p: float) -> str:
    return next((marks for cut, marks in _STARS.items() if p < cut), NOT_SIGNIFICANT)


def adjusted_for_all(comparisons: Comparisons, style: Style) -> str:
    """Say that choosing some pairs changed no p-value."""
    count = len(comparisons.rows)
    some = style.pairs and count > 1 and comparisons.adjustment.adjusts
    return f"They are adjusted for all {count} comparisons that were made." if some else ""


def how_compared(comparisons: Comparisons, spec: Spec) -> str:
    """Give the control, the side and the adjustment, in words that follow `differences`."""
    request, rows = comparisons.request, comparisons.rows
    against = f" against {level_name(spec, rows[0]['second'])}" if request.control is not None else ""
    method = f", by {comparisons.allowance}" + ", with Wald's tests" * comparisons.by_wald
    return against + ", one-sided" * (not request.two_sided) + method * bool(rows[1:])


def texts_of(analysis: Analysis, means: Means | None = None) -> list[str]:
    labels = [label for cell in means.margin.labels for label in cell.values()] if means else []
    spec = analysis.result.layout.data.whole.spec
    return [analysis.response.name, *spec.factors, *spec.titles.values(), *labels]


def thinned(count: int) -> np.ndarray:
    return np.unique(np.linspace(0, count - 1, min(count, _MOST_POINTS)).astype(int))


def numbers(rows: Sequence[AnyRow], key: str) -> Floats:
    return np.array(column(rows, key), dtype=float)


def points(axes: Axes, x: Floats, y: Floats, sides: Floats, label: str, **style: Any) -> None:
    """Draw points. A bound is an open triangle, since a group or a block may have a filled one."""
    shown = thinned(len(x))
    for side, marker in ((0, style["marker"]), (-1, "v"), (1, "^")):
        if len(chosen := shown[sides[shown] == side]) or not side:
            style.update(marker=marker, linestyle="", label="" if side else label)
            hollow = {"markerfacecolor": "none", "markeredgecolor": style.get("color", "k"), "markeredgewidth": 0.8}
            axes.plot(x[chosen], y[chosen], **style | (hollow if side else {}))


def note_centres(axes: Axes, x: Floats, y: Floats) -> None:
    """Keep the places of means or medians with their axes, whose limits must not hide them."""
    vars(axes)["centres"] = np.vstack([centres_in(axes), np.column_stack([x, y])])


def centres_in(axes: Axes) -> Floats:
    return vars(axes).get("centres", np.empty((0, 2)))


def censor_ticks(axes: Axes, x: Floats, y: Floats, drops: Floats, style: Style, **look: Any) -> None:
    """Tick a survival curve. A tick would vanish in one of its `drops`, so there it is a cross."""
    shown, hidden = np.ones(len(x), dtype=bool), np.isin(x, drops)
    for values, (low, high) in ((x, style.x_limits or (None, None)), (y, style.y_limits or (None, None))):
        shown &= (values >= (-np.inf if low is None else low)) & (values <= (np.inf if high is None else high))
    for marker, these in (("|", shown & ~hidden), ("+", shown & hidden)):
        if these.any():  # Unclipped, one at the end of the axis is drawn whole.
            axes.plot(x[these], y[these], marker, clip_on=False, in_layout=False, zorder=3, **look)


def error_bars(axes: Axes, x: Floats, ranges: Floats, **style: Any) -> Any:
    centre, lower, upper = ranges
    note_centres(axes, x, centre)
    style = {"capsize": 2.5, "elinewidth": 0.9, "markersize": 4, "zorder": 4} | style
    return axes.errorbar(x, centre, np.maximum([centre - lower, upper - centre], 0), **style)


def entry(label: str) -> str:
    """Prepare a label for a legend, where matplotlib would hide one that begins with an underscore."""
    return "\u200b" * label.startswith("_") + textwrap.fill(printable(label), 26, break_on_hyphens=False)


class Look(TypedDict, total=False):
    """How matplotlib is to draw a line and its symbols."""

    color: str
    alpha: float
    linestyle: Dash
    linewidth: float
    marker: str
    markersize: float
    markeredgecolor: str
    markeredgewidth: float


def look_of(style: Style, label: str, place: int, **more: Unpack[Look]) -> Look:
    """Return the look of the group that has this label, and this place in `Plot.groups`.

    It follows the chosen colours, grey, and a paper's palette. A plot with no groups asks for "" at place 0.
    """
    look, colour = group_style(style.number_of(label, place), style.grey), style.colour_of(label, place)
    return look | (Look(color=colour) if colour else Look()) | more


def likeness(group: int, other: int) -> int:
    """Score how hard two groups are to tell apart. One colour is worse than the two blues or oranges, or one dash."""
    pair = {group % 7, other % 7}
    by_colour = 6 if len(pair) == 1 else 2 * (pair in ({0, 5}, {1, 4}))
    return by_colour + (group % len(DASHES) == other % len(DASHES))


def group_style(group: int, grey: bool = False, **more: Unpack[Look]) -> Look:
    colour = _GREYS[group % 7] if grey else [*COLOURS, ink()][group % 7]
    return Look(color=colour, marker=MARKERS[group % 9], linestyle=DASHES[group % 4], linewidth=1.1) | more
