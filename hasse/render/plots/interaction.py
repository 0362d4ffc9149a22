"""The means of one term, with a line for each level of another."""

import numpy as np

from hasse.errors import printable
from hasse.inference.figures.observed import Observed
from hasse.inference.means import Means
from hasse.phrases import plural
from hasse.render.document import cell_name
from hasse.render.figures import ShownFigure, styled
from hasse.render.legends import legend, opening, size_sentence, test_sentence
from hasse.render.plots.groups import in_order
from hasse.render.plots.marks import entry, error_bars, group_style, key_height, key_width, label_depth, texts_of, ticks
from hasse.render.plots.scale import Scale
from hasse.render.plots.style import COLUMN, PAGE, Style
from hasse.text import label_value


def interaction_plot(observed: Observed, means: Means, level: float, style: Style) -> ShownFigure:
    analysis = observed.analysis
    cells, groups, scale, spec = (
        means.margin,
        in_order(means.margin, style),
        Scale(observed, style),
        analysis.result.layout.spec,
    )
    names = list(dict.fromkeys(cell_name(cells.part(i, cells.names)) for group in groups for i in group))
    values = [label_value(name) for name in names]
    x = np.arange(len(names), dtype=float) if None in values or style.order else np.array(values)
    step, units = np.diff(np.sort(x)).min(initial=np.ptp(x) or 1.0), observed.replicates(cells)
    entries = [entry(cell_name(cells.part(group[0], cells.by))) for group in groups]
    margin = key_width(listed := [spec.title_of(*cells.by), *entries], style) + 0.6
    width = style.size(min(max(COLUMN, 0.3 * len(names) + margin, 2 + margin), PAGE), 0)[0]
    with styled(texts_of(analysis, means), style.font_size):
        height = max(2.3 + label_depth(names, width - margin, style), key_height(listed, style))
        figure = ShownFigure(figsize=style.size(width, height), layout="constrained")
        axes, handles, ranges = figure.subplots(), [], scale.ranges(means.rows, units)
        for g, group in enumerate(groups):
            places = x[[names.index(cell_name(cells.part(i, cells.names))) for i in group]]
            dodge = (g - (len(groups) - 1) / 2) * step * min(0.07, 0.4 / len(groups))
            handles.append(error_bars(axes, places + dodge, ranges[:, group], **group_style(g, style.grey)))
        ticks(axes, x, names, width - margin, style)
        axes.set(xlabel=printable(spec.title_of(*cells.names)), ylabel=scale.label)
        scale.finish(axes)
        figure.legend(
            handles,
            entries,
            title=entry(spec.title_of(*cells.by)),
            loc="outside right upper",
            ncols=1 + len(groups) // 15,
        )
    shown = (*cells.names, *cells.by)
    key = f"Symbols and bars show {scale.bars(level, plural(units.name))}."
    figure.caption = legend(opening(analysis, shown), key, size_sentence(units), test_sentence(analysis, shown))
    return figure
