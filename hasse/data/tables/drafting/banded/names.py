"""Names for a table's factors, units and response, in its own words where it has any."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from hasse.data.tables.drafting.banded.label_sets import Look, are_roman, look_of
from hasse.data.tables.drafting.banded.table import Banded, Kind, Meaning
from hasse.data.tables.drafting.questions import Interview
from hasse.data.tables.drafting.vocabulary import (
    BEARERS,
    BLOCKS,
    SUBJECTS,
    TIMES,
    TREATMENTS,
    named_like,
    series,
    times,
)
from hasse.data.tables.finding.summaries import names_a_summary
from hasse.data.tables.finding.words import are_tissues, is_innate, names_a_factor, names_units, without_panel

_WORDS = re.compile(r"[^\W\d_]+")
# A number outside the brackets of a unit, or one of these words, marks the title of a study or a note.
_NO_RESPONSE = re.compile(
    r"[:`]|^[^\w%#]|^[^(\[]*[\s#][0-9]|^(in|of) |(^|, )\w+ed (by|on|with) "
    r"|\b(assay|trial|experiments?|study|data|results?|summary|sheet|export|figure|name|inset)\b",
    re.IGNORECASE,
)
_LONGEST_NAME = 40
_TIME_WORDS = {"h": "Hour", "hr": "Hour", "min": "Minute", "wk": "Week", "d": "Day"}


def is_usable(name: str) -> bool:
    return bool(name) and not re.search("[:`]", name) and len(name) <= _LONGEST_NAME


def name_of(meaning: Meaning, interview: Interview, plain: bool) -> str:
    """Name a band. In a `plain` table a column keeps its header, by which it is found."""
    heading = meaning.heading
    if plain and meaning.side == "beside" and is_usable(heading) and meaning.part_of is None:
        return interview.claim(heading)
    if meaning.kind is Kind.TIME:
        return interview.name(*_times(meaning), "Time", "Stage")
    if meaning.is_unit:
        return interview.name(*_units(meaning))
    headed = (
        names_a_factor(heading)
        or meaning.is_signs
        or heading == "Set"
        or (meaning.side == "beside" and meaning.part_of is None)
    )
    innate = sum(map(is_innate, meaning.distinct))
    wishes = [
        (heading, is_usable(heading) and headed and not names_a_summary(heading)),
        ("Sex", all(re.fullmatch(r"(fe)?males?|[fm♂♀]", label, re.IGNORECASE) for label in meaning.distinct)),
        ("Tissue", are_tissues(meaning.distinct)),
        ("Genotype", 2 * innate >= len(meaning.distinct)),
        ("Group", innate > 0),
        ("Dose", meaning.look is Look.DOSES and len(meaning.distinct) > 4),
    ]
    return interview.name(*(name for name, fits in wishes if fits), "Treatment", "Condition", "Group")


def _times(meaning: Meaning) -> list[str]:
    if (timed := times(meaning.distinct)) and not meaning.heading:
        return [timed[0]]
    words = (_TIME_WORDS.get(word.casefold(), word) for word in _WORDS.findall(meaning.heading))
    named = [word.capitalize().removesuffix("s") for word in words if named_like(word, TIMES)]
    return named[:1] or [meaning.heading] * is_usable(meaning.heading)


def with_short_times(meaning: Meaning) -> Meaning:
    """Return times without the words that all their headers have: 7 for `Weight day 7`, or `after`."""
    headers, shared = meaning.distinct, _shared_words(meaning.distinct).split()
    short = [" ".join(word for word in header.split() if word not in shared) for header in headers]
    short = timed[1] if series(headers) and (timed := times(headers)) else short
    labels = np.array(short, dtype=object)[pd.factorize(meaning.labels)[0]]
    return replace(meaning, labels=labels, part_of=meaning.labels) if all(short) else meaning


def _units(meaning: Meaning) -> list[str]:
    numbered = series(list(dict.fromkeys(meaning.labels if meaning.part_of is None else meaning.part_of)))
    words = [
        *_WORDS.findall(meaning.heading if names_units(meaning.heading) else ""),
        *(numbered.words if numbered else ()),
    ]
    known = [word.capitalize() for word in words if named_like(word, f"{BEARERS}|{SUBJECTS}|{BLOCKS}|run|well|cell")]
    known = [
        {"Exp": "Experiment", "Expt": "Experiment", "Mice": "Mouse"}.get(word, word) for word in known if word != "Id"
    ]
    known += ["Block"] * are_roman(meaning.distinct)
    return [*known, *(("Experiment", "Repeat") if meaning.kind is Kind.REPEAT else ("Subject", "Individual"))]


def response_name(
    table: Banded, constants: list[str], headers: list[str], axes: list[str], interview: Interview
) -> str:
    """Name the measurement after what its columns' headers share, or after a short title that is not a study's."""
    shape, numbered = table.shape, series(headers)
    corner = [table.cells.text(*shape.corner)] if shape.corner else []
    # A corner names the response only if it names no band.
    corner = [
        text for text in corner if not (text in axes or names_a_factor(text) or names_units(text) or is_innate(text))
    ]
    constants = [text for text in constants if not (named_like(text, TREATMENTS) or names_units(text))]
    titles = [*constants, *(table.cells.text(*place) for place in shape.titles[:2]), *corner]
    titles = [re.sub(r"(?<=\)), .*", "", text) for text in titles]  # What follows a unit is a remark.
    titles = [re.sub(r".*: (?=[^:]+\)$)", "", text) for text in titles]  # A study's title may end in a name and a unit.
    usable = [text for text in map(without_panel, titles) if is_usable(text) and not _NO_RESPONSE.search(text)]
    usable = [text for text in usable if text not in axes]
    counting = look_of(headers) in (Look.TIMES, Look.NUMBERS, Look.SUBJECTS, Look.REPEATS) if headers[1:] else False
    shared = numbered.rest if numbered and counting else _shared_words(headers)
    return interview.name(*filter(None, [shared]), *usable, "Measurement", "Response")


def _shared_words(headers: list[str]) -> str:
    """Return the words that all these times have, as `HbA1c (%)` in `HbA1c before (%)` and `HbA1c after (%)`."""
    if not times(headers):
        return ""
    shared = " ".join(word for word in headers[0].split() if all(word in other.split() for other in headers))
    return shared if is_usable(shared) and shared[0].isalpha() else ""
