"""The advice in a note or a fix, as changes that can be made for the user.

Advice has fixed forms: "write `LINE`", "add `LINE`", "remove `LINE`", or a flag with its value. The steps in one clause
go together, and a clause with a step in any other form offers nothing.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from hasse.errors import HasseError, Problem
from hasse.language.edits import nested_in, with_line, without_line
from hasse.language.read import parse_spec
from hasse.phrases import as_name

_KEYWORD = (
    r"(?:fixed unit|unit|intrinsic|randomize|observe|model|response|covariate|column|correlation|variance|wide"
    r"|dispersion)"
)
_NAME = r"(?:`[^`]+`|[^\s`,;:]+?)"
_END = r"(?=[.,;]?(?:\s|$))"
# A line may hold names in backticks of their own.
_LINE = rf"{_KEYWORD} (?:[^`]|`[^`]+`)+?"
_STEPS = re.compile(
    rf"remove `fixed` from (?P<random>{_NAME}){_END}|remove the `(?P<kind>correlation)` line"
    rf"|put (?P<inner>{_NAME}) `in (?P<outer>{_NAME})`|remove `(?P<removed>{_LINE})`{_END}"
    rf"|(?:write|add|the line|declare|and) `(?P<line>{_LINE})`{_END}|write: (?P<bare>{_KEYWORD} .*)"
    rf"|(?:write|constant, as in) `(?P<measure>(?:log|log10|log2|sqrt|logit|asin_sqrt)\(.+?\))`"
    rf"|(?P<other>`[^`]*`)|(?P<stop>[.;?](?= |$)|\n|, or )"
)
_PLACEHOLDER = re.compile(r"\b(UNIT|TOTAL|TRIALS|AREA)\b|\.\.\.")
_QUOTED = r'"(.*?)"(?=[.,;]? |[.,;]?$)'
_FLAGS: dict[str, Any] = {
    r"--skip-line ([0-9,]*[0-9])": lambda n: (
        f"Leave out {'lines' if ',' in n else 'line'} {n}",
        {"skip_lines": list(map(int, n.split(",")))},
    ),
    rf"--missing {_QUOTED}": lambda text: (f"Treat {text} as missing", {"missing": [text]}),
    r"--missing (-?[0-9][0-9.e+]*)": lambda text: (f"Treat {text} as missing", {"missing": [text]}),
    r"--decimal ([.,])": lambda mark: (f"Decimals are written 1{mark}5", {"decimal": mark}),
    r"--case (merge)": lambda how: ("They are one level", {"case": how}),
    r"--case (keep)": lambda how: ("They are different levels", {"case": how}),
    r"--fill-down": lambda: ("Fill blank labels from the row above", {"fill_down": True}),
    rf"--sheet {_QUOTED}": lambda name: (f"Use the sheet {name}", {"sheet": name}),
    r"--column (.+?)=([0-9]+)": lambda name, n: (f"Use column {n} for {name}", {"columns": {name: int(n)}}),
    r"Use --ss 2": lambda: ("Use Type II tests", {"ss": 2}),
    r"--quasi-f sum adds": lambda: ("Use that test", {"quasi_f": "sum"}),
}
_CODE_PAGES = {"cp1252": "Western", "cp1250": "Central European", "cp1251": "Cyrillic", "mac_roman": "old Mac"}


@dataclass(frozen=True)
class Offer:
    label: str
    design: str | None = None  # the whole text, after the change
    options: dict[str, Any] = field(default_factory=dict)  # for reading or fitting, to add to those in use


def offers(advice: str | Problem, design: str) -> list[Offer]:
    text = advice if isinstance(advice, str) else advice.fix
    found = [*_respelt(advice, design), *(offer for each in _alternatives(text) for offer in _edits(each, design))]
    sound = [offer for offer in found if _reads(offer.design or "")]
    found = sound if sound or _reads(design) else found  # With several faults, no one change mends them all.
    for flag, meaning in _FLAGS.items():
        for match in re.finditer(flag, text):
            label, options = meaning(*match.groups())
            found.append(Offer(label, None, options))
    if "--encoding" in text:
        found += [Offer(f"Read it as {name}", None, {"encoding": page}) for page, name in _CODE_PAGES.items()]
    return found


def _reads(design: str) -> bool:
    try:
        return bool(parse_spec(design))
    except HasseError:
        return False


def _respelt(advice: str | Problem, design: str) -> Iterator[Offer]:
    if isinstance(advice, str) or not (span := advice.span) or not span.column:
        return
    near, lines = re.fullmatch(r"did you mean `?(.+?)`?\?", advice.fix), design.split("\n")
    start, end = span.column - 1, span.column - 1 + span.length
    if near and lines[span.line - 1 : span.line] == [span.text] and re.fullmatch(r"`[^`]+`|\w+", span.text[start:end]):
        lines[span.line - 1] = span.text[:start] + as_name(near[1]) + span.text[end:]
        yield Offer(f"Change it to {near[1]}", "\n".join(lines))


def _alternatives(text: str) -> list[str]:
    if choices := re.search(r", where UNIT is (.*)", text):
        return [text[: choices.start()].replace("UNIT", unit) for unit in re.split(", | or ", choices[1])]
    return [text]


def _edits(advice: str, design: str) -> Iterator[Offer]:
    text, said, whole = design, list[str](), True
    for step in _STEPS.finditer(advice + "\n"):
        if step["stop"]:
            if said and whole and text != design:
                label = "; ".join(said)
                yield Offer(label[0].upper() + label[1:], text)
            text, said, whole = design, [], True
        elif step["other"]:
            whole = whole and not said  # Before the first step, backticks only quote something.
        elif _PLACEHOLDER.search(step[0]):
            whole = False
        elif removed := step["removed"] or step["kind"]:
            text, said = without_line(text, removed), [*said, f"remove: {removed}"]
        elif step["inner"]:
            text, said = nested_in(text, step["inner"], step["outer"]), [*said, f"put {step['inner']} in it"]
        else:
            line = step["line"] or step["bare"] or f"response {step['measure']}"
            line = f"unit {as_name(step['random'])}" if step["random"] else line
            text, said = with_line(text, line), [*said, f"write: {line}"]
