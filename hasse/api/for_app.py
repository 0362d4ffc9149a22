"""What the app must know of a result beyond its public members, as typed data. None of this is public."""

from dataclasses import dataclass
from typing import NamedTuple, TypedDict

from hasse.api.check import Check
from hasse.api.shown import Shown
from hasse.render.document import Block, Heading, without_notes
from hasse.render.formats import html_blocks, html_headers
from hasse.render.size import size_phrase
from hasse.structure.skeleton import TermRow
from hasse.tasks.options import CompareOptions

# Of the choices that a project holds for its figure, these are arguments of `Fit.comparing`.
COMPARING = ("term", "by", *CompareOptions.__annotations__)
_COPY_BUTTON = '<button class="copy" type="button">Copy table</button>'


class CheckedTerm(TermRow):
    """A row of `hasse check`, with the factors that its name lists. The mean has none."""

    factors: tuple[str, ...]


class ResponseKind(TypedDict):
    column: str
    family: str
    scale: str | None  # the transformation or link on which effects add
    ratios: bool  # an effect on that scale is a ratio
    size: str | None  # the column of totals, exposures or events


@dataclass(frozen=True)
class DesignFacts:
    """What the app's forms depend on."""

    terms: list[CheckedTerm]
    kinds: dict[str, ResponseKind]  # by the name of the response
    correlated: list[str]  # what a `correlation` line runs over
    size: str | None  # as in `48 mice in 12 cages`
    seed: int | None
    controls: dict[str, str]
    labels: dict[str, str]


def checked_terms(check: Check) -> list[CheckedTerm]:
    skeleton = check._skeleton
    return [{**row, "factors": skeleton.by_name[row["term"]].term.heads} for row in skeleton.rows()]


def design_facts(check: Check) -> DesignFacts:
    from hasse.data.matching.numbers import RATIO_BASES  # It brings in numpy, which only the workers need.

    terms = check._skeleton.terms
    spec = terms.spec
    kinds = {
        r.name: ResponseKind(
            column=r.column, family=r.family.name, scale=r.scale, ratios=r.scale in RATIO_BASES, size=r.second
        )
        for r in spec.responses
    }
    correlated = list(spec.correlation.over if spec.correlation else ())
    size = size_phrase(spec, {term.name: term.levels for term in terms.all}) or None
    return DesignFacts(checked_terms(check), kinds, correlated, size, spec.seed, spec.controls, spec.titles)


class Tables(NamedTuple):
    """Output for the page, without its notes and findings."""

    html: str = ""  # users' text is escaped, and a button to copy it follows each table
    headers: tuple[str, ...] = ()  # of all the columns, as they are shown


def _tables(blocks: list[Block]) -> Tables:
    return Tables(html_blocks(blocks, _COPY_BUTTON), tuple(dict.fromkeys(html_headers(blocks))))


def tables_of(shown: Shown) -> Tables:
    return _tables(without_notes(shown._output).blocks)


def skeleton_and_model(check: Check) -> tuple[Tables, Tables]:
    """Return the table of terms, and then the sections that follow it."""
    blocks = without_notes(check._output).blocks
    first = next(k for k, block in enumerate(blocks) if isinstance(block, Heading) and block.level == 3)
    return _tables(blocks[:first]), _tables(blocks[first:])
