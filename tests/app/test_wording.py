"""The app's words name no flag, no command and no unit of ours. `follow` holds each remedy's case to that too."""

import ast
import html
import re
import tomllib

import pytest
from cases import EXAMPLES, NAMES, undrawn
from following import PACKAGE, assert_fit_for_the_app

import hasse
from hasse.api.for_app import plan_facts, tables_of
from hasse.app import jobs
from hasse.app.inputs import Inputs
from hasse.app.messages import from_notes, plain_paragraph, without_flags, words_for
from hasse.app.power_form import tested_terms as compared_terms


@pytest.mark.parametrize("name", NAMES)
@undrawn()
def test_all_that_is_shown_for_an_example(name, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)  # A job goes to the folder of its data.
    given = Inputs((EXAMPLES / f"{name}.hasse").read_text(encoding="utf-8"), "d.hasse", EXAMPLES / f"{name}.csv", "{}")
    outline = jobs.outline(given, "experiment")
    response = outline.responses[-1]
    parts = [jobs.analysis(given, response)]
    fixed = [row["term"] for row in outline.terms if row["term"] in compared_terms(outline).keys() & outline.treatments]
    parts += [jobs.comparison(given, response, term, None, {"adjust": "none"}) for term in fixed[:1]]
    fit = jobs.data._fit(given, response)
    checks = fit.show_diagnose()  # The job would draw them too, which is slow.
    messages = [*outline.messages, *from_notes(checks.notes, given), *(x for part in parts for x in part.messages)]
    tables = [
        outline.skeleton,
        outline.model,
        tables_of(checks, words_for(given), without_flags),
        *(part.tables for part in parts),
    ]
    texts = [*outline.tests, *parts[0].sentences, parts[0].methods, *(x.text + x.fix for x in messages)]
    assert_fit_for_the_app(given.text, *texts, *(html.unescape(re.sub("<.*?>", " ", each.html)) for each in tables))


def test_the_help_on_each_note():
    codes = tomllib.loads((PACKAGE / "render/explanations/notes.toml").read_text(encoding="utf-8"))
    lines = [line for area in codes.values() for code in area for line in hasse.explain(code).splitlines()]
    assert_fit_for_the_app("Curve Series", *map(plain_paragraph, lines))


def test_a_refused_figure_still_says_what_to_do():
    """Those of a run sheet's map and of the residuals are never shown."""
    paths = [*(PACKAGE / "render/plots").glob("*.py"), PACKAGE / "inference/figures/relative.py"]
    calls = (node for path in paths if path.stem != "plan" for node in ast.walk(ast.parse(path.read_text("utf-8"))))
    faults = [call for call in calls if isinstance(call, ast.Call) and getattr(call.func, "id", "") == "fault"]
    fixes = [call.args[1].value for call in faults if isinstance(call.args[1], ast.Constant)]
    assert len(fixes) > 20 and [fix for fix in fixes if not without_flags(fix)] == []


def test_the_unit_of_a_summary_has_the_users_names_for_people_and_stays_curve_for_programs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    given = Inputs((EXAMPLES / "potency.hasse").read_text(encoding="utf-8"), "d.hasse", EXAMPLES / "potency.csv", "{}")
    outline, part, design = jobs.outline(given, "experiment"), jobs.analysis(given, None), hasse.parse(given.text)
    fit = design.fit(given.data)
    design.report(tmp_path / "report.html", given.data)
    read = [outline.tests[0], outline.skeleton.html, outline.diagram.svg.decode(), part.tables.html, part.methods]
    for text in (*read, (tmp_path / "report.html").read_text(encoding="utf-8")):
        assert "Compound × Experiment" in text and not re.search(r"\bCurve\b", text)
    source = plan_facts(design, ("Compound",), "Experiment", "").sources[-1]
    assert (source.name, source.units) == ("Curve", ("Compound", "Experiment"))
    assert design.skeleton()["term"].iloc[-1] == "Curve" and '"Curve"' in fit.format("json")


@undrawn()
def test_a_group_that_the_data_call_curve_keeps_its_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = (EXAMPLES / "potency.csv").read_text(encoding="utf-8").replace("Analogue", "Curve")
    (tmp_path / "d.csv").write_text(rows, encoding="utf-8")
    text = (EXAMPLES / "potency.hasse").read_text(encoding="utf-8").replace(": Parent, Analogue", ": 2")
    given = Inputs(text, "d.hasse", tmp_path / "d.csv", "{}")
    for shown in (jobs.analysis(given, None).sentences[0], jobs.comparison(given, None, "Compound", None).tables.html):
        assert "Curve" in shown and "×" not in shown
    hasse.parse(text).report(tmp_path / "report.html", given.data)
    assert "as with Curve" in (tmp_path / "report.html").read_text(encoding="utf-8")
