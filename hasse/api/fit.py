"""A design fitted to data."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hasse.api.frames import frame
from hasse.api.shown import Shown
from hasse.arrays import Row
from hasse.data.matching.unused_columns import spare_column_notes
from hasse.errors import Note, Span, fault
from hasse.fitting.analysis import Analysis
from hasse.fitting.result import ANOVA_COLUMNS, VARIANCE_COLUMNS, Residuals
from hasse.inference import contrasts
from hasse.inference.assumptions.survival import Checks
from hasse.inference.compare import Comparisons, Request, compare
from hasse.inference.means import effects, marginal_means
from hasse.inference.sizes import SIZE_COLUMNS, effect_sizes
from hasse.inference.summary import summarize
from hasse.language.read import check_trend_by
from hasse.language.spec import Contrast, Trend
from hasse.language.weights import parse_contrast
from hasse.phrases import did_you_mean, listing
from hasse.render.anova import analysis_output, labelled_notes
from hasse.render.document import Output
from hasse.structure.remarks import unit_notes
from hasse.structure.terms import factor_names
from hasse.text import clean, natural_order

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Fit(Shown):
    """From `Design.fit`. With several responses each table starts with a `response` column, and
    `fit["name"]` is the fit of one."""

    def __init__(self, analyses: list[Analysis]) -> None:
        self._analyses = analyses
        self._data = analyses[0].result.layout.data

    @property
    def responses(self) -> list[str]:
        return [analysis.response.name for analysis in self._analyses]

    def __getitem__(self, response: str) -> Fit:
        if response not in self.responses:
            raise fault(f"this fit has no response {response}", did_you_mean(str(response), self.responses))
        return Fit([self._analyses[self.responses.index(response)]])

    @property
    def _only(self) -> Analysis:
        if len(self._analyses) > 1:
            fix = f'choose one with --response, or fit["{self.responses[0]}"] in Python'
            raise fault(f"this needs one response, but there are {listing(self.responses)}", fix)
        return self._analyses[0]

    @cached_property
    def _checks(self) -> dict[str, Checks]:
        return {analysis.response.name: Checks(analysis) for analysis in self._analyses}

    @cached_property
    def _summaries(self) -> dict[str, Row]:
        return {name: summarize(checks.analysis, checks) for name, checks in self._checks.items()}

    @property
    def _shared_notes(self) -> list[Note]:
        remarks = [note for analysis in self._analyses for note in unit_notes(analysis.result.layout.terms)]
        spare = spare_column_notes(self._data, (analysis.response.column for analysis in self._analyses))
        return [*self._data.spec.notes, *self._data.notes, *spare, *remarks]

    @property
    def _warnings(self) -> list[Note]:
        """Those of the fit, which also hold for whatever is derived from it."""
        notes = labelled_notes(self._shared_notes, {a.response.name: a.notes for a in self._analyses})
        return [note for note in notes if note.severity == "warning" and note.code != "not-estimable"]

    @cached_property
    def _output(self) -> Output:
        return analysis_output(self._data.spec, list(self._summaries.values()), self._shared_notes)

    def _names(self, term: str | None) -> tuple[str, ...]:
        return () if term is None else factor_names(self._data.spec, term)

    def _table(
        self, make: Callable[[Analysis], tuple[list[Row], list[Note]]], columns: tuple[str, ...] = ()
    ) -> pd.DataFrame:
        found = {analysis.response.name: make(analysis) for analysis in self._analyses}
        rows = [{"response": name} | row if len(found) > 1 else row for name, (own, _) in found.items() for row in own]
        return frame(rows, columns, labelled_notes([], {name: notes for name, (_, notes) in found.items()}))

    def _checked(
        self, make: Callable[[Analysis], tuple[list[Row], list[Note]]], columns: tuple[str, ...] = ()
    ) -> pd.DataFrame:
        return self._table(lambda analysis: self._checks[analysis.response.name].contrasts(make), columns)

    def _summary(self, key: str, columns: tuple[str, ...]) -> pd.DataFrame:
        return self._table(lambda analysis: (self._summaries[analysis.response.name][key], []), columns)

    @property
    def method(self) -> str:
        """strata, least-squares, reml or unit-means."""
        return self._only.result.method.name

    @property
    def n(self) -> int:
        return self._only.result.layout.n

    @property
    def anova(self) -> pd.DataFrame:
        """The F-table. A significant test that rests on a doubtful assumption raises a `HasseWarning`."""
        return self._table(lambda a: (a.result.anova, self._checks[a.response.name].table_notes()), ANOVA_COLUMNS)

    @property
    def variances(self) -> pd.DataFrame:
        """Variance components, with 95% limits and their shares of the total."""
        return self._table(lambda analysis: (analysis.result.variances, []), VARIANCE_COLUMNS)

    @property
    def contrasts(self) -> pd.DataFrame:
        """The design file's contrasts and trends."""
        return self._checked(
            lambda analysis: (contrasts.planned_contrasts(analysis)[0], []), contrasts.CONTRAST_COLUMNS
        )

    @property
    def lenth(self) -> pd.DataFrame:
        """Effects and Lenth's margins, where a two-level factorial has no error df."""
        return self._summary("lenth", ("term", "stratum", "effect", "pse", "me", "sme", "active"))

    @property
    def blups(self) -> pd.DataFrame:
        """The predicted effect of each level of each random term above the finest."""
        from hasse.fitting.mixed.model import predicted_effects

        def make(analysis: Analysis) -> tuple[list[Row], list[Note]]:
            layout, rows = analysis.result.layout, []
            for name, found in predicted_effects(analysis.result).items():
                term = layout.terms.by_name[name]
                firsts = layout.part(term).first.tolist()
                levels = [":".join(layout.data.address(term.heads, layout.table_row(row)).values()) for row in firsts]
                rows += [
                    {"term": name, "level": levels[i], "estimate": float(found.residual[firsts[i]])}
                    for i in natural_order(levels)
                ]
            return rows, []

        return self._table(make, ("term", "level", "estimate"))

    def _by_stratum(self, pick: Callable[[Residuals], np.ndarray]) -> pd.DataFrame:
        result, table = self._only.result, self._data.table
        rows = result.layout.table_rows
        index = (
            pd.Index(table.lines[rows], name=table.noun)
            if table.index is None or self._data.wide
            else table.index[table.lines[rows] - 1]
        )
        return pd.DataFrame({name: pick(found) for name, found in result.residuals.items()}, index=index)

    @property
    def residuals(self) -> pd.DataFrame:
        """A column for each stratum and a row for each observation, indexed by data line or as the frame was."""
        return self._by_stratum(lambda found: found.residual)

    @property
    def fitted(self) -> pd.DataFrame:
        """As `residuals`. In each stratum, fitted plus residual is the mean of the unit."""
        return self._by_stratum(lambda found: found.fitted)

    def means(self, term: str, by: str | None = None, *, level: float = 0.95, weights: str = "equal") -> pd.DataFrame:
        """Estimated marginal means; `weights` is equal or observed."""

        def make(analysis: Analysis) -> tuple[list[Row], list[Note]]:
            found = self._checks[analysis.response.name].means(self._names(term), self._names(by), level, weights)
            return found.rows, found.notes

        return self._table(make)

    def _comparisons(self, term: str, by: str | None, request: Request) -> dict[str, Comparisons]:
        return {name: each.compare(self._names(term), self._names(by), request) for name, each in self._checks.items()}

    def compare(
        self,
        term: str,
        by: str | None = None,
        *,
        adjust: str | None = None,
        control: Any = None,
        alternative: str = "two-sided",
        best: str = "largest",
        level: float = 0.95,
        weights: str = "equal",
    ) -> pd.DataFrame:
        """Differences between means: Tukey's by default, Dunnett's with a control."""
        found = self._comparisons(term, by, Request(adjust, control, alternative, best, level, weights))
        table = self._table(lambda a: (found[a.response.name].rows, found[a.response.name].notes))
        if len(found) == 1:
            table.attrs |= {key: getattr(found[self.responses[0]], key) for key in ("sed", "msd")}
        return table

    def letters(
        self, term: str, by: str | None = None, *, adjust: str = "tukey", level: float = 0.95, weights: str = "equal"
    ) -> pd.DataFrame:
        """The means with their letter groups. Those that share a letter do not differ."""
        found = self._comparisons(term, by, Request(adjust, level=level, weights=weights))

        def make(analysis: Analysis) -> tuple[list[Row], list[Note]]:
            own = found[analysis.response.name]
            return own.letters or [row | {"letters": None} for row in own.means.rows], own.notes

        return self._table(make)

    def contrast(
        self, term: str, weights: str | Mapping[Any, float], *, name: str | None = None, level: float = 0.95
    ) -> pd.DataFrame:
        """`weights` is written as in a design file ("D1 - D2", "helmert"), or maps labels to numbers."""
        names = self._names(term)
        if isinstance(weights, Mapping):
            row = {
                tuple(clean(str(x)) for x in (k if isinstance(k, tuple) else [k])): float(w) for k, w in weights.items()
            }
            if not any(row.values()) or any(len(cell) != len(names) for cell in row):
                raise fault("these weights make no contrast", "give each level, or tuple of levels, a weight")
            wanted = Contrast(name or "contrast", names, (row,), Span("<contrast>"))
        else:
            wanted = parse_contrast(str(weights), name or clean(str(weights)), names)

        def make(analysis: Analysis) -> tuple[list[Row], list[Note]]:
            estimates = analysis.result.estimates
            return contrasts.answer(estimates, contrasts.contrast_questions(estimates.fixed, wanted), level)

        return self._checked(make)

    def trend(
        self, factor: str, degree: int | None = None, *, level: float = 0.95, by: str | None = None
    ) -> pd.DataFrame:
        """Orthogonal polynomials in a factor's numeric labels; with `by`, also whether they differ among its levels."""
        names = self._names(factor)
        if len(names) > 1 or (degree is not None and degree < 1):
            raise fault("a trend needs one factor and a degree of 1 or more", 'write, say, fit.trend("Dose", 2)')
        trend = Trend(names[0], degree, Span("<trend>"), (self._names(by),) if by else ())
        for others in trend.by:
            check_trend_by(self._data.spec, trend.factor, others, trend.span)

        def make(analysis: Analysis) -> tuple[list[Row], list[Note]]:
            estimates = analysis.result.estimates
            questions = contrasts.trend_questions(estimates.fixed, estimates.plain, trend)
            return contrasts.answer(estimates, questions, level)

        return self._checked(make)

    def simple_effects(self, term: str, by: str) -> pd.DataFrame:
        """The F-test of a term at each level of another."""
        return self._table(
            lambda analysis: (contrasts.simple_effects(analysis, self._names(term), self._names(by)), [])
        )

    def effects(self, coding: str = "sum", *, level: float = 0.95) -> pd.DataFrame:
        """The fixed effects, in sum, weighted or reference coding."""

        def make(analysis: Analysis) -> tuple[list[Row], list[Note]]:
            rows = effects(analysis, coding, level)
            return [{"term": row["term"], "level": ":".join(row.pop("levels").values())} | row for row in rows], []

        return self._table(make)

    def effect_sizes(self, level: float = 0.95) -> pd.DataFrame:
        return self._table(lambda analysis: (effect_sizes(analysis.result.tested, level), []), SIZE_COLUMNS)

    def diagnose(self) -> dict[str, pd.DataFrame]:
        """Tables named checks, outliers, box_cox, sphericity and alternatives."""
        from hasse.inference.diagnose import COLUMNS, diagnose

        found = {analysis.response.name: diagnose(analysis) for analysis in self._analyses}

        def table(name: str) -> pd.DataFrame:
            return self._table(
                lambda a: (found[a.response.name].tables[name], found[a.response.name].notes * (name == "checks")),
                COLUMNS[name],
            )

        return {name: table(name) for name in COLUMNS}

    def plot_means(
        self, term: str, by: str | None = None, *, adjust: str = "tukey", level: float = 0.95, weights: str = "equal"
    ) -> Figure:
        """Means with intervals and letters over the data, with a panel for each level of `by`."""
        from hasse.render.plots import means_plot

        found = compare(self._only, self._names(term), self._names(by), Request(adjust, level=level, weights=weights))
        return means_plot(self._only, found.means, found.letters, level)

    def plot_interaction(self, term: str, by: str, *, level: float = 0.95, weights: str = "equal") -> Figure:
        """The means of a term, with a line for each level of `by`."""
        from hasse.render.plots import interaction_plot

        return interaction_plot(
            self._only, marginal_means(self._only, self._names(term), self._names(by), level, weights), level
        )

    def plot_residuals(self) -> Figure:
        from hasse.render.plots import residual_plot

        return residual_plot(self._only)

    def plot_effects(self) -> Figure:
        """The half-normal plot of a two-level factorial's effects."""
        from hasse.render.plots import half_normal_plot

        return half_normal_plot(self._only)
