"""Where each line, box and word of a diagram goes. All lengths are in points, with y running down the page."""

import itertools
from functools import lru_cache
from typing import NamedTuple, Protocol

from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.textpath import text_to_path

from hasse.errors import printable
from hasse.render.diagram.layers import arrange
from hasse.render.diagram.notation import MISSING_INK, Label, key_lines, labels
from hasse.structure.diagrams import Poset

_SIZE, _SMALL, _HEIGHT, _PAD, _MARGIN, _KEY_LINE = 11.0, 7.5, 23.0, 5.0, 10.0, 15.0
INK = "#1a1a1a"
Point = tuple[float, float]


class Font(NamedTuple):
    size: float
    bold: bool = False
    italic: bool = False

    @property
    def properties(self) -> FontProperties:
        weight = "bold" if self.bold else "normal"
        return FontProperties(size=self.size, weight=weight, style="italic" if self.italic else "normal")


class Pen(Protocol):
    """What draws a diagram. Each thing covers those before it."""

    def line(self, path: Path, dashed: bool = False, over: bool = False) -> None:
        """Draw a line, which may lie `over` a box."""

    def box(self, left: Point, width: float, height: float, radius: float, fill: str, edge: str) -> None:
        """Draw a rounded box from the middle of its left side."""

    def write(self, at: Point, text: str, font: Font, align: str = "left", colour: str = INK) -> None:
        """Write text whose middle is at that height."""


def length(text: str, font: Font) -> float:
    return _length(printable(text), font.properties)


@lru_cache(maxsize=1024)
def _length(text: str, properties: FontProperties) -> float:
    """Keep recent lengths, since the app draws a diagram of much the same words at each edit."""
    return text_to_path.get_text_width_height_descent(text, properties, ismath=False)[0]


def _mark_width(mark: str) -> float:
    return max(11.0, length(mark, Font(_SMALL, True)) + 5) if mark else 0.0


def _width(label: Label) -> float:
    marks = sum(_mark_width(mark) + 3 for mark in (label.error, label.tested) if mark)
    numbers = max(length(text, Font(_SMALL)) for text in (label.levels, label.df))
    return 2 * _PAD + marks + length(label.text, Font(_SIZE, label.bold, label.italic)) + 2 + numbers


class Panels:
    """Diagrams side by side."""

    def __init__(self, diagrams: list[Poset]) -> None:
        self.panels = [_Panel(diagram, titled=len(diagrams) > 1) for diagram in diagrams]
        self.width = sum(panel.width for panel in self.panels) + 30 * (len(diagrams) - 1) + 2 * _MARGIN
        self.height = max(panel.height for panel in self.panels) + 2 * _MARGIN

    def draw(self, pen: Pen) -> None:
        left = _MARGIN
        for panel in self.panels:
            panel.draw(pen, left)
            left += panel.width + 30


class _Panel:
    def __init__(self, diagram: Poset, titled: bool) -> None:
        self.diagram, self.labels = diagram, labels(diagram)
        self.title = f"{diagram.kind.capitalize()} diagram" if titled else ""
        self.widths = {name: _width(label) for name, label in self.labels.items()}
        self.layers = arrange(diagram, self.widths, 20)
        self.key = key_lines(self.labels)
        if diagram.partial:
            self.key.append(("", "crossed, but not orthogonally"))
        self.key_width = max((22 + length(text, Font(8.5)) for _, text in self.key), default=0)
        self.width = max(self.layers.width, self.key_width, length(self.title, Font(9.5)))
        x = self.layers.x
        self.y = [_MARGIN + _HEIGHT / 2 + (22 if titled else 0)]
        for row in self.layers.rows[:-1]:
            steps = [s for route in self.layers.routes.values() for s in itertools.pairwise(route) if s[0] in row]
            # Flat edges are hard to follow, so wide layers get more room.
            self.y.append(self.y[-1] + _HEIGHT + min(max(22, 0.24 * max(abs(x[a] - x[b]) for a, b in steps)), 90))
        self.bottom = self.y[-1] + _HEIGHT / 2
        self.height = self.bottom - _MARGIN + (8 + _KEY_LINE * len(self.key) if self.key else 0)

    def draw(self, pen: Pen, left: float) -> None:
        shift = left + (self.width - self.layers.width) / 2
        at = {
            key: (shift + self.layers.x[key], y) for row, y in zip(self.layers.rows, self.y, strict=True) for key in row
        }
        if self.title:
            pen.write((left + self.width / 2, _MARGIN + 6), self.title, Font(9.5), "center", "#555555")
        for (above, below), route in self.layers.routes.items():
            points = [at[key] for key in route]
            points[0] = self._port(above, points[0], points[1], 1)
            points[-1] = self._port(below, points[-1], at[route[-2]], -1)
            pen.line(_smooth(points))
        for pair in self.diagram.partial:
            upper, lower = sorted(pair, key=lambda name: at[name][::-1])
            pen.line(self._crossing(upper, at[upper], lower, at[lower]), dashed=True)
        for name, label in self.labels.items():
            self._node(pen, at[name], label, self.widths[name])
        x = left + (self.width - self.key_width) / 2
        for i, (mark, text) in enumerate(self.key):
            y = self.bottom + 16 + _KEY_LINE * i
            if mark:
                _mark(pen, (x + 3, y), mark, filled=False)
            else:
                pen.line(Path([(x, y), (x + 16, y)]), dashed=True)
            pen.write((x + 20, y), text, Font(8.5))

    def _crossing(self, upper: str, start: Point, lower: str, end: Point) -> Path:
        """Return the path of a dashed link, which runs side to side between neighbours and is otherwise an arc."""
        (x0, y0), (x1, y1) = start, end
        gap = x0 + self.widths[upper] / 2, x1 - self.widths[lower] / 2
        if y0 == y1 and gap[1] - gap[0] < 60:
            return Path([(gap[0], y0), (gap[1], y0)])
        (x0, y0), (x1, y1) = self._port(upper, start, end, 1), self._port(lower, end, start, 1 if y0 == y1 else -1)
        bend = ((x0 + x1) / 2, y0 + 22) if y0 == y1 else ((x0 + x1) / 2 + 10, (y0 + y1) / 2)
        return Path([(x0, y0), bend, (x1, y1)], [Path.MOVETO, Path.CURVE3, Path.CURVE3])

    def _port(self, name: str, centre: Point, toward: Point, side: int) -> Point:
        reach = 0.3 * self.widths[name]
        return centre[0] + max(-reach, min(reach, 0.25 * (toward[0] - centre[0]))), centre[1] + side * _HEIGHT / 2

    def _node(self, pen: Pen, centre: Point, label: Label, width: float) -> None:
        x, y = centre[0] - width / 2, centre[1]
        pen.box((x, y), width, _HEIGHT, 5, label.tint or "white", INK if label.error else "none")
        if label.missing:
            pen.box((x - 2, y), width + 4, _HEIGHT + 4, 7, "none", MISSING_INK)
        x += _PAD
        for mark, filled in ((label.error, True), (label.tested, False)):
            if mark:
                _mark(pen, (x, y), mark, filled)
                x += _mark_width(mark) + 3
        font = Font(_SIZE, label.bold, label.italic)
        end = x + length(label.text, font)
        pen.write((end, y), label.text, font, "right", MISSING_INK if label.missing else INK)
        if label.underlined:
            pen.line(Path([(x, y + 7.5), (end, y + 7.5)]), over=True)
        pen.write((end + 2, y - 5), label.levels, Font(_SMALL))
        pen.write((end + 2, y + 5), label.df, Font(_SMALL))


def _smooth(points: list[Point]) -> Path:
    """Return an edge's path, which is straight between neighbouring layers and else curves through its waypoints."""
    if len(points) == 2:
        return Path(points)
    around = zip([points[0], *points], [*points[1:], points[-1]], strict=False)
    slopes = [(x1 - x0) / (y1 - y0) for (x0, y0), (x1, y1) in around]
    vertices = [points[0]]
    for i, ((x0, y0), (x1, y1)) in enumerate(itertools.pairwise(points)):
        third = (y1 - y0) / 3
        vertices += [(x0 + slopes[i] * third, y0 + third), (x1 - slopes[i + 1] * third, y1 - third), (x1, y1)]
    return Path(vertices, [Path.MOVETO] + [Path.CURVE4] * (len(vertices) - 1))


def _mark(pen: Pen, left: Point, mark: str, filled: bool) -> None:
    pen.box(left, _mark_width(mark), 11, 5.5, INK if filled else "white", INK)
    centre = left[0] + _mark_width(mark) / 2, left[1] - 0.3
    pen.write(centre, mark, Font(_SMALL, True), "center", "white" if filled else INK)
