"""Pieces of English for messages."""

import difflib
import re
from collections.abc import Iterable

from hasse.remedies import respell


def listing(items: Iterable[object], most: int = 8, last: str = "and") -> str:
    words = [str(item) for item in items]
    if len(words) > most:
        return f"{', '.join(words[:most])} and {len(words) - most} more"
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def rough_p(p: float) -> str:
    """Write a p-value for a warning, to two digits. A small one is as a paper has it: `p = 8.4 × 10⁻⁵`."""
    digits, _, power = f"{p:.2g}".partition("e-")
    raised = power.lstrip("0").translate(str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return f"p = {digits}" + f" × 10⁻{raised}" * bool(power)


def crossed(terms: str) -> str:
    """Write interactions as a paper does. No factor's name has a colon."""
    return terms.replace(":", " × ")


def closest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    by_fold = {name.casefold(): name for name in known}
    matches = difflib.get_close_matches(word.casefold()[:100], by_fold, n=1, cutoff=cutoff)
    return by_fold[matches[0]] if matches else None


def did_you_mean(word: str, known: Iterable[str], otherwise: str = "") -> str:
    names = list(known)
    if near := closest(word, names):
        return respell(near, word)
    return otherwise or f"use one of {listing(names, last='or')}"


class Unquoted(str):
    """A name that a design file writes in a way of its own, as it does a formula."""

    written: str


def as_name(name: str) -> str:
    """Return the name as it must be written in a design file."""
    if isinstance(name, Unquoted):
        return name.written
    return name if re.fullmatch(r"[^\W\d]\w*(\.\w+)*", name) else f"`{name}`"


def as_label(label: str) -> str:
    return label if re.fullmatch(r"[^\W\d]\w*|-?[0-9]+(\.[0-9]+)?", label) else as_string(label)


def as_term(names: Iterable[str]) -> str:
    return ":".join(map(as_name, names))


def as_string(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


_PLURALS = {"mouse": "mice", "louse": "lice", "child": "children", "person": "people", "larva": "larvae"}
_PLURALS |= {"leaf": "leaves", "calf": "calves", "half": "halves", "foot": "feet", "tooth": "teeth", "pupa": "pupae"}
_PLURALS |= {"focus": "foci", "nucleus": "nuclei", "locus": "loci", "punctum": "puncta", "bacterium": "bacteria"}
_PLURALS |= {"mitochondrion": "mitochondria", "metastasis": "metastases", "villus": "villi", "mosquito": "mosquitoes"}
_PLURALS |= {"loaf": "loaves", "shelf": "shelves", "hoof": "hooves", "glomerulus": "glomeruli", "goose": "geese"}
_PLURALS |= {word: word for word in ("fish", "zebrafish", "sheep", "cattle", "deer", "series", "species", "offspring")}
_SINGULARS = {many: one for one, many in _PLURALS.items()}
_SHORT_FOR = {"env": "environment", "exp": "experiment", "expt": "experiment", "rep": "replicate", "loc": "location"}
_SHORT_FOR |= {"subj": "subject", "blk": "block", "gen": "genotype", "geno": "genotype", "col": "column", "yr": "year"}
_SHORT_FOR |= {"ind": "individual", "indiv": "individual", "obs": "observation", "id": "subject", "fov": "field"}
# The end of a heading such as Mouse ID, MouseID or animal_no, which says only that the units are numbered.
_NUMBERED = re.compile(r"(?i:[ _.]+(id|no|nr|num|number|code|name)\.?|[ _]*#)$|(?<=[a-z])(ID|Id|No)$")
_OF_TIME = r"sec(?:ond)?s?|min(?:ute)?s?|h|hrs?|hours?|days?|wks?|weeks?|months?|years?"
_UNIT = rf"(?i:{_OF_TIME})|%|°C|[sd]|ms|mV|[np]A|k?Hz|a\.u\.|AU|[kcdmµμunp]?(?:[gmlLM]|mol|IU|U)[23²³]?(?:/\w+)?"


def is_plural(name: str) -> bool:
    """Tell whether a name is that of several things, as Pods and Foci are, and Mass and Area of lesions are not."""
    if re.search(" (of|per|in|to) ", name) or not (words := re.findall(r"[^\W_]+", name)):
        return False
    if (last := words[-1].lower()) in _SINGULARS:
        return _SINGULARS[last] != last
    return last not in ("lens", "diabetes") and bool(re.fullmatch(r".+[a-z][^siua\W\d]s|[A-Z]{2,}s", words[-1]))


def _singular(word: str) -> str:
    if word in _SINGULARS or not is_plural(word):
        return _SINGULARS.get(word, word)
    return re.sub("ies$", "y", word) if word.endswith("ies") else re.sub("(?:(?<=ss|ch|sh)|(?<=x))es$|s$", "", word)


def _in_words(name: str) -> str | None:
    """Return the ordinary words for one of these units, or None if the name is a code."""
    *before, last = re.split("[ _]", _NUMBERED.sub("", name))
    last = _SHORT_FOR.get(last.lower(), last)
    if not all(re.fullmatch("[A-Za-z][a-z]{2,}", word) and re.search("(?i)[aeiouy]", word) for word in (*before, last)):
        return None
    last = _singular(last.lower())
    return " ".join([*before, _SHORT_FOR.get(last, last)]).lower()


def noun(name: str) -> str:
    """Return a unit's name for use within a sentence. A code stays as it is."""
    return _in_words(name) or name


def plural(name: str) -> str:
    if (words := _in_words(name)) is None:
        return f"{name} units"
    before, space, word = words.rpartition(" ")
    regular = re.sub("(?<=[^aeiou])y$", "ie", word) + ("es" if re.search("(s|x|z|ch|sh)$", word) else "s")
    return before + space + _PLURALS.get(word, regular)


def is_unit_of_time(word: str) -> bool:
    return bool(re.fullmatch(_OF_TIME, word, re.IGNORECASE))


def units_counted(count: int, name: str) -> str:
    """Return a count with its unit, as in `48 mice`."""
    return f"{count:,} {noun(name) if count == 1 else plural(name)}"


def capitalized(text: str) -> str:
    """Return the text for the start of a sentence. A word such as pH or mRNA stays as it is."""
    return text[0].upper() + text[1:] if re.match(r"[a-z]{2,}(?!\w)", text) else text


def with_spaced_unit(title: str) -> str:
    """Write a header such as `Time[h]` as `Time (h)`."""
    name, unit = without_unit(title)
    return f"{name} ({unit})" if unit and title[len(name)] in "([" else title


def without_unit(title: str) -> tuple[str, str]:
    """Split a title such as `Yield (t/ha)` into Yield and t/ha.

    After a comma, or in brackets with no space before them, only a well-known unit is taken for one.
    """
    match = (
        re.fullmatch(r"(.+?)(?<! [-+*/])\s+[(\[]([^()\[\]]{1,15}(?: (?:×|per) [^()\[\]]{1,15})?)[)\]]", title)
        or re.fullmatch(rf"(.+?\w)(?<!log)(?<!sqrt)[(\[]({_UNIT})[)\]]", title)
        or re.fullmatch(rf"(.+?), ?({_UNIT})", title)
    )
    if not match:
        return title, ""
    return match[1], match[2].lower() if match[2][1:] and is_unit_of_time(match[2]) else match[2]


def power_phrase(power: float, se: float | None) -> str:
    """Give a simulated power with its 95% margin, or a larger plan might seem to have less power than a smaller."""
    return f"{power:.0%}" if se is None else f"{power:.0%} (± {max(1.96 * se, 0.01):.0%}, by simulation)"
