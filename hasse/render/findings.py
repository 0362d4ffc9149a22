"""The results of one analysis in a few sentences: each effect with its interval, and the warnings that bear on them."""

import math

import numpy as np

from hasse.errors import Caveat, HasseError, Note
from hasse.fitting.rows import AnovaRow
from hasse.inference.assumptions.checks import Checks
from hasse.inference.assumptions.claims import comparison_name, contrast_name, significant
from hasse.inference.compare import Comparisons
from hasse.inference.contrasts import Question, answer
from hasse.inference.courses import compared_by, is_time
from hasse.inference.margins import margin
from hasse.inference.replicates import replicates
from hasse.inference.rows import ComparisonRow, Interval, Summary
from hasse.phrases import capitalized, listing
from hasse.render.differences import Differences
from hasse.render.document import aligned
from hasse.render.inference import adjustment_name
from hasse.render.naming import factor_name, level_name, p_phrase
from hasse.structure.terms import Term

_ALPHA = 0.05
MOST_MEANS = 120
# Past this many terms, only the clearest get a sentence each. Likewise for contrasts, slopes and simple effects.
_FEW = 4
# An interval that reaches this many of the units' standard deviations to each side hides all but large effects.
_WIDE = 1.2
# So do fewer error df than this.
_FEW_DF = 6
# Warnings that the sentences put in their own words, or that cannot make a result false.
_NO_BEARING = ("interaction", "unprotected", "zero-variance", "back-transformed")


def bearing(notes: list[Note]) -> list[Note]:
    return [note for note in dict.fromkeys(notes) if note.severity == "warning" and note.code not in _NO_BEARING]


class Findings:
    def __init__(self, checks: Checks, summary: Summary) -> None:
        self.checks, self.summary, self.analysis = checks, summary, checks.analysis
        self.response, self.layout = self.analysis.response, self.analysis.result.layout
        self.notes, self.words = list(summary["notes"]), Differences(self.analysis)
        self.adjustments: list[str] = []  # the methods behind the intervals
        kinds = {term.name: term for term in self.layout.terms.fixed if term.kind == "treatment"}
        # A term that lies in several strata is judged in the lowest.
        self.rows = {kinds[row["term"]]: row for row in summary["anova"] if row["term"] in kinds}
        self.clear = [term for term, row in self.rows.items() if row["p"] is not None and row["p"] < _ALPHA]
        self._said: set[str] = set()
        self.sentences = [*self._terms(), *self._slopes(), *self._contrasts()]
        if not any(term.kind == "treatment" for term in self.layout.terms.all):
            self.sentences.append("The design has no treatment, so no groups are compared.")
        if not any(row["p"] is not None for row in self.rows.values()):
            self.sentences += self._variances()
        self.sentences += [note.message for note in summary["notes"] if note.code == "these-units"]

    def _caveats(self, *claims: str) -> list[Caveat]:
        caveats = (note.caveat for note in self.notes if note.caveat)
        return list(dict.fromkeys(each for each in caveats if any(map(each.bears_on, claims))))

    def _in_doubt(self, *claims: str) -> bool:
        return any(caveat.overturns(claim) for caveat in self._caveats(*claims) for claim in claims)

    def _beside(self, *claims: str) -> str:
        """Return the causes for doubt that no earlier finding has given, and the p of a lone claim that is lost."""
        sentences = []
        for caveat in self._caveats(*claims):
            sentences += [] if caveat.cause in self._said else [caveat.cause]
            self._said.add(caveat.cause)
            for p in (p for name, p in caveat.lost if (name,) == claims):
                sentences.append(f"{caveat.instead}, {'there is no test' if p is None else p_phrase(p)}.")
        return "".join(f" {sentence}" for sentence in dict.fromkeys(sentences))

    def _stated(self, claim: str, row: AnovaRow) -> str:
        """Return the sentence on an F-test. `claim` is what it says if the test is significant and sound."""
        if not significant(row["p"]):
            return f"There is no clear evidence that {claim} ({_p(row)}).{self._beside(row['term'])}"
        if self._in_doubt(row["term"]):
            return f"It is in doubt whether {claim} ({_p(row)} as analysed).{self._beside(row['term'])}"
        return f"{capitalized(claim)} ({_p(row)}).{self._beside(row['term'])}"

    def _difference(self, opening: str, term: Term, found: Comparisons, row: ComparisonRow, with_p: bool) -> str:
        """Return the sentence on one comparison. With two groups, the F-test's caveat has said it all."""
        name = comparison_name(row)
        claims = [name] if term.heads[1:] else [name, term.name]
        hedge = "if the analysis holds, " if self._in_doubt(*claims) else ""
        sentence = capitalized(f"{opening}{hedge}{self.words.clause(found, row, with_p)}.")
        return sentence + ("" if self._caveats(term.name) and not found.rows[1:] else self._beside(name))

    def _terms(self) -> list[str]:
        tested = [term for term, row in self.rows.items() if row["p"] is not None]
        mains = [term for term in tested if not term.heads[1:]]
        wanted = list(dict.fromkeys([*self.clear, *mains])) if len(mains) <= _FEW else self.clear
        shown = sorted(wanted, key=lambda term: self.rows[term]["p"] or 0.0)[: _FEW + 2]
        # An interaction comes first, since it changes how its factors are read.
        order = sorted((term for term in tested if term in shown), key=lambda term: -len(term.heads))
        found = [self._interaction(term) if term.heads[1:] else self._main_effect(term) for term in order]
        if more := [term for term in self.clear if term not in shown]:
            names = [term.name for term in more]
            evidence = "doubtful evidence" if self._in_doubt(*names) else "evidence"
            found.append(f"There is also {evidence} of an effect of {self._with_p(more)}.{self._beside(*names)}")
        if unclear := [term for term in tested if term not in (*shown, *self.clear)]:
            kind = "an interaction of" if all(term.heads[1:] for term in unclear) else "an effect of"
            found.append(f"There is no clear evidence of {kind} {self._with_p(unclear, 'or')}.")
            found[-1] += "" if unclear[1:] else self._unclear_interaction(unclear[0])
            found[-1] += self._beside(*(term.name for term in unclear))
        if active := [row["term"] for row in self.summary["lenth"] if row["active"]]:
            found.append(f"With no error to test against, {listing(active)} stand out by Lenth's margin.")
        elif untested := [term.name for term in self.rows if term not in tested]:
            found.append(f"There is no valid test of {listing(untested, 6, 'or')}.")
        return found

    def _unclear_interaction(self, term: Term) -> str:
        """Its interval, if it is one number."""
        result, row = self.analysis.result, self.rows[term]
        text = " There were too few replicates to tell unless it was large." if (row["den_df"] or 0) < _FEW_DF else ""
        if len(term.heads) != 2 or term.levels != 4 or row["df"] != 1 or not result.has_estimates:
            return text
        cells = margin(result.estimates.fixed, *compared_by(self.analysis, term.heads))
        if len(cells.labels) != 4:
            return text
        (found,), _ = answer(result.estimates, [Question(term.name, cells, np.array([[1.0, -1, -1, 1]]))])
        return text if None in (found["lower"], found["upper"]) else f" {self.words.interaction(cells, found)}{text}"

    def _name(self, *heads: str) -> str:
        return listing(factor_name(self.layout.spec, name) for name in heads)

    def _with_p(self, terms: list[Term], last: str = "and") -> str:
        names = (" with ".join(map(self._name, term.heads)) for term in terms)
        return listing((f"{name} ({_p(self.rows[term])})" for name, term in zip(names, terms, strict=True)), 6, last)

    def _main_effect(self, term: Term) -> str:
        verb = "depend{} on" if self.layout.spec.was_assigned(term.heads[0]) else "differ{} with"
        verb = verb.format("" if self.words.plural else "s")
        text = self._stated(f"{self.words.subject} {verb} {self._name(*term.heads)}", self.rows[term])
        if (found := self._compared(term)) is None or not (rows := _estimated(found.rows)):
            return text
        others = {name for each in self.clear if term.factors < each.factors for name in each.heads} - term.factors
        opening = f"Averaged over {self._name(*sorted(others))}, " if others else ""
        text += f" {self._comparisons(term, found, rows, opening)}"
        return text if term in self.clear else text + self._too_few(found, rows)

    def _comparisons(self, term: Term, found: Comparisons, rows: list[ComparisonRow], opening: str) -> str:
        """Each level against a control, or else the largest difference. The intervals allow for the choice."""
        by_size, with_p = sorted(rows, key=lambda row: -abs(row["estimate"] or 0)), len(found.rows) > 1
        shown = rows if found.request.control is not None and len(rows) <= _FEW and not opening else by_size[:1]
        if len(shown) < len(rows):
            opening = f"{opening}the largest difference: " if opening else "The largest difference: "
        return " ".join(self._difference("" if i else opening, term, found, row, with_p) for i, row in enumerate(shown))

    def _too_few(self, found: Comparisons, rows: list[ComparisonRow]) -> str:
        units, row = replicates(self.layout, found.means.margin), rows[0]
        if row["lower"] is None or row["upper"] is None or not row["se"]:
            return ""
        # The half-width of the interval, in standard deviations of one unit.
        if (row["upper"] - row["lower"]) / 2 / (row["se"] * math.sqrt(units.counts.mean() / 2)) < _WIDE:
            return ""
        return f" With {units.phrase} a group, there were too few to tell unless the effect was large."

    def _interaction(self, term: Term) -> str:
        if not self.analysis.result.has_estimates or term.heads[2:]:
            return self._stated(f"the effects of {self._name(*term.heads)} depend on one another", self.rows[term])
        (name,), (other,) = compared_by(self.analysis, term.heads)
        claim = f"the effect of {self._name(name)} on {self.words.subject} depends on {self._name(other)}"
        text = self._stated(claim, self.rows[term])
        if (found := self._compared(term)) is None or not found.rows:
            return text
        levels = list(dict.fromkeys(row["by"][other] for row in found.rows))
        if is_time(self.analysis, other):
            # The end, unless the groups differ only before it. All times are one family, which allows for the choice.
            clear = [row["by"][other] for row in sorted(_estimated(found.rows), key=_p_of) if _p_of(row) < _ALPHA]
            levels = clear[:1] if clear and levels[-1] not in clear else levels[-1:]
        for level in levels if len(levels) <= _FEW else ():
            if rows := _estimated([row for row in found.rows if row["by"][other] == level]):
                largest = max(rows, key=lambda row: abs(row["estimate"] or 0))
                text += " " + self._difference(f"{self.words.where({other: level})}, ", term, found, largest, True)
        return text

    def _compared(self, term: Term) -> Comparisons | None:
        if (term.levels or 0) > MOST_MEANS or not self.analysis.result.has_estimates:
            return None
        try:
            found = self.checks.usual_comparisons(*compared_by(self.analysis, term.heads))
        except HasseError:
            return None
        self.notes += found.notes
        self.adjustments += [adjustment_name(found)] if found.rows[1:] else []
        return found

    def _slopes(self) -> list[str]:
        found, spec = [], self.layout.spec
        for name, (term, x) in self.layout.slopes.items():
            if (row := self.analysis.result.row(name)) and row["p"] is not None:
                text = self._stated(f"the slope on {self._name(x)} differs with {self._name(*term.heads)}", row)
                own = [each for each in self.summary["slopes"] if tuple(each["levels"]) == term.heads]
                slopes = [f"{_interval(e)} for {level_name(spec, e['levels'])}" for e in own if e["term"] == x]
                found.append(f"{text} It is {listing(slopes)}." if 0 < len(slopes) <= _FEW else text)
        common = [each for each in self.summary["slopes"] if not each["levels"] and each["se"] is not None]
        for each in (each for each in common[:_FEW] if each["term"] in spec.first_powers):
            scale = f", on the {self.response.scale} scale," if self.response.scale else ""
            centre = ", at its centre" if spec.powers_of(each["term"]) else ""
            slope = f"the slope of {self.words.subject}{scale} on {self._name(each['term'])}"
            found.append(self._estimate(each["term"], f"{slope} is {_interval(each)}{centre}"))
        return found

    def _contrasts(self) -> list[str]:
        named = {contrast.name for contrast in self.layout.spec.contrasts}
        rows = [
            row
            for row in self.summary["contrasts"]
            if row["name"] in named and (row["lower"], row["upper"]) != (None, None)
        ]
        scale = f" on the {self.response.scale} scale" if self.response.scale else ""
        return [
            self._estimate(contrast_name(row), f"the planned contrast “{row['name']}” is {_interval(row)}{scale}")
            for row in rows[:_FEW]
        ]

    def _estimate(self, claim: str, clause: str) -> str:
        return capitalized(f"{'if the analysis holds, ' * self._in_doubt(claim)}{clause}.") + self._beside(claim)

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


def _p_of(row: ComparisonRow) -> float:
    return row["p"] or 0.0


def _interval(row: Interval) -> str:
    estimate, lower, upper = aligned([row["estimate"], row["lower"], row["upper"]], 3)
    if bool(lower) != bool(upper):
        return f"at least {lower} (95% limit)" if lower else f"at most {upper} (95% limit)"
    return f"{estimate} (95% CI {lower} to {upper})" if lower else estimate or "not estimable"


def _p(row: AnovaRow) -> str:
    return p_phrase(row["p"] or 0.0)
