"""One colour and symbol for each group, through all the panels of a figure."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count, islice

from hasse.errors import fault
from hasse.phrases import did_you_mean
from hasse.render.plots.marks import likeness
from hasse.render.plots.plot import Plot
from hasse.render.plots.style import Style
from hasse.text import label_key

_TRIED = 21  # free numbers, among which every colour and grey comes up


def _key(label: str) -> str:
    """One panel's `HFD + Drug` is another's combination of HFD and Drug."""
    return label_key(label.casefold().replace(" + ", ", "))


def matched_styles(plots: Sequence[Plot], shared: Style) -> list[Style]:
    """Return the style of each plot, with the palette and the chosen colours of them all."""
    numbers, colours, styles = _numbers([plot.groups for plot in plots]), _chosen(plots, shared), []
    for plot in plots:
        at = {numbers[_key(label)]: label for label in plot.groups}
        palette = tuple(at.get(k, "") for k in range(max(at, default=0) + 1))
        named = tuple((label, colours[_key(label)]) for label in plot.groups if _key(label) in colours)
        # A plot with no groups keeps the colours that were chosen for whatever it does tell apart.
        named = named if plot.groups else plot.style.colours
        grey = shared.grey or plot.style.grey
        styles.append(replace(plot.style, palette=palette, colours=() if grey else named, grey=grey))
    return styles


def _numbers(panels: Sequence[Sequence[str]]) -> dict[str, int]:
    """Give each group its own number, and so its own pair of colour and symbol.

    Once the colours run out they are used again, but not within a panel if that can be helped.
    """
    keys = [list(map(_key, labels)) for labels in panels]
    numbers: dict[str, int] = {}
    for key in dict.fromkeys(key for panel in keys for key in panel):
        beside = {numbers[other] for panel in keys if key in panel for other in panel if other in numbers}
        free = (number for number in count() if number not in numbers.values())
        numbers[key] = min(islice(free, _TRIED), key=lambda number: sum(likeness(number, k) for k in beside))
    return numbers


def _chosen(plots: Sequence[Plot], shared: Style) -> dict[str, str]:
    """Return the colours that the user chose. The paper's come first, and then those of the earliest panel."""
    labels = {_key(label): label for plot in plots for label in plot.groups}
    if len(shared.colours) > len(labels):
        raise fault(f"there are {len(shared.colours)} colours for {len(labels)} groups", "give no more than one each")
    for name in (name for name, _ in shared.colours if name and _key(name) not in labels):
        raise fault(f"no panel has a group {name}", did_you_mean(name, labels.values()))
    colours = {_key(name) if name else key: colour for key, (name, colour) in zip(labels, shared.colours, strict=False)}
    for plot in plots:
        for place, label in enumerate(plot.groups):
            if colour := plot.style.colour_of(label, place):
                colours.setdefault(_key(label), colour)
    return colours
