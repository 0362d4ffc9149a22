"""The results of one analysis in a few sentences: each effect with its interval, and the warnings that bear on them."""

from hasse.data.matching.numbers import RATIO_BASES
from hasse.errors import HasseError, Note
from hasse.fitting.rows import AnovaRow
from hasse.inference.assumptions.checks import Checks
from hasse.inference.compare import Comparisons
from hasse.inference.rows import ComparisonRow, Interval, Summary
from hasse.phrases import listing
from hasse.render.document import aligned, cell_name, p_value
from hasse.render.inference import adjustment_name
from hasse.render.plots.choose import compared_by, is_time
from hasse.structure.terms import Term

_ALPHA = 0.05
MOST_MEANS = 120
# Past this many terms, only the clearest get a sentence each. Likewise for contrasts, slopes and simple effects.
_FEW = 4
# Warnings that the sentences put in their own words, or that cannot make a result false.
_NO_BEARING = ("interaction", "unprotected", "negative-variance", "zero-variance", "back-transformed")


def bearing(notes: list[Note]) -> list[Note]:
    return [note for note in dict.fromkeys(notes) if note.severity == "warning" and note.code not in _NO_BEARING]


class Findings:
    def __init__(self, checks: Checks, summary: Summary) -> None:
        self.checks, self.summary, self.analysis = checks, summary, checks.analysis
        self.response, self.layout = self.analysis.response, self.analysis.result.layout
        self.notes = list(summary["notes"])
        kinds = {term.name: term for term in self.layout.terms.fixed if term.kind == "treatment"}
        # A term that lies in several strata is judged in the lowest.
        self.rows = {kinds[row["term"]]: row for row in summary["anova"] if row["term"] in kinds}
        self.clear = [term for term, row in self.rows.items() if row["p"] is not None and row["p"] < _ALPHA]
        self.sentences = [*self._terms(), *self._slopes(), *self._contrasts()]
        if not any(term.kind == "treatment" for term in self.layout.terms.all):
            self.sentences.append("The design has no treatment, so no groups are compared.")
        if not any(row["p"] is not None for row in self.rows.values()):
            self.sentences += self._variances()
        self.sentences += [note.message for note in summary["notes"] if note.code == "these-units"]

    def _terms(self) -> list[str]:
        tested = [term for term, row in self.rows.items() if row["p"] is not None]
        mains = [term for term in tested if not term.heads[1:]]
        wanted = list(dict.fromkeys([*self.clear, *mains])) if len(mains) <= _FEW else self.clear
        shown = sorted(wanted, key=lambda term: self.rows[term]["p"] or 0.0)[: _FEW + 2]
        # An interaction comes first, since it changes how its factors are read.
        order = sorted((term for term in tested if term in shown), key=lambda term: -len(term.heads))
        found = [self._interaction(term) if term.heads[1:] else self._main_effect(term) for term in order]
        if more := [term for term in self.clear if term not in shown]:
            found.append(f"There is also evidence for {self._with_p(more)}.")
        if unclear := [term for term in tested if term not in (*shown, *self.clear)]:
            kind = "an interaction" if all(term.heads[1:] for term in unclear) else "an effect"
            found.append(f"There is no clear evidence of {kind} for {self._with_p(unclear, 'or')}.")
        if active := [row["term"] for row in self.summary["lenth"] if row["active"]]:
            found.append(f"With no error to test against, {listing(active)} stand out by Lenth's margin.")
        elif untested := [term.name for term in self.rows if term not in tested]:
            found.append(f"There is no valid test of {listing(untested, 6, 'or')}.")
        return found

    def _with_p(self, terms: list[Term], last: str = "and") -> str:
        return listing((f"{term.name} ({_p(self.rows[term])})" for term in terms), 6, last)

    def _main_effect(self, term: Term) -> str:
        column, row = self.response.column, self.rows[term]
        claim = f"{column} differs with {term.name} ({_p(row)})."
        text = f"There is {'' if term in self.clear else 'no clear '}evidence that {claim}"
        if (found := self._compared(term)) is None or not (rows := _estimated(found.rows)):
            return text
        others = {name for each in self.clear if term.factors < each.factors for name in each.heads} - term.factors
        averaged = f"Averaged over {listing(sorted(others))}, " if others else ""
        if len(found.rows) == 1:
            return f"{text} {averaged or 'On average, '}{self._difference(found, rows[0])}."
        largest = max(rows, key=lambda row: abs(row["estimate"] or 0))
        opening = f"{averaged}at the extremes" if averaged else "At the extremes"
        return f"{text} {opening}, {self._difference(found, largest, adjusted=True)}."

    def _interaction(self, term: Term) -> str:
        if not self.analysis.result.has_estimates or term.heads[2:]:
            return f"There is evidence that {listing(term.heads)} interact ({_p(self.rows[term])})."
        (name,), (other,) = compared_by(self.analysis, term.heads)
        text = f"The effect of {name} on {self.response.column} depends on {other} ({_p(self.rows[term])})."
        if (found := self._compared(term)) is None or not found.rows:
            return text
        # Picking the level with the largest difference would overstate it, so it is the last time or else all levels.
        levels = list(dict.fromkeys(row["by"][other] for row in found.rows))
        levels = levels[-1:] if is_time(self.analysis, other) else levels
        for level in levels if len(levels) <= _FEW else ():
            if rows := _estimated([row for row in found.rows if row["by"][other] == level]):
                largest = max(rows, key=lambda row: abs(row["estimate"] or 0))
                extremes = ", at the extremes" if rows[1:] else ""
                text += (
                    f" At {other} {level}{extremes}, "
                    f"{self._difference(found, largest, bool(rows[1:]) or found.joined)}."
                )
        return text

    def _compared(self, term: Term) -> Comparisons | None:
        if (term.levels or 0) > MOST_MEANS or not self.analysis.result.has_estimates:
            return None
        try:
            found = self.checks.usual_comparisons(*compared_by(self.analysis, term.heads))
        except HasseError:
            return None
        self.notes += found.notes
        return found

    def _difference(self, found: Comparisons, row: ComparisonRow, adjusted: bool = False) -> str:
        """With the larger mean first."""
        if row["lower"] is None or row["upper"] is None:
            return self._bound(found, row, adjusted)
        first, second = cell_name(row["first"]), cell_name(row["second"])
        numbers = [float(row[key] or 0) for key in ("estimate", "lower", "upper")]
        ratios = [row.get("ratio"), row.get("ratio_lower"), row.get("ratio_upper")]
        if numbers[0] < 0:
            first, second, numbers = second, first, [-numbers[i] for i in (0, 2, 1)]
            ratios = [1 / ratio if (ratio := ratios[i]) else None for i in (0, 2, 1)]
        first, second = (f"{':'.join(found.means.margin.names)} {label}" for label in (first, second))
        method = f", by {adjustment_name(found)}" if adjusted else ""
        if all(ratios):
            size, lower, upper = (_ratio(ratio) for ratio in ratios if ratio)
            kind = self.response.family.ratio_noun(self.response)
            kind += f" of {found.ratio_of}" if found.ratio_of else ""
            return f"{first} has {size} times the {kind} of {second} (95% interval {lower} to {upper}{method})"
        size, lower, upper = aligned(numbers, 3)
        scale = f" in {self.response.name}" if self.response.name != self.response.column else ""
        return f"{first} is {size} above {second}{scale} (95% interval {lower} to {upper}{method})"

    def _bound(self, found: Comparisons, row: ComparisonRow, adjusted: bool) -> str:
        """Where a group has only zeros, or only successes: the counts themselves, and the one limit of their ratio."""
        family, cells, result = self.layout.linked, found.means.margin, self.analysis.result
        assert family is not None
        larger, smaller = (row["first"], row["second"]) if row["upper"] is None else (row["second"], row["first"])
        cell_of, names, counts = cells.cell_of(self.layout), [], []
        for levels in (larger, smaller):
            own = cell_of == cells.labels.index(row["by"] | levels)
            names.append(f"{':'.join(cells.names)} {cell_name(levels)}")
            counts.append(family.total_phrase(result.given[own], family.sizes[own], self.response))
        text = f"{names[0]} has {counts[0]} and {names[1]} has {counts[1]}"
        if (limit := row["lower"] if row["upper"] is None else -row["upper"]) is None:
            return text
        method = f", by {adjustment_name(found)}" if adjusted else ""
        if (base := RATIO_BASES.get(self.response.scale or "")) is None:
            return f"{text}: a difference of at least {limit:.3g} in {self.response.name} (95% limit{method})"
        return (
            f"{text}: at least {_ratio(base**limit)} times the {family.ratio_noun(self.response)} (95% limit{method})"
        )

    def _slopes(self) -> list[str]:
        found = []
        for name, (term, x) in self.layout.slopes.items():
            if (row := self.analysis.result.row(name)) and row["p"] is not None:
                strength = "" if row["p"] < _ALPHA else "no clear "
                text = f"There is {strength}evidence that the slope on {x} differs with {term.name} ({_p(row)})."
                own = [each for each in self.summary["slopes"] if tuple(each["levels"]) == term.heads]
                slopes = [f"{_interval(each)} for {cell_name(each['levels'])}" for each in own if each["term"] == x]
                found.append(f"{text} It is {listing(slopes)}." if 0 < len(slopes) <= _FEW else text)
        return found

    def _contrasts(self) -> list[str]:
        named = {contrast.name for contrast in self.layout.spec.contrasts}
        rows = [
            row
            for row in self.summary["contrasts"]
            if row["name"] in named and (row["lower"], row["upper"]) != (None, None)
        ]
        scale = f" on the {self.response.scale} scale" if self.response.scale else ""
        return [f"The planned contrast “{row['name']}” is {_interval(row)}{scale}." for row in rows[:_FEW]]

    def _variances(self) -> list[str]:
        rows = [row for row in self.summary["components"] if row["share"] is not None]
        shares = listing(f"{row['share']:.0%} with {row['term']}" for row in rows)
        return (
            [f"Of the variance of {self.response.name}, {shares.replace(' with ', ' lies with ', 1)}."]
            if rows[1:]
            else []
        )


def _estimated(rows: list[ComparisonRow]) -> list[ComparisonRow]:
    return [row for row in rows if row["se"] is not None and row["p"] is not None]


def _ratio(ratio: float) -> str:
    return f"{ratio:,.{2 if ratio < 10 else 1}f}" if ratio >= 0.01 else f"{ratio:.1g}"


def _interval(row: Interval) -> str:
    estimate, lower, upper = aligned([row["estimate"], row["lower"], row["upper"]], 3)
    if bool(lower) != bool(upper):
        return f"at least {lower} (95% limit)" if lower else f"at most {upper} (95% limit)"
    return f"{estimate} (95% interval {lower} to {upper})" if lower else estimate or "not estimable"


def _p(row: AnovaRow) -> str:
    text = p_value(row["p"])
    return f"p < {text[1:]}" if text.startswith("<") else f"p = {text}"
