"""A design fitted to data."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from hasse.api.compared import Compared
from hasse.api.frames import frame
from hasse.api.public import public
from hasse.api.shown import Printout, Shown
from hasse.data.matching.responses import names_matching
from hasse.errors import Note, Span, fault
from hasse.fitting.analysis import Analysis
from hasse.fitting.result import ANOVA_COLUMNS, VARIANCE_COLUMNS, Residuals
from hasse.inference import contrasts
from hasse.inference.means import carryover_effects, effects, slopes
from hasse.inference.predictions import predictions
from hasse.inference.request import Request
from hasse.inference.rows import ContrastRow, LenthRow, Summary
from hasse.inference.sizes import SIZE_COLUMNS, effect_sizes
from hasse.inference.surfaces.lack_of_fit import lack_of_fit
from hasse.language.read import check_trend_by
from hasse.language.spec import Contrast, Trend
from hasse.language.weights import parse_contrast
from hasse.phrases import did_you_mean
from hasse.render.anova import labelled_notes
from hasse.render.document import Output
from hasse.render.new_runs import flat_runs
from hasse.render.plots.style import Style
from hasse.render.surfaces import equation_rows, optimum_rows, surface_notes
from hasse.rows import AnyRow
from hasse.tasks.fits import Fits
from hasse.tasks.options import CompareOptions, FigureOptions
from hasse.text import clean
from hasse.threads import few_threads

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Fit(Shown):
    """A design fitted to data, from `Design.fit`.

    With several responses each table starts with a `response` column, and `fit["name"]` is the fit of one.
    """

    def __init__(self, fits: Fits) -> None:
        self._fits = fits

    @property
    def responses(self) -> list[str]:
        """The names of the responses, with their transformations."""
        return list(self._fits.analyses)

    def __getitem__(self, response: str) -> Fit:
        names = [response] if response in self.responses else names_matching(str(response), self.responses)
        names = names or self._fits.made_from(str(response))
        if not names:
            raise fault(f"this fit has no response {response}", did_you_mean(str(response), self.responses))
        return Fit(Fits([self._fits.checks[name] for name in names], self._fits.request))

    def _under(self, **options: Any) -> Fits:
        return self._fits.under(Request.of(options))

    def _for_table(self, **options: Any) -> Fits:
        return self._fits.under(Request.of_table(options))

    @public(CompareOptions)
    def comparing(self, term: str | None = None, by: str | None = None, **options: Unpack[CompareOptions]) -> Compared:
        """Give the findings, the methods, the figure and the tables that follow from one choice of comparisons.

        Parameters
        ----------
        term, by : str, optional
            What to compare, and at whose levels. By default, the treatments that matter most.

        Returns
        -------
        Compared

        Examples
        --------
        >>> fit = hasse.load("oats.hasse").fit("oats.csv")
        >>> "Holm's method" in fit.comparing("Nitrogen", adjust="holm").methods
        True
        """
        return Compared(self._under(term=term, by=by, **options))

    @cached_property
    @few_threads()
    def _output(self) -> Output:
        return self._fits.output()

    @few_threads()
    def _table(
        self, make: Callable[[Analysis], tuple[Sequence[AnyRow], list[Note]]], columns: tuple[str, ...] = ()
    ) -> pd.DataFrame:
        tables = {name: make(analysis) for name, analysis in self._fits.analyses.items()}
        rows = [
            {"response": name, **row} if len(tables) > 1 else row
            for name, (table, _) in tables.items()
            for row in table
        ]
        return frame(rows, columns, labelled_notes([], {name: notes for name, (_, notes) in tables.items()}))

    def _checked(
        self, make: Callable[[Analysis], tuple[list[ContrastRow], list[Note]]], columns: tuple[str, ...] = ()
    ) -> pd.DataFrame:
        return self._table(lambda analysis: self._fits.checks[analysis.response.name].contrasts(make), columns)

    @property
    def method(self) -> str:
        """The method used: strata, least-squares, reml, unit-means, log-rank, or pseudo- or penalized-likelihood."""
        return self._fits.only.result.method.name

    @property
    def n(self) -> int:
        """The number of observations used."""
        return self._fits.only.result.layout.n

    @property
    def findings(self) -> list[str]:
        """The effects and their intervals in a few sentences, as in the report. Read them with the `notes`."""
        with few_threads():
            return self._fits.findings()

    @property
    def methods(self) -> str:
        """A paragraph on the design and the analysis, for a paper."""
        with few_threads():
            return self._fits.methods()

    @property
    def notes(self) -> list[Note]:
        """What to know about this result; each note has a code, a severity and a message."""
        with few_threads():
            return list(self._fits.notes)

    @property
    def anova(self) -> pd.DataFrame:
        """The F-table. A significant test that rests on a doubtful assumption raises a `HasseWarning`."""
        return self._table(
            lambda a: (
                [*a.result.anova, *lack_of_fit(a.result).rows],
                self._fits.checks[a.response.name].table_notes(),
            ),
            ANOVA_COLUMNS,
        )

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
        return self._table(
            lambda a: (self._fits.summaries[a.response.name]["lenth"], []), tuple(LenthRow.__annotations__)
        )

    @property
    def blups(self) -> pd.DataFrame:
        """The predicted effect of each level of each random term above the finest; `predict` adds their errors."""
        keys = ("term", "level", "estimate")

        def make(analysis: Analysis) -> tuple[Sequence[AnyRow], list[Note]]:
            rows: Sequence[AnyRow] = predictions(analysis.result, errors=False).rows
            return [{key: row[key] for key in keys} for row in rows], []

        return self._table(make, keys)

    @property
    def correlations(self) -> pd.DataFrame:
        """The correlations of a `correlation` line, and those of random slopes."""

        def make(analysis: Analysis) -> tuple[Sequence[AnyRow], list[Note]]:
            return [{"name": name, "estimate": rho} for name, rho in analysis.result.correlations.items()], []

        return self._table(make, ("name", "estimate"))

    @property
    def carryover(self) -> pd.DataFrame:
        """With 95% limits: what each level of a factor with a `carryover` line adds to the next period."""
        return self._table(lambda a: (carryover_effects(a), []), ("term", "estimate", "se", "df", "lower", "upper"))

    @property
    def slopes(self) -> pd.DataFrame:
        """With 95% limits: the slope on each covariate, for each group that has its own."""
        return self._table(lambda analysis: (slopes(analysis), []), ("term", "estimate", "se", "df", "lower", "upper"))

    @few_threads()
    def _of_surface(self, pick: Callable[[Summary], Sequence[AnyRow]], columns: tuple[str, ...]) -> pd.DataFrame:
        if not self._fits.data.spec.surface:
            raise fault("the design has no surface", "add a line such as `surface Temp, Time`")
        summaries = self._fits.summaries
        return self._table(lambda a: (pick(each := summaries[a.response.name]), surface_notes(each)), columns)

    @property
    def optimum(self) -> pd.DataFrame:
        """The stationary point of a `surface`: its kind, its settings and the mean there, with 95% limits."""
        return self._of_surface(optimum_rows, ("kind", "estimate", "se", "df", "lower", "upper", "inside", "warnings"))

    @property
    def equation(self) -> pd.DataFrame:
        """With 95% limits: the coefficients of a `surface`, in the units of its labels."""
        return self._of_surface(equation_rows, ("term", "estimate", "se", "df", "lower", "upper"))

    @few_threads()
    def _by_stratum(self, pick: Callable[[Residuals], np.ndarray]) -> pd.DataFrame:
        result = self._fits.only.result
        table = result.layout.data.table
        rows = result.layout.table_rows
        index = (
            pd.Index(table.lines[rows], name=table.noun)
            if table.index is None or self._fits.data.wide
            else table.index[table.lines[rows] - 1]
        )
        return pd.DataFrame({name: pick(stratum) for name, stratum in result.residuals.items()}, index=index)

    @property
    def residuals(self) -> pd.DataFrame:
        """A column for each stratum and a row for each observation, indexed by data line or as the frame was."""
        return self._by_stratum(lambda stratum: stratum.residual)

    @property
    def fitted(self) -> pd.DataFrame:
        """As `residuals`. In each stratum, fitted plus residual is the mean of the unit."""
        return self._by_stratum(lambda stratum: stratum.fitted)

    @public()
    def means(
        self,
        term: str,
        by: str | None = None,
        *,
        level: float = 0.95,
        weights: str = "equal",
        reaching: float | None = None,
    ) -> pd.DataFrame:
        """Estimate marginal means.

        Parameters
        ----------
        term : str
            A factor, or several joined by colons. With a covariate, as in "Drug:day", the rows are slopes.
        by : str, optional
            Factors at each of whose levels to answer separately.
        level : float, default 0.95
            The confidence level.
        weights : {"equal", "observed"}, default "equal"
            How to average over the other factors.
        reaching : float, optional
            For a term with a covariate, give the value of it at which the mean is this, with Fieller's limits.

        Returns
        -------
        pandas.DataFrame

        Examples
        --------
        >>> fit = hasse.load("oats.hasse").fit("oats.csv")
        >>> fit.means("Variety")["estimate"].round(1).tolist()
        [104.5, 109.8, 97.6]
        """
        means = self._under(term=term, by=by, level=level, weights=weights).means(reaching)
        return self._table(lambda a: (means[a.response.name].rows, means[a.response.name].notes))

    @public()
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
        family: str | None = None,
        within: Sequence[float] | None = None,
        brackets: str | None = None,
    ) -> pd.DataFrame:
        """Compare means, or the slopes of a term such as "Drug:day".

        Parameters
        ----------
        term : str
            A factor, or several joined by colons.
        by : str, optional
            Factors at each of whose levels to answer separately.
        adjust : str, optional
            One of tukey, dunnett, bonferroni, holm, sidak, fdr, scheffe, hsu and none. By default Tukey's, or
            Dunnett's with a control.
        control : label, optional
            The level to compare the others with.
        alternative : {"two-sided", "greater", "less"}, default "two-sided"
            For comparisons with a control.
        best : {"largest", "smallest"}, default "largest"
            For Hsu's comparisons with the best.
        level : float, default 0.95
            The confidence level.
        weights : {"equal", "observed"}, default "equal"
            How to average over the other factors.
        family : {"each", "all"}, optional
            Whether to adjust within each level of `by`, or over all of them. By default each, or all with `brackets`.
        within : pair of float, optional
            Test equivalence within these margins: ratios on a log or logit scale, and else differences.
        brackets : {"within", "across", "both", "all"}, optional
            For two factors, which groups to compare: those within each level of `by`, the same group across its levels,
            both of these as one family (by default Sidak's), or all pairs.

        Returns
        -------
        pandas.DataFrame
            First less second, for each pair. `attrs` has any common `sed` and `msd`, and the `sed_range`.

        Examples
        --------
        >>> fit = hasse.load("oats.hasse").fit("oats.csv")
        >>> fit.compare("Nitrogen", control=0)["estimate"].round(1).tolist()
        [19.5, 34.8, 44.0]
        """
        comparisons = self._for_table(
            term=term, by=by, adjust=adjust, control=control, alternative=alternative, best=best, level=level,
            weights=weights, family=family, within=within, brackets=brackets,
        ).comparisons()  # fmt: skip
        table = self._table(lambda a: (comparisons[a.response.name].rows, comparisons[a.response.name].notes))
        if len(comparisons) == 1:
            only = comparisons[self.responses[0]]
            table.attrs |= {"sed": only.sed, "msd": only.msd, "sed_range": only.sed_range}
        return table

    @public()
    def letters(
        self,
        term: str,
        by: str | None = None,
        *,
        adjust: str = "tukey",
        level: float = 0.95,
        weights: str = "equal",
        family: str = "each",
    ) -> pd.DataFrame:
        """Give the means with letters. Those that share a letter do not differ significantly.

        Parameters
        ----------
        term : str
            A factor, or several joined by colons.
        by : str, optional
            Factors at each of whose levels to answer separately.
        adjust : str, default "tukey"
            The adjustment for many comparisons, as for `Fit.compare`.
        level : float, default 0.95
            The confidence level.
        weights : {"equal", "observed"}, default "equal"
            How to average over the other factors.
        family : {"each", "all"}, default "each"
            Whether to adjust within each level of `by`, or over all of them.

        Returns
        -------
        pandas.DataFrame
        """
        by_name = self._under(
            term=term, by=by, adjust=adjust, level=level, weights=weights, family=family
        ).comparisons()

        def make(analysis: Analysis) -> tuple[Sequence[AnyRow], list[Note]]:
            comparisons = by_name[analysis.response.name]
            return comparisons.letters or [row | {"letters": None} for row in comparisons.means.rows], comparisons.notes

        return self._table(make)

    @public()
    def predict(
        self, term: str | None = None, by: str | None = None, *, at: Mapping[str, float | Sequence[float]] | None = None
    ) -> pd.DataFrame:
        """Predict the effect of each level of a random term, or the response at chosen settings.

        Parameters
        ----------
        term : str, optional
            A random factor, or several factors joined by colons.
        by : str, optional
            Predict it at each level of this term, even where it has no data. An effect is then its whole
            difference from the mean there.
        at : dict, optional
            In place of a term: a value, or a list of values, for covariates or for the treatments of a surface.

        Returns
        -------
        pandas.DataFrame
            Effects and their standard errors, with those of any random slopes. For a random treatment,
            `attrs["heritability"]` has Cullis's generalized heritability. With `at`, the mean at each setting, with 95%
            limits for it and for one new value, and whether the setting is `inside` the region tried.

        Examples
        --------
        >>> fit = hasse.load("oats.hasse").fit("oats.csv")
        >>> fit.predict("Block")["estimate"].round(1).tolist()
        [25.4, 2.7, -6.5, -4.7, -10.6, -6.3]
        """
        if term is None:
            runs = self._fits.new_runs(at, by)
            return self._table(lambda a: (flat_runs(runs[a.response.name]), runs[a.response.name].notes))
        if at is not None:
            raise fault("`at` takes the place of a term", "leave one out; to move the centre, give `at` to Design.fit")
        predicted = self._fits.predictions(term, by)
        table = self._table(lambda a: (predicted[a.response.name].rows, predicted[a.response.name].notes))
        if len(predicted) == 1:
            table.attrs["heritability"] = next(iter(predicted[self.responses[0]].heritability.values()), None)
        return table

    @public()
    def contrast(
        self, term: str, weights: str | Mapping[Any, float], *, name: str | None = None, level: float = 0.95
    ) -> pd.DataFrame:
        """Test a contrast.

        Parameters
        ----------
        term : str
            A factor, or several joined by colons.
        weights : str or dict
            As in a design file, such as "D1 - D2" or "helmert"; or a number for each label or tuple of labels.
        name : str, optional
            The name of its row.
        level : float, default 0.95
            The confidence level.

        Returns
        -------
        pandas.DataFrame

        Examples
        --------
        >>> fit = hasse.load("oats.hasse").fit("oats.csv")
        >>> fit.contrast("Variety", "Marvellous - Victory")["estimate"].round(1).tolist()
        [12.2]
        """
        names = self._fits.names(term)
        if isinstance(weights, Mapping):
            row = {
                tuple(clean(str(x)) for x in (k if isinstance(k, tuple) else [k])): float(w) for k, w in weights.items()
            }
            if not any(row.values()) or any(len(cell) != len(names) for cell in row):
                raise fault("these weights make no contrast", "give each level, or tuple of levels, a weight")
            wanted = Contrast(name or "contrast", names, (row,), Span("<contrast>"))
        else:
            wanted = parse_contrast(str(weights), name or clean(str(weights)), names)

        def make(analysis: Analysis) -> tuple[list[ContrastRow], list[Note]]:
            estimates = analysis.result.estimates
            return contrasts.answer(estimates, contrasts.contrast_questions(estimates.fixed, wanted), level)

        return self._checked(make)

    @public()
    def trend(
        self, factor: str, degree: int | None = None, *, level: float = 0.95, by: str | None = None
    ) -> pd.DataFrame:
        """Test orthogonal polynomials in a factor's numeric labels.

        Parameters
        ----------
        factor : str
            The factor.
        degree : int, optional
            The highest degree; the rest is lack of fit.
        level : float, default 0.95
            The confidence level.
        by : str, optional
            Also test whether the trend differs among the levels of this term.

        Returns
        -------
        pandas.DataFrame
        """
        names = self._fits.names(factor)
        if len(names) > 1 or (degree is not None and degree < 1):
            raise fault("a trend needs one factor and a degree of 1 or more", 'write, say, fit.trend("Dose", 2)')
        trend = Trend(names[0], degree, Span("<trend>"), (self._fits.names(by),) if by else ())
        for others in trend.by:
            check_trend_by(self._fits.data.spec, trend.factor, others, trend.span)

        def make(analysis: Analysis) -> tuple[list[ContrastRow], list[Note]]:
            estimates = analysis.result.estimates
            questions = contrasts.trend_questions(estimates.fixed, estimates.weighting, trend)
            return contrasts.answer(estimates, questions, level)

        return self._checked(make)

    @public()
    def simple_effects(self, term: str, by: str) -> pd.DataFrame:
        """Test a term at each level of another.

        Parameters
        ----------
        term : str
            A factor, or several joined by colons.
        by : str
            The other term.

        Returns
        -------
        pandas.DataFrame
        """
        return self._table(
            lambda analysis: (contrasts.simple_effects(analysis, self._fits.names(term), self._fits.names(by)), [])
        )

    @public()
    def effects(self, coding: str = "sum", *, level: float = 0.95) -> pd.DataFrame:
        """Estimate the fixed effects.

        Parameters
        ----------
        coding : {"sum", "weighted", "reference"}, default "sum"
            Whether effects sum to zero, do so weighted by their counts, or are differences from the first level.
        level : float, default 0.95
            The confidence level.

        Returns
        -------
        pandas.DataFrame
        """

        def make(analysis: Analysis) -> tuple[Sequence[AnyRow], list[Note]]:
            rows = effects(analysis, coding, level)
            return [
                {"term": row["term"], "level": ":".join(row["levels"].values())}
                | {key: value for key, value in row.items() if key != "levels"}
                for row in rows
            ], []

        return self._table(make)

    @public()
    def effect_sizes(self, level: float = 0.95) -> pd.DataFrame:
        """Give eta squared, omega squared, partial eta squared and f squared of each fixed term.

        Parameters
        ----------
        level : float, default 0.95
            The confidence level.

        Returns
        -------
        pandas.DataFrame
        """
        return self._table(lambda analysis: (effect_sizes(analysis.result.tested, level), []), SIZE_COLUMNS)

    @public()
    def diagnose(self) -> dict[str, pd.DataFrame]:
        """Check the assumptions in each stratum.

        Returns
        -------
        dict of str to pandas.DataFrame
            The tables checks, outliers, box_cox, sphericity, alternatives, structures and lags.
        """
        from hasse.inference.diagnose import COLUMNS, diagnose

        diagnoses = {name: diagnose(analysis) for name, analysis in self._fits.analyses.items()}

        def table(name: str) -> pd.DataFrame:
            return self._table(
                lambda a: (
                    diagnoses[a.response.name].table(name),
                    diagnoses[a.response.name].notes if name == "checks" else [],
                ),
                COLUMNS[name],
            )

        return {name: table(name) for name in COLUMNS}

    @public()
    def show_means(self, term: str, by: str | None = None) -> Printout:
        """Give the table and the plot of `hasse means`.

        Parameters
        ----------
        term : str
            A factor, or several joined by colons.
        by : str, optional
            Factors at each of whose levels to answer separately.

        Returns
        -------
        Printout
        """
        return Printout(*self._under(term=term, by=by).shown_means())

    @public()
    def show_compare(
        self,
        term: str,
        by: str | None = None,
        *,
        adjust: str | None = None,
        control: Any = None,
        family: str | None = None,
        within: Sequence[float] | None = None,
        brackets: str | None = None,
    ) -> Printout:
        """Give the tables and the plot of `hasse compare`.

        Parameters
        ----------
        term, by, adjust, control, family, within, brackets
            As for `Fit.compare`. The plot has the comparisons of the tables.

        Returns
        -------
        Printout
        """
        fits = self._for_table(
            term=term, by=by, adjust=adjust, control=control, family=family, within=within, brackets=brackets
        )
        return Printout(*fits.shown_comparisons())

    @public()
    def show_predict(self, term: str, by: str | None = None) -> Printout:
        """Give the table and the plot of `hasse predict`.

        Parameters
        ----------
        term, by : str
            As for `predict`.

        Returns
        -------
        Printout
        """
        return Printout(*self._fits.shown_predictions(term, by))

    @public()
    def show_diagnose(self) -> Printout:
        """Give the tables and the plots of `hasse diagnose`.

        Returns
        -------
        Printout
        """
        return Printout(*self._fits.shown_diagnosis())

    @public(FigureOptions)
    def plot(
        self, term: str | None = None, by: str | None = None, *, adjust: str | None = None, control: Any = None,
        brackets: str | None = None, ax: Any = None, **options: Unpack[FigureOptions],
    ) -> Figure:  # fmt: skip
        """Draw the figure that leads the report: the groups and their comparisons, or a time course.

        Several responses share one figure.

        Parameters
        ----------
        term, by : str, optional
            What to compare, and at whose levels. By default, the treatments that matter most.
        adjust, control, brackets
            As for `Fit.compare`.
        ax : matplotlib.axes.Axes, optional
            Your own axes to draw into; they then have the `caption` too. A plot that needs several takes their place.

        Returns
        -------
        matplotlib.figure.Figure
            Its `caption` is a legend to paste.
        """

        fits = self._under(term=term, by=by, adjust=adjust, control=control, brackets=brackets)
        if ax is not None:
            from hasse.render.plots.plot import style_for_axes

            return fits.main_plot(style_for_axes(ax, Style.of(options)), fits.request.chosen).in_axes(ax)
        return fits.main_figure(Style.of(options), fits.request.chosen)

    @public(FigureOptions)
    def plot_means(
        self,
        term: str,
        by: str | None = None,
        *,
        adjust: str | None = None,
        control: Any = None,
        level: float = 0.95,
        weights: str = "equal",
        family: str = "all",
        brackets: str | None = None,
        **options: Unpack[FigureOptions],
    ) -> Figure:
        """Plot the groups over their replicates, with their comparisons. The figure's `caption` is its legend.

        Parameters
        ----------
        term : str
            A factor, or several joined by colons.
        by : str, optional
            Factors at each of whose levels to answer separately.
        adjust, control, brackets
            As for `Fit.compare`.
        level : float, default 0.95
            The confidence level.
        weights : {"equal", "observed"}, default "equal"
            How to average over the other factors.
        family : {"each", "all"}, default "all"
            Whether to adjust within each level of `by`, or over all of them.

        Returns
        -------
        matplotlib.figure.Figure
        """

        fits = self._under(
            term=term, by=by, adjust=adjust, control=control, level=level, weights=weights, family=family,
            brackets=brackets,
        )  # fmt: skip
        return fits.compared_figure(Style.of(options), fits.request.chosen)

    @public(FigureOptions)
    def plot_interaction(
        self, term: str, by: str, *, level: float = 0.95, weights: str = "equal", **options: Unpack[FigureOptions]
    ) -> Figure:
        """Plot the means of a term, with a line for each level of another.

        Parameters
        ----------
        term : str
            A factor, or several joined by colons.
        by : str
            The other term.
        level : float, default 0.95
            The confidence level.
        weights : {"equal", "observed"}, default "equal"
            How to average over the other factors.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from hasse.tasks import figures

        record = self._under(term=term, by=by, level=level, weights=weights).record
        return figures.interaction(record, Style.of(options)).figure()

    @public(FigureOptions)
    def plot_time_course(
        self,
        term: str,
        by: str | None = None,
        *,
        level: float = 0.95,
        weights: str = "equal",
        **options: Unpack[FigureOptions],
    ) -> Figure:
        """Plot each unit's own line, under the means or fitted lines of each group.

        Parameters
        ----------
        term : str
            A factor that is repeated within units, or a covariate.
        by : str, optional
            The factors whose levels are the groups.
        level : float, default 0.95
            The confidence level.
        weights : {"equal", "observed"}, default "equal"
            How to average over the other factors.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from hasse.tasks import figures

        record = self._under(term=term, by=by, level=level, weights=weights).record
        return figures.time_course(record, record.view, Style.of(options)).figure()

    @public(FigureOptions)
    def plot_curves(self, **options: Unpack[FigureOptions]) -> Figure:
        """Plot the curves behind a summary such as `ec50(y over Dose)`, over the data.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from hasse.tasks import figures

        return figures.curves(self._fits.only, Style.of(options)).figure()

    @public()
    def plot_correlations(self) -> Figure:
        """Plot the residuals' correlation against lag, or a field's variogram, beside what the model expects.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from hasse.tasks import check_figures

        return check_figures.correlations(self._fits.only)

    @public()
    def plot_field(self) -> Figure:
        """Draw a heat map of the field, with the treatments' effects removed.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from hasse.tasks import check_figures

        return check_figures.field(self._fits.only)

    @public()
    def plot_residuals(self) -> Figure:
        """Plot each stratum's residuals against fitted values and normal quantiles.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from hasse.tasks import check_figures

        return check_figures.residuals(self._fits.only)

    @public(FigureOptions)
    def plot_effects(self, **options: Unpack[FigureOptions]) -> Figure:
        """Draw the half-normal plot of a two-level factorial's effects.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from hasse.tasks.figure_kinds import HALF_NORMAL

        return HALF_NORMAL.plot(self._fits.only, Style.of(options)).figure()
