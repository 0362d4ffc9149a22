"""A curve for each group, in a panel for each level of `by`, with a key and the marks of their comparisons."""

from collections.abc import Callable, Sequence

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from hasse.inference.margins import Margin
from hasse.language.spec import Spec
from hasse.render.document import cell_name
from hasse.render.naming import level_title
from hasse.render.plots.curve_marks import CurveMarks
from hasse.render.plots.groups import in_order
from hasse.render.plots.lettering import lines_in, wrapped
from hasse.render.plots.line_panels import LinePanels
from hasse.render.plots.marks import Look, look_of
from hasse.render.plots.place import Key, Place
from hasse.render.plots.style import Style
from hasse.rows import Levels


class CurvePanels:
    def __init__(
        self, spec: Spec, cells: Margin, marks: CurveMarks | None, titles: tuple[str, str], style: Style,
        headlines: Callable[[Levels], Sequence[str]], look: Look, left: float = 0.0,
    ) -> None:  # fmt: skip
        """`titles` are of the x and y axes, and `headlines` gives the lines over each panel."""
        self.cells, self.style, self._look = cells, style, look
        self.groups = [group.tolist() for group in in_order(cells, style)]
        levels = {self.name(i): cells.part(i, cells.names) for group in self.groups for i in group}
        self.names = list(levels) if cells.names else []
        entries = [marks.entry(levels[name]) if marks else name for name in self.names]
        by = [cells.part(group[0], cells.by) for group in self.groups]
        key = Key(spec.title_of(*cells.names), entries, style)
        self.panels = LinePanels([level_title(spec, each) for each in by], *titles, key, style, left)
        room = self.panels.room + 2 * style.line * (self.panels.shape[1] == 1)  # They may start over the y axis.
        self._headlines = ["\n".join(wrapped(line, room, style) for line in headlines(each)) for each in by]
        self._above = max(map(lines_in, self._headlines)) * style.line

    def name(self, cell: int) -> str:
        return cell_name(self.cells.part(cell, self.cells.names))

    def look(self, name: str) -> Look:
        """Dashes tell curves apart only where colour may not."""
        look = look_of(self.style, name, self.names.index(name) if self.names else 0, **self._look)
        return look if self.style.grey or (len(self.names) > 2 and not look["marker"]) else look | {"linestyle": "-"}

    def size(self, below: float = 0.0) -> tuple[float, float]:
        return self.panels.size(self._above, below)

    def draw(self, place: Place, curves: Callable[[Axes, list[int]], None]) -> None:
        """Draw the panels, and have `curves` draw the cells of each."""
        for axes, group, text in zip(self.panels.draw(place, self._above), self.groups, self._headlines, strict=True):
            curves(axes, group)
            if text:
                axes.annotate(text, (1, 1), (0, 1), "axes fraction", "offset points", ha="right", va="bottom")
        place.key(self.panels.key, [Line2D([], [], **self.look(name)) for name in self.names])
