"""Brackets, stars, p-values or letters above the groups. They stand outside the axes, so they cover no data."""

from dataclasses import dataclass, field
from typing import Final

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation, Transform

from hasse.arrays import Ints
from hasse.errors import fault
from hasse.inference.compare import Comparisons
from hasse.inference.rows import ComparisonRow
from hasse.phrases import did_you_mean
from hasse.render.figures import ink
from hasse.render.naming import level_name, p_phrase
from hasse.render.plots.groups import Panels
from hasse.render.plots.style import Style
from hasse.text import label_key

# More brackets than the first give way to letters, or to marks over each group. More than the second cannot be read.
_FEW, _MOST = 4, 15
_STARS = {0.001: "***", 0.01: "**", 0.05: "*"}
_TICK_DOWN: Final = 3
_GAP = 0.04  # inches


def chosen_rows(comparisons: Comparisons, style: Style) -> list[ComparisonRow]:
    """Choosing some changes no p-value: each is still adjusted for them all."""

    def key(row: ComparisonRow) -> frozenset[str]:
        return frozenset(":".join(map(label_key, row[side].values())) for side in ("first", "second"))

    wanted = {frozenset(":".join(map(label_key, x.split(":"))) for x in pair): pair for pair in style.pairs}
    for pair in (pair for labels, pair in wanted.items() if labels not in map(key, comparisons.rows)):
        known = [",".join(":".join(row[side].values()) for side in ("first", "second")) for row in comparisons.rows]
        raise fault(f"{pair[0]} was not compared with {pair[1]}", did_you_mean(",".join(pair), known))
    return [row for row in comparisons.rows if row["p"] is not None and (not wanted or key(row) in wanted)]


@dataclass(frozen=True)
class Mark:
    left: int  # the places of its groups; the same, if it has no bracket
    right: int
    text: str
    level: int = 0


@dataclass
class Significance:
    comparisons: Comparisons
    panels: Panels
    marks: list[list[Mark]] = field(init=False)  # of each panel

    def __post_init__(self) -> None:
        style, comparisons = self.panels.style, self.comparisons
        self.rows, self.kind = chosen_rows(comparisons, style), style.marks
        each = len(self.rows) / len(self.panels.groups)
        self.over_groups = comparisons.request.control is not None and each > _FEW and not style.pairs
        if not comparisons.adjustment.of_every_pair:
            self.kind = "none"
        elif self.kind == "auto" and comparisons.letters and each > _FEW and not style.pairs:
            self.kind = "letters"
        elif self.kind == "auto":
            slot = self.panels.room / max(map(len, self.panels.groups))
            self.kind = "p" if style.inches("p < 0.0001") < slot * (1 if self.over_groups else 1.9) else "stars"
            self.kind = "none" if each > _MOST and not self.over_groups else self.kind
        elif self.kind == "letters" and not comparisons.letters:
            raise fault("letters need every pair of groups to be compared", "use --adjust tukey, or draw stars")
        elif self.kind in ("p", "stars") and each > _MOST and not self.over_groups:
            raise fault(f"{each:.0f} brackets cannot be read", "choose some with --pair, or draw letters")
        self.marks = [self._stacked(self._of(group), len(group)) for group in self.panels.groups]

    def _of(self, group: Ints) -> list[Mark]:
        cells, letters = self.comparisons.means.margin, self.comparisons.letters
        if self.kind == "letters" and letters:
            return [Mark(k, k, letters[i]["letters"] or "") for k, i in enumerate(group)]
        places = {tuple(cells.part(i, cells.names).values()): k for k, i in enumerate(group)}
        marks = []
        for row in (r for r in self.rows if self.kind != "none" and r["by"] == cells.part(group[0], cells.by)):
            first, second, p = (
                places[tuple(row["first"].values())],
                places[tuple(row["second"].values())],
                row["p"] or 0.0,
            )
            text = p_phrase(p) if self.kind == "p" else next((s for cut, s in _STARS.items() if p < cut), "ns")
            marks.append(
                Mark(first, first, text) if self.over_groups else Mark(min(first, second), max(first, second), text)
            )
        return marks

    def _stacked(self, marks: list[Mark], count: int) -> list[Mark]:
        """Place the shortest first, each on the lowest level where it meets no other and covers no shorter one."""
        slot, placed = self.panels.room / (count + 0.2), []
        taken: list[tuple[float, float, int]] = []
        for mark in sorted(marks, key=lambda mark: (mark.right - mark.left, mark.left)):
            middle, half = (mark.left + mark.right) / 2, (self.panels.style.inches(mark.text) + _GAP) / 2 / slot
            low, high = min(mark.left + 0.03, middle - half), max(mark.right - 0.03, middle + half)
            met = {level for start, end, level in taken if start < high and low < end}
            level = max(met, default=-1) + 1 if mark.left < mark.right else min(set(range(len(met) + 1)) - met)
            taken.append((low, high, level))
            placed.append(Mark(mark.left, mark.right, mark.text, level))
        return placed

    @property
    def _step(self) -> float:
        return self.panels.style.line + 2 * _GAP

    @property
    def height(self) -> float:
        return self._step * max((mark.level + 1 for marks in self.marks for mark in marks), default=0)

    def draw(self, axes: Axes, panel: int) -> None:
        def raised(inches: float) -> Transform:
            return axes.get_xaxis_transform() + ScaledTranslation(0, inches, axes.figure.dpi_scale_trans)

        for mark in self.marks[panel]:
            base = mark.level * self._step + 2 * _GAP
            if mark.left < mark.right:
                ends = [mark.left + 0.05, mark.right - 0.05]
                line = Line2D(ends, [1, 1], linewidth=0.6, color=ink(), marker=_TICK_DOWN, ms=2.5, mew=0.6)
                axes.add_artist(line).set(transform=raised(base), clip_on=False)
            # An asterisk sits high in its line.
            lift = base + (-0.35 * self.panels.style.line if "*" in mark.text else 0.005)
            axes.text((mark.left + mark.right) / 2, 1, mark.text, transform=raised(lift), ha="center", va="bottom")

    @property
    def sentence(self) -> str:
        if not any(self.marks):
            return ""
        comparisons, method = self.comparisons, self.comparisons.allowance
        alone = len(comparisons.rows) == 1
        wald = ", with Wald's tests" if comparisons.by_wald else ""
        if self.kind == "letters":
            level = f"{100 * comparisons.request.alpha:g}%"
            return f"Groups that share a letter do not differ at the {level} level ({method}{wald})."
        against = (
            f" against {level_name(self.panels.spec, self.rows[0]['second'])}"
            if comparisons.request.control is not None
            else ""
        )
        sided = "" if comparisons.request.two_sided else ", one-sided"
        how = f"{against}{sided}" + ("" if alone else f", by {method}{wald}")
        if self.kind == "p":
            return f"P-values are of the differences{how}." if how else ""
        return f"Differences{how}: * p < 0.05, ** p < 0.01, *** p < 0.001; ns, not significant."
