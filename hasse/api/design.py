"""A design, and everything that can be done with it.

Heavy modules are imported where they are used, so that checking a design needs neither numpy nor pandas.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Unpack

from hasse.api.check import Check
from hasse.api.diagram import Diagram
from hasse.api.public import public
from hasse.errors import Note
from hasse.files import PathLike
from hasse.language.spec import Spec
from hasse.render.progress import Progress, fit_progress
from hasse.render.size import unit_totals
from hasse.tasks import designs
from hasse.tasks.diagrams import Drawing
from hasse.tasks.options import Data, FigureOptions, FitOptions, Given, Names, PowerOptions, ReadOptions
from hasse.tasks.reports import Report

if TYPE_CHECKING:
    from concurrent.futures import Executor

    import pandas as pd
    from matplotlib.figure import Figure

    from hasse.api.audit import Audit
    from hasse.api.fit import Fit

# A notebook shows a diagram with more terms than this as text.
_LARGEST_PICTURE = 40


class Design:
    """An experiment's treatments, units and randomization, from `hasse.load` or `hasse.parse`."""

    def __init__(self, spec: Spec) -> None:
        self._spec = spec

    @property
    def title(self) -> str | None:
        """The title on the `design` line, if there is one."""
        return self._spec.title

    @property
    def text(self) -> str:
        """The text of the design file."""
        return self._spec.text

    @property
    def treatments(self) -> dict[str, tuple[str, ...]]:
        """The names of the treatments and intrinsic factors, each with its labels if the design lists them."""
        return {name: tuple(factor.labels or ()) for name, factor in self._spec.factors.items() if not factor.is_unit}

    @property
    def units(self) -> dict[str, tuple[str, ...]]:
        """The names of the units, largest first, each with the factors after its `per` or `in`."""
        return {name: self._spec.factors[name].parents for name in self._spec.top_down if name in self._spec.units}

    @property
    def responses(self) -> list[str]:
        """The names of the responses, with their transformations."""
        return [response.name for response in self._spec.responses]

    def __repr__(self) -> str:
        return self.text.strip()

    def _repr_svg_(self) -> str | None:
        diagram = self.diagram()
        return diagram._repr_svg_() if len(diagram.graph) <= _LARGEST_PICTURE else None

    @public(ReadOptions, numeric=False)
    def check(self, data: Data = None, *, restricted: bool = False, **reading: Unpack[ReadOptions]) -> Check:
        """Work out the df, strata and tests, and validate any data against the design.

        Parameters
        ----------
        data : path, file, DataFrame or dict of columns, optional
            Without data, the design's own counts are used.
        restricted : bool, default False
            Whether expected mean squares follow the restricted mixed model.

        Returns
        -------
        Check

        Examples
        --------
        >>> design = hasse.load("oats.hasse")
        >>> design.check().terms.set_index("term").loc["Variety", "stratum"]
        'Plot'
        """
        matched = designs.optional_data(self._spec, data, reading)
        return Check(designs.skeleton(self._spec, matched, restricted), designs.own_words(self._spec, matched))

    @public(ReadOptions, numeric=False)
    def skeleton(self, data: Data = None, *, restricted: bool = False, **reading: Unpack[ReadOptions]) -> pd.DataFrame:
        """Give the table of `check`.

        Parameters
        ----------
        data : path, file, DataFrame or dict of columns, optional
            Without data, the design's own counts are used.
        restricted : bool, default False
            Whether expected mean squares follow the restricted mixed model.

        Returns
        -------
        pandas.DataFrame
            A row for each term.
        """
        return self.check(data, restricted=restricted, **reading).terms

    @public(ReadOptions, numeric=False)
    def diagram(
        self, kind: str = "experiment", data: Data = None, *, restricted: bool = False, **reading: Unpack[ReadOptions]
    ) -> Diagram:
        """Make a Hasse diagram.

        Parameters
        ----------
        kind : {"experiment", "treatment", "unit", "all"}, default "experiment"
            Which diagram.
        data : path, file, DataFrame or dict of columns, optional
            Without data, the design's own counts are used.
        restricted : bool, default False
            Whether expected mean squares follow the restricted mixed model.

        Returns
        -------
        Diagram

        Examples
        --------
        >>> design = hasse.load("oats.hasse")
        >>> design.diagram("all").save("oats.svg")
        """
        matched = designs.optional_data(self._spec, data, reading)
        skeleton, words = designs.skeleton(self._spec, matched, restricted), designs.own_words(self._spec, matched)
        return Diagram(Drawing.of(skeleton, kind, designs.inputs(self._spec, data, reading), words))

    @public(ReadOptions)
    def audit(self, formula: str, data: Data = None, **reading: Unpack[ReadOptions]) -> Audit:
        """Set someone else's model beside the design: the error that each test used, and the one that it needs.

        Parameters
        ----------
        formula : str
            That of R's `lm`, `aov` or `lmer`, or the whole call. It is read, and never run.
        data : path, file, DataFrame or dict of columns, optional
            Without data there are only the df.

        Returns
        -------
        Audit

        Examples
        --------
        >>> audit = hasse.load("oats.hasse").audit("yield ~ Block + Variety * Nitrogen", "oats.csv")
        >>> audit.missing["term"].tolist()
        ['Plot']
        """
        from hasse.api.audit import Audit
        from hasse.tasks.audits import audit

        return Audit(audit(self._spec, formula, data, reading), designs.inputs(self._spec, data, reading))

    @public(ReadOptions)
    def fit(
        self,
        data: Data,
        response: Names = None,
        *,
        method: str = "auto",
        ss: int = 3,
        ddf: str = "kenward-roger",
        unbounded: bool = False,
        restricted: bool = False,
        quasi_f: str = "auto",
        information: str = "expected",
        at: Mapping[str, float] | None = None,
        permutations: int | None = None,
        seed: int | None = None,
        progress: Progress = False,
        **reading: Unpack[ReadOptions],
    ) -> Fit:
        """Fit the design to data.

        Parameters
        ----------
        data : path, file, DataFrame or dict of columns
            One row for each observation, or a table that a `wide` line describes.
        response : str or list of str, optional
            Names or globs, such as "log(y)" or "gene*". By default, the design's own.
        method : str, default "auto"
            One of strata, least-squares, reml, unit-means, pseudo-likelihood and penalized-likelihood. By default the
            layout decides.
        ss : {1, 2, 3}, default 3
            The type of hypothesis, where the layout is not orthogonal.
        ddf : {"kenward-roger", "satterthwaite"}, default "kenward-roger"
            The error df under REML.
        unbounded : bool, default False
            Whether REML allows negative variances.
        restricted : bool, default False
            Whether expected mean squares follow the restricted mixed model.
        quasi_f : {"auto", "difference", "sum"}, default "auto"
            Whether a quasi-F test subtracts mean squares from its denominator, or adds them to its numerator.
        information : {"expected", "observed"}, default "expected"
            What measures the uncertainty of the variances under REML. The observed gives SAS's df.
        at : dict of str to float, optional
            The value of a covariate at which to test the other terms and give means. By default, its mean.
        permutations : int, optional
            Add `p_randomization` for each randomized main effect, from at most this many of its randomizations.
        seed : int, optional
            For drawing them, if there are more. By default one is drawn.
        progress : bool or callable, default False
            Whether to show the steps of a fit that takes over two seconds; or a function to call at each.

        Returns
        -------
        Fit

        Examples
        --------
        >>> fit = hasse.load("oats.hasse").fit("oats.csv")
        >>> fit.method
        'strata'
        """
        from hasse.api.fit import Fit
        from hasse.tasks.fits import Fits, analyses, with_permutations
        from hasse.tasks.loading import dataset

        options = FitOptions(method=method, ss=ss, ddf=ddf, unbounded=unbounded, restricted=restricted, quasi_f=quasi_f)
        options |= {"information": information, "at": at}
        with fit_progress(progress):
            fitted = analyses(dataset(self._spec, data, reading), response, options)
        return Fit(Fits.of(with_permutations(fitted, permutations, seed, False)))

    @public(FitOptions)
    def fit_many(
        self,
        data: Data,
        responses: Names = None,
        *,
        jobs: int = 1,
        executor: Executor | None = None,
        progress: Progress = False,
        moderate: bool | str = False,
        contrast: str | None = None,
        **options: Unpack[FitOptions],
    ) -> pd.DataFrame:
        """Test many responses at once.

        Parameters
        ----------
        data : path, file, DataFrame or dict of columns
            One row for each observation, or a table that a `wide` line describes.
        responses : str or list of str, optional
            Names or globs, such as "gene*".
        jobs : int, default 1
            The number of processes.
        executor : concurrent.futures.Executor or Dask Client, optional
            Where to run the work instead.
        progress : bool or callable, default False
            Whether to show a progress bar; or a function to call with the steps done and the steps in all.
        moderate : bool or "plain", default False
            Shrink each error toward those of the other responses in its stratum. Where the data show the need, this
            allows for groups that vary unequally, a floor and a trend of variance on mean; "plain" never does.
        contrast : str, optional
            The name of one of the design's contrasts, or one such as "Drug=treated - control". It gets a row for each
            response, with its `estimate`, `se`, `lower` and `upper`.

        Returns
        -------
        pandas.DataFrame
            A row for each response and term, with Benjamini-Hochberg values `q` across responses. A response that
            fails has one row, with the reason under `error`.
        """
        from hasse.api.frames import with_notes
        from hasse.tasks.loading import dataset
        from hasse.tasks.many import many

        matched = dataset(self._spec, data, options)
        tested, notes = many(
            matched,
            responses,
            options,
            jobs=jobs,
            executor=executor,
            progress=progress,
            moderate=moderate,
            contrast=contrast,
        )
        return with_notes(tested.table, [*notes, *tested.notes])

    @public(FigureOptions)
    def plot_many(self, table: pd.DataFrame, **options: Unpack[FigureOptions]) -> Figure:
        """Draw the histogram of each term's p-values or, for a contrast, that and a volcano plot.

        Parameters
        ----------
        table : pandas.DataFrame
            From `fit_many`.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from hasse.render.plots.style import Style
        from hasse.tasks.figure_kinds import MANY

        return MANY.plot(table, Style.of(options)).figure()

    @public(ReadOptions)
    def curves(self, data: Data, response: Names = None, **reading: Unpack[ReadOptions]) -> pd.DataFrame:
        """List the summary of each curve, for a response such as `auc(y over Day)` or `ec50(y over Dose)`.

        Parameters
        ----------
        data : path, file, DataFrame or dict of columns
            One row for each observation, or a table that a `wide` line describes.
        response : str or list of str, optional
            By default, the design's own summaries.

        Returns
        -------
        pandas.DataFrame
            A row for each curve, with its `value` or else its `problem`. An EC50 also has `top`, `bottom` and `slope`.
        """
        from hasse.api.frames import frame
        from hasse.tasks.curves import Summarized
        from hasse.tasks.loading import dataset

        tables = Summarized.of(dataset(self._spec, data, reading), response).tables()
        rows = [
            {"response": name, **row} if len(tables) > 1 else row
            for name, (curves, _) in tables.items()
            for row in curves
        ]
        return frame(rows, notes=[note for _, notes in tables.values() for note in notes])

    @public(PowerOptions)
    def power(self, term: str, **options: Unpack[PowerOptions]) -> pd.Series:
        """Find the power of a test, or the counts or effect that reach a goal.

        Parameters
        ----------
        term : str
            A term, or the name of a contrast or trend in the design.

        Returns
        -------
        pandas.Series
            With the keys of the command's JSON.

        Examples
        --------
        >>> design = hasse.load("oats.hasse")
        >>> design.power("Variety", difference=15, pilot="oats.csv")["den_df"]
        10
        """
        import pandas as pd

        from hasse.api.frames import with_notes
        from hasse.tasks.power import answer_power

        answer, notes, study, _ = answer_power(self._spec, term, **options)
        series = pd.Series(answer, dtype=object)
        series.attrs["totals"] = unit_totals(study.spec)  # the numbers that `size` puts in words
        return with_notes(series, notes)

    @public(PowerOptions)
    def plot_power(self, term: str, **options: Unpack[PowerOptions]) -> Figure:
        """Plot power against the count of a unit. Where power is simulated, about six counts are.

        Parameters
        ----------
        term : str
            A term, or the name of a contrast or trend in the design.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from hasse.tasks.power import answer_power, power_figure

        return power_figure(answer_power(self._spec, term, **options), options.get("progress", False))

    @public(ReadOptions)
    def randomize(
        self,
        data: Data = None,
        *,
        seed: int | None = None,
        effort: float | None = None,
        progress: Progress = False,
        codes: bool = False,
        **reading: Unpack[ReadOptions],
    ) -> pd.DataFrame:
        """Make a run sheet, building a plan if the treatments do not fit in a block.

        Parameters
        ----------
        data : path, file, DataFrame or dict of columns, optional
            A systematic plan to permute. Without it, the design's counts are used.
        seed : int, optional
            The same seed gives the same sheet. By default it is the design's own, or else one is drawn.
        effort : float, optional
            How long to search for a plan, as a multiple of the usual. Giving it also balances a Latin rectangle.
        progress : bool or callable, default False
            Whether to show a progress bar; or a function to call with the steps done and the steps in all.
        codes : bool, default False
            Whether to add a first column with a unique code for each animal, plot or dish.

        Returns
        -------
        pandas.DataFrame
            A row for each observation. `attrs` has the `seed`, and the `efficiencies` of a plan that was built.

        Examples
        --------
        >>> design = hasse.load("oats.hasse")
        >>> len(design.randomize(seed=1))
        72
        """
        from hasse.api.frames import sheet_frame
        from hasse.planning.plans.codes import coded

        sheet = designs.run_sheet(self._spec, data, seed, reading, effort, progress)
        return sheet_frame(coded(self._spec, sheet) if codes else sheet)

    @public(ReadOptions)
    def blind(
        self, data: Data = None, *, seed: int | None = None, effort: float | None = None, progress: Progress = False,
        **reading: Unpack[ReadOptions],
    ) -> tuple[pd.DataFrame, pd.DataFrame]:  # fmt: skip
        """Make a run sheet with codes in place of the treatments, and its key.

        Parameters
        ----------
        data, seed, effort, progress
            As for `Design.randomize`.

        Returns
        -------
        (pandas.DataFrame, pandas.DataFrame)
            The sheet and the key. To analyse the filled sheet, pass the key as `with_`.
        """
        from hasse.api.frames import sheet_frame
        from hasse.planning.plans.codes import blinded

        sheet, key = blinded(self._spec, designs.run_sheet(self._spec, data, seed, reading, effort, progress))
        return sheet_frame(sheet), key

    @public(ReadOptions)
    def plot_plan(self, data: Data, **reading: Unpack[ReadOptions]) -> Figure:
        """Draw a run sheet as a map of the field or the plates.

        Parameters
        ----------
        data : path, file, DataFrame or dict of columns
            A sheet from `randomize`, or any data that fit the design.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from hasse.planning.plans.permute import plan_frame
        from hasse.render.plots.plan import plan_map
        from hasse.tasks.loading import dataset

        return plan_map(self._spec, plan_frame(dataset(self._spec, data, reading, measured=False)))

    @public(ReadOptions)
    def simulate(
        self,
        data: Data = None,
        *,
        means: Mapping[str, Sequence[float]] | None = None,
        variances: Given | None = None,
        correlations: Given | None = None,
        dispersion: float | None = None,
        surviving: float | None = None,
        size: float | None = None,
        seed: int | None = None,
        **reading: Unpack[ReadOptions],
    ) -> pd.DataFrame:
        """Fill a run sheet, or a given layout, with simulated responses.

        Parameters
        ----------
        data : path, file, DataFrame or dict of columns, optional
            Without data, the design's own counts are used.
        means : dict of str to list of float, optional
            For each term, the mean of each level. For a name with a covariate, such as "Drug:x", the slopes.
        variances : dict, optional
            The variance of each random term and random slope. A list gives one for each group or time.
        correlations : dict, optional
            For each thing after `over`, and each random slope. A list gives each pair of an unstructured covariance.
        surviving : float, default 0
            For survival, the share that is alive at the end. The means are then hazards, relative to that group's.
        dispersion : float, default 1
            For counts and proportions, the variance over that of pure chance. Their means are rates or proportions,
            and their variances are on the link scale.
        size : float, optional
            The exposure or the number of trials in every row, unless the layout has them.
        seed : int, optional
            The same seed gives the same sheet. By default one is drawn.

        Returns
        -------
        pandas.DataFrame
            As from `randomize`.
        """
        from hasse.api.frames import sheet_frame

        truth = {"variances": variances or {}, "correlations": correlations or {}, "dispersion": dispersion}
        truth["surviving"] = surviving
        return sheet_frame(designs.simulated(self._spec, data, means or {}, seed, reading, size=size, **truth))

    @public(ReadOptions)
    def tidy(self, data: Data, **reading: Unpack[ReadOptions]) -> pd.DataFrame:
        """Read the data as a long table, before any transformation or summary.

        Parameters
        ----------
        data : path, file, DataFrame or dict of columns
            The table, in whatever layout the design describes.

        Returns
        -------
        pandas.DataFrame
            A column for each factor and each measured column, under the design's names. Then `sheet`, if sheets were
            stacked, and `cell` say where each row came from. Its `attrs` have the `notes`.
        """
        from hasse.api.frames import with_notes

        table: pd.DataFrame = with_notes(*designs.tidied(self._spec, data, reading))
        return table

    @public(ReadOptions)
    def export(self, to: str, data: Data = None, *, response: Names = None, **reading: Unpack[ReadOptions]) -> str:
        """Write the model for another program.

        Parameters
        ----------
        to : {"aov", "lmer", "nlme", "sas", "statsmodels"}
            The target.
        data : path, file, DataFrame or dict of columns, optional
            With data, the script is complete.
        response : str or list of str, optional
            Names or globs, such as "log(y)" or "gene*". By default, the design's own.

        Returns
        -------
        str
        """
        return designs.script(self._spec, to, data, response, reading)

    @public(FitOptions)
    def report(
        self,
        path: PathLike,
        data: Data = None,
        *,
        response: Names = None,
        figure: Mapping[str, Any] | None = None,
        power: Mapping[str, Any] | None = None,
        **options: Unpack[FitOptions],
    ) -> list[Note]:
        """Write a self-contained HTML report, or a workbook of all its tables if the name ends in .xlsx.

        Parameters
        ----------
        path : path
            The file to write.
        data : path, file, DataFrame or dict of columns, optional
            Without data, or with a run sheet that is still empty, the report is the plan.
        response : str or list of str, optional
            Names or globs, such as "log(y)" or "gene*". By default, the design's own.
        figure : dict, optional
            The arguments of `Fit.comparing`, which the whole report follows, and those of `Fit.plot` for its figure.
        power : dict, optional
            A `term` and the options of `Design.power`, for a section on the sample size.

        Returns
        -------
        list of Note
        """
        return Report(self._spec, data, response, options, figure, power).write(path)
