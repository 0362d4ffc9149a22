"""Colours and marks for the editor, from the grammar that other editors use."""

import json
import re
from collections.abc import Iterator
from functools import cache
from itertools import accumulate
from typing import Literal, NotRequired, TypedDict

from hasse.app.messages import Message
from hasse.files import packaged

# Past this many characters the text stays plain, so that typing stays quick.
_LONGEST = 20_000

# The editor's own forms, for a stretch of characters and for a whole line.
Mark = TypedDict(
    "Mark", {"kind": Literal["mark"], "from": int, "to": int, "class": str, "attributes": NotRequired[dict[str, str]]}
)
MarkedLine = TypedDict("MarkedLine", {"kind": Literal["line"], "line": int, "class": str})


@cache
def _grammar() -> tuple[re.Pattern[str], list[str]]:
    patterns = json.loads((packaged("grammar") / "hasse.tmLanguage.json").read_text(encoding="utf-8"))["patterns"]
    either = "|".join(f"(?P<p{i}>{each['match'].removeprefix('(?i)')})" for i, each in enumerate(patterns))
    names = ["-".join(each["name"].split(".")[:2]) for each in patterns]
    return re.compile(either.replace("^\\s*", "^[ \\t]*"), re.IGNORECASE | re.MULTILINE), names


def decorations(text: str, messages: list[Message]) -> list[Mark | MarkedLine]:
    pattern, names = _grammar()
    colours: list[Mark] = [
        {"kind": "mark", "from": token.start(), "to": token.end(), "class": names[int(str(token.lastgroup)[1:])]}
        for token in pattern.finditer(text[:_LONGEST])
    ]
    return [*colours, *_faults(text, messages)]


def _faults(text: str, messages: list[Message]) -> Iterator[Mark | MarkedLine]:
    lines = text.split("\n")
    starts = [0, *accumulate(len(line) + 1 for line in lines)]
    for message in messages:
        if message.place and message.place[0] <= len(lines):
            line, column, length = message.place
            yield {"kind": "line", "line": line, "class": "faulty-line"}
            start = starts[line - 1] + max(column - 1, 0)
            if (end := min(start + length, starts[line] - 1)) > start:
                attributes = {"title": f"{message.text}\n{message.fix}"}
                yield {"kind": "mark", "from": start, "to": end, "class": "fault", "attributes": attributes}
