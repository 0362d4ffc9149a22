"""What the app must know of a result beyond its public members, as typed data. None of this is public."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypedDict

from hasse.api.check import Check
from hasse.api.design import Design
from hasse.api.diagram import Diagram
from hasse.api.shown import Shown
from hasse.areas import Area
from hasse.errors import HasseError, Note
from hasse.families.known import families
from hasse.families.response import Response
from hasse.families.summaries import SUMMARIES
from hasse.language.edits import with_line, without_line
from hasse.language.lines import count_line, labels_line
from hasse.language.read import parse_spec
from hasse.language.series import series_spec
from hasse.language.spec import Spec
from hasse.planning.power.variation import Variation as Variation
from hasse.planning.power.variation import sources
from hasse.render.document import Block, Heading, Paragraph, without_notes
from hasse.render.formats import html_blocks, html_headers
from hasse.render.own_words import OwnWords as OwnWords
from hasse.render.size import size_phrase
from hasse.render.titles import response_heading
from hasse.structure.skeleton import TermRow
from hasse.tasks.options import CompareOptions, Data, ReadOptions
from hasse.tasks.projects import Project
from hasse.tasks.projects import letter as letter
from hasse.text import label_key

if TYPE_CHECKING:
    from hasse.api.audit import Audit
    from hasse.api.fit import Fit
    from hasse.data.tables.drafting.questions import Draft

# Of the choices that a project holds for its figure, these are arguments of `Fit.comparing`.
COMPARING = ("term", "by", *CompareOptions.__annotations__)
_LONGEST_TEXT = 200  # characters of a cell that the grid shows
# The lines of a design that say nothing of its factors, units or responses.
_SETTING = re.compile(r"(seed|control|label|title|read|contrast|variance|correlation|dispersion|for)\b")
_BY_PLACE = re.compile(r"\s*read\s+(correct|skip[-_]lines?)\b")
_COPY_BUTTON = '<button class="copy" type="button">Copy table</button>'


class CheckedTerm(TermRow):
    """A row of `hasse check`, with the factors that its name lists. The mean has none."""

    factors: tuple[str, ...]


class ResponseKind(TypedDict):
    column: str
    title: str  # as figures and reports have it
    expected_mean: str | None  # what power asks for at each level, if the response is drawn on a link scale
    scale: str | None  # the transformation or link on which effects add
    of_hazards: bool  # it is a survival time
    ratios: bool  # an effect on that scale is a ratio
    size: str | None  # the column of totals, exposures or events
    has_power: bool


@dataclass(frozen=True)
class DesignFacts:
    """What the app's forms depend on."""

    terms: list[CheckedTerm]
    kinds: dict[str, ResponseKind]  # by the name of the response
    size: str | None  # as in `48 mice in 12 cages`
    seed: int | None
    controls: dict[str, str]
    labels: dict[str, str]
    of_genes: bool  # so that its responses share one figure
    can_blind: bool  # it assigns some treatment


def checked_terms(check: Check) -> list[CheckedTerm]:
    skeleton = check._skeleton
    groups = {line.term.name: line.term.heads for line in (*skeleton.lines, *skeleton.carryovers)}
    return [{**row, "factors": groups.get(row["term"], ())} for row in skeleton.rows()]  # A surface's terms have none.


def response_titles(design: Design) -> list[str]:
    return [response_heading(design._spec, response) for response in design._spec.responses]


def _of_listed_genes(spec: Spec, response: Response) -> list[Response]:
    """Return a response for each gene that the design lists, where there are no data to name them."""
    if not (step := response.expression) or not step.in_rows or step.target:
        return [response]
    references = set(map(label_key, step.references))
    listed = (spec.summarized or spec).factors[step.over].labels or ()
    genes = [gene for gene in listed if label_key(gene) not in references]
    return [response.with_expression(replace(step, target=gene)) for gene in genes] or [response]


def design_facts(check: Check) -> DesignFacts:
    from hasse.data.matching.numbers import RATIO_BASES  # It brings in numpy, which only the workers need.

    terms = check._skeleton.terms
    spec = terms.spec
    kinds = {
        r.name: ResponseKind(
            column=str(r.column),  # A `label` line has even a formula in backticks.
            title=response_heading(spec, r),
            expected_mean=r.linked.expected_mean if r.linked and r.family.simulated.on_link else None,
            scale=r.scale,
            ratios=r.scale in RATIO_BASES or r.family.of_hazards,
            size=None if r.family.of_hazards else r.second,
            of_hazards=r.family.of_hazards,
            has_power=not r.family.no_power,
        )
        for response in spec.responses
        for r in _of_listed_genes(spec, response)
    }
    of_genes = bool(spec.responses) and all(response.expression for response in spec.responses)
    size = size_phrase(spec, {term.name: term.levels for term in terms.all}) or None
    can_blind = any(factor.kind == "treatment" for factor in spec.factors.values())
    return DesignFacts(checked_terms(check), kinds, size, spec.seed, spec.controls, spec.titles, of_genes, can_blind)


class PlanFacts(NamedTuple):
    """What the questions of a power calculation depend on."""

    sources: list[Variation]
    blank: dict[str, tuple[str, ...]]  # the units that lack a count, with what each is counted within
    link: str | None
    whole: float | None  # that a share is of
    size_known: bool  # the design gives the total of each row
    from_layout: list[str]  # the columns whose values the power depends on


def blank_units(design: Design) -> dict[str, tuple[str, ...]]:
    factors = map(design._spec.factors.__getitem__, design._spec.top_down)
    return {factor.name: factor.parents for factor in factors if factor.is_unit and factor.count is None}


def lines_from_data(design: Design, data: Data, reading: ReadOptions) -> list[str]:
    """Return the lines that give a design the labels and counts that it leaves to its data.

    Of counts that differ, the median is taken. A unit that carries a factor, as readings carry days, has the
    largest, since a plan needs room for every level.
    """
    import numpy as np

    from hasse.tasks.loading import dataset

    found, factors = dataset(design._spec, data, reading), design._spec.factors.values()
    lines = [
        labels_line(factor, found.labels[factor.name].texts)
        for factor in factors
        if not (factor.is_unit or factor.count or factor.parents)
    ]
    carriers = {name for factor in factors for name in factor.carrier}
    for unit, parents in blank_units(design).items():
        counts = np.bincount(found.parts[unit].parent(found.partition(parents)))
        usual = counts.max() if unit in carriers else np.quantile(counts, 0.5, method="lower")
        lines.append(line_with_count(design, unit, int(usual)))
    return lines


def outermost_unit(design: Design) -> str | None:
    """Return the largest random unit. More of it always add power, where more of the others may not.

    Where a row and a column meet in just one, it is the rows, since a place may hold no more.
    """
    factors = map(design._spec.factors.__getitem__, design._spec.top_down)
    unit = next((factor for factor in factors if factor.is_unit and factor.random), None)
    if unit and unit.count == 1 and unit.parents[1:] and design._spec.units.issuperset(unit.parents):
        return unit.parents[0]
    return unit.name if unit else None


def plan_facts(design: Design, factors: tuple[str, ...], unit: str | None, response: str) -> PlanFacts:
    spec = design._spec
    # A gene that only the data name has the first response's line.
    chosen = next((each for each in spec.responses if each.name == response), next(iter(spec.responses), None))
    family = chosen.linked if chosen and chosen.family.simulated.on_link else None
    within = spec.closure(chosen.on if chosen and chosen.on else spec.units)
    words = OwnWords.of(series_spec(spec, chosen.over) if chosen and chosen.over else spec)
    own = {words.unit: words.factors if words.factors[1:] else (words.name,)}
    return PlanFacts(
        [
            source._replace(units=tuple(each for name in source.units for each in own.get(name, (name,))))
            for source in sources(spec, factors, unit, chosen)
        ],
        {name: parents for name, parents in blank_units(design).items() if name in within},
        family.link if family else None,
        getattr(family, "whole", None),
        bool(chosen and chosen.constant),
        needs_layout(design),
    )


def needs_layout(design: Design) -> list[str]:
    """Return the columns whose values the power depends on."""
    return list(dict.fromkeys([*(slope.covariate for slope in design._spec.slopes), *design._spec.positions]))


def line_with_count(design: Design, unit: str, count: int) -> str:
    return count_line(design._spec.factors[unit], count)


class BlindCodes(NamedTuple):
    codes: frozenset[str]
    marks: frozenset[str]  # of the allocation; a sheet may have none


def blind_codes(design: Design | None, data: Data, reading: ReadOptions) -> BlindCodes | None:
    """Return the codes of a blind sheet that came without its key."""
    from hasse.data.blinding import awaits_key, code_column, mark_column
    from hasse.data.files.read import read_table
    from hasse.data.matching.columns import hidden_treatments
    from hasse.tasks.loading import any_columns, reading_from, table_for

    table = table_for(design._spec, data, reading) if design else read_table(data, any_columns(), reading_from(reading))
    if not (hidden_treatments(design._spec, table) if design else awaits_key(table)):
        return None
    columns = (() if at is None else table.texts(at) for at in (code_column(table), mark_column(table)))
    return BlindCodes(*(frozenset(text.upper() for text in texts if text) for texts in columns))


def shares_a_figure(fit: "Fit") -> bool:
    """Tell whether all the responses are drawn together, as genes are."""
    return fit._fits.of_genes


class PaperShown(NamedTuple):
    figure: Any  # of matplotlib
    legend: str
    notes: list[Note]
    files: Callable[[], dict[str, bytes]]


def paper_of(project: Project) -> PaperShown:
    from hasse.tasks.paper import Paper

    paper = Paper(project)
    return PaperShown(paper.drawn.figure, str(paper.legend), paper.notes, paper.files)


def family_menu() -> dict[str, str]:
    """Return the words for each way to write a family, by its form, which has {} for the column."""
    choices = ((name, choice) for name, family in families().items() for choice in family.choices)
    return {f"{name}({{}}{choice.suffix})": choice.in_app for name, choice in choices}


class SummaryChoice(NamedTuple):
    """A summary of a curve, as the menu offers it."""

    words: str
    over_doses: bool  # and not over times


def summary_menu() -> dict[str, SummaryChoice]:
    """Return each summary of a curve, by its name."""
    return {name: SummaryChoice(kind.in_app, kind.over_doses) for name, kind in SUMMARIES.items()}


class Tables(NamedTuple):
    """Output for the page, without its notes and findings."""

    html: str = ""  # users' text is escaped, and a button to copy it follows each table
    headers: tuple[str, ...] = ()  # of all the columns, as they are shown


def _tables(blocks: list[Block]) -> Tables:
    return Tables(html_blocks(blocks, _COPY_BUTTON), tuple(dict.fromkeys(html_headers(blocks))))


def own_words(design: Design, data: Data, reading: ReadOptions) -> OwnWords:
    """Return the rewording for all that is said of a design. The data are read only if there is anything to reword."""
    words = OwnWords.of(design._spec)
    if not words.unit or data is None:
        return words
    from hasse.tasks.loading import dataset

    return OwnWords.of_data(dataset(design._spec, data, reading))


def in_own_words(diagram: Diagram, words: OwnWords) -> Diagram:
    return Diagram(diagram._drawing.in_own_words(words))


def tables_of(shown: Shown, words: OwnWords, reworded: Callable[[str], str] = str) -> Tables:
    """Return its tables, with other words for the paragraphs among them."""
    blocks = words.blocks(without_notes(shown._output).blocks)
    return _tables([replace(x, text=reworded(x.text)) if isinstance(x, Paragraph) else x for x in blocks])


def audit_parts(audit: "Audit") -> tuple[list[str], Tables]:
    """Return its findings, and the rest of it without its heading, diagram or notes."""
    from hasse.render.audit import audit_output

    output = audit_output(audit._audited, None)
    findings = [block.text for block in output.blocks if isinstance(block, Paragraph) and block.finding]
    return findings, _tables(without_notes(output).blocks[1:])


def skeleton_and_model(check: Check, words: OwnWords) -> tuple[Tables, Tables]:
    """Return the table of terms, and then the sections that follow it."""
    blocks = words.blocks(without_notes(check._output).blocks)
    first = next(k for k, block in enumerate(blocks) if isinstance(block, Heading) and block.level == 3)
    return _tables(blocks[:first]), _tables(blocks[first:])


def with_added_lines(design: str, written: str, edited: str) -> str:
    """Carry the edits of an old design over to a new one: settings that still hold, and changes to unaltered lines."""
    old, now = ([line for line in map(str.strip, text.splitlines()) if line] for text in (written, edited))
    added = [line for line in now if line not in old]
    for line in (line for line in old if line not in now and not _SETTING.match(line)):
        lines = design.splitlines()
        changed = [other for other in added if _subject(other) == _subject(line)]
        if len(changed) == 1 and line in lines:
            with suppress(HasseError):
                design = parse_spec("".join(f"{changed[0] if x == line else x}\n" for x in lines)).text
    for line in filter(_SETTING.match, added):
        with suppress(HasseError):
            design = parse_spec(with_line(design, line)).text
    return design


def _subject(line: str) -> list[str]:
    """Return a line's keyword, with the name that it declares."""
    words = re.findall(r"`[^`]*`|\w+", line.removeprefix("fixed ").removeprefix("random "))
    return words[:1] if words[:1] in (["response"], ["model"]) else words[:2]


def read_options(design: str) -> dict[str, Any]:
    """Return a design's `read` lines as options, or none if it has a fault."""
    with suppress(HasseError):
        return dict(parse_spec(design).reading)
    return {}


def without_corrections(design: str) -> str:
    """Remove the `read` lines that name cells or lines of the data."""
    return "".join(line for line in design.splitlines(keepends=True) if not _BY_PLACE.match(line))


def without_seed(design: str) -> str:
    """Blank the `seed` line. The others keep their numbers, by which messages know them."""
    return re.sub(r"(?m)^[ \t]*seed\b.*", "", design).rstrip()


def without_layout(design: str) -> str:
    """Remove the lines that say how one particular file is read. Labels that differ only in case stay apart."""
    keeps_case = read_options(design).get("case") == "keep"
    for keyword in ("read", "cells", "wide"):
        design = without_line(design, keyword)
    return with_line(design, "read case keep") if keeps_case else design


def stated_area(design: Design) -> Area | None:
    """Return the least area that holds all that the design's `cells` lines name, if it has any."""
    areas = [each.area for line in design._spec.cells for each in line.areas]
    areas += [each.area for line in design._spec.cells for each in line.named_by]
    return areas[0].joined(*areas) if areas else None


class SheetCells(NamedTuple):
    """A part of a sheet, as it is shown."""

    window: Area
    rows: list[list[str]]  # each without the blank cells at its end
    merged: list[Area]


class Workbook:
    """The sheets of any file, each known by its name, or by its number if another has that name too."""

    def __init__(self, path: Path, encoding: str | None) -> None:
        from hasse.data.files.sources import Source  # These bring in numpy, which only the workers need.
        from hasse.data.files.table import Reading

        source = Source.of(path)
        sheets = source.as_sheets(Reading(encoding=encoding))
        names = [sheet.name for sheet in sheets]
        self._sheets = {s.name if names.count(s.name) == 1 else str(k): s for k, s in enumerate(sheets, 1)}
        self._contents = lru_cache(maxsize=2)(lambda key: self._sheets[key].read())
        self.has_sheets = source.sheets is not None
        self.names = {key: sheet.name + " (hidden)" * sheet.hidden for key, sheet in self._sheets.items()}
        self.visible = [key for key, sheet in self._sheets.items() if not sheet.hidden]

    def find(self, wanted: str | int | None) -> str | None:
        """Return the sheet that has this name, or else this number from 1."""
        keys, text = list(self._sheets), str(wanted or "").strip().casefold()
        if wanted in keys:
            return str(wanted)
        named = (key for key, sheet in self._sheets.items() if text and sheet.name.strip().casefold() == text)
        return next(named, keys[int(text) - 1] if text.isdecimal() and 0 < int(text) <= len(keys) else None)

    def extent(self, sheet: str) -> Area:
        rows = self._contents(sheet).rows
        return Area(0, 0, max(len(rows), 1) - 1, max([1, *map(len, rows)]) - 1)

    def cells(self, sheet: str, window: Area) -> SheetCells:
        from hasse.data.files.table import cell_text

        def shown(cell: Any) -> str:
            rounded = isinstance(cell, float) and abs(cell) < 1e6
            return f"{cell:.6g}" if rounded else cell_text(cell)[:_LONGEST_TEXT]

        contents, rows = self._contents(sheet), []
        for row in window.rows:
            cells = contents.rows[row][window.left : window.right + 1] if row < len(contents.rows) else []
            texts = [contents.errors.get((row, k)) or shown(cell) for k, cell in enumerate(cells, window.left)]
            while texts and not texts[-1]:
                texts.pop()
            rows.append(texts)
        merged = (Area.around(corners) for corners in contents.merged)
        return SheetCells(window, rows, [area for area in merged if area.overlaps(window)])


def quick_draft(data: Data, answers: Mapping[str, str], reading: ReadOptions) -> "Draft":
    """Draft as `hasse.draft` does, but leave out the consequences of questions that cannot be open."""
    from hasse.tasks.drafts import interview

    return interview(data, answers, reading, lambda question: question.open)
