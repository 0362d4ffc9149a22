"""The axes of curves: along times, or along doses on a log scale with a break before dose 0."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from hasse.arrays import Floats
from hasse.data.series.curves import Series
from hasse.data.series.doses import named_as_log
from hasse.families.response import Response
from hasse.render.figures import ink
from hasse.render.plots.lettering import width_of
from hasse.render.plots.line_panels import spaced_labels
from hasse.render.plots.style import Style


def curve_titles(series: Series, response: Response) -> tuple[str, str]:
    """Return the titles of the x and y axes."""
    spec, inner, unit = series.whole.spec, response.measured, f" ({series.axis.unit})" if series.axis.unit else ""
    title = spec.titles.get(series.over) or series.over + unit
    # The axis shows the doses themselves, so the name of a column of their logs would mislead.
    logs = response.summary and response.summary.kind.over_doses and spec.curve.of_logs and named_as_log(title)
    return "Dose" + unit if logs else title, inner.name if inner.steps else spec.title_of(response.column)


def place_of_zero(doses: Floats) -> float:
    positive = doses[doses > 0]
    return float(positive.min() / max((positive.max() / positive.min()) ** 0.22, 2))


def dose_axis(axes: Axes, doses: Floats, room: float, style: Style) -> None:
    """Set it up for an axis that is `room` inches wide."""
    zero, (start, end) = place_of_zero(doses), style.x_limits or (None, None)
    low, high = doses[doses > 0].min(), max(np.nanmax(doses), end or 0)
    has_zero = bool(np.any(doses == 0)) and (start or 0) <= zero
    low = low if has_zero or not start or start <= 0 else min(low, start)
    axes.set_xscale("log")
    inches = room / (1.15 * math.log10(max(high / (zero if has_zero else low), 1.1)))  # for each power of ten
    powers = 10.0 ** np.arange(np.ceil(np.log10(low) - 1e-9), np.floor(np.log10(high) + 1e-9) + 1)
    ticks = powers if len(powers) > 1 else np.array([low, high])
    labels = [f"{tick:g}" for tick in ticks]
    every = math.ceil(np.max([width_of(label, style) + 0.02 for label in labels]) / inches) if powers[1:].size else 1
    labels = [label * (k % every == 0) for k, label in enumerate(labels)]
    ticks, labels = np.array([zero] * has_zero + list(ticks)), ["0"] * has_zero + labels
    named = [k for k, label in enumerate(labels) if label]
    kept = dict(
        zip(named, spaced_labels(inches * np.log10(ticks[named]), [labels[k] for k in named], style), strict=True)
    )
    axes.set_xticks(ticks, [kept.get(k, "") for k in range(len(ticks))])
    between = np.outer(10.0 ** np.arange(np.floor(np.log10(low)), np.log10(high)), range(2, 10)).ravel()
    axes.set_xticks(between[(between >= low) & (between <= high) & (inches > 0.3)], minor=True)
    axes.tick_params(axis="x", which="minor", labelbottom=False, width=0.4)
    if has_zero:  # Two strokes break the axis.
        middle, half = math.sqrt(zero * low), 10 ** (0.015 / inches)
        strokes = Line2D([middle / half, middle * half], [0, 0], linestyle="", marker=(2, 0, -25), color=ink(), mew=0.7)
        axes.add_artist(strokes).set(transform=axes.get_xaxis_transform(), clip_on=False)
