"""The fits of a dataset's responses, and what follows from them."""

from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from copy import copy
from dataclasses import fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from hasse.data.dataset import Dataset
from hasse.data.matching.centres import centred
from hasse.data.matching.responses import select_responses
from hasse.data.matching.unused_columns import spare_column_notes
from hasse.errors import HasseError, Note, fault, info
from hasse.fitting.analysis import Analysis, analyze
from hasse.fitting.result import Options
from hasse.inference.assumptions.checks import Checks
from hasse.inference.compare import Comparisons
from hasse.inference.means import Means
from hasse.inference.record import Record
from hasse.inference.request import Request
from hasse.inference.rows import Summary
from hasse.phrases import listing
from hasse.render.anova import analysis_notes, analysis_output, labelled_notes
from hasse.render.document import Output
from hasse.render.findings import Findings, news_first
from hasse.render.inference import compare_output, diagnose_output, means_output
from hasse.render.own_words import OwnWords
from hasse.render.plots.style import Style
from hasse.render.progress import progress_bar
from hasse.render.qpcr import genes_sentence
from hasse.structure.remarks import unit_notes
from hasse.structure.terms import factor_names
from hasse.tasks.options import FitOptions, Names

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from hasse.inference.predictions import Predicted
    from hasse.inference.surfaces.new_runs import NewRuns, Settings
    from hasse.render.plots.plot import Plot

Shown = tuple[Output, Callable[[Style], "Figure"]]  # what a command prints, and a way to draw its plot


def fitting_from(options: Mapping[str, Any]) -> Options:
    return Options(**{field.name: options[field.name] for field in fields(Options) if field.name in options})


def analyses(data: Dataset, response: Names, options: FitOptions) -> list[Analysis]:
    data = centred(data, options.get("at"))
    return analyze(data, list(select_responses(data, response)), fitting_from(options))


def with_permutations(fitted: list[Analysis], most: int | None, seed: int | None, progress: bool) -> list[Analysis]:
    if most is None:
        if seed is not None:
            raise fault("a seed is for randomization tests, and none was asked for", "add --permutations 10000")
        return fitted
    from hasse.inference.randomization.p_values import Permutations, with_randomization

    with progress_bar(progress, "Permuting") as update:
        return with_randomization(fitted, Permutations(most, seed, update))


class Fits:
    """The fits of some responses, under one request. What has an entry for each is a dict by the response's name."""

    def __init__(
        self, checks: Iterable[Checks], request: Request, sizes: bool = False, own: Mapping[str, Request] | None = None
    ) -> None:
        """`own` has the requests of single responses, which take the place of the one for all."""
        self.checks, self.request = {each.analysis.response.name: each for each in checks}, request
        self.analyses = {name: each.analysis for name, each in self.checks.items()}
        self.records = {name: Record(each, (own or {}).get(name, request), sizes) for name, each in self.checks.items()}
        self.data = next(iter(self.analyses.values())).result.layout.data.whole

    @classmethod
    def of(cls, fitted: Iterable[Analysis]) -> "Fits":
        return cls(map(Checks, fitted), Request())

    def under(self, request: Request, sizes: bool = False, own: Mapping[str, Request] | None = None) -> "Fits":
        """Return the same fits under another request. `sizes` adds effect sizes to their F-tables."""
        same = not (sizes or own) and all(record.request == request for record in self.records.values())
        return self if same else Fits(self.checks.values(), request, sizes, own)

    @property
    def record(self) -> Record:
        return self.records[self.only.response.name]

    @property
    def of_genes(self) -> bool:
        """Whether every response is a gene's expression, so that they share one figure in a report too."""
        return all(analysis.response.expression for analysis in self.analyses.values())

    @property
    def only(self) -> Analysis:
        first, *others = self.analyses.values()
        if others:
            fix = f'choose one with --response, or fit["{first.response.name}"] in Python'
            raise fault(f"this needs one response, but there are {listing(self.analyses)}", fix)
        return first

    @property
    def summaries(self) -> dict[str, Summary]:
        return {name: record.summary for name, record in self.records.items()}

    @property
    def shared_notes(self) -> list[Note]:
        remarks = [note for analysis in self.analyses.values() for note in unit_notes(analysis.result.layout.terms)]
        spare = spare_column_notes(self.data, (analysis.response.column for analysis in self.analyses.values()))
        designed = (note for analysis in self.analyses.values() for note in analysis.result.layout.spec.notes)
        genes = [info("many-genes", text) for text in genes_sentence(list(self.analyses.values()), advise=True)]
        return [*designed, *self.data.notes, *spare, *remarks, *genes]

    @property
    def warnings(self) -> list[Note]:
        """The warnings of the fit, which also hold for whatever is derived from it."""
        notes = labelled_notes(self.shared_notes, {name: analysis.notes for name, analysis in self.analyses.items()})
        return [note for note in notes if note.severity == "warning" and note.code != "not-estimable"]

    @cached_property
    def words(self) -> OwnWords:
        """The user's words for the unit of the summaries, if they all have the same one."""
        datasets = (analysis.result.layout.data for analysis in self.analyses.values())
        made = {OwnWords.of_data(data) for data in datasets if data.series}
        return made.pop() if len(made) == 1 else OwnWords()

    def output(self) -> Output:
        """Return what `analyze` prints."""
        stated = [summary | {"findings": self._findings[name].sentences} for name, summary in self.summaries.items()]
        return self.words.output(analysis_output(self.data.spec, stated, self.shared_notes, self._by_news))

    @cached_property
    def notes(self) -> list[Note]:
        """The notes of `output`, which takes longer."""
        return analysis_notes(list(self.summaries.values()), self.shared_notes)

    def made_from(self, pattern: str) -> list[str]:
        """Return the responses that --response would choose by their column, as y chooses log(y)."""
        spec = replace(self.data.spec, responses=tuple(analysis.response for analysis in self.analyses.values()))
        with suppress(HasseError):
            return [x for x in select_responses(replace(self.data, spec=spec), pattern).names if x in self.analyses]
        return []

    def names(self, term: str | None) -> tuple[str, ...]:
        return () if term is None else factor_names(self.data.spec, term)

    def means(self, reaching: float | None = None) -> dict[str, Means]:
        level, weights = self.request.level, self.request.weights
        return {name: each.checks.means(*each.view, level, weights, reaching) for name, each in self.records.items()}

    def comparisons(self) -> dict[str, Comparisons]:
        return {name: record.alone for name, record in self.records.items()}

    def predictions(self, term: str, by: str | None = None) -> dict[str, "Predicted"]:
        from hasse.inference.predictions_by import predictions_by

        return {name: predictions_by(analysis.result, term, by) for name, analysis in self.analyses.items()}

    def new_runs(self, at: "Settings | None", by: str | None = None) -> dict[str, "NewRuns"]:
        from hasse.inference.surfaces.new_runs import new_runs

        if not at:
            raise fault("there is nothing to predict", "name a random term, or give settings with --at NAME=VALUE")
        if by:
            raise fault("predictions at chosen settings are given for every group", "leave out --by")
        return {name: new_runs(analysis, at) for name, analysis in self.analyses.items()}

    @cached_property
    def _findings(self) -> dict[str, Findings]:
        return {name: Findings(record) for name, record in self.records.items()}

    @property
    def _by_news(self) -> list[str]:
        return [record.analysis.response.name for record in news_first(self.records.values())]

    def findings(self) -> list[str]:
        return [sentence for name in self._by_news for sentence in self._findings[name].sentences]

    def methods(self) -> str:
        from hasse.render.methods import methods_paragraph

        return methods_paragraph(list(self.showing(Style()).records.values()))

    # Figures are imported late, since they bring in matplotlib.

    def showing(self, style: Style) -> "Fits":
        """Return the same fits, whose records also tell of what the main figure marks in this style."""
        from hasse.tasks import figures

        fits, marked = copy(self), []
        if not any(figures.is_too_large(record, style) for record in self.records.values()):
            with suppress(HasseError):  # Whoever draws it is told why there is no figure.
                marked = self.main_plot(style).marked
        fits.records = {name: record.showing(marked) for name, record in self.records.items()}
        return fits

    def overview(self, style: Style) -> "Figure":
        from hasse.tasks import figures

        if self.of_genes or len(self.records) > 1:
            return self.main_figure(style)
        return figures.overview(self.record, style).figure()

    def main_figure(self, style: Style, asked: Collection[str] = ()) -> "Figure":
        return self.main_plot(style, asked).figure()

    def main_plot(self, style: Style, asked: Collection[str] = ()) -> "Plot":
        from hasse.tasks import figures

        return figures.several(list(self.records.values()), style, asked)

    def compared_figure(self, style: Style, asked: Collection[str] = ()) -> "Figure":
        from hasse.tasks import figures

        return figures.compared(list(self.records.values()), style, asked).figure()

    def shown_means(self, reaching: float | None = None) -> Shown:
        def draw(style: Style) -> "Figure":
            from hasse.tasks import figures

            if len(self.records) > 1:
                return self.main_figure(style)
            return figures.means(self.record, self.record.view, style).figure()

        return self.words.output(means_output(self.means(reaching), self.request.level, self.warnings)), draw

    def shown_comparisons(self) -> Shown:
        return self.words.output(compare_output(self.comparisons(), self.warnings)), self.compared_figure

    def shown_predictions(self, term: str, by: str | None = None) -> Shown:
        from hasse.render.predictions import predict_output

        def draw(style: Style) -> "Figure":
            from hasse.tasks import figures

            return figures.predicted(self.only, term, by, style).figure()

        return self.words.output(predict_output(self.predictions(term, by), self.warnings)), draw

    def shown_new_runs(self, at: "Settings | None", by: str | None) -> Shown:
        from hasse.render.new_runs import new_runs_output

        return self.words.output(new_runs_output(self.new_runs(at, by), self.warnings)), self.main_figure

    def shown_diagnosis(self) -> Shown:
        from hasse.inference.diagnose import diagnose

        def draw(style: Style) -> "Figure":
            from hasse.tasks import check_figures

            return check_figures.diagnosis(self.only, style)

        diagnoses = {name: diagnose(analysis) for name, analysis in self.analyses.items()}
        return self.words.output(diagnose_output(diagnoses, self.warnings)), draw
