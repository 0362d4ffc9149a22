"""The results of one analysis in a few sentences: each effect with its interval, and the warnings that bear on them.

Responses whose groups clearly differ come first, and within each come interactions, then clear effects, then the rest.
An interaction with time is given at the last time or, if that is unclear, at the clearest; if none is clear, where it
has changed most. A baseline is passed over, and so are times after drop-out if an earlier one will do. Any other
interaction is given at each of up to four levels. Under a clear interaction, the main effect of time and any that is
unclear are left out, and all are if the interaction has p < 0.01.
"""

import math
import re
from collections.abc import Iterable, Iterator

from hasse.errors import Caveat, Note
from hasse.fitting.rows import AnovaRow
from hasse.inference.assumptions.claims import comparison_name, contrast_name, significant
from hasse.inference.compare import Comparisons
from hasse.inference.record import Record
from hasse.inference.rows import ComparisonRow, Interval
from hasse.phrases import capitalized, crossed, listing
from hasse.render.differences import Differences
from hasse.render.naming import analysed_name, factor_name, names_a_time, p_phrase
from hasse.render.precision import with_limits
from hasse.render.surfaces import surface_findings
from hasse.rows import Levels
from hasse.structure.terms import Term

# Past this many contrasts, slopes or simple effects, they get no sentence each.
_FEW = 4
# An interval that reaches this many of the units' standard deviations to each side hides all but large effects.
_WIDE = 1.2
# So do fewer error df than this.
_FEW_DF = 6
# The label of a time at or before the start.
_BASELINE = re.compile(r"(?i)[^\d]*(0+([.,]0+)?|(?<![a-z])[-−]\d+)[^\d]*|(base|pre|before).*")
# Warnings that the sentences put in their own words, or that cannot make a result false.
_NO_BEARING = ("interaction", "unprotected", "zero-variance", "back-transformed")


def bearing(notes: list[Note]) -> list[Note]:
    return [note for note in dict.fromkeys(notes) if note.severity == "warning" and note.code not in _NO_BEARING]


def news_first(records: Iterable[Record]) -> list[Record]:
    """Put the responses whose groups clearly differ before the others, and otherwise keep their order."""
    return sorted(records, key=lambda record: not record.has_news)


class Findings:
    def __init__(self, record: Record) -> None:
        self.record, self.summary, self.analysis = record, record.summary, record.analysis
        self.response, self.layout = self.analysis.response, record.layout
        self.notes, self.words, self.clear = record.notes, Differences(record), record.clear
        terms = {term.name: term for term in record.checks.treatments}
        # A term that lies in several strata is judged in the lowest.
        self.rows = {terms[row["term"]]: row for row in self.summary["anova"] if row["term"] in terms}
        self._said: set[str] = set()
        # Slopes that differ are an interaction, and so come before the effects that they qualify.
        self.sentences = [*self._surface(), *self._separate_slopes(clear=True), *self._products(), *self._terms()]
        self.sentences += self._potencies()
        self.sentences += [*self._separate_slopes(clear=False), *self._common_slopes(), *self._contrasts()]
        if record.asked and record.asked.request.within:
            self.sentences.append(self.words.equivalence(record.asked))
        if not (self.layout.spec.surface or any(term.kind == "treatment" for term in self.layout.terms.all)):
            self.sentences.append("The design has no treatment, so no groups are compared.")
        if not record.tested:
            self.sentences += self._variances()
        self.sentences += [note.message for note in self.summary["notes"] if note.code == "these-units"]

    def _caveats(self, *claims: str) -> list[Caveat]:
        caveats = (note.caveat for note in self.notes if note.caveat)
        return list(dict.fromkeys(each for each in caveats if any(map(each.bears_on, claims))))

    def _in_doubt(self, *claims: str) -> bool:
        return any(caveat.overturns(claim) for caveat in self._caveats(*claims) for claim in claims)

    def _beside(self, *claims: str) -> str:
        """Return the causes for doubt that no earlier finding has given, and the p of a lone claim that changes."""
        sentences = []
        for caveat in self._caveats(*claims):
            sentences += [] if caveat.cause in self._said else [caveat.cause]
            self._said.add(caveat.cause)
            for p in (p for name, p in (*caveat.lost, *caveat.gained) if (name,) == claims):
                sentences.append(f"{caveat.instead}, {'there is no test' if p is None else p_phrase(p)}.")
        return "".join(f" {sentence}" for sentence in dict.fromkeys(sentences))

    def _stated(self, claim: str, row: AnovaRow) -> str:
        """Return the sentence on an F-test. `claim` is what it says if the test is significant and sound."""
        if shared := self.analysis.shared_times(row["term"]):
            claim += f", over {shared}"
        if not significant(row["p"], self.record.alpha):
            return f"There is no clear evidence that {claim} ({_p(row)}).{self._beside(row['term'])}"
        if self._in_doubt(row["term"]):
            return f"It is in doubt whether {claim} ({_p(row)} as analysed).{self._beside(row['term'])}"
        return f"{capitalized(claim)} ({_p(row)}).{self._beside(row['term'])}"

    def _difference(self, opening: str, term: Term, comparisons: Comparisons, row: ComparisonRow, with_p: bool) -> str:
        """Return the sentence on one comparison. With two groups, the F-test's caveat has said it all."""
        name = comparison_name(row)
        claims = [name] if term.heads[1:] else [name, term.name]
        hedge = "if the analysis holds, " if self._in_doubt(*claims) else ""
        sentence = capitalized(f"{opening}{hedge}{self.words.clause(comparisons, row, with_p)}.")
        return sentence + ("" if self._caveats(term.name) and not comparisons.rows[1:] else self._beside(name))

    def _surface(self) -> list[str]:
        sentences = list(surface_findings(self.record))
        return [sentences[0] + self._beside(*self.layout.spec.surface_terms), *sentences[1:]] if sentences else []

    def _products(self) -> Iterator[str]:
        """Speak of every product of two covariates, and of those of more that are clear."""
        spec = self.layout.spec
        for name in (name for name in self.layout.covariates if name not in spec.surface_terms):
            (first, *others), row = spec.covariates[name].parts, self.analysis.result.row(name)
            simple = sum(spec.covariates[name].powers.values()) == 2
            if others and row and row["p"] is not None and (simple or significant(row["p"], self.record.alpha)):
                slope = f"the slope of {self.words.subject} on {self._name(first.name)}"
                jointly = " jointly" * bool(others[1:])
                yield self._stated(f"{slope} depends on {self._name(*(x.name for x in others))}{jointly}", row)

    def _terms(self) -> list[str]:
        leading = self.record.leading
        sentences = [self._interaction(term) if term.heads[1:] else self._main_effect(term) for term in leading]
        rest = [term for term in self.record.reported if term not in leading]
        sentences += self._also_clear([term for term in rest if term in self.clear])
        sentences += self._unclear([term for term in rest if term not in self.clear])
        return [*sentences, *self._untested()]

    def _potencies(self) -> list[str]:
        """State each EC50 or median survival, of the groups that the first finding compares or else of the only one."""
        potency = self.response.summary and self.response.summary.kind.symbol
        if not ((potency or self.response.family.of_hazards) and self.analysis.result.has_estimates):
            return []
        means = self.record.leading_means
        return list(filter(None, [self.words.potencies(means)] if means else []))

    def _also_clear(self, terms: list[Term]) -> Iterator[str]:
        if names := [term.name for term in terms]:
            evidence = "doubtful evidence" if self._in_doubt(*names) else "evidence"
            yield f"There is also {evidence} of an effect of {self._with_p(terms)}.{self._beside(*names)}"

    def _unclear(self, terms: list[Term]) -> Iterator[str]:
        if terms:
            kind = "an interaction of" if all(term.heads[1:] for term in terms) else "an effect of"
            size = "" if terms[1:] else self._unclear_interaction(terms[0])
            doubts = self._beside(*(term.name for term in terms))
            yield f"There is no clear evidence of {kind} {self._with_p(terms, 'or')}.{size}{doubts}"

    def _untested(self) -> Iterator[str]:
        if active := [row["term"] for row in self.summary["lenth"] if row["active"]]:
            yield f"With no error to test against, {listing(active)} stand out by Lenth's margin."
        elif untested := [term.name for term in self.rows if term not in self.record.tested]:
            yield f"There is no valid test of {listing(untested, 6, 'or')}."

    def _unclear_interaction(self, term: Term) -> str:
        """Give its interval, if it is one number."""
        few = (self.rows[term]["den_df"] or 0) < _FEW_DF
        text = " There were too few replicates to tell unless it was large." if few else ""
        if interaction := self.record.interaction(term):
            return f" {self.words.interaction(*interaction, self.record.request.level)}{text}"
        return text

    def _name(self, *heads: str) -> str:
        return listing(factor_name(self.layout.spec, name) for name in heads)

    def _with_p(self, terms: list[Term], last: str = "and") -> str:
        joint = " × " if any(term.heads[2:] for term in terms) else " with "
        names = (joint.join(map(self._name, term.heads)) for term in terms)
        return listing((f"{name} ({self._where_p(term)})" for name, term in zip(names, terms, strict=True)), 6, last)

    def _where_p(self, term: Term) -> str:
        shared = self.analysis.shared_times(term.name)
        return _p(self.rows[term]) + (f", over {shared}" if shared else "")

    def _main_effect(self, term: Term) -> str:
        spec, name = self.layout.spec, term.heads[0]
        randomized = spec.was_assigned(name) and spec.factors[name].at_random
        verb = "depend{} on" if randomized else "differ{} with"
        verb = verb.format("" if self.words.plural else "s")
        claim = f"{self.words.subject} {verb} {self._name(*term.heads)}{self._at_centres(term)}"
        text = self._stated(claim, self.rows[term])
        if (comparisons := self.record.of_term(term)) is None or not (rows := self._as_tested(term, comparisons)):
            return text
        opening = self._averaged(term, comparisons)
        if comparisons.means.margin.over and not self.analysis.shared_times(term.name):
            opening = f"Over {self.analysis.result.estimates.fixed.shared_phrase}, "
        if comparisons.request.weights == "observed" and self.record.checks.treatments[1:]:
            opening = "With the other treatments weighted by their numbers, which the F-test does not do, "
        text += f" {self._comparisons(term, comparisons, rows, opening)}"
        return text if term in self.clear or self.record.is_course(term) else text + self._too_few(comparisons, rows)

    def _averaged(self, term: Term, comparisons: Comparisons) -> str:
        """Return the opening of a sentence on means that average over a clear interaction."""
        others = {name for each in self.record.modifiers(term) for name in each.heads} - term.factors
        pooled = "Adjusted for" if comparisons.of_hazards else "Averaged over"
        return f"{pooled} {self._name(*sorted(others))}, " if others else ""

    def _at_centres(self, term: Term) -> str:
        """Say where the groups were compared, if each has a slope of its own."""
        covariates = self.layout.spec.covariates
        names = {base: None for each, x in self.layout.slopes.values() if each == term for base in covariates[x].powers}
        return f" at {listing(f'{self._name(x)} = {self.layout.centre(x):.4g}' for x in names)}" if names else ""

    def _as_tested(self, term: Term, comparisons: Comparisons) -> list[ComparisonRow]:
        """Return the comparisons that have a test, less those of times that the F-test leaves out."""
        rows = _estimated(comparisons.rows)
        if not self.analysis.shared_times(term.name):
            return rows
        fixed = self.analysis.result.estimates.fixed
        for name in fixed.kept.keys() & set(term.heads):
            labels = {fixed.effects.label(name, level) for level in fixed.kept[name]}
            rows = [row for row in rows if {row["first"][name], row["second"][name]} <= labels]
        return rows

    def _comparisons(self, term: Term, comparisons: Comparisons, rows: list[ComparisonRow], opening: str) -> str:
        """Give each level against a control, or else the largest difference. The intervals allow for the choice."""
        if not comparisons.adjustment.of_every_pair:
            return self._best(opening, term, comparisons, rows)
        by_size = sorted(rows, key=_size, reverse=True)
        # The p of a lone comparison is that of the F-test, unless the two weight the cells differently.
        with_p = len(comparisons.rows) > 1 or comparisons.request.weights == "observed"
        shown = rows if comparisons.request.control is not None and len(rows) <= _FEW and not opening else by_size[:1]
        if len(shown) < len(rows):
            opening = f"{opening}the largest difference: " if opening else "The largest difference: "
        return " ".join(
            self._difference("" if i else opening, term, comparisons, row, with_p) for i, row in enumerate(shown)
        )

    def _too_few(self, comparisons: Comparisons, rows: list[ComparisonRow]) -> str:
        units, row = self.record.observed.replicates(comparisons.means.margin), rows[0]
        if (
            row.get("lower") is None
            or row.get("upper") is None
            or not row["se"]
            or not comparisons.adjustment.of_every_pair
        ):
            return ""
        if any(significant(each["p"], self.record.alpha) for each in rows):
            return ""
        # The half-width of the interval, in standard deviations of one unit.
        if ((row["upper"] or 0) - (row["lower"] or 0)) / 2 / (row["se"] * math.sqrt(units.counts.mean() / 2)) < _WIDE:
            return ""
        return f" With {units.phrase} a group, there were too few to tell unless the effect was large."

    def _interaction(self, term: Term) -> str:
        comparisons = self.record.of_term(term)
        view = self.record.view_of(term) if self.analysis.result.has_estimates and not term.heads[2:] else None
        if view and view.by:
            claim = f"the effect of {self._name(*view.names)} on {self.words.subject} depends on {self._name(*view.by)}"
        else:
            claim = f"the effects of {self._name(*term.heads)} on {self.words.subject} depend on one another"
        text = self._stated(claim, self.rows[term])
        return " ".join([text, *self._simple_effects(term, comparisons)]) if comparisons else text

    def _simple_effects(self, term: Term, comparisons: Comparisons) -> Iterator[str]:
        """Give the largest difference at each of a few levels of the `by` factors, or else among all the cells."""
        averaged = self._averaged(term, comparisons)
        if not comparisons.view.by:
            if rows := _estimated(comparisons.rows):
                yield self._comparisons(term, comparisons, rows, averaged)
            return
        for place in self._places(comparisons):
            if rows := _estimated([row for row in comparisons.rows if row["by"] == place]):
                opening = self.words.where(place) + self._picked(comparisons, place)
                opening += f" and {averaged[0].lower()}{averaged[1:]}" if averaged else ", "
                if not comparisons.adjustment.of_every_pair:
                    yield self._best(opening, term, comparisons, rows)
                else:
                    clear = [row for row in rows if _p_of(row) < self.record.alpha]
                    yield self._difference(opening, term, comparisons, max(clear or rows, key=_size), True)

    def _over_time(self, comparisons: Comparisons) -> bool:
        by = comparisons.view.by
        return len(by) == 1 and self.record.is_time(*by) and names_a_time(self.layout.spec, *by)

    def _picked(self, comparisons: Comparisons, place: Levels) -> str:
        """Say so if a time was picked for its result, and its p does not allow for that."""
        if not self._over_time(comparisons) or comparisons.allowance.over or place == _compared_at(comparisons)[-1]:
            return ""
        which = "the clearest" if place == min(_estimated(comparisons.rows), key=_p_of)["by"] else "one"
        return f" ({which} of {len(_compared_at(comparisons))} times, with no adjustment for picking it)"

    def _time_to_quote(self, comparisons: Comparisons, ranked: list[Levels], clear: list[Levels]) -> Levels:
        """Return a time that shows how the groups drew apart and, if there is one, that no warning bears on."""
        places, doubted = _compared_at(comparisons), self.record.checks.doubted_times
        first, last = places[0], places[-1]
        # A difference at the start is no effect of anything. It stands only where the first time is already a result.
        keep_first = first in clear and not _is_baseline(first)
        later = [each for each in ranked if each != first or keep_first] or ranked
        sound = [each for each in later if each not in doubted]
        for times in (sound, later):
            if differing := [each for each in times if each in clear]:
                return last if last in differing else differing[0]
        return max(sound or later, key=lambda place: _change(comparisons, first, place))

    def _places(self, comparisons: Comparisons) -> list[Levels]:
        places = _compared_at(comparisons)
        by_p = sorted(_estimated(comparisons.rows), key=_p_of)
        ranked = list({tuple(row["by"].values()): row["by"] for row in by_p}.values())
        clear = ranked[: len({tuple(row["by"].values()) for row in by_p if _p_of(row) < self.record.alpha})]
        if self._over_time(comparisons):
            return [self._time_to_quote(comparisons, ranked, clear)] if ranked else []
        if len(places) <= _FEW:
            return [*(each for each in places if each in clear), *(each for each in ranked if each not in clear)]
        # One family of all allows for any choice.
        return (clear[:_FEW] or ranked[:1]) if comparisons.allowance.over else []

    def _best(self, opening: str, term: Term, comparisons: Comparisons, rows: list[ComparisonRow]) -> str:
        hedge = "if the analysis holds, " if self._in_doubt(term.name, *map(comparison_name, rows)) else ""
        return capitalized(f"{opening}{hedge}{self.words.best(comparisons, rows)}.")

    def _separate_slopes(self, clear: bool) -> Iterator[str]:
        alike = []
        for name, (term, x) in self.layout.slopes.items():
            if (row := self.analysis.result.row(name)) and row["p"] is not None:
                if significant(row["p"], self.record.alpha) != clear:
                    continue
                if not clear and x in self.layout.spec.surface_terms:
                    alike.append(f"{crossed(name)} ({_p(row)})")
                    continue
                claim = f"the slope of {self.words.subject} on {self._name(x)} differs with {self._name(*term.heads)}"
                text = self._stated(claim, row)
                rows = [each for each in self.summary["slopes"] if (each["term"], *each["levels"]) == (x, *term.heads)]
                slopes = [f"{_interval(each)} {self.words.where(each['levels'])}" for each in rows]
                text += f" It is {listing(slopes)}." if 0 < len(slopes) <= _FEW else ""
                asked = self.record.asked
                if asked and asked.view.factors == {x, *term.heads}:
                    text = " ".join([text, *self._simple_effects(term, asked)])
                yield text
        if alike:
            yield f"There is no clear evidence that the surfaces differ in {listing(alike, 12, 'or')}."

    def _common_slopes(self) -> Iterator[str]:
        spec = self.layout.spec
        common = [each for each in self.summary["slopes"] if not each["levels"] and each["se"] is not None]
        common = [each for each in common if each["term"] not in spec.surface_terms]
        for each in (each for each in common[:_FEW] if each["term"] in spec.first_powers):
            scale = f", on the {self.response.scale} scale," if self.response.scale else ""
            centre = ", at its centre" if spec.is_curved_in(each["term"]) else ""
            slope = f"the slope of {self.words.subject}{scale} on {self._name(each['term'])}"
            yield self._estimate(each["term"], f"{slope} is {_interval(each)}{centre}")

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
        shares = listing(
            f"{row['share']:.0%} {'with' if i else 'lies with'} {row['term']}" for i, row in enumerate(rows)
        )
        return [f"Of the variance of {analysed_name(self.layout, self.response)}, {shares}."] if rows[1:] else []


def _estimated(rows: list[ComparisonRow]) -> list[ComparisonRow]:
    return [row for row in rows if row["p"] is not None and (row["se"] is not None or row["estimate"] is None)]


def _compared_at(comparisons: Comparisons) -> list[Levels]:
    compared = (row for row in comparisons.rows if row["estimate"] is not None or row["p"] is not None)
    return list({tuple(row["by"].values()): row["by"] for row in compared}.values())


def _is_baseline(time: Levels) -> bool:
    return any(map(_BASELINE.fullmatch, time.values()))


def _change(comparisons: Comparisons, start: Levels, end: Levels) -> float:
    """Return the most by which the difference of any two groups has changed between two times."""
    rows = _estimated(comparisons.rows)
    before, after = (
        {(*row["first"].values(), *row["second"].values()): row["estimate"] or 0.0 for row in rows if row["by"] == time}
        for time in (start, end)
    )
    return max((abs(estimate - before.get(pair, 0.0)) for pair, estimate in after.items()), default=0.0)


def _size(row: ComparisonRow) -> float:
    """An infinite hazard ratio has no estimate, but has a limit."""
    if row["estimate"] is None:
        return math.inf if row.get("ratio") == 0 or row.get("ratio_lower") else 0.0
    return abs(row["estimate"])


def _p_of(row: ComparisonRow) -> float:
    return row["p"] or 0.0


def _interval(row: Interval) -> str:
    estimate, lower, upper = with_limits([row["estimate"], row["lower"], row["upper"]])
    if bool(lower) != bool(upper):
        return f"at least {lower} (95% limit)" if lower else f"at most {upper} (95% limit)"
    return f"{estimate} (95% CI {lower} to {upper})" if lower else estimate or "not estimable"


def _p(row: AnovaRow) -> str:
    return p_phrase(row["p"] or 0.0)
