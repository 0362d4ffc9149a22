"""Responses, factors and levels as a person would name them in a sentence."""

import re
from collections.abc import Sequence

from hasse.data.layout import Layout
from hasse.data.series.table import series_of
from hasse.data.tables.drafting.vocabulary import TIMES, named_like
from hasse.families.response import Response
from hasse.families.steps import Combine, Transform
from hasse.families.wording import Quantity
from hasse.language.spec import Spec
from hasse.phrases import is_plural, is_unit_of_time, listing, without_unit
from hasse.render.titles import response_title
from hasse.rows import Levels
from hasse.structure.times import reads_as_time
from hasse.text import label_value

# Labels that mean nothing alone.
_BARE = ("yes", "no", "on", "off", "true", "false", "y", "n", "+", "-")
_AMOUNTS = ("low", "medium", "mid", "middle", "high")
# Factors whose names can follow such a label, as in "the high dose".
_GRADED = ("dose", "treatment", "condition", "level", "temperature", "concentration", "density", "rate", "intensity")
# Factors whose levels one is in, and is not treated with.
_GROUPINGS = ("group", "groups", "grp", "arm", "cohort", "class", "category")
_ADJECTIVE = re.compile(
    r"(?i)(.*[ -])?([a-z]{2,}[^e\W]ed|fed|cool|cold|warm|hot|wet|dry|usual|intensive|plain|rich|poor|early|late|normal)"
)
_GROUP_SIZE = re.compile(r"[\s,;]*[(\[]\s*n\s*=\s*\d+[^()\[\]]*[)\]]|[\s,;]+n\s*=\s*\d+$", re.IGNORECASE)
_MEASURES = re.compile(r"(?i)(milli|centi|kilo|micro)?(met(re|er)|gram|lit(re|er))s")
_SCALES = {"log": "log", "log10": "log10", "log2": "log2", "sqrt": "square-root", "logit": "logit"}
_SCALES |= {"asin_sqrt": "arcsine square-root"}


def quantity(layout: Layout, response: Response) -> Quantity:
    """Return what sentences call a response, on its original scale."""
    spec, series = layout.data.whole.spec, series_of(layout.data)
    name, unit = without_unit(response_title(spec, response, series.axis.unit if series else ""))
    if response.name in spec.titles and response.name != response.column or response.expression:
        return Quantity(name, unit)
    if response.summary:
        return Quantity(f"the {name if name[1].isupper() else name[0].lower() + name[1:]}", unit)
    size = factor_name(spec, response.size) if response.second and response.size else ""
    measured = response.family.quantity(Quantity(name, unit), size)
    if measured == (name, "") and name[2:] and (is_unit_of_time(name) and is_plural(name) or _MEASURES.fullmatch(name)):
        measured = Quantity(f"the {'time' if is_unit_of_time(name) else 'measurement'} in {name.lower()}")
    if isinstance(step := response.derivation, Combine):
        title = step.operation.title.format(measured.name)
        return measured._replace(name=f"the {title[0].lower()}{title[1:]}")
    return measured


def scale_name(response: Response) -> str:
    """Name the scale of the analysis, as in `the log scale`. It is empty if the values were analysed as they are."""
    if response.expression:
        return "the ΔCt scale"
    step: Transform | None = response.transformation
    if step is None:
        return "ranks" if response.family.ranked else ""
    changes = [f"dividing by {step.divisor:g}"] * (step.divisor != 1) + [f"adding {step.shift:g}"] * bool(step.shift)
    return f"the {_SCALES[step.function]} scale" + (f" after {' and '.join(changes)}" if changes else "")


def analysed_name(layout: Layout, response: Response, beside_others: bool = False) -> str:
    """Name what was fitted. `beside_others` is for a list in which another's scale might be taken for its own."""
    if response.expression:
        return f"the ΔCt of {response.gene}"
    name, scale = quantity(layout, response).name, scale_name(response)
    if response.family.ranked:
        return f"{name} as ranks"
    return f"{name} on {scale or 'its own scale'}" if scale or beside_others else name


def factor_name(spec: Spec, name: str) -> str:
    return without_unit(spec.title_of(name))[0]


def names_a_time(spec: Spec, name: str) -> bool:
    """Tell whether a factor is a time, by its name or its labels. Genes and tissues may be repeated, but are not."""
    title, unit = without_unit(spec.title_of(name))
    factor = spec.factors[name]
    if is_unit_of_time(unit) or named_like(name, TIMES) or named_like(title, TIMES):
        return True
    return bool(factor.labels) and reads_as_time(spec, factor, list(factor.labels or ()))


def _is_grouping(spec: Spec, name: str) -> bool:
    """Tell whether a factor's levels are best called groups: it is named so, or a label cannot stand as a noun."""
    factor = spec.factors.get(name)
    labels = factor.labels or () if factor and factor.kind == "treatment" else ()
    return factor_name(spec, name).casefold() in _GROUPINGS or any(map(_ADJECTIVE.fullmatch, labels))


def _level(spec: Spec, name: str, label: str) -> str:
    title, unit = without_unit(spec.title_of(name))
    labels = spec.factors[name].labels or () if name in spec.factors else ()
    if len({_GROUP_SIZE.sub("", each) for each in labels}) == len(labels):
        label = _GROUP_SIZE.sub("", label).strip() or label
    word, number = label.casefold(), label_value(label) is not None
    if number and (unit or is_unit_of_time(title) and is_plural(title)):
        unit = unit or title.lower()
        return f"{label}{'' if unit == '%' else ' '}{unit.removesuffix('s') if label == '1' and unit[3:] else unit}"
    if word in _BARE[:6] or labels and {each.casefold() for each in labels} <= {*_BARE, "0", "1"}:
        return f"{title} = {label}"
    if number or len(label) == 1 and label.isalnum():
        return f"{title} = {label}" if is_plural(title) else f"{title} {label}"
    if _is_grouping(spec, name):
        kind = title.lower() if title.casefold() in _GROUPINGS[3:] else "group"
        return label if word.startswith(kind) else f"the {label}" if word.endswith(kind) else f"the {label} {kind}"
    if word in _AMOUNTS:
        return f"the {word} {title.lower()}" if title.casefold() in _GRADED else f"the {word} level of {title}"
    return f"no {title}" if word == "none" else label


def level_name(spec: Spec, levels: Levels) -> str:
    """Write `Vehicle`, `Day 7` or `180 kg/ha`, with the factor's name only where the label says too little.

    A combination is one group, as in `KO with Drug`: its treatments come last.
    """
    given = {name for name in levels if name in spec.factors and spec.factors[name].kind == "treatment"}
    first, *rest = [_level(spec, name, levels[name]) for name in sorted(levels, key=given.__contains__)] or [""]
    return f"{first} with {' and '.join(rest)}" if rest and given else ", ".join([first, *rest])


def level_title(spec: Spec, levels: Levels) -> str:
    """Name levels as a heading does: `Rainfed`, where a sentence has `the Rainfed group`."""
    name = level_name(spec, levels)
    for each, label in levels.items():
        if (phrase := _level(spec, each, label)).startswith("the ") and not label.startswith("the "):
            bare = phrase.removeprefix("the ")
            name = name.replace(phrase, bare if label.casefold().endswith("group") else bare.removesuffix(" group"))
    return name


def within_each(spec: Spec, names: Sequence[str]) -> str:
    return f" within each {listing(factor_name(spec, name) for name in names)}" if names else ""


def where(spec: Spec, levels: Levels) -> str:
    """Return a phrase such as `with Vehicle`, `for KO`, `in the High group` or `at Day 7`."""

    def preposition(name: str, label: str) -> str:
        if _is_grouping(spec, name):
            return "in"
        if spec.factors[name].kind == "treatment":
            return "with"
        return "at" if re.search(r"\d|(?i:baseline)", label) and names_a_time(spec, name) else "for"

    words = [preposition(*level) for level in levels.items()]
    if len(set(words)) == 1:
        return f"{words[0]} {' and '.join(_level(spec, *level) for level in levels.items())}"
    return " ".join(f"{word} {_level(spec, *level)}" for word, level in zip(words, levels.items(), strict=True))


def p_phrase(p: float) -> str:
    """Write p with two digits, or as many as it takes to show on which side of 0.05 it lies."""
    if not 1e-4 <= p <= 0.99:
        return "p < 0.0001" if p < 1e-4 else "p > 0.99"
    return f"p = {p:.4f}" if f"{p:.2g}" == "0.05" else f"p = {p:#.2g}"
