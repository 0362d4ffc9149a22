"""Follows a remedy as a user would, and compares what comes of it with an answer from outside hasse.

A file in tests/remedies has `test_something = following(Case(...), ...)`. The guard there fails for any function of
hasse that makes a remedy and is named by no case.
"""

import ast
import inspect
import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from cases import close
from scipy import optimize, stats

import hasse
from hasse import remedies
from hasse.app.inputs import Inputs
from hasse.app.messages import failure, from_notes

COMMANDS = "analyze|app|check|compare|curves|diagnose|draw|explain|export|infer|means|paper|power|predict|project"
COMMANDS += "|randomize|report|simulate|tables|tidy"
PACKAGE = Path(hasse.__file__).parent
# These only join or reword the remedies of others.
_JOINERS = {"either", "reworded", "together"}
_MAKERS = {
    name
    for name, value in vars(remedies).items()
    if isinstance(value, remedies.Advice)
    or (inspect.isfunction(value) and value.__annotations__.get("return") is remedies.Advice)
    if name not in _JOINERS
} | {"Remedy"}
_WRAPPER = "skipping"  # Table.skipping makes one for its caller, who chooses the rows.


@cache
def sites_in(path):
    """The functions of a file that make a remedy, each with its lines."""
    if not re.search(f"remedies|Remedy|{_WRAPPER}", text := path.read_text("utf-8")):
        return {}
    tree, module = ast.parse(text), ".".join(path.relative_to(PACKAGE).with_suffix("").parts)
    imports = (node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom) and node.module == "hasse.remedies")
    names = {alias.asname or alias.name for node in imports for alias in node.names if alias.name in _MAKERS}

    def makes(node):
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id == "Remedy":
            return True
        if isinstance(node, ast.Attribute):
            return node.attr == _WRAPPER or (node.attr in _MAKERS and ast.unparse(node.value).endswith("remedies"))
        return isinstance(node, ast.Name) and node.id in names - {"Remedy"} and isinstance(node.ctx, ast.Load)

    def walk(body, prefix):
        for node in body:
            if isinstance(node, ast.ClassDef):
                yield from walk(node.body, f"{prefix}.{node.name}")
            elif any(map(makes, ast.walk(node))):
                name = node.name if isinstance(node, ast.FunctionDef) else ast.unparse(node).split()[0].rstrip(":")
                if name != _WRAPPER:
                    yield f"{prefix}.{name}", range(node.lineno, node.end_lineno + 1)

    return {} if module == "remedies" else dict(walk(tree.body, module))


def _steps(remedy):
    """They are the same whether or not they were later kept to one response."""
    edits = [edit._replace(text=re.sub("^for .+?: ", "", edit.text)) for edit in remedy.edits]
    return edits or [(remedy.option, remedy.value)]


def _watch(monkeypatch):
    """From now on, notes the steps of each piece of advice under the function that words it."""
    made, new = defaultdict(set), remedies.Advice.__new__

    def watched(cls, *arguments):
        advice, frame = new(cls, *arguments), inspect.currentframe().f_back
        while frame.f_code.co_filename == remedies.__file__ or frame.f_code.co_name == _WRAPPER:
            frame = frame.f_back
        if PACKAGE in (path := Path(frame.f_code.co_filename)).parents:
            for site in (site for site, lines in sites_in(path).items() if frame.f_lineno in lines):
                made[site].update(step for remedy in advice.remedies for step in _steps(remedy))
        return advice

    monkeypatch.setattr(remedies.Advice, "__new__", watched)
    return made


def analyze(design, data, **options):
    return design.fit(data, **options)


def diagnose(design, data, **options):
    return design.fit(data, **options).show_diagnose()


@dataclass
class Case:
    site: str  # the function that makes the remedy, as module.function or module.Class.method, without "hasse."
    label: str  # part of the label of the offer to take
    design: str  # with "; " between its lines
    data: Any  # a frame; or a function that is given a folder, and returns what `fit` takes
    expected: Any  # p-values by term, or by (response, term); with `answer`, whatever that gives
    ask: Callable = analyze  # raises the fault, or returns something with notes
    answer: Callable | None = None  # of the mended design, the data and the options
    options: dict = field(default_factory=dict)  # in use from the start
    keeps: str = ""  # what the mended design must still say, with "; " between the parts
    rel: float = 1e-6


def said(ask, text, data, options):
    """The problems, or else the notes."""
    try:
        result = ask(hasse.parse(text), data, **options)
        return list(result.attrs["notes"] if hasattr(result, "attrs") else result.notes)
    except hasse.HasseError as error:
        return list(error.problems)


def _offered(messages, text):
    """Each remedy, with the designs and options that it leads to. An option of one command is passed by hand."""
    for message in messages:
        offers = {offer.label: offer for offer in hasse.offers(message, text)}
        for remedy in message.remedies:
            if remedy.command:
                yield remedy, [(text, remedy.options)]
            elif offer := offers.get(remedy.label):
                yield remedy, [(offer.design or text, offer.options), *([(offer.kept, {})] if offer.kept else [])]


def _p_values(design, data, options, keys):
    fit = design.fit(data, **options)
    tables = ((fit[key[0]], key[1]) if isinstance(key, tuple) else (fit, key) for key in keys)
    return [each.anova.set_index("term").loc[term, "p"] for each, term in tables]


def assert_fit_for_the_app(design, *texts):
    """None names a flag, a command, or a unit that the user did not make."""
    for text in texts:
        assert not re.search(rf"(?<![\w-])--[a-z]|\bhasse ({COMMANDS})\b", text), text
        assert all(name in design for name in re.findall(r"\b(?:Curve|Series)\b", text)), text


def follow(case, folder, monkeypatch):
    text, made = case.design.replace("; ", "\n") + "\n", _watch(monkeypatch)
    data = case.data(folder) if callable(case.data) else case.data
    messages = said(case.ask, text, data, case.options)
    shown = from_notes(
        (each for each in messages if isinstance(each, hasse.Note)), given := Inputs(text, "", None, "{}")
    )
    for problem in (each for each in messages if not isinstance(each, hasse.Note)):
        shown += failure(hasse.HasseError(problem), given)
    assert_fit_for_the_app(text, *(words for each in shown for words in (each.text, each.fix)))
    chosen = [each for each in _offered(messages, text) if case.label in each[0].label]
    assert chosen, f"nothing offers {case.label!r}: " + "\n".join(map(str, messages))
    remedy, outcomes = chosen[0]
    assert made[case.site].intersection(_steps(remedy)), f"it came from one of {sorted(made)}"
    for mended, added in outcomes:
        options = case.options | added
        assert all(part in mended for part in case.keeps.split("; ")), mended
        if case.answer:
            close(case.answer(hasse.parse(mended), data, **options), case.expected, case.rel, 0)
        else:
            found = _p_values(hasse.parse(mended), data, options, case.expected)
            close(found, list(case.expected.values()), case.rel, 0)
        again = [other for message in said(case.ask, mended, data, options) for other in message.remedies]
        assert remedy not in again, "the advice goes in a circle"


def following(*cases):
    @pytest.mark.parametrize("case", cases, ids=[case.site for case in cases])
    def test(case, tmp_path, monkeypatch):
        follow(case, tmp_path, monkeypatch)

    test.cases = cases
    return test


# Answers from scipy and numpy.


def one_way(frame, factor, unit=None, y="y"):
    """The p of a one-way analysis of variance, of the rows or of the units' means."""
    rows = frame.groupby([factor, *unit.split(":")], as_index=False)[y].mean() if unit else frame
    return stats.f_oneway(*(group[y] for _, group in rows.groupby(factor))).pvalue


def columns(frame, terms):
    """A model matrix from terms such as "A + A:x". Decimal columns are covariates, and the rest are factors."""

    def product(term):
        matrix = np.ones((len(frame), 1))
        for name in term.split(":"):
            if frame[name].dtype.kind == "f":
                part = (frame[[name]] - frame[name].mean()).to_numpy()
            else:
                dummies = np.eye(frame[name].nunique())[frame.groupby(name).ngroup()]
                part = dummies[:, :-1] - dummies[:, -1:]
            matrix = (matrix[:, :, None] * part[:, None, :]).reshape(len(frame), -1)
        return matrix

    return np.hstack([np.ones((len(frame), 1)), *map(product, filter(None, terms.split(" + ")))])


def f_test(frame, term, others="", error=None, y="y"):
    """The p for adding a term to the others by least squares; against the residual of `error`, if that is given."""

    def residual(terms):
        x = columns(frame, terms)
        beta, _, rank, _ = np.linalg.lstsq(x, frame[y])
        return np.sum((frame[y] - x @ beta) ** 2), len(frame) - rank

    (before, more), (after, df) = residual(others), residual(f"{others} + {term}")
    squares, error_df = residual(error) if error else (after, df)
    return stats.f.sf((before - after) / (more - df) / (squares / error_df), more - df, error_df)


def reml(frame, terms, covariance, start):
    """The parameters of a covariance that maximize the restricted likelihood, by a general optimizer."""
    x, y = columns(frame, terms), frame["y"].to_numpy()

    def deviance(theta):
        v = covariance(theta)
        if np.linalg.eigvalsh(v)[0] <= 0:
            return np.inf
        weighted = np.linalg.solve(v, x)
        r = y - x @ np.linalg.solve(x.T @ weighted, weighted.T @ y)
        return np.linalg.slogdet(v)[1] + np.linalg.slogdet(x.T @ weighted)[1] + r @ np.linalg.solve(v, r)

    return optimize.minimize(deviance, start, method="Nelder-Mead", options={"xatol": 1e-6, "maxiter": 5000}).x
