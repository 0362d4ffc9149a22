"""The report: one HTML file that needs no network and prints well."""

import html
import itertools
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from hasse import limits
from hasse.errors import HasseError, Note, printable, warning
from hasse.fitting.analysis import Analysis
from hasse.inference.assumptions.checks import Checks
from hasse.inference.compare import Request
from hasse.inference.courses import compared_by, main_course
from hasse.inference.diagnose import diagnose
from hasse.inference.means import SCOPE
from hasse.inference.predictions import predictions, random_treatments
from hasse.inference.rows import Summary
from hasse.inference.summary import summarize
from hasse.phrases import counted, listing
from hasse.render.anova import no_result_notes, summary_blocks
from hasse.render.check import reason, reasons, short_tests, skeleton_blocks
from hasse.render.diagram.picture import draw_figure
from hasse.render.document import Block, Code, Heading, Output, Paragraph, Picture, note_blocks
from hasse.render.figures import ShownFigure, inline_svg, on_white
from hasse.render.findings import MOST_MEANS, Findings, bearing
from hasse.render.formats import html_blocks
from hasse.render.inference import (
    adjustment_name,
    comparison_blocks,
    diagnosis_blocks,
    means_grid,
    prediction_blocks,
    sed_sentence,
)
from hasse.render.methods import methods_paragraph, planned_methods
from hasse.render.plots.choose import course_panels, follow_choices, groups_plot, lines_plot, main_figure
from hasse.render.plots.curves import curves_plot
from hasse.render.plots.effects import half_normal_plot
from hasse.render.plots.panels import stacked
from hasse.render.plots.residuals import plotted_strata, residual_panel
from hasse.render.plots.style import Style
from hasse.render.plots.time_course import time_course_plot
from hasse.render.size import size_sentence
from hasse.structure.diagrams import KINDS, poset
from hasse.structure.remarks import skeleton_notes
from hasse.structure.skeleton import Skeleton, declared_lines

_CSS = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff; max-width: 54rem;
  margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.7rem; line-height: 1.2 } h3 { font-size: 1.05rem; margin: 1.6rem 0 .4rem }
h2 { font-size: 1.3rem; margin-top: 2.4rem; border-bottom: 1px solid #ccc }
pre { background: #f5f5f3; padding: .8rem; font-size: .85rem; white-space: pre-wrap }
.wide { overflow-x: auto; margin: 1rem 0 }
table { border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums;
  border-block: 1.5px solid #1a1a1a; white-space: nowrap }
th, td { padding: .15rem .6rem } thead th { border-bottom: 1px solid #1a1a1a }
.group th { font-weight: normal; font-style: italic; padding-top: .45rem }
.item { display: list-item; margin: .2rem 0 .2rem 1.3rem }
.note { border-left: 3px solid #9ab; padding: .15rem .7rem; margin: .4rem 0; font-size: .92rem }
.warning { border-color: #d55e00; background: #fdf4ec }
summary { color: #555; font-size: .9rem; cursor: pointer }
figure { margin: 1rem 0 } figcaption { font-size: .85rem; color: #555 }
svg { max-width: 100%; height: auto; stroke-linejoin: round }
.diagrams { display: flex; flex-wrap: wrap; gap: 0 2rem; align-items: flex-start }
.diagrams figure { max-width: 100%; text-align: center }
.diagrams figcaption { font-weight: 600; color: inherit }
nav ol { padding-left: 1.3rem } nav li { margin: .2rem 0 } a { color: #005a8c }
@media (max-width: 34rem) { table { font-size: .72rem } th, td { padding: .15rem .25rem } }
@page { margin: 18mm }
@media print { body { font-size: 10pt; margin: 0; max-width: none } .wide { overflow: visible }
  table { font-size: 8.5pt } figure, table, .note { break-inside: avoid } h2, h3 { break-after: avoid } }
"""
_MOST_TERMS, _MOST_TESTS = 15, 3


@on_white()
def report_html(
    skeleton: Skeleton, analyses: list[Analysis], source: str | None, figure: Mapping[str, Any], power: Output | None
) -> tuple[str, list[Note]]:
    """The page, and the notes in it. Without analyses it is the plan. `figure` has the choices for the first one."""
    writer = _Writer(figure)
    spec = skeleton.terms.spec
    title = spec.title or ("Analysis" if analyses else "Plan") + " of an experiment"
    results = [block for analysis in analyses for block in writer.results(analysis)]
    summary = methods_paragraph(analyses, writer.summaries, writer.compared) if analyses else planned_methods(skeleton)
    opening: list[Block] = [Heading("Methods"), Paragraph(summary), Heading("Design"), Code(spec.text.strip())]
    if power:
        opening += [
            Heading("Sample size"),
            *(replace(b, level=3) if isinstance(b, Heading) else b for b in power.blocks),
        ]
    diagrams: list[Block] = [Paragraph("There are too many terms for a diagram.")]
    if len(skeleton.lines) <= limits.DIAGRAM_TERMS:
        diagrams = [
            replace(writer.picture(draw_figure([poset(skeleton, kind)]), f"{kind.capitalize()} diagram"), titled=True)
            for kind in KINDS
        ]
    legend = (
        "Treatments are bold, units italic, random terms in parentheses, and the response unit underlined. Levels "
        "stand above df."
    )
    blocks: list[Block] = [Paragraph(legend), *skeleton_blocks(skeleton)]
    if not analyses:
        blocks += [
            Heading("Planned tests"),
            *reasons(skeleton.terms, list(skeleton.lines)),
            *_planned_contrasts(skeleton),
        ]
    blocks.append(Heading("Data checks" if source else "Notes on the design"))
    if source:
        blocks.append(Paragraph(f"The labels, counts and assignments in {source} agree with the design."))
    notes = list(dict.fromkeys(skeleton_notes(skeleton)))
    if analyses:
        notes = [note for note in notes if note.code not in SCOPE]  # Each response has its own.
    unsaid = [note for note in notes if note not in writer.notes]
    blocks += note_blocks(unsaid)
    if not (unsaid or source):
        blocks.append(Paragraph("There is nothing to note."))
    lead = [
        Heading(title, 1),
        *writer.lead(notes, [size_sentence(skeleton.terms), *short_tests(skeleton)[:_MOST_TESTS]]),
    ]
    opening, blocks = (_anchored(part, letter) for part, letter in ((opening, "a"), (blocks + results, "b")))
    body = "\n".join([
        html_blocks(lead), _contents([*opening, *blocks]), html_blocks(opening),
        f'<div class="diagrams">{html_blocks(diagrams)}</div>', html_blocks(blocks),
    ])  # fmt: skip
    page = (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{html.escape(title)}</title>\n<style>{_CSS}</style>\n</head>\n<body>\n{body}\n</body>\n</html>\n"
    )
    return page, [*notes, *writer.notes, *no_result_notes(writer.summaries)]


def _anchored(blocks: list[Block], prefix: str) -> list[Block]:
    return [replace(b, anchor=f"{prefix}{i}") if isinstance(b, Heading) else b for i, b in enumerate(blocks)]


def _contents(blocks: list[Block]) -> str:
    """A line for each section, with its parts after it."""
    sections: list[list[str]] = []
    for heading in (block for block in blocks if isinstance(block, Heading)):
        if heading.level == 2:
            sections.append([])
        sections[-1].append(f'<a href="#{heading.anchor}">{html.escape(printable(heading.text))}</a>')
    items = (f"<li>{first}{': ' if parts else ''}<small>{' · '.join(parts)}</small></li>" for first, *parts in sections)
    return f'<nav aria-label="Contents"><h2>Contents</h2><ol>{"".join(items)}</ol></nav>'


def _planned_contrasts(skeleton: Skeleton) -> list[Block]:
    spec = skeleton.terms.spec
    items = [
        f"A polynomial trend in {t.factor}" + (f", to degree {t.degree}." if t.degree else ".") for t in spec.trends
    ]
    for contrast in spec.contrasts:
        rows = (" ".join(f"{weight:+.4g} × {':'.join(cell)}" for cell, weight in row.items()) for row in contrast.rows)
        items.append(f"{contrast.name}, of {':'.join(contrast.factors)}: {'; '.join(rows).removeprefix('+1 × ')}")
    return [Heading("Planned contrasts", 3), *(Paragraph(item, item=True) for item in items)] if items else []


class _Writer:
    def __init__(self, figure: Mapping[str, Any]) -> None:
        self.numbers, self.choices = itertools.count(), figure
        self.figures: dict[str, list[Block]] = {}  # that lead, by response
        self.summaries: list[Summary] = []
        self.notes: list[Note] = []
        self.compared: list[str] = []
        self.findings: dict[str, tuple[list[str], list[Note]]] = {}

    def lead(self, shared: list[Note], tests: list[str]) -> list[Block]:
        """The findings of each response, and the warnings that bear on them."""
        blocks: list[Block] = [Heading("Findings")] if self.findings else []
        for name, (sentences, notes) in self.findings.items():
            if len(self.findings) > 1:
                blocks.append(Heading(name, 3))
            blocks += [Paragraph(text, item=True) for text in sentences or ["There is nothing to test."]]
            blocks += [*bearing([*notes, *shared]), *self.figures[name]]
        return [*blocks, Paragraph(" ".join(filter(None, tests)))] if any(tests) else blocks

    def picture(self, figure: ShownFigure, caption: str = "") -> Picture:
        return Picture(inline_svg(figure, f"f{next(self.numbers)}"), caption or figure.caption)

    def noted(self, notes: list[Note]) -> list[Block]:
        self.notes += notes
        return note_blocks(notes)

    def _main_figure(self, checks: Checks) -> list[Block]:
        """A fault in what was chosen is the user's to mend. Where nothing was, there may just be no figure."""
        sizes = (term.levels or 0 for term in checks.treatments if len(term.heads) <= 2)
        if not self.choices and max(sizes, default=0) > MOST_MEANS:
            return []
        with suppress(*(() if self.choices and checks.analysis.result.has_estimates else (HasseError,))):
            return [self.picture(main_figure(checks, self.choices))]
        return []

    def results(self, analysis: Analysis) -> list[Block]:
        follow_choices(checks := Checks(analysis), self.choices)
        summary = summarize(analysis, checks, sizes=True)
        self.summaries.append(summary)
        findings, before = Findings(checks, summary), len(self.notes)
        result = analysis.result
        self.figures[analysis.response.name] = self._main_figure(checks)
        self.compared = list(dict.fromkeys([*self.compared, *findings.adjustments]))
        blocks: list[Block] = [
            Heading(f"Results for {result.layout.spec.titles.get(analysis.response.name, analysis.response.name)}"),
            Paragraph(f"{counted(summary['n'], 'observation')}."),
        ]
        blocks += [
            *summary_blocks(summary),
            *self.noted(summary["notes"]),
            Heading("Why these tests", 3),
            *_reasons(analysis),
        ]
        if summary["lenth"]:
            blocks.append(self.picture(half_normal_plot(analysis)))
        if analysis.response.family.over:
            with suppress(HasseError):  # There may be too many to draw.
                blocks += [
                    Heading("The curves", 3),
                    self.picture(curves_plot(result.layout.data, analysis.response, Style())),
                ]
        if result.has_estimates:
            blocks += self._estimates(checks)
        found = diagnose(analysis)
        if result.residuals or found.tables["structures"]:
            said = {note.code for note in summary["notes"]} & {"box-cox"}
            notes = [note for note in found.notes if note.code not in said]
            blocks += [Heading("Checks of the assumptions", 3), *diagnosis_blocks(found), *self.noted(notes)]
        if plotted_strata(result):
            blocks.append(self.picture(stacked(analysis, [residual_panel(result)])))
        if panels := course_panels(analysis):
            blocks.append(self.picture(stacked(analysis, panels)))
        self.findings[analysis.response.name] = findings.sentences, [*findings.notes, *self.notes[before:]]
        return blocks

    def _estimates(self, checks: Checks) -> list[Block]:
        analysis, layout = checks.analysis, checks.analysis.result.layout
        blocks: list[Block] = []
        if (course := main_course(analysis)) and course[0] in layout.covariates:
            figure = time_course_plot(analysis, *course, 0.95, "equal", Style())
            blocks += [Heading(f"Slopes on {course[0]}", 3), self.picture(figure)]
        terms = [term for term in layout.terms.fixed if term.kind == "treatment" and len(term.heads) <= 2]
        small = [term for term in terms if 1 < (term.levels or 0) <= MOST_MEANS][:_MOST_TERMS]
        for term in small:
            blocks += [
                Heading(f"Means of {':'.join(map(layout.spec.title_of, term.heads))}", 3),
                *self._means(checks, term.heads),
            ]
        if left := [term.name for term in terms if term not in small]:
            blocks.append(Paragraph(f"For the means of {listing(left)}, use hasse means."))
        for term in random_treatments(analysis.result):
            if term.name in self.summaries[-1]["heritability"] or term.name in layout.terms.structures:
                found = predictions(analysis.result, term.name)
                blocks += [Heading(f"Predicted effects of {term.name}", 3), *prediction_blocks(found)]
                blocks += self.noted(found.notes)
        return blocks

    def _means(self, checks: Checks, heads: tuple[str, ...]) -> list[Block]:
        analysis = checks.analysis
        names, by = compared_by(analysis, heads)
        try:
            found = checks.usual_comparisons(names, by)
        except HasseError as error:
            return [warning("no-means", f"These are not shown: {error.problems[0].cause}.")]
        blocks: list[Block] = [means_grid(found.means, 0.95, found.letters)]
        if found.request.control is not None:
            blocks = [*comparison_blocks(found), *blocks]
        if found.letters:
            within = f" within each {by[0]}" if by else ""
            legend = (
                f"Means that share a letter{within} do not differ ({adjustment_name(found)}, 5%). {sed_sentence(found)}"
            )
            if found.msd:
                legend += f" Minimum significant difference: {found.msd:.4g}."
            blocks.append(Paragraph(legend))
        blocks += self.noted(
            [n for n in found.means.notes if n.code not in SCOPE] + [n for n in found.notes if n.severity == "warning"]
        )
        if not by or analysis.response.family.figure != "means":
            return [*blocks, self.picture(groups_plot(analysis, found, Style()))]
        return [*blocks, self.picture(lines_plot(analysis, names, by, Request(), Style()))]


def _reasons(analysis: Analysis) -> list[Block]:
    """From the rows of the analysis, since each response may have lost different units."""
    result = analysis.result.tested
    terms = result.layout.terms
    declared = declared_lines(terms)
    items = []
    for row in result.anova:
        line = declared.get(row["term"])
        if row["f"] is None or line is None:
            continue
        if not (result.method.sums_of_squares or result.method.link):
            moved = row["stratum"] != line.stratum
            line = replace(line, stratum=row["stratum"], denominator={row["stratum"]: 1} if moved else line.denominator)
        else:
            denominator = line.denominator if "numerator" in row else row["denominator"] or line.denominator
            whole = int(row["den_df"] or 0) if len(denominator or ()) == 1 else None
            line = replace(line, stratum=row["stratum"], denominator=denominator, den_df=whole)
        items.append(reason(terms, line) or "")
    if not (result.method.sums_of_squares or result.method.link):
        items.append(
            "Under REML these are the errors that dominate; each test also draws on the other strata, so its df "
            "may be fractional."
        )
    return [Paragraph(item, item=True) for item in items if item] or [
        Paragraph("No term has a test; the notes say why.")
    ]
