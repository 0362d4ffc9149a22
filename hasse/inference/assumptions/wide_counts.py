"""Counts or proportions that differ widely among units, under a design that asks for their plain averages."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from hasse.inference.assumptions.doubt import Doubt, Fitted, TermTest
from hasse.remedies import remove


def wide_counts(fitted: Fitted, term_test: TermTest) -> Iterator[Doubt]:
    on_link, family, finest = fitted.result.on_link, fitted.layout.linked, fitted.layout.terms.finest.name
    if not (fitted.spec.quadratic_dispersion and term_test.significant and on_link and on_link.wide):
        return
    if not (family and family.counted):
        return
    finding = f"The values differ so much from one {finest} to the next that a few of them decide each average."
    refit = partial(fitted.refit, fitted.whole.under(replace(fitted.spec, quadratic_dispersion=False)))
    instead = f"With a normal effect for each {finest} on the {family.link} scale"
    yield Doubt("wide-spread", finding, instead, "For that analysis, " + remove("dispersion") + ".", refit)
