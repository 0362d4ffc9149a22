"""Power curves."""

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from hasse.planning.power.rows import CurvePoint
from hasse.render.figures import ShownFigure, styled
from hasse.render.plots.marks import COLOURS, DASHES, numbers


def power_plot(
    term: str, axis: str, rows: list[CurvePoint], goal: float, width: float | None, count: int | None
) -> ShownFigure:
    with styled([term, axis]):
        figure = ShownFigure(figsize=(5.0, 3.3), layout="constrained")
        axes = figure.subplots()
        _curves(axes, rows, "width" if width else "power")
        if simulated := [row for row in rows if row["se"] is not None]:
            counts, powers, errors = (numbers(simulated, column) for column in ("count", "power", "se"))
            axes.errorbar(counts, powers, 2 * errors, fmt="none", color=COLOURS[0], linewidth=0.8)
        axes.axhline(width or goal, color=COLOURS[1], linewidth=0.7)
        if count:
            axes.axvline(count, color=COLOURS[1], linewidth=0.7)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.set(
            xlabel=axis,
            ylabel=f"{'Interval width' if width else 'Power'} for {term}",
            ylim=(0, None if width else 1.02),
        )
        if not (width or simulated):
            axes.legend(loc="best", fontsize=8)
    figure.caption = (
        "Each point is one choice of the count. The thin lines mark the goal, and the count planned or found."
    )
    if simulated:
        figure.caption += " Power is simulated, and each bar is two standard errors either way."
    return figure


def _curves(axes: Axes, rows: list[CurvePoint], key: str) -> None:
    """Draw the curve for the stated effect and, for power, a grey one for each multiple of that effect."""
    for i, scale in enumerate([1.0] if key == "width" else dict.fromkeys(row["scale"] for row in rows)):
        points = [row for row in rows if row["scale"] == scale]
        x, y = numbers(points, "count"), numbers(points, key)
        if scale == 1:
            axes.plot(x, y, marker=".", linewidth=1.2, label="the stated effect", color=COLOURS[0], linestyle="-")
        else:
            label = f"{scale:g} times the effect"
            axes.plot(x, y, marker="", linewidth=1.2, label=label, color="#777777", linestyle=DASHES[1 + i])
