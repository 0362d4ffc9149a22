"""The command lines that the page shows."""

import os
import re
import shlex
from typing import Any

_FLAGS = {
    "skip_lines": "skip-line", "columns": "column", "with_": "with", "variances": "variance",
    "correlations": "correlation", "corrections": "correct", "pairs": "pair", "costs": "cost",
}  # fmt: skip
_REPEATED = ("missing", "with_", "pairs", "response")


def flags(options: dict[str, Any]) -> list[str]:
    words = []
    for name, value in options.items():
        flag = _FLAGS.get(name, name.replace("_", "-"))
        if isinstance(value, bool):
            words.append(f"--{flag}" if value else f"--no-{flag}")
            continue
        if name == "missing_in":
            values = [f"{column}={text}" for column, texts in value.items() for text in texts]
        elif name == "replace_in":
            values = [f"{column}:{text}={new}" for column, pairs in value.items() for text, new in pairs.items()]
        elif isinstance(value, dict):
            values = [f"{key}={_written(each)}" for key, each in value.items()]
        else:
            values = list(map(_written, value if name in _REPEATED and isinstance(value, list | tuple) else [value]))
        for each in values:
            words += [f"--{flag}={each}"] if each[:1] == "-" else [f"--{flag}", each]
    return words


def _written(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ",".join(map(_written, value))
    if value is None:
        return "NA"
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def command_line(words: list[str], windows: bool = os.name == "nt") -> str:
    return " ".join(map(_for_windows, words)) if windows else shlex.join(words)


def _for_windows(word: str) -> str:
    """Both PowerShell and cmd take double quotes. Within them PowerShell expands $ and `, so those get its own."""
    if re.fullmatch(r"[\w:=/-]+|\w[\w.:=/-]*", word):
        return word
    if "$" in word or "`" in word:
        return "'" + word.replace("'", "''") + "'"
    return '"' + word.replace('"', '""') + '"'
