"""From answers to plain questions, to a design file."""

import math
from collections.abc import Mapping
from typing import Any

from hasse.errors import fault
from hasse.phrases import as_label, as_name

ARRANGEMENTS = {
    "apart": "Each got one treatment",
    "blocks": "Each got one, within batches that held every treatment (days, litters, repeats, blocks)",
    "turns": "Each got every treatment, one after another",
}
SECOND_FACTORS = {
    "none": "Nothing else",
    "same": "Another treatment, given to the same things",
    "parts": "Another treatment, given to parts of each",
    "trait": "Something that they came with, such as sex",
}
RESPONSES = {
    "{}": "A measurement",
    "log({})": "A measurement that changes by ratios, such as a volume or an expression level",
    "count({})": "A count",
    "proportion({})": "Yes or no",
    "proportion({} of total)": "A number out of a total",
    "fraction({} / 100)": "A percentage with no total, such as cover",
    "ordinal({})": "A score on a few numbered grades",
    "log({0})\ncensored {0}": "A concentration that may be beyond a limit of detection, as in <0.05",
    "log({0})\ncensored {0} unless happened": "The time to an event, which may not have happened by the end",
    "rank({})": "Values of which only the order can be trusted",
}
SUMMARIES = {
    "": "The values at each time or dose",
    "auc": "The area under each curve over time",
    "slope": "The slope of each curve over time",
    "change": "The change from the first time to the last",
    "peak": "The peak of each curve over time",
    "ec50": "The EC50, if the second treatment is a dose",
}
DEFAULTS = {"summary": "", "arrangement": "apart", "second kind": "none", "kind": "{}", "followed": True}


class _Answers:
    def __init__(self, given: Mapping[str, Any]) -> None:
        self.given: dict[str, Any] = DEFAULTS | {key: value for key, value in given.items() if value is not None}
        self.taken: set[str] = set()

    def name(self, key: str, what: str) -> str:
        if not (text := " ".join(str(self.given.get(key, "")).split())):
            raise fault(f"name {what}")
        if ":" in text or "`" in text:
            raise fault(f"the name {text} has a colon or a backtick", "leave that out")
        if text.casefold() in self.taken:
            raise fault(f"{text} names two things", "give each its own name")
        self.taken.add(text.casefold())
        return as_name(text)

    def fresh(self, name: str) -> str:
        while name.casefold() in self.taken:
            name += "_"
        self.taken.add(name.casefold())
        return name

    def labels(self, key: str, name: str) -> list[str]:
        labels = [" ".join(label.split()) for label in str(self.given.get(key, "")).split(",") if label.strip()]
        if len(set(labels)) < max(len(labels), 2):
            raise fault(f"list at least two different levels of {name}", "put commas between them")
        return list(map(as_label, labels))

    def count(self, key: str) -> int | None:
        if (value := self.given.get(key)) in (None, ""):
            return None
        if not (float(value).is_integer() and value >= 1):
            raise fault(f"{value:g} is not a number of things", "give a whole number, or leave it blank")
        return int(value)


def _unit(name: str, count: int | None, parent: str = "") -> str:
    if count is None:
        return f"unit {name} in {parent}" if parent else f"unit {name}"
    return f"unit {name}: {count} per {parent}" if parent else f"unit {name}: {count}"


def design_text(given: Mapping[str, Any]) -> str:
    answers = _Answers(given)
    arrangement, second_kind = answers.given["arrangement"], answers.given["second kind"]
    first = answers.name("treatment", "what you applied")
    levels, second = {first: answers.labels("levels", first)}, ""
    if second_kind != "none":
        second = answers.name("second", "the second thing that differed")
        levels[second] = answers.labels("second levels", second)
    unit, count = answers.name("unit", "what you applied it to"), answers.count("count")
    applied = [first, second] if second_kind == "same" else [first]
    groups = [*applied, second] if second_kind == "trait" else applied
    finest = unit
    if arrangement == "blocks":
        block = answers.name("block", "the batches")
        each = count and count * math.prod(len(levels[name]) for name in groups)
        units = [_unit(block, answers.count("blocks")), _unit(unit, each, block)]
    elif arrangement == "turns":
        period = answers.fresh("Period")
        turns, finest = math.prod(len(levels[name]) for name in applied), f"{unit}:{period}"
        units = [_unit(unit, count, second if second_kind == "trait" else ""), f"fixed unit {period}: {turns}"]
    else:
        units = [_unit(unit, count, ":".join(groups))]
    kinds = dict.fromkeys(levels, "treatment")
    assignments = [f"randomize {', '.join(applied)} on {finest}"]
    if second_kind == "trait":
        kinds[second] = "intrinsic"
        assignments.append(f"observe {second} on {unit}")
    if second_kind == "parts":
        part = answers.name("part", "the parts")
        units.append(_unit(part, len(levels[second]), finest))
        assignments.append(f"randomize {second} on {part}")
        finest = part
    response = answers.given["kind"].format(answers.name("response", "what you measured"))
    time = ""
    below = [step for step in ("sampled", "timed") if answers.given.get(step)]
    for step in below if answers.given["followed"] else reversed(below):
        if step == "sampled":
            inner, each = answers.name("sample", "the samples"), answers.count("samples")
        else:
            time = answers.name("time", "the times")
            kinds[time], levels[time] = "intrinsic", answers.labels("times", time)
            inner, each = answers.fresh("Reading"), len(levels[time])
            assignments.append(f"observe {time} on {inner}")
        units.append(_unit(inner, each, finest))
        finest = inner
    if summary := answers.given["summary"]:
        over = second if summary == "ec50" else time
        if not over or answers.given["kind"] not in ("{}", "log({})"):
            along = "a second treatment that is the dose" if summary == "ec50" else "times"
            raise fault(f"that needs a measurement, and {along}", "add them, or compare the values themselves")
        response = f"{summary}({response} over {over})"
    factors = [f"{kinds[name]} {name}: {', '.join(labels)}" for name, labels in levels.items()]
    return "\n\n".join("\n".join(lines) for lines in (factors, units, assignments, [f"response {response}"])) + "\n"
