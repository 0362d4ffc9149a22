"""What each note code and each term of statistics means, for the command, the app and the manual."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any

from hasse.errors import fault
from hasse.phrases import did_you_mean

_PARTS = ("What it means", "Why it matters", "What to do")


@cache
def _read(name: str) -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name(f"{name}.toml").read_text(encoding="utf-8"))


def note_entries() -> dict[str, dict[str, list[str]]]:
    """By topic, the paragraphs on each code."""
    return {
        topic: {
            code: [f"{part}: {text}" for part, text in zip(_PARTS, texts, strict=True)]
            for code, texts in entries.items()
        }
        for topic, entries in _read("notes").items()
    }


def glossary() -> dict[str, str]:
    return _read("glossary")


def explanation(name: str) -> list[str]:
    """A word such as `covariate` is both a term and a code, and has both entries."""
    key = "-".join(name.strip("[] ").casefold().split())
    notes = {code: paragraphs for entries in note_entries().values() for code, paragraphs in entries.items()}
    if key not in notes and key not in glossary():
        fix = did_you_mean(key, [*notes, *glossary()], "`hasse explain` lists them")
        raise fault(f"there is no note code or term called {name}", fix)
    return [*([glossary()[key]] if key in glossary() else []), *notes.get(key, ())]
