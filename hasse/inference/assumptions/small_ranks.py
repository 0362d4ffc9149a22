"""Tests of ranks that rest on few units, or on groups that differ in spread."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from hasse.arrays import Floats
from hasse.families.normal import NORMAL
from hasse.fitting.ranks.exact import has_exact_tests, with_exact_tests
from hasse.inference.assumptions.doubt import Doubt, Fitted, TermTest
from hasse.inference.assumptions.variances import group_name, groups_of, is_doubtful, spread_of
from hasse.inference.assumptions.welch import Spread, with_group_variances
from hasse.phrases import as_name, plural
from hasse.remedies import together, write
from hasse.structure.structure_notes import variance_line
from hasse.structure.terms import Term


def inexact_ranks(fitted: Fitted, term_test: TermTest) -> Iterator[Doubt]:
    layout = fitted.whole
    if term_test.significant and layout.family.ranked and has_exact_tests(layout):
        finding = f"With so few {plural(layout.terms.finest.name)}, the F-test of ranks is only approximate."
        refit = partial(with_exact_tests, fitted.result)
        yield Doubt("exact-ranks", finding, "By the exact test", "Report that p-value.", refit)


def unequal_spread_of_ranks(fitted: Fitted, term_test: TermTest) -> Iterator[Doubt]:
    """Doubt a test of ranks whose groups differ in spread.

    Ranks hide a difference in spread and are still misled by it, so it is sought in the values themselves.
    """
    if not (term_test.significant and fitted.whole.family.ranked) or (error := fitted.error(term_test.term)) is None:
        return
    values, column = fitted.analysis.numbers, fitted.analysis.response.column
    # A spread that only grows with the mean is what ranks are for.
    scales = [values, np.log(values)] if values.min() > 0 else [values]
    spreads = [_spread(fitted, term_test.term, error, each) for each in scales]
    if not all(each and is_doubtful(each[1]) for each in spreads) or spreads[0] is None:
        return
    plain, spread = spreads[0]
    most, least = (group_name(plain, spread, pick(spread.variances)) for pick in (np.argmax, np.argmin))
    finding = f"{column} varies more with {most} than with {least}, and a test of ranks can take that for an effect."
    steps = [write(f"response {as_name(column)}", instead_of=fitted.analysis.response.name)]
    steps.append(write(variance_line(fitted.whole.terms, error.name, spread.by), ""))
    refit = partial(with_group_variances, plain.result, spread, fitted.analysis.options.ss)
    advice = "For that analysis, " + together(steps) + "."
    yield Doubt("equal-variances", finding, "On the values, with a variance for each group", advice, refit)


def _spread(fitted: Fitted, term: Term, error: Term, values: Floats) -> tuple[Fitted, Spread] | None:
    if (result := fitted.refit(fitted.whole.of_family(NORMAL), values)) is None:
        return None
    plain = Fitted(replace(fitted.analysis, result=result))
    groups = groups_of(plain, term, error) if error.name in plain.layout.terms.by_name else None
    spread = spread_of(plain, groups) if groups else None
    return (plain, spread) if spread else None
