"""The comparisons of whole curves, which have no place for brackets: they go in the key, or in lines above the plot."""

from collections.abc import Sequence

from hasse.errors import fault
from hasse.inference.compare import Comparisons
from hasse.inference.rows import ComparisonRow
from hasse.language.spec import Spec
from hasse.render.document import cell_name
from hasse.render.naming import p_phrase, within_each
from hasse.render.plots.marks import STARS_KEY, adjusted_for_all, how_compared, stars
from hasse.render.plots.significance import chosen_rows
from hasse.render.plots.style import Style
from hasse.rows import Levels

_MOST_LINES = 6


class CurveMarks:
    def __init__(self, comparisons: Comparisons, style: Style) -> None:
        self.comparisons, self.style, self.cells = comparisons, style, comparisons.means.margin
        groups, rows = self.cells.groups(), chosen_rows(comparisons, style)
        self.one_pair, each = max(map(len, groups)) == 2, len(rows) / len(groups)
        against_control = comparisons.request.control is not None
        self.kind = style.marks
        if self.kind == "auto":
            self.kind = "letters" if comparisons.letters and not (self.one_pair or style.pairs) else "p"
        if self.kind == "letters" and (style.pairs or not comparisons.letters):
            raise fault(
                "letters need every pair of groups",
                "mark p-values, or compare and mark every pair; use --marks p, or --adjust tukey and no --pair",
            )
        self.in_key = not groups[1:] and (self.kind == "letters" or (against_control and not self.one_pair))
        unreadable = self.kind in ("p", "stars") and each > _MOST_LINES and not self.in_key
        if unreadable and self.kind == "stars":
            raise fault(
                f"{each:.0f} comparisons cannot be read",
                "draw letters, or mark only some pairs; choose some with --pair",
            )
        if unreadable:
            self.kind = "letters" if comparisons.letters and not style.pairs else "none"
        self.kind = self.kind if comparisons.adjustment.of_every_pair else "none"
        self.in_key |= self.kind == "letters" and not groups[1:]
        self.rows: Sequence[ComparisonRow] = rows if self.kind != "none" else []

    def _text(self, row: ComparisonRow) -> str:
        return (stars if self.kind == "stars" else p_phrase)(row["p"] or 0.0)

    def _letters(self, cell: Levels) -> str:
        return next((row["letters"] or "" for row in self.comparisons.letters or () if row["levels"] == cell), "")

    def entry(self, cell: Levels) -> str:
        """Return a group's name for the key, with any mark."""
        marks = [self._text(row) for row in self.rows if row["first"] == cell]
        mark = self._letters(cell) if self.kind == "letters" else "".join(marks)
        return f"{cell_name(cell)} ({mark.replace(' ', chr(0xA0))})" if self.in_key and mark else cell_name(cell)

    def lines(self, by: Levels, test: str) -> list[str]:
        """Return what stands over one panel. `test` goes before the mark of a pair that is all there is."""
        rows = [row for row in self.rows if row["by"] == by and not self.in_key]
        if self.kind == "letters" and rows:
            cells = (self.cells.part(i, self.cells.names) for i in self.cells.matching(by))
            lettered = [f"{cell_name(cell)} ({self._letters(by | cell)})" for cell in cells]
            return lettered if len(lettered) <= _MOST_LINES else [", ".join(lettered)]
        alone = self.one_pair and (test or self.kind == "p")  # Stars alone would say too little.
        names = (test if alone else f"{cell_name(r['first'])} vs {cell_name(r['second'])}:" for r in rows)
        return [f"{name} {self._text(row)}".strip() for name, row in zip(names, rows, strict=True)]

    def sentence(self, spec: Spec, what: str) -> str:
        """Say how to read them. `what` is what was compared, as in `in survival`."""
        how = how_compared(self.comparisons, spec)
        if not self.rows:
            return ""
        if self.kind == "letters":
            level = f"{100 * self.comparisons.request.alpha:g}%"
            within = within_each(spec, self.cells.by)
            return f"Groups{within} that share a letter do not differ {what} at the {level} level{how}."
        others = adjusted_for_all(self.comparisons, self.style)
        if self.kind == "stars":
            return f"Differences {what}{how}: {STARS_KEY}; ns, not significant. {others}".rstrip()
        return f"P-values{' in the key' * self.in_key} are of the differences {what}{how}. {others}".rstrip() * bool(
            how
        )
