"""One bad line gives errors on that line alone, and hides no fault of another line."""

import re

import pytest
from cases import EXAMPLES

import hasse
from hasse.language.read import parse_spec

DESIGNS = {path.stem: path.read_text(encoding="utf-8") for path in sorted(EXAMPLES.glob("*.hasse"))}
DESIGNS["every statement"] = """
treatment `Diet type`: chow, fat, "high fat"
treatment Time.h: 0, 1, 2
unit Cage: 4 per `Diet type`
unit Sample: 3 per Cage
randomize `Diet type` on Cage
randomize Time.h on Sample
covariate log(age), `start weight`
response log(`body weight`), days, count(foci per area)
response auc(glucose over age)
censored days unless died
dispersion constant
model `Diet type`*Time.h + `Diet type`:log(age) + `start weight`^2
correlation ar1 over minutes within Cage
variance by `Diet type`
frequency mice
column `body weight` = "BW"
column died = "Died?"
column area = "Area"
column minutes = "min"
column mice = "n"
label "log(body weight)" = "Weight"
label foci = "Foci"
control `Diet type` = chow
contrast "fat" of `Diet type` = fat - chow
trend Time.h by `Diet type`
"""
NAME = r"`[^`]*`|[\w.]+"
BREAKS = [
    lambda line: line + " ?",
    lambda line: line + ",",
    lambda line: line + " on Nowhere",
    lambda line: line + " per Nowhere",
    lambda line: line + ' "',
    lambda line: line + ", lgo(other)",
    lambda line: line[1:],
    lambda line: line.replace(" ", " (", 1),
    lambda line: line.replace(":", "", 1),
    lambda line: line.replace(",", "", 1),
    lambda line: line.replace("`", "", 1),
    lambda line: line.replace("`", ""),
    lambda line: line.replace(")", "", 1),
    lambda line: line.replace("(", "x(", 1),
    lambda line: re.sub(r": *[0-9]+\b", ": 0", line, count=1),
    lambda line: re.sub(r": *([^,]+),", r": \1, \1,", line, count=1),
    lambda line: re.sub(rf" (on|per|in|over|by|of|within) ({NAME})", r" \1 Nowhere", line, count=1),
    lambda line: re.sub(rf"^(response|covariate) ({NAME})(?![\w(])", r"\1 lgo(\2)", line),
    lambda line: re.sub(r"^(randomize|observe) ", lambda m: "observe " if m[1] == "randomize" else "randomize ", line),
    lambda line: line.replace("ar1", "ar9"),
]


def lines_at_fault(text):
    try:
        parse_spec(text)
    except hasse.HasseError as error:
        return [problem.span.line for problem in error.problems]
    return []


@pytest.mark.parametrize("name", DESIGNS)
def test_each_line_broken_in_many_ways(name):
    lines, wrong, refused = [line.partition(" #")[0].rstrip() for line in DESIGNS[name].split("\n")], [], 0
    assert not lines_at_fault("\n".join(lines))
    for at, line in enumerate(lines):
        if not line[:1].isalpha() or line.endswith((",", "+")):
            continue
        for broken in {change(line) for change in BREAKS} - {line}:
            faults = lines_at_fault("\n".join([*lines[:at], broken, *lines[at + 1 :]]))
            refused += bool(faults)
            # A changed line that is sound in itself may truly clash with another.
            if at + 1 in faults and faults != [at + 1]:
                wrong.append((broken, [lines[fault - 1] for fault in faults if fault != at + 1]))
    assert not wrong
    assert refused > 20


@pytest.mark.parametrize(
    ("extra", "expected"),
    [
        ("response lgo(a)\nresponse lgo(b)", [4, 5]),
        ("response lgo(a)\ncensored a\ncensored b", [4, 6]),
        ("covariate lgo(x)\nmodel Drug*x\ncontrol Drug = C", [4, 6]),
        ("response y ?\nlabel y = Y\ntrend Drug", [4, 6]),
    ],
)
def test_independent_faults_still_come_together(extra, expected):
    assert lines_at_fault("treatment Drug: A, B\nunit Mouse\nrandomize Drug on Mouse\n" + extra) == expected
