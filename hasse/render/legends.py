"""The sentences of a figure's legend that say what was tested, and on which units."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from hasse.fitting.analysis import Analysis
from hasse.fitting.rows import AnovaRow
from hasse.inference.replicates import Replicates
from hasse.phrases import capitalized, crossed, listing
from hasse.render.document import degrees, statistic
from hasse.render.naming import factor_name, p_phrase, quantity, scale_name

_MOST_TESTS = 4  # Three factors have four interactions.


def opening(analysis: Analysis, names: Iterable[str]) -> str:
    spec = analysis.result.layout.data.whole.spec
    factors = listing(factor_name(spec, name) for name in names)
    name, unit = quantity(analysis.result.layout, analysis.response)
    title = capitalized(name.removeprefix("the ")) + (f" ({unit})" if unit else "")
    return title + (f" by {factors}." if factors else ".")


def size_sentence(units: Replicates) -> str:
    return f"n = {units.phrase} a group."


class OverallTest(NamedTuple):
    title: str  # of its term
    row: AnovaRow
    factors: tuple[str, ...]  # of that term, without any covariate

    @property
    def df(self) -> tuple[float, float]:
        """Those on which its p rests, after any correction for repeated measures."""
        epsilon = self.row.get("epsilon") or 1.0
        return epsilon * (self.row.get("num_df") or self.row["df"]), epsilon * (self.row["den_df"] or 0)


def overall_tests(analysis: Analysis, names: Iterable[str]) -> list[OverallTest]:
    """Return the F-tests of the terms in these factors or covariates, with the largest term first."""
    result, layout, shown = analysis.result, analysis.result.layout, set(names)
    terms = {term.name: term.heads for term in layout.terms.fixed if term.kind == "treatment"}
    terms |= {x: (x,) for x in layout.centres} | {name: (*t.heads, x) for name, (t, x) in layout.slopes.items()}
    terms |= {x: tuple(layout.spec.covariates[x].powers) for x in layout.spec.surface_terms}
    return [
        OverallTest(
            crossed(name)
            if "^" in name and name in layout.spec.surface_terms
            else " × ".join(factor_name(layout.spec, head) for head in heads),
            row,
            tuple(head for head in heads if head in layout.spec.by_level),
        )
        for name, heads in sorted(terms.items(), key=lambda pair: -len(pair[1]))
        if shown.issuperset(heads) and (row := result.row(name)) and row["p"] is not None
    ]


def model_name(analysis: Analysis, names: Sequence[str]) -> str:
    """Name the analysis that tested these factors, as in `Analysis of variance of log(weight)`."""
    layout, method = analysis.result.layout, analysis.result.tested.method
    kind = "Analysis of variance" if method.sums_of_squares else "Mixed model"
    if method.link:
        family, kind = analysis.response.family, "mixed model" if layout.terms.random[1:] else "model"
        kind = f"{family.model_title} {kind}" if family.model_title else f"{kind.capitalize()} for {family.noun}"
    scale = f" on {scale}" if (scale := scale_name(analysis.response)) else ""
    scale = " of ΔCt" if analysis.response.expression else scale
    corrected = ", corrected for repeated measures" if set(names).intersection(layout.terms.repeated) else ""
    return f"{kind}{'' if method.link else scale}{corrected}{adjusted_for(analysis, names)}"


def adjusted_for(analysis: Analysis, names: Sequence[str], treatments: Iterable[str] = ()) -> str:
    """Name the covariates, and any of these treatments, that a figure of `names` does not show."""
    spec = analysis.result.layout.spec
    covariates = (spec.covariates[x].base for x in analysis.result.layout.covariates if x not in spec.surface_terms)
    hidden = [name for name in dict.fromkeys([*treatments, *covariates]) if name not in names]
    return f", adjusted for {listing(factor_name(spec, name) for name in hidden)}" if hidden else ""


def test_sentence(analysis: Analysis, names: Iterable[str]) -> str:
    names = tuple(names)
    tests = overall_tests(analysis, names)[:_MOST_TESTS]
    stated = (
        f"{x.title}, F({', '.join(map(degrees, x.df))}) = {statistic(x.row['f'])}, {p_phrase(x.row['p'] or 0.0)}"
        for x in tests
    )
    shared = {test.title: times for test in tests if (times := analysis.shared_times(test.row["term"]))}
    over = (
        f" {listing(shared)} {'were' if len(shared) > 1 else 'was'} tested over {max(shared.values())}."
        if shared
        else ""
    )
    for note in (note for note in analysis.result.notes if note.code == "without-interactions"):
        doubt = ", and their p-values may be far too large" * (note.severity == "warning")
        over += f" As some groups have no finite mean, main effects are from a fit without their interactions{doubt}."
    return f"{model_name(analysis, names)}: {'; '.join(stated)}.{over}" if tests else ""


class Legend(str):
    """A legend that remembers its sentences, so that a paper can say once those that several panels share."""

    sentences: tuple[str, ...] = ()


def log_rank_name(permuted: Sequence[bool]) -> str:
    """Name some tests of survival, given whether each has its p from permutation."""
    if not any(permuted):
        return "Log-rank test"
    return f"Log-rank test by permutation{'' if all(permuted) else ' where groups were small'}"


def legend(*sentences: str) -> str:
    text = Legend(" ".join(filter(None, sentences)))
    text.sentences = tuple(part for each in sentences if each for part in getattr(each, "sentences", [each]))
    return text
