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


def closest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    by_fold = {name.casefold(): name for name in known}
    found = difflib.get_close_matches(word.casefold()[:100], by_fold, n=1, cutoff=cutoff)
    return by_fold[found[0]] if found else None


def did_you_mean(word: str, known: Iterable[str], otherwise: str = "") -> str:
    names = list(known)
    if near := closest(word, names):
        return respell(near)
    return otherwise or f"use one of {listing(names, last='or')}"


def as_name(name: str) -> str:
    """The name as it must be written in a design file."""
    return name if re.fullmatch(r"[^\W\d]\w*(\.\w+)*", name) else f"`{name}`"


def as_label(label: str) -> str:
    return label if re.fullmatch(r"[^\W\d]\w*|-?[0-9]+(\.[0-9]+)?", label) else as_string(label)


def as_term(names: Iterable[str]) -> str:
    return ":".join(map(as_name, names))


def as_string(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'
