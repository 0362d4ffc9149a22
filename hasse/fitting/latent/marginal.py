"""Main effects where some cells lie wholly at an end of the scale, as when all scores start at 0.

A main effect is an average over cells, with equal weights. If one of them has no finite mean, that average can take
almost any value, however clearly the others differ. Such a term is taken from a second fit, without the interactions
that contain it, in which each cell counts for what it can tell. That is a test of Type II.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from hasse.arrays import Bools, Floats, Ints
from hasse.data.layout import Layout
from hasse.errors import info, warning
from hasse.fitting.estimates import Estimates, FTest, Values
from hasse.fitting.fixed.hypotheses import FixedPart
from hasse.fitting.model import Model
from hasse.fitting.result import Result, ready
from hasse.fitting.rows import AnovaRow, Label
from hasse.phrases import listing
from hasse.structure.terms import Term
from hasse.tolerances import NEGLIGIBLE


@dataclass(frozen=True)
class _Margin:
    """A term's means and comparisons, from the second fit."""

    estimates: Estimates
    term: Ints  # its columns in the whole model
    columns: Ints  # likewise, with those of the terms above it and of the covariates
    places: Ints  # of those in the second fit

    def holds(self, rows: Floats) -> Bools:
        used = np.abs(rows) > NEGLIGIBLE * np.abs(rows).max(axis=1, keepdims=True)
        return used[:, self.term].any(axis=1) & ~np.delete(used, self.columns, axis=1).any(axis=1)

    def moved(self, rows: Floats) -> Floats:
        moved = np.zeros((len(rows), self.estimates.fixed.width))
        moved[:, self.places] = rows[:, self.columns]
        return moved


@dataclass(frozen=True)
class _Joined(Values):
    """Combinations from several fits."""

    parts: tuple[tuple[Bools, Values], ...] = ()

    @cached_property
    def t(self) -> Floats:
        t = np.empty(len(self.estimate))
        for which, values in self.parts:
            t[which] = values.t
        return t

    def limits(self, critical: Floats) -> tuple[Floats, Floats]:
        limits = np.empty((2, len(self.estimate)))
        for which, values in self.parts:
            limits[:, which] = values.limits(critical[which])
        return limits[0], limits[1]


@dataclass(frozen=True)
class _WithMargins(Estimates):
    margins: tuple[_Margin, ...] = ()

    def _sources(self, rows: Floats) -> Iterator[tuple[Bools, Estimates, Floats]]:
        """Yield each fit that serves some of the rows: which they are, its estimates, and those rows in its columns."""
        left = np.ones(len(rows), dtype=bool)
        for margin in self.margins:
            if (which := margin.holds(rows) & left).any():
                left &= ~which
                yield which, margin.estimates, margin.moved(rows[which])
        if left.any():
            yield left, Estimates(**_fields(self)), rows[left]

    def estimate(self, rows: Floats) -> Floats:
        estimate = np.empty(len(rows))
        for which, estimates, moved in self._sources(rows):
            estimate[which] = estimates.estimate(moved)
        return estimate

    def values(self, rows: Floats) -> Values:
        parts = tuple((which, estimates.values(moved)) for which, estimates, moved in self._sources(rows))
        columns = np.empty((3, len(rows)))
        for which, values in parts:
            columns[:, which] = values.estimate, values.se, values.df
        return _Joined(columns[0], columns[1], columns[2], parts=parts)

    def covariance_of(self, rows: Floats) -> Floats:
        (_, estimates, moved), *others = self._sources(rows)
        return super().covariance_of(rows) if others else estimates.covariance_of(moved)

    def test(self, rows: Floats) -> FTest:
        (_, estimates, moved), *others = self._sources(rows)
        return super().test(rows) if others else estimates.test(moved)


class Marginal:
    batch = None

    def __init__(self, layout: Layout, model_for: Callable[[Layout, bool], Model]) -> None:
        """Build the whole model. `model_for` is told whether it makes a second fit."""
        self.layout, self.model_for, self.whole = layout, model_for, model_for(layout, False)
        self._models: dict[tuple[str, ...], Model] = {}

    def labels(self) -> list[Label]:
        return self.whole.labels()

    def fit(self, y: Floats) -> Result:
        result = self.whole.fit(y)
        if not (result.on_link and result.on_link.separated.any() and result.has_estimates):
            return result
        rows: dict[str, AnovaRow] = {}
        fixed, margins, sentences, omitted = result.estimates.fixed, [], [], dict[str, None]()
        for dropped, terms in self._open_terms(fixed, result.on_link.separated).items():
            second = self._without(dropped).fit(y)
            tested = {row["term"]: row for row in second.anova if row["p"] is not None}
            if terms := [term for term in terms if term.name in tested]:
                rows |= {term.name: tested[term.name] for term in terms}
                margins += [_margin(fixed, second.estimates, term) for term in terms]
                omitted |= dict.fromkeys(dropped)
                sentences.append(f"of {listing(term.name for term in terms)} from a fit without {listing(dropped, 6)}")
        if not margins:
            return result
        taken = listing(sentences, 6)
        message = (
            "A group at an end of the scale has no finite mean, and would hide any effect that is averaged over it. So "
            f"hasse takes the tests, means and comparisons {taken}. There each group counts for what it can tell."
        )
        note = info("without-interactions", message)
        unclear = [name for name, row in rows.items() if not _is_clear(row)]
        if unclear and (needed := [name for name in omitted if _is_clear(result.row(name))]):
            note = warning(
                note.code,
                f"{message} But the data clearly need {listing(needed)}, so the p of {listing(unclear)} may be far too "
                "large, and is no evidence of no effect. Compare the groups at each level instead.",
            )
        stopgap = f"Since some groups had no finite mean, we took the tests, means and comparisons {taken}."
        return replace(
            result,
            anova=[rows.get(row["term"], row) for row in result.anova],
            notes=[*result.notes, note],
            stopgaps=(*result.stopgaps, stopgap),
            make_estimates=ready(_WithMargins(**_fields(result.estimates), margins=tuple(margins))),
        )

    def _open_terms(self, fixed: FixedPart, separated: Bools) -> dict[tuple[str, ...], list[Term]]:
        """Return the terms that the other rows cannot estimate, by the interactions that contain them."""
        terms, others = self.layout.terms.fixed, fixed.without(separated)
        by_dropped: dict[tuple[str, ...], list[Term]] = {}
        # Terms that are partly aliased would have other columns in another model.
        for term in (term for term in terms if term.kind == "treatment" and not fixed.remaining):
            rows = np.eye(fixed.width)[fixed.columns[term.name]]
            dropped = tuple(other.name for other in terms if term.factors < other.factors and other.heads[1:])
            if dropped and fixed.estimable(rows).all() and not others.estimable(rows).all():
                by_dropped.setdefault(dropped, []).append(term)
        return by_dropped

    def _without(self, dropped: tuple[str, ...]) -> Model:
        if dropped not in self._models:
            layout, terms = self.layout.among(np.ones(self.layout.n, dtype=bool)), self.layout.terms
            slopes = {name: slope for name, slope in terms.slopes.items() if slope[0].name not in dropped}
            layout.terms = replace(terms, all=tuple(t for t in terms.all if t.name not in dropped), slopes=slopes)
            self._models[dropped] = self.model_for(layout, True)
        return self._models[dropped]


def _is_clear(row: AnovaRow | None) -> bool:
    return row is not None and row["p"] is not None and row["p"] < 0.05


def _fields(estimates: Estimates) -> dict[str, Any]:
    return {field.name: getattr(estimates, field.name) for field in fields(Estimates)}


def _margin(fixed: FixedPart, second: Estimates, term: Term) -> _Margin:
    layout = fixed.layout
    names = [*(upper.name for upper in layout.terms.fixed if upper.factors <= term.factors), *layout.covariates]
    columns, places = (np.concatenate([each.columns[name] for name in names]) for each in (fixed, second.fixed))
    return _Margin(second, fixed.columns[term.name], columns, places)
