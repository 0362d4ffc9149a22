"""What goes into the report: each response's tables and figures, read from its record."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

from hasse.errors import HasseError, Note, warning
from hasse.inference.assumptions.claims import ALPHA, significant
from hasse.inference.compare import Comparisons
from hasse.inference.courses import main_course
from hasse.inference.diagnose import diagnose
from hasse.inference.figures.quantiles import plotted_strata
from hasse.inference.means import SCOPE
from hasse.inference.record import Record
from hasse.inference.request import View
from hasse.phrases import counted, listing
from hasse.render.anova import summary_blocks
from hasse.render.document import Block, Heading, Output, Paragraph, note_blocks
from hasse.render.figures import on_white
from hasse.render.findings import news_first
from hasse.render.inference import diagnosis_blocks, reported_means
from hasse.render.naming import p_phrase
from hasse.render.plots.panels import stacked
from hasse.render.plots.plot import Plot
from hasse.render.plots.style import Style
from hasse.render.predictions import prediction_blocks
from hasse.render.report import Pictures, Results, report_html, why_these_tests
from hasse.render.titles import response_heading
from hasse.structure.skeleton import Skeleton
from hasse.structure.terms import Term
from hasse.tasks import check_figures, figures
from hasse.tasks.figure_kinds import HALF_NORMAL

_MOST_TERMS = 15


@on_white()
def report_page(
    skeleton: Skeleton, records: Sequence[Record], source: str | None, styles: Mapping[str, Style], power: Output | None
) -> tuple[str, list[Note]]:
    """Return the page, and the notes in it. `styles` has that of each response's first figure, by its name."""
    pictures = Pictures()
    genes = _genes(records)
    results = [_Writer(record, pictures).results(styles[record.analysis.response.name], genes) for record in records]
    return report_html(skeleton, results, source, power, pictures)


@on_white()
def check_page(records: Sequence[Record], styles: Mapping[str, Style]) -> None:
    """Refuse the choices that `report_page` would. It makes only the parts on which a choice bears."""
    for record in records:
        _Checker(record, Pictures()).check(styles[record.analysis.response.name], _genes(records))


def _genes(records: Sequence[Record]) -> Sequence[Record]:
    """Genes share one figure, which follows the findings of the last."""
    return records if all(record.analysis.response.expression for record in records) else ()


class _Writer:
    def __init__(self, record: Record, pictures: Pictures) -> None:
        self.record, self.analysis, self.spec, self.pictures = record, record.analysis, record.layout.spec, pictures
        self.notes: list[Note] = []
        self.marked: list[Comparisons] = []

    def results(self, style: Style, genes: Sequence[Record]) -> Results:
        summary, response = self.record.summary, self.analysis.response
        self.record.check()
        lead = self._main_figure(style, genes)
        blocks = [
            Heading(f"Results for {response_heading(self.spec, response)}"),
            Paragraph(f"{counted(summary['n'], 'observation')}."),
            *summary_blocks(summary),
            *self._noted(summary["notes"]),
            Heading("Why these tests", 3),
            *why_these_tests(self.analysis),
            *self._overviews(),
            *(self._estimates() if self.analysis.result.has_estimates else ()),
            *self._checks(),
        ]
        return Results(self.record.showing(self.marked), lead, blocks, self.notes)

    def picture(self, plot: Plot) -> Block:
        return self.pictures.of(plot.figure())

    def _noted(self, notes: list[Note]) -> list[Block]:
        self.notes += notes
        return note_blocks(notes)

    def _main_figure(self, style: Style, genes: Sequence[Record]) -> list[Block]:
        """A fault in what was chosen is the user's to mend. Where nothing was, there may just be no figure."""
        chosen = style.chosen or self.record.request.chosen
        if (genes and self.record is not news_first(genes)[-1]) or figures.is_too_large(self.record, style):
            return []
        with suppress(*(() if chosen and self.analysis.result.has_estimates else (HasseError,))):
            plot = figures.several(genes, style) if genes else figures.main(self.record, style)
            self.marked = plot.marked
            return [self.picture(plot)]
        return []

    def _overviews(self) -> Iterator[Block]:
        if self.record.summary["lenth"]:
            yield self.picture(HALF_NORMAL.plot(self.analysis, Style()))
        if self.analysis.response.summary:
            with suppress(HasseError):  # There may be too many to draw.
                curves = self.picture(figures.curves(self.analysis, Style()))
                yield Heading("The curves", 3)
                yield curves

    def _estimates(self) -> Iterator[Block]:
        record = self.record
        if (course := main_course(self.analysis)) and course[0] in record.layout.covariates:
            yield Heading(f"Slopes on {course[0]}", 3)
            yield self.picture(figures.time_course(record, View(course[:1], course[1]), Style()))
        shown = [term for i, term in enumerate(record.compared_terms) if i < _MOST_TERMS or record.is_asked(term)]
        for term in shown:
            centres = "Survival by" if self.analysis.result.method.of_hazards else "Means of"
            yield Heading(f"{centres} {':'.join(map(self.spec.title_of, term.heads))}", 3)
            yield from self._means(term)
        if record.asked and not any(map(record.is_asked, shown)):
            yield Heading(f"Comparisons of {':'.join(record.view.names)}", 3)
            yield from [*reported_means(record.asked), *self._noted(record.asked.notes)]
        if left := [term.name for term in record.checks.treatments if len(term.heads) <= 2 and term not in shown]:
            yield Paragraph(f"The means of {listing(left)} are too many to show here; `hasse means` gives them.")
        yield from self._predictions()

    def _means(self, term: Term) -> list[Block]:
        view = self.record.view_of(term)
        try:
            comparisons = self.record.compared(view)
        except HasseError as error:
            return [warning("no-means", f"These are not shown: {error.problems[0].cause}.")]
        notes = [note for note in comparisons.means.notes if note.code not in SCOPE]
        notes += [note for note in comparisons.notes if note.severity == "warning"]
        # The advice of those on interactions is for the command line, and the report has the tables that it leads to.
        notes = [*(note for note in notes if note.code != "interaction"), *self._interactions(term)]
        return [*reported_means(comparisons), *self._noted(notes), self.picture(figures.of_term(self.record, view))]

    def _interactions(self, term: Term) -> Iterator[Note]:
        layout, result = self.record.layout, self.analysis.result
        slopes = {name: x for name, (each, x) in layout.slopes.items() if each.factors & term.factors}
        wider = {
            each.name: each.factors - term.factors
            for each in layout.terms.fixed
            if each.factors & term.factors and set(each.heads) - term.factors
        }
        for name in (*wider, *slopes):
            if (row := result.row(name)) and significant(row["p"], ALPHA):
                if name in slopes:
                    x = self.spec.covariates[slopes[name]].base
                    limit = f"hold only at {x} = {layout.centre(x):.6g}"
                else:
                    limit = f"average over {listing(self.spec.heads(wider[name]))}, and may hold at none of its levels"
                message = (
                    f"These results for {term.name} {limit}, since {name} is significant ({p_phrase(row['p'] or 0)})."
                )
                yield warning("interaction", message)

    def _predictions(self) -> Iterator[Block]:
        for name, predicted in self.record.predicted.items():
            yield Heading(f"Predicted effects of {name}", 3)
            yield from [*prediction_blocks(predicted), *self._noted(predicted.notes)]

    def _checks(self) -> Iterator[Block]:
        analysis, diagnosis = self.analysis, diagnose(self.analysis)
        if analysis.result.residuals or diagnosis.tables["structures"] or diagnosis.tables["checks"]:
            said = {note.code for note in self.record.summary["notes"]} & {"box-cox", "crossing-curves"}
            yield from [Heading("Checks of the assumptions", 3), *diagnosis_blocks(diagnosis)]
            yield from self._noted([note for note in diagnosis.notes if note.code not in said])
        if plotted_strata(analysis.result):
            yield self.pictures.of(check_figures.residuals(analysis))
        if panels := check_figures.course_panels(analysis):
            yield self.pictures.of(stacked(analysis, panels))


class _Checker(_Writer):
    def picture(self, plot: Plot) -> Block:
        """Make the figure, which may refuse its options, but no image of it."""
        return Paragraph(plot.figure().caption)

    def check(self, style: Style, genes: Sequence[Record]) -> None:
        summary_blocks(self.record.summary)
        self.record.check()
        self._main_figure(style, genes)
        if self.analysis.result.has_estimates:
            list(self._estimates())
