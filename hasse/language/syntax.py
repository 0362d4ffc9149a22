"""Cutting a design file into statements, and parsing each with the grammar."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

from lark import Lark, Token, Tree, UnexpectedInput, UnexpectedToken

from hasse import limits
from hasse.errors import HasseError, Problem, Span, fault
from hasse.files import packaged
from hasse.language.arithmetic import Arithmetic, Formula
from hasse.language.stored_parser import stored_parser
from hasse.phrases import closest, did_you_mean, listing
from hasse.remedies import respell
from hasse.text import clean

Node = Any  # a lark tree; the grammar says what its children are

_FORMS = {
    "design": 'design "A title"',
    "treatment": "treatment Drug: D1, D2   or   treatment Drug: 4",
    "intrinsic": "intrinsic Sex: F, M",
    "unit": "unit Mouse: 32   or   unit Sample: 4 per Mouse   or   unit Sample in Mouse",
    "random": "random treatment Operator: 4",
    "fixed": "fixed unit Period: 2",
    "randomize": "randomize Drug on Mouse",
    "randomise": "randomise Drug on Mouse",
    "assign": "assign Drug on Well",
    "observe": "observe Sex on Mouse",
    "model": "model A*B + Block:A",
    "response": "response weight, log(size), count(colonies per area), proportion(dead of total)",
    "covariate": "covariate age, log(size)",
    "derive": "derive signal = (band - blank) / loading",
    "column": 'column Block = "Field block no."',
    "contrast": 'contrast "a name" of Drug = D1 - (D2 + D3)/2',
    "trend": "trend Dose   or   trend Dose: 2   or   trend Time: 1 by Drug",
    "surface": "surface Temp, Time",
    "correlation": "correlation ar1 over Time   or   correlation ar1 over row, col within Site",
    "variance": "variance by Drug   or   variance Mouse by Drug",
    "dispersion": "dispersion constant   or   dispersion quadratic",
    "for": "for weight: variance by Drug   (or its own model, correlation or dispersion line)",
    "carryover": "carryover Drug over Period",
    "wide": "wide weight by Time: week1, week2   or   wide weight by Drug:Time",
    "cells": "cells weight = B2:E9   or   cells Drug = B1:E1   or   cells Mouse = rows",
    "censored": "censored level   or   censored days unless status = dead",
    "curve": "curve top = 100, bottom shared   or   curve slope shared in Plate   or   curve reaching 50",
    "label": 'label y = "Viability (%)"',
    "control": "control Drug = vehicle",
    "reference": "reference Target = GAPDH, ACTB",
    "seed": "seed 869093",
    "checks": "checks C1, C2 of Line in Block",
    "frequency": "frequency plants",
    "read": 'read missing "died"   or   read replace "OVER" = ">500" in y   or   read skip-line 35',
}
# How an error describes each terminal of the grammar. None marks a keyword, which is spelt as its terminal is.
_EXPECTED = {
    "WORD": "a name", "NUMBER": "a number", "STRING": "text in double quotes", "COLON": "`:`",
    "COMMA": "`,`", "EQUAL": "`=`", "RPAR": "`)`", "PLUS": "an operator", "PER": None, "IN": None,
    "_ON": None, "OF": None, "_BY": None, "TREATMENT": None, "UNIT": None,
    "_OVER": None, "_WITHIN": None, "CONSTANT": None, "OPTION": "a reading option",
    "QUADRATIC": None, "ADDRESS": "cells such as B4:E25",
    "VALUE": "a value", "_UNLESS": None, "SHARED": None, "$END": "the end of the line",
}  # fmt: skip
_QUOTED_OR_COMMENT = re.compile(r'"(?:\\.|[^"\\])*"|[“„”«][^"“”»]*["“”»]|`[^`]*`|#.*')
_GOES_ON = tuple(",+-−–—*/:^(=")
# `correlation on Mouse` may go on with a list of responses, so that keyword needs its `over`, and `variance` its `by`.
_PHRASES = {"correlation": r"correlation\s+\w+\s+over", "variance": r"variance(\s+\S+)?\s+by"}
_PHRASES["carryover"] = r"carry-?over\s+\S+\s+over"
_PHRASES["dispersion"] = r"dispersion(?=\s+(constant|quadratic))"
_PHRASES["frequency"] = r"frequency(?=\s+(\w+|`[^`]*`)\s*$)"
_PHRASES["censored"] = r"censored(?!\s+on\b)"
_PHRASES["curve"] = r"curve(?=\s+(top|bottom|slope|doses|reaching)\b)"
_PHRASES |= {word: rf"{word}(?=\s+[^=,]+=)" for word in ("label", "control", "cells", "derive", "reference")} | {
    "seed": r"seed(?=\s+[0-9]+\s*$)"
}
_PHRASES["checks"] = r"checks(?=\s.*\sof\s)"
_PHRASES["for"] = r"for(?=\s+(\w+|_+)\s*:\s*(model|correlation|variance|dispersion)\s)"
_PHRASES["surface"] = r"surface(?!\s+on\b)"
_PHRASES["read"] = r"read(?!\s+on\b)"
_OPENERS = "|".join(_PHRASES.get(word, word) for word in _FORMS)
_OPENS_STATEMENT = re.compile(rf"\s*({_OPENERS})\s+[\w\"`]", re.IGNORECASE)


@dataclass(frozen=True)
class Source:
    """The lines of one statement."""

    file: str
    first_line: int
    lines: tuple[str, ...]

    def at(self, line: int, column: int, length: int = 1) -> Span:
        return Span(self.file, self.first_line + line - 1, column, length, self.lines[line - 1])

    def span(self, part: Token | Node) -> Span:
        tokens = [part] if isinstance(part, Token) else list(part.scan_values(lambda v: v is not None))
        first = tokens[0]
        last = [token for token in tokens if token.line == first.line][-1]
        return self.at(first.line or 1, first.column or 1, (last.end_column or 2) - (first.column or 1))


@dataclass(frozen=True)
class Statement:
    tree: Node
    source: Source


def spelling(token: Token) -> str:
    """Return the name or label that a token stands for."""
    if isinstance(token, Formula):
        return token.name
    if token.type == "STRING":
        return clean(re.sub(r'\\(["\\])', r"\1", token[1:-1]))
    return clean(token[1:-1] if token.type == "QUOTED_NAME" else str(token))


def parse_statements(text: str, file: str) -> tuple[list[Statement], list[Source], list[Problem]]:
    """Return the statements that parse, those that do not, and what is wrong with the latter."""
    statements, broken = [], []
    problems: list[Problem] = []
    for source in _cut(text, file):
        try:
            statements.append(Statement(parse_part(source, "statement"), source))
        except HasseError as error:
            broken.append(source)
            problems += error.problems
            if len(broken) > 50:
                break
    return statements, broken, problems


def parse_part(source: Source, start: str) -> Node:
    _check_depth(source)
    try:
        tree = _copied(_parsed(text := "\n".join(source.lines), start))
    except UnexpectedInput as error:
        raise _explain(error, source, start) from None
    Arithmetic(text, source.span, spelling).fold(tree)
    return tree


@lru_cache(maxsize=512)
def _parsed(text: str, start: str) -> Node:
    """Keep recent statements, since the drafts of one table and the edits of one design have most in common."""
    return _parser().parse(text, start=start)


def _copied(tree: Node) -> Node:
    """Return a tree that its reader may change. A long sum is a deep tree, so this does not recurse."""
    copies = [Tree(str(tree.data), tree.children)]
    for copy in copies:
        copy.children = [Tree(str(x.data), x.children) if isinstance(x, Tree) else x for x in copy.children]
        copies += [child for child in copy.children if isinstance(child, Tree)]
    return copies[0]


@cache
def _parser() -> Lark:
    grammar = (packaged("grammar") / "hasse.lark").read_text(encoding="utf-8")
    return stored_parser(grammar, ["statement", "weights"])


def _bare(line: str) -> str:
    """Return the line with its comment cut and quoted text masked, keeping columns."""
    return _QUOTED_OR_COMMENT.sub(lambda m: "" if m[0][0] == "#" else "_" * len(m[0]), line).rstrip()


def statement_lines(text: str) -> list[str]:
    """Return the lines of a design without its comments and empty lines."""
    return [kept for line in text.splitlines() if (kept := line[: len(_bare(line))].strip())]


def _cut(text: str, file: str) -> Iterator[Source]:
    lines = text.split("\n")
    first, last, goes_on = -1, -1, False
    for number, line in enumerate(lines):
        bare = _bare(line)
        if not bare:
            continue
        # After a stray comma, a line that opens a statement is no continuation.
        joins = goes_on and not (_OPENS_STATEMENT.match(bare) and not line[0].isspace())
        if first >= 0 and not joins and not bare.lstrip().startswith(")"):
            yield Source(file, first + 1, tuple(lines[first : last + 1]))
            first = -1
        first, last, goes_on = number if first < 0 else first, number, bare.endswith(_GOES_ON)
    if first >= 0:
        yield Source(file, first + 1, tuple(lines[first : last + 1]))


def _check_depth(source: Source) -> None:
    if sum(line.count("(") for line in source.lines) <= limits.BRACKET_DEPTH:
        return
    depth = 0
    for number, line in enumerate(source.lines, 1):
        for bracket in re.finditer(r"[()]", _bare(line)):
            depth += 1 if bracket[0] == "(" else -1
            if depth > limits.BRACKET_DEPTH:
                cause = f"brackets are nested more than {limits.BRACKET_DEPTH} deep"
                raise fault(cause, "write it with fewer brackets", source.at(number, bracket.end()))


def _explain(error: UnexpectedInput, source: Source, start: str) -> HasseError:
    at_end = isinstance(error, UnexpectedToken) and error.token.type == "$END"
    line = len(source.lines) if at_end else max(error.line, 1)
    column = len(_bare(source.lines[line - 1])) + 1 if at_end else max(error.column, 1)
    rest = source.lines[line - 1][column - 1 :]
    met = "" if at_end else re.findall(r'\w[\w.]*|"[^"]*"|.|$', rest)[0]
    span = source.at(line, column, len(met))
    opening = re.findall(r"\w+|\S|$", source.lines[0])[0]
    keyword = opening.lower() if start == "statement" else "contrast"
    if start == "statement" and any("~" in _bare(text) for text in source.lines):
        fix = 'describe the experiment here; to check a formula against it, use hasse audit DESIGN --formula "..."'
        return fault("this looks like a formula of R, which a design file does not take", fix, span)
    if keyword not in _FORMS:
        if met in tuple("+-*/:,"):
            fix = f"to continue the statement above, put `{met}` at the end of its line"
        else:
            fix = did_you_mean(opening, _FORMS, f"begin with {listing(_FORMS, 30, 'or')}; comments with #")
        return fault(f"a statement cannot begin with `{opening}`", fix, span)
    if met in tuple('"“„«`'):
        return fault("this quotation is never closed", "close it on the same line", span)
    if met in tuple("'‘’"):
        return fault("single quotes do not quote", 'put labels in "double quotes", names in `backticks`', span)
    return _unexpected(met, at_end, error.interactive_parser.accepts(), keyword, span)


def _unexpected(met: str, at_end: bool, accepted: set[str], keyword: str, span: Span) -> HasseError:
    """Say which of the grammar's terminals could have stood here, in a statement that opens with `keyword`."""
    spelt = {terminal: terminal.strip("_").lower() for terminal in _EXPECTED if terminal in accepted}
    wanted = [_EXPECTED[terminal] or f"`{word}`" for terminal, word in spelt.items()]
    keywords = [word for terminal, word in spelt.items() if _EXPECTED[terminal] is None]
    if {"WORD", "NUMBER", "LPAR"} <= accepted and keyword in ("response", "covariate"):
        wanted = ["a name"]
    if {"WORD", "STRING"} <= accepted:
        wanted, keywords = ["a label or a number"], []
    seen = "the line ends" if at_end else f"found `{met}`"
    fix = f"write it like this: {_FORMS[keyword]}"
    if near := closest(met, keywords):
        fix = respell(near, met)
    elif "PER" in accepted and "COMMA" not in accepted and met[:1].isalnum():
        fix += "\n(a name with spaces goes in `backticks`, or join its words, as in Lab_mouse)"
    elif keyword in ("derive", "response", "covariate") and "COMMA" not in accepted and not at_end:
        fix += "\n(a name with spaces or signs goes in `backticks`)"
    elif "COMMA" in accepted and not at_end and keyword not in ("contrast", "randomize", "randomise", "assign"):
        quoted = "name with spaces or signs goes in `backticks`"
        if keyword in ("treatment", "intrinsic", "unit", "random", "fixed", "wide"):
            quoted = 'label with spaces or signs goes in "double quotes"'
        fix = f"items take commas between them, and a {quoted}\n{fix}"
    return fault(f"expected {listing(wanted, last='or')} here, but {seen}", fix, span)
