"""The fits of a dataset's responses, and what follows from them."""

from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from functools import cached_property
from types import ModuleType
from typing import TYPE_CHECKING, Any

from hasse.data.dataset import Dataset
from hasse.data.matching.centres import centred
from hasse.data.matching.responses import select_responses
from hasse.data.matching.unused_columns import spare_column_notes
from hasse.errors import Note, fault
from hasse.fitting.analysis import Analysis, analyze
from hasse.fitting.result import Options
from hasse.inference.assumptions.checks import Checks
from hasse.inference.compare import Comparisons, Request
from hasse.inference.means import Means
from hasse.inference.predictions import Predicted, predictions
from hasse.inference.randomization.p_values import Permutations, with_randomization
from hasse.inference.rows import Summary
from hasse.inference.summary import summarize
from hasse.phrases import listing
from hasse.render.anova import analysis_notes, analysis_output, labelled_notes
from hasse.render.document import Output
from hasse.render.findings import Findings
from hasse.render.inference import compare_output, diagnose_output, means_output
from hasse.render.methods import methods_paragraph
from hasse.render.plots.style import Style
from hasse.render.progress import progress_bar
from hasse.structure.remarks import unit_notes
from hasse.structure.terms import factor_names, term_names
from hasse.tasks.options import FitOptions, Names

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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
    with progress_bar(progress, "Permuting") as update:
        return with_randomization(fitted, Permutations(most, seed, update))


class Fits:
    """Whatever has an entry for each response is a dict by the response's name."""

    def __init__(self, fitted: list[Analysis]) -> None:
        self.analyses = {analysis.response.name: analysis for analysis in fitted}
        self.data = fitted[0].result.layout.data.whole

    @property
    def only(self) -> Analysis:
        first, *others = self.analyses.values()
        if others:
            fix = f'choose one with --response, or fit["{first.response.name}"] in Python'
            raise fault(f"this needs one response, but there are {listing(self.analyses)}", fix)
        return first

    @cached_property
    def checks(self) -> dict[str, Checks]:
        return {name: Checks(analysis) for name, analysis in self.analyses.items()}

    @cached_property
    def summaries(self) -> dict[str, Summary]:
        return {name: summarize(checks.analysis, checks) for name, checks in self.checks.items()}

    @property
    def shared_notes(self) -> list[Note]:
        remarks = [note for analysis in self.analyses.values() for note in unit_notes(analysis.result.layout.terms)]
        spare = spare_column_notes(self.data, (analysis.response.column for analysis in self.analyses.values()))
        designed = (note for analysis in self.analyses.values() for note in analysis.result.layout.spec.notes)
        return [*designed, *self.data.notes, *spare, *remarks]

    @property
    def warnings(self) -> list[Note]:
        """Those of the fit, which also hold for whatever is derived from it."""
        notes = labelled_notes(self.shared_notes, {name: analysis.notes for name, analysis in self.analyses.items()})
        return [note for note in notes if note.severity == "warning" and note.code != "not-estimable"]

    def output(self, sizes: bool = False) -> Output:
        """What `analyze` prints, with or without effect sizes."""
        summaries = self.summaries
        if sizes:
            summaries = {name: summarize(checks.analysis, checks, sizes=True) for name, checks in self.checks.items()}
        stated = [summary | {"findings": self._findings[name].sentences} for name, summary in summaries.items()]
        return analysis_output(self.data.spec, stated, self.shared_notes)

    @cached_property
    def notes(self) -> list[Note]:
        """Those of `output`, which takes longer."""
        return analysis_notes(list(self.summaries.values()), self.shared_notes)

    def names(self, term: str | None) -> tuple[str, ...]:
        return () if term is None else factor_names(self.data.spec, term)

    def _margin(self, term: str, by: str | None) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """With a covariate, the term stands for slopes."""
        return term_names(self.data.spec, term), self.names(by)

    def means(
        self, term: str, by: str | None, level: float, weights: str, reaching: float | None = None
    ) -> dict[str, Means]:
        return {
            name: each.means(*self._margin(term, by), level, weights, reaching) for name, each in self.checks.items()
        }

    def comparisons(self, term: str, by: str | None, request: Request) -> dict[str, Comparisons]:
        return {name: each.compare(*self._margin(term, by), request) for name, each in self.checks.items()}

    def predictions(self, term: str) -> dict[str, Predicted]:
        return {name: predictions(analysis.result, term) for name, analysis in self.analyses.items()}

    @cached_property
    def _findings(self) -> dict[str, Findings]:
        return {name: Findings(each, self.summaries[name]) for name, each in self.checks.items()}

    def findings(self) -> list[str]:
        return [sentence for each in self._findings.values() for sentence in each.sentences]

    def methods(self) -> str:
        compared = [name for each in self._findings.values() for name in each.adjustments]
        return methods_paragraph(
            list(self.analyses.values()), list(self.summaries.values()), list(dict.fromkeys(compared))
        )

    def overview(self, style: Style) -> "Figure":
        return _figures().overview(self.checks[self.only.response.name], style)

    def shown_means(
        self, term: str, by: str | None, level: float, weights: str, reaching: float | None = None
    ) -> Shown:
        output = means_output(self.means(term, by, level, weights, reaching), level, self.warnings)
        return output, lambda style: _figures().means(self.only, term, by, level, weights, style)

    def shown_comparisons(self, term: str, by: str | None, request: Request, drawn: str) -> Shown:
        """`drawn` is the family of the figure."""
        output = compare_output(self.comparisons(term, by, request), self.warnings)
        return output, lambda style: _figures().compared_means(
            self.only, term, by, replace(request, family=drawn), style
        )

    def shown_diagnosis(self) -> Shown:
        from hasse.inference.diagnose import diagnose

        output = diagnose_output({name: diagnose(analysis) for name, analysis in self.analyses.items()}, self.warnings)
        return output, lambda style: _figures().diagnosis(self.only, style)


def _figures() -> ModuleType:
    """Imported late, since it brings in matplotlib."""
    from hasse.tasks import figures

    return figures
