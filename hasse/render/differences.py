"""One comparison in words, with its interval."""

import re

import numpy as np

from hasse.data.matching.numbers import RATIO_BASES
from hasse.fitting.analysis import Analysis
from hasse.inference.compare import Comparisons
from hasse.inference.courses import is_time
from hasse.inference.margins import Margin
from hasse.inference.rows import ComparisonRow, ContrastRow
from hasse.phrases import without_unit
from hasse.render.document import aligned
from hasse.render.naming import level_name, p_phrase, response_title
from hasse.rows import Levels

_PLURAL = re.compile(r"(?!.* (of|per|in) ).*[a-z][^siua\W]s")


def ratio_text(ratio: float) -> str:
    return f"{ratio:,.{2 if ratio < 10 else 1}f}" if ratio >= 0.1 else f"{ratio:.2g}"


class Differences:
    def __init__(self, analysis: Analysis) -> None:
        self.analysis, self.response, self.spec = analysis, analysis.response, analysis.result.layout.spec
        title, unit = without_unit(response_title(self.spec, self.response))
        summary = bool(self.response.family.over) and self.response.name not in self.spec.titles
        self.subject = f"the {title[0].lower() + title[1:] if title != 'EC50' else title}" if summary else title
        self.plural = bool(_PLURAL.fullmatch(self.subject))
        self.unit = " percentage points" if unit == "%" else f" {unit}" if unit else ""

    def where(self, levels: Levels) -> str:
        """As in `with Vehicle`, `in KO` or `at Day 7`."""
        name = next(iter(levels))
        innate = self.spec.factors[name].kind != "treatment"
        return (
            f"{'at' if is_time(self.analysis, name) else 'for' if innate else 'with'} {level_name(self.spec, levels)}"
        )

    def clause(self, found: Comparisons, row: ComparisonRow, with_p: bool) -> str:
        """The control stays second. Otherwise the larger mean comes first."""
        if row["lower"] is None or row["upper"] is None:
            return self._bound(found, row)
        first, second = row["first"], row["second"]
        numbers = np.array([row["estimate"], row["lower"], row["upper"]], dtype=float)
        if numbers[0] < 0 and found.request.control is None:
            first, second, numbers = second, first, -numbers[[0, 2, 1]]
        p = f"; {p_phrase(row['p'])}" if with_p and row["p"] is not None else ""
        here, there = self.where(first), self.where(second)
        if base := RATIO_BASES.get(self.response.scale or ""):
            size, lower, upper = (ratio_text(base ** min(value, 300)) for value in numbers)
            return f"{self._ratio_subject(found)} {size} times as high {here} as {there} (95% CI {lower} to {upper}{p})"
        subject, unit = (self.subject, self.unit) if not self._rescaled else (self._rescaled, "")
        size, lower, upper = aligned((numbers if numbers[0] >= 0 else -numbers[[0, 2, 1]]).tolist(), 3)
        way, other = ("higher", "lower") if numbers[0] >= 0 else ("lower", "higher")
        limits = f"{lower[1:]} {other} to {upper} {way}" if lower.startswith("-") else f"{lower} to {upper}"
        was = "were" if self.plural and not self._rescaled else "was"
        return f"{subject} {was} {size}{unit} {way} {here} than {there} (95% CI {limits}{p})"

    def interaction(self, cells: Margin, row: ContrastRow) -> str:
        """For two factors with two levels each. `row` has the first's difference, at one level less at the other."""
        first, second, _, _ = (level_name(self.spec, cells.part(i, cells.names)) for i in range(4))
        here, there = (self.where(cells.part(i, cells.by)) for i in (0, 2))
        numbers = np.array([row["estimate"], row["lower"], row["upper"]], dtype=float)
        if base := RATIO_BASES.get(self.response.scale or ""):
            size, lower, upper = (ratio_text(base ** min(value, 300)) for value in numbers)
            return (
                f"The ratio of {first} to {second} was {size} times as high {here} as {there} (95% CI {lower} to "
                f"{upper})."
            )
        size, lower, upper = aligned(numbers.tolist(), 3)
        unit = f" in {self._rescaled}" if self._rescaled else self.unit
        return (
            f"The difference of {first} from {second} {here}, less that {there}, was {size}{unit} (95% CI {lower} to "
            f"{upper})."
        )

    @property
    def _rescaled(self) -> str:
        """What a difference is of, if not of the response as it stands."""
        if self.response.family.order_only:
            return f"the relative effect on {self.subject}"
        return (
            self.response.name if self.response.transform or (self.response.size and not self.response.linked) else ""
        )

    def _ratio_subject(self, found: Comparisons) -> str:
        kind, subject = self.response.family.ratio_noun(self.response), found.ratio_of or self.subject
        if kind in ("geometric mean", "EC50"):
            return f"{subject} {'were' if _PLURAL.fullmatch(subject) else 'was'}"
        return f"the {kind} of {subject} {'were' if kind.startswith('odds') else 'was'}"

    def _bound(self, found: Comparisons, row: ComparisonRow) -> str:
        """Where a group lies at an end of the scale: what was seen, and the one limit of the difference."""
        layout, cells = self.analysis.result.layout, found.means.margin
        family, cell_of = layout.linked, cells.cell_of(layout)
        assert family is not None
        seen = []
        for levels in (row["first"], row["second"]) if row["upper"] is None else (row["second"], row["first"]):
            own = cell_of == cells.labels.index(row["by"] | levels)
            total = family.total_phrase(self.analysis.result.given[own], family.sizes[own], self.response)
            seen.append(f"{level_name(self.spec, levels)} had {total}")
        text = " and ".join(seen)
        if (limit := row["lower"] if row["upper"] is None else -row["upper"]) is None:
            return text
        if (base := RATIO_BASES.get(self.response.scale or "")) is None:
            return f"{text}: a difference of at least {limit:.3g} in {self.response.name} (95% limit)"
        return f"{text}: at least {ratio_text(base**limit)} times the {family.ratio_noun(self.response)} (95% limit)"
