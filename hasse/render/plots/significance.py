"""Brackets, stars, p-values or letters above the groups. They stand outside the axes, so they cover no data."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Final

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation, Transform

from hasse.errors import fault
from hasse.inference.compare import Comparisons
from hasse.inference.rows import ComparisonRow
from hasse.language.spec import Spec
from hasse.phrases import did_you_mean
from hasse.render.figures import ink
from hasse.render.naming import level_name, p_phrase, within_each
from hasse.render.plots.frame import Arrangement, Frame, Panel
from hasse.render.plots.lettering import width_of
from hasse.render.plots.marks import STARS_KEY, stars
from hasse.render.plots.place import Key
from hasse.render.plots.style import Style
from hasse.rows import Levels
from hasse.text import label_key

# More brackets than the first give way to letters, or to marks over each group. More than the second cannot be read.
_FEW, _MOST = 4, 15
_TICK_DOWN: Final = 3
_GAP = 0.04  # inches
# The ways to name a group of a pair: by what sets it apart from the other, or by all its labels in either order.
_NAMINGS: tuple[Callable[[Levels, Levels, Levels], list[str]], ...] = (
    lambda by, side, other: [label for name, label in side.items() if other[name] != label],
    lambda by, side, other: [*side.values()],
    lambda by, side, other: [*by.values(), *side.values()],
    lambda by, side, other: [*by.values(), *side.values()][::-1],
)


def chosen_rows(comparisons: Comparisons, style: Style) -> list[ComparisonRow]:
    """Choosing some changes no p-value: each is still adjusted for them all."""
    wanted = {k for pair in style.pairs for k in _named_by(pair, comparisons)}
    return [row for k, row in enumerate(comparisons.rows) if row["p"] is not None and (not wanted or k in wanted)]


def _named_by(pair: Sequence[str], comparisons: Comparisons) -> list[int]:
    def keys(names: Sequence[str]) -> set[str]:
        return {":".join(map(label_key, name.split(":"))) for name in names}

    known: list[str] = []
    for naming in _NAMINGS:
        sides = ((row["by"], row["first"], row["second"]) for row in comparisons.rows)
        names = [[":".join(naming(by, a, b)), ":".join(naming(by, b, a))] for by, a, b in sides]
        if places := [k for k, each in enumerate(names) if keys(each) == keys(pair)]:
            return places
        known += map(",".join, names)
    fix = did_you_mean(",".join(pair), list(dict.fromkeys(known)))
    if len(comparisons.view.factors) == 2 and comparisons.request.brackets != "all" and all(":" in x for x in pair):
        fix = "choose brackets that also cross the clusters; add --brackets both or --brackets all"
    raise fault(f"{pair[0]} was not compared with {pair[1]}", fix)


@dataclass(frozen=True)
class Mark:
    left: float  # the places of its groups; the same, if it has no bracket
    right: float
    text: str
    level: int = 0
    middle: float = 0.0  # of its text


def marked_frame(
    comparisons: Sequence[Comparisons], arrangement: Arrangement, style: Style, key: Key, numbers: float
) -> "Significance":
    """Return the marks of each response's comparisons, in a frame that has room for them."""
    marks = Significance(comparisons, Frame(arrangement, style, key, numbers))
    while marks.height > marks.frame.above:
        marks = Significance(comparisons, replace(marks.frame, above=marks.height))
    return marks


class Significance:
    """The marks of one figure. They are of one kind for all its responses, so that one legend serves."""

    def __init__(self, comparisons: Sequence[Comparisons], frame: Frame) -> None:
        self.comparisons, self.frame, self.style = comparisons, frame, frame.style
        self.rows = [chosen_rows(each, self.style) for each in comparisons]
        request = comparisons[0].request
        # Brackets within clusters stand beside one another, and those across them pile up.
        self._crowd = max(
            len(rows) / (1 if request.brackets == "across" else len(each.means.margin.groups()))
            for each, rows in zip(comparisons, self.rows, strict=True)
        )
        self._crowded = self._crowd > (_MOST if request.brackets else _FEW) and not self.style.pairs
        self.over_groups = request.control is not None and self._crowded
        self.kind = self._kind()
        self.marks = [self._stacked(self._of(panel), panel) for panel in frame.arrangement.panels]

    def _kind(self) -> str:
        kind, first = self.style.marks, self.comparisons[0]
        lettered = all(each.letters for each, rows in zip(self.comparisons, self.rows, strict=True) if rows)
        too_many = self._crowd > _MOST and not self.over_groups
        if not first.adjustment.of_every_pair:
            return "none"
        if kind == "letters" and not lettered:
            raise fault(
                "letters need every pair of groups to be compared",
                "draw stars, or compare all pairs; use --adjust tukey",
            )
        if kind == "auto" and lettered and self._crowded:
            return "letters"
        if too_many and (kind in ("p", "stars") or (kind == "auto" and first.request.brackets)):
            raise fault(
                f"{self._crowd:.0f} brackets cannot be read",
                "draw letters, or mark only some pairs; choose some with --pair",
            )
        if kind != "auto":
            return kind
        fits = width_of("p < 0.0001", self.style) + _GAP < min(map(self._room_for_p, self.frame.arrangement.panels))
        return "none" if too_many else "p" if fits else "stars"

    def _room_for_p(self, panel: Panel) -> float:
        places = 1 if self.over_groups else panel.pitch if self.frame.arrangement.clustered else 1.9
        return places * self.frame.unit(panel)

    def _of(self, panel: Panel) -> list[Mark]:
        marks = []
        for response in dict.fromkeys(slot.response for slot in panel.slots if self.kind != "none"):
            comparisons, slots = self.comparisons[response], [s for s in panel.slots if s.response == response]
            if self.kind == "letters":
                letters = comparisons.letters
                marks += [Mark(s.x, s.x, letters[s.cell]["letters"] or "") for s in slots if letters]
                continue
            places = {frozenset(comparisons.means.margin.labels[slot.cell].items()): slot.x for slot in slots}
            for row in self.rows[response]:
                first, second = (places.get(frozenset((row["by"] | x).items())) for x in (row["first"], row["second"]))
                if first is not None and second is not None:
                    left, right = (first, first) if self.over_groups else sorted((first, second))
                    marks.append(Mark(left, right, self._text(row["p"] or 0.0)))
        return marks

    def _text(self, p: float) -> str:
        return p_phrase(p) if self.kind == "p" else stars(p)

    def _stacked(self, marks: list[Mark], panel: Panel) -> list[Mark]:
        """Place the shortest first, each on the lowest level where it meets no other and covers no shorter one."""
        (start, end), placed = panel.limits, []
        taken: list[tuple[float, float, int]] = []
        for mark in sorted(marks, key=lambda mark: (round(mark.right - mark.left, 6), mark.left)):
            half = (width_of(mark.text, self.style) + _GAP / 2) / 2 / self.frame.unit(panel)
            middle = (mark.left + mark.right) / 2
            if mark.left < mark.right and 2 * half < panel.span:
                middle = min(max(middle, start + half), end - half)
            low, high = min(mark.left + 0.03, middle - half), max(mark.right - 0.03, middle + half)
            met = {level for left, right, level in taken if left < high and low < right}
            level = max(met, default=-1) + 1 if mark.left < mark.right else min(set(range(len(met) + 1)) - met)
            taken.append((low, high, level))
            placed.append(replace(mark, level=level, middle=middle))
        return placed

    @property
    def _step(self) -> float:
        return self.style.line * (1.45 if self.kind == "p" else 1.2)

    @property
    def height(self) -> float:
        levels = max((mark.level + 1 for marks in self.marks for mark in marks), default=0)
        return self._step * levels + _GAP * bool(levels)

    def marked(self, response: int) -> list[ComparisonRow]:
        """Return the comparisons that can be read from the marks."""
        return [] if self.kind == "none" else self.rows[response]

    def draw(self, axes: Axes, panel: int) -> None:
        def raised(inches: float) -> Transform:
            return axes.get_xaxis_transform() + ScaledTranslation(0, inches, axes.figure.dpi_scale_trans)

        inset = max(0.05, 0.012 / self.frame.unit(self.frame.arrangement.panels[panel]))
        for mark in self.marks[panel]:
            base = mark.level * self._step + 2 * _GAP
            if mark.left < mark.right:
                ends, size = [mark.left + inset, mark.right - inset], 0.28 * self.style.font_size
                line = Line2D(ends, [1, 1], linewidth=0.6, color=ink(), marker=_TICK_DOWN, ms=size, mew=0.6)
                axes.add_artist(line).set(transform=raised(base), clip_on=False)
            # An asterisk sits high in its line.
            lift = base + self.style.line * (-0.35 if "*" in mark.text else 0.04 if self.kind == "p" else -0.05)
            axes.text(mark.middle, 1, mark.text, transform=raised(lift), ha="center", va="bottom")

    def sentence(self, spec: Spec, response: int = 0) -> str:
        comparisons, rows = self.comparisons[response], self.marked(response)
        if not rows:
            return ""
        request, method, cells = comparisons.request, comparisons.allowance, comparisons.means.margin
        wald = ", with Wald's tests" if comparisons.by_wald else ""
        # A bracket in a panel of its own shows what was compared. Letters do not, since each panel's begin again.
        within = within_each(spec, cells.by) if self.frame.arrangement.clustered or self.kind == "letters" else ""
        if self.kind == "letters":
            level = f"{100 * request.alpha:g}%"
            return f"Groups{within} that share a letter do not differ at the {level} level ({method}{wald})."
        against = f" against {level_name(spec, rows[0]['second'])}" if request.control is not None else ""
        sided = "" if request.two_sided else ", one-sided"
        how = f"{against}{within}{sided}" + (f", by {method}{wald}" if comparisons.rows[1:] else "")
        some = len(rows) < len(comparisons.rows) and self.style.pairs and comparisons.adjustment.adjusts
        others = f" They are adjusted for all {len(comparisons.rows)} comparisons that were made." if some else ""
        if self.kind == "p":
            return f"P-values are of the differences{how}.{others}" if how else ""
        return f"Differences{how}: {STARS_KEY}; ns, not significant.{others}"
