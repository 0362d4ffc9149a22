"""The half-normal plot of a two-level factorial."""

import numpy as np
from scipy import special

from hasse.errors import fault
from hasse.fitting.analysis import Analysis
from hasse.inference.rows import TwoLevelEffect
from hasse.inference.screening import lenth_margins, two_level_effects
from hasse.render.figures import ShownFigure, styled
from hasse.render.plots.marks import COLOURS, numbers, texts_of


def half_normal_plot(analysis: Analysis) -> ShownFigure:
    """A panel for each stratum, since effects in different strata have different variances."""
    strata: dict[str, list[TwoLevelEffect]] = {}
    for row in sorted(two_level_effects(analysis.result), key=lambda row: abs(row["effect"])):
        strata.setdefault(row["stratum"], []).append(row)
    if not strata:
        cause = "a half-normal plot needs the effects of a balanced two-level factorial"
        raise fault(cause, "for other designs, plot with `hasse means` or `hasse diagnose`")
    with styled(texts_of(analysis)):
        figure = ShownFigure(figsize=(0.6 + 3.8 * len(strata), 3.4), layout="constrained")
        for axes, (name, rows) in zip(figure.subplots(1, len(strata), squeeze=False)[0], strata.items(), strict=True):
            sizes = np.abs(numbers(rows, "effect"))
            quantiles = special.ndtri(0.5 + (np.arange(len(rows)) + 0.5) / (2 * len(rows)))
            axes.plot(quantiles, sizes, "o", color=COLOURS[0], markersize=4)
            margins = lenth_margins(sizes)
            if margins:
                axes.plot([0, quantiles[-1]], [0, quantiles[-1] * margins["pse"]], color="#999999", linewidth=0.7)
                for y, title, dash in ((margins["me"], "Lenth's margin", "--"), (margins["sme"], "Simultaneous", ":")):
                    axes.axhline(y, color=COLOURS[1], linestyle=dash, linewidth=0.9, label=title)
                if not figure.legends:
                    figure.legend(loc="outside lower center", ncols=2, fontsize=8)
            for i, row in enumerate(rows):
                if i >= len(rows) - 3 or (margins and sizes[i] > margins["me"]):
                    # A name goes to the right if the effect before it is about as large.
                    crowded = i > 0 and sizes[i] - sizes[i - 1] < 0.05 * sizes[-1]
                    offset, side = ((6, -3), "left") if crowded else ((-6, -3), "right")
                    axes.annotate(
                        row["term"], (quantiles[i], sizes[i]), offset, textcoords="offset points", ha=side, fontsize=8
                    )
            axes.set(
                xlabel="Half-normal quantile",
                ylabel=f"Absolute effect on {analysis.response.name}",
                xlim=(0, None),
                ylim=(0, None),
            )
            axes.set_title(f"{name} stratum" if len(strata) > 1 else "")
    figure.caption = (
        "Each point is the size of one effect. Those far above the line of the others are likely to be real."
    )
    return figure
