"""The ways to lay out groups: each over its own name, or side by side in clusters that share a key."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

from hasse.errors import fault
from hasse.inference.compare import Comparisons
from hasse.inference.margins import Margin
from hasse.language.spec import Spec
from hasse.render.document import cell_name
from hasse.render.naming import level_title
from hasse.render.plots.frame import NARROW_IN_CLUSTER, Arrangement, Panel, Slot
from hasse.render.plots.groups import in_order
from hasse.render.plots.style import PAGE, Style

# More neighbours than these cannot be told apart: in colour, and in grey.
_MOST_COLOURS, _MOST_GREYS = 7, 4
_BETWEEN = 0.7  # clusters, beyond the distance between neighbours
Cluster = tuple[str, Sequence[tuple[int, str, int]]]  # its name, and the cell, group and response of each member


def arranged(spec: Spec, comparisons: Comparisons, style: Style, y_title: str) -> Arrangement:
    """Lay out one response. Two factors go side by side where that is legible, or was asked for."""
    cells = comparisons.means.margin
    factors = (*cells.by, *cells.names)
    if len(factors) != 2 or style.side_by_side is False:
        if style.side_by_side:
            cause = f"groups go side by side for two factors, and this figure has {len(factors)}"
            raise fault(cause, "leave that choice out, or name one factor as the term and another with --by")
        return in_panels(spec, cells, style, y_title)
    # Brackets across clusters compare the factor along the axis.
    along, beside = factors[::-1] if comparisons.request.brackets == "across" else factors
    turned = replace(cells, names=(beside,), by=(along,))
    clusters = [
        (cells.labels[group[0]][along], [(i, cells.labels[i][beside], 0) for i in group.tolist()])
        for group in in_order(turned, style)
    ]
    groups = labels_in_order(turned, style)
    legible = can_tell_apart(groups, style) and clusters_in_row(groups, style) >= len(clusters)
    # Where each level has groups of its own, as nested ones do, colours would pair nothing.
    crossed = len(cells.labels) > len(groups)
    if not (style.side_by_side or comparisons.request.brackets or (legible and crossed)):
        return in_panels(spec, cells, style, y_title)
    panel = _of_clusters(clusters, groups, len(clusters), y_title)
    return Arrangement([panel], groups, spec.title_of(along), spec.title_of(beside))


def in_panels(spec: Spec, cells: Margin, style: Style, y_title: str) -> Arrangement:
    """Give each level of `by` a panel, in which each group stands over its name."""
    panels = []
    for group in in_order(cells, style):
        slots = [Slot(k, i, cell_name(cells.part(i, cells.names))) for k, i in enumerate(group.tolist())]
        ticks, title = [(slot.x, slot.group) for slot in slots], level_title(spec, cells.part(group[0], cells.by))
        panels.append(Panel(slots, ticks, len(slots) - 1, title, y_title))
    return Arrangement(panels, labels_in_order(cells, style), spec.title_of(*cells.names))


def along_one_axis(spec: Spec, responses: Sequence[tuple[str, Margin]], style: Style, y_title: str) -> Arrangement:
    """Give each named response a cluster of all its groups. The axis is cut into rows if it would be too long."""
    margins = [all_cells(cells) for _, cells in responses]
    groups = merged([labels_in_order(cells, style) for cells in margins])
    clusters = [
        (name, [(i, cell_name(cells.part(i, cells.names)), k) for i in range(len(cells.labels))])
        for k, ((name, _), cells) in enumerate(zip(responses, margins, strict=True))
    ]
    each = math.ceil(len(clusters) / math.ceil(len(clusters) / clusters_in_row(groups, style)))
    panels = [_of_clusters(clusters[k : k + each], groups, each, y_title) for k in range(0, len(clusters), each)]
    return Arrangement(panels, groups, "", spec.title_of(*margins[0].names), stacked=True)


def all_cells(cells: Margin) -> Margin:
    """Return the same cells, each named by all its factors."""
    return replace(cells, names=(*cells.by, *cells.names), by=())


def labels_in_order(cells: Margin, style: Style) -> list[str]:
    names = (cell_name(cells.part(i, cells.names)) for i in in_order(replace(cells, by=()), style)[0])
    return list(dict.fromkeys(names))


def merged(lists: Sequence[Sequence[str]]) -> list[str]:
    """Return all the labels once, in the order of the longest list."""
    longest = max(lists, key=len)
    return list(dict.fromkeys(chain(longest, *lists)))


def can_tell_apart(groups: Sequence[str], style: Style) -> bool:
    return len(groups) <= (_MOST_GREYS if style.grey else _MOST_COLOURS)


def clusters_in_row(groups: Sequence[str], style: Style) -> int:
    width = style.size(PAGE - 1, 0)[0]
    room = min(width - 5 * style.line, 0.8 * width)
    return max(int(room / max(NARROW_IN_CLUSTER * (len(groups) + _BETWEEN), style.line)), 1)


def _of_clusters(clusters: Sequence[Cluster], groups: Sequence[str], places: int, y_title: str) -> Panel:
    """Give each group the same place in every cluster, so that one without data leaves a gap."""
    pitch = len(groups) + _BETWEEN
    slots = [
        Slot(k * pitch + groups.index(group), cell, group, response)
        for k, (_, members) in enumerate(clusters)
        for cell, group, response in members
    ]
    ticks = [(k * pitch + (len(groups) - 1) / 2, name) for k, (name, _) in enumerate(clusters)]
    return Panel(slots, ticks, (places - 1) * pitch + len(groups) - 1, y_title=y_title)
