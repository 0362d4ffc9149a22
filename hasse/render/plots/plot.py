"""A plot that is worked out but not yet drawn, so that it can stand alone or be one panel among several."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.text import Text

from hasse.arrays import Floats
from hasse.errors import fault
from hasse.inference.compare import Comparisons
from hasse.inference.figures.drawn import DrawnTests, DrawnValues
from hasse.render.figures import ShownFigure, styled
from hasse.render.legends import legend
from hasse.render.plots.colours import check_colours
from hasse.render.plots.limits import hidden_sentence, limit, retitle
from hasse.render.plots.place import InAxes, Place
from hasse.render.plots.style import MM, Style


@dataclass
class Plot:
    style: Style
    size: tuple[float, float]  # that it would like, in inches; a size in `style` comes first
    texts: Sequence[str]  # of the user's, for which fonts are needed
    draw: Callable[[Place], None]
    caption: str
    tests: Sequence[DrawnTests] = ()
    values: Callable[[], Sequence[DrawnValues]] = tuple
    groups: Sequence[str] = ()  # the labels of those that it tells apart by `Style.palette`, in order
    choices: dict[str, Any] = field(default_factory=dict)  # the options that it takes, and their values
    numeric_axes: str = "y"  # the letters of those that can take limits
    titles_itself: bool = False  # whether `draw` writes any chosen titles, having made room for them
    leading: int | None = None  # how many of its panels take titles and limits, if the rest show something else
    whole_row: bool = False  # whether, beside other responses, it needs the full width and its own height
    left_out: Sequence[str] = ()  # the responses that need another kind of figure

    @property
    def marked(self) -> list[Comparisons]:
        """The families of which it marks some comparison."""
        return [each.comparisons for each in self.tests if each.comparisons and each.rows]

    def settle(self) -> None:
        """Hold the options that all kinds share to this plot, and add to its legend what its limits hide."""
        style = self.style
        check_colours(style.colours, self.groups, style.palette)
        self.texts = [*self.texts, style.x_title or "", style.y_title or ""]
        for name in (name for name in style.limits if name not in self.numeric_axes):
            raise fault(
                f"this figure has no one scale of numbers along its {name} axis", f"leave out the {name} limits"
            )
        if style.limits:
            with styled(points=style.font_size):
                self.draw_on(place := Place(Figure(figsize=style.size(*self.size), layout="constrained")))
            self.caption = legend(self.caption, hidden_sentence(self._main(place), style))

    def figure(self) -> ShownFigure:
        with styled(self.texts, self.style.font_size):
            figure = ShownFigure(figsize=self.style.size(*self.size), layout="constrained")
            self.draw_on(Place(figure))
        figure.caption, figure.choices, figure.resolution = self.caption, self.choices, self.style.dpi
        return figure

    def draw_on(self, place: Place) -> None:
        self.draw(place)
        main = self._main(place)
        if not self.titles_itself:
            retitle(main, self.style, self.style.size(*self.size))
        limit(main, self.style)

    def _main(self, place: Place) -> Place:
        main = copy(place)
        main.axes = place.axes[: self.leading]
        return main

    def in_axes(self, axes: Axes) -> Figure:
        """Draw it into the caller's axes. They are returned to the caller with a `caption`, as is their figure."""
        place = InAxes.of(axes)
        with styled(self.texts, self.style.font_size):
            self.draw_on(place)
            for each in place.shown:
                _restyle(each, self.style)
            place.add_key_below()
        figure: Any = axes.figure.figure
        vars(axes)["caption"] = figure.caption = self.caption
        return figure


def style_for_axes(axes: object, style: Style) -> Style:
    """Return the style with the size of the caller's axes, and of the room that their labels take."""
    if not isinstance(axes, Axes) or axes.name != "rectilinear":
        raise fault(f"ax cannot be this {type(axes).__name__}", "give one plain matplotlib Axes, such as axes[0, 1]")
    for name in (name for name in ("width", "height", "dpi") if getattr(style, name)):
        raise fault(f"with ax, the {name} is that of your own figure", "leave it out")
    width, height = (side / axes.figure.dpi + 4.5 * style.line for side in axes.get_window_extent().size)
    if (spec := axes.get_subplotspec()) and axes.figure.figure.get_layout_engine():
        width, height = _share(spec) * axes.figure.bbox.size / axes.figure.dpi  # The labels must fit in its cell.
    return replace(style, width=width / MM, height=height / MM)


def _share(spec: SubplotSpec) -> Floats:
    """Return the share of its figure's width and height that a cell of a grid has."""
    grid = spec.get_gridspec()
    sides = (grid.get_width_ratios(), spec.colspan), (grid.get_height_ratios(), spec.rowspan)
    share = np.array([np.sum(np.asarray(ratios)[span]) / np.sum(np.asarray(ratios)) for ratios, span in sides])
    outer = getattr(grid, "_subplot_spec", None)  # Matplotlib gives only the topmost.
    return share * _share(outer) if outer else share


def _restyle(axes: Axes, style: Style) -> None:
    """Give axes that were made outside hasse's style its type, in which users' text stays text."""
    axes.spines[["top", "right"]].set_visible(False)
    family = matplotlib.rcParams["font.family"]
    axes.tick_params(which="both", labelsize=style.font_size, labelfontfamily=family)
    for text in (axes.xaxis.label, axes.yaxis.label, axes.title):
        text.set(fontsize=style.font_size, fontfamily=family)
    for each in axes.findobj(Text):
        each.set_parse_math(False)
