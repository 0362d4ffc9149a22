"""The unit that a summary makes has the user's names for people, and is Curve to programs."""

import re

import pandas as pd
import pytest
from cases import EXAMPLES

import hasse

FILES, OWN = "potency.hasse potency.csv", "Compound × Experiment"


def has_curve(text):
    return bool(re.search(r"\bCurve\b", text))


@pytest.mark.parametrize("command", ["check potency.hasse", f"check {FILES}", f"analyze {FILES}"])
def test_only_the_formats_for_programs_say_curve(run, command):
    for name in ("text", "markdown", "html"):
        text = run(f"{command} --format {name} --details").out
        assert OWN in text and not has_curve(text)
    for name in ("json", "csv"):
        text = run(f"{command} --format {name}").out
        assert has_curve(text) and OWN not in text


def test_a_diagram_says_curve_only_to_programs(run):
    diagram = hasse.load(EXAMPLES / "potency.hasse").diagram()
    for text in (run("draw potency.hasse").out, repr(diagram)):
        assert OWN in text and not has_curve(text)
    assert "Curve" in diagram.graph and has_curve(diagram.dot)


def test_the_workbook_has_the_users_names(tmp_path):
    hasse.load(EXAMPLES / "potency.hasse").report(tmp_path / "r.xlsx", EXAMPLES / "potency.csv")
    sheets = pd.read_excel(tmp_path / "r.xlsx", sheet_name=None, engine="openpyxl")
    assert OWN in list(sheets["Variances"]["term"])
    assert [name for name, sheet in sheets.items() if has_curve(sheet.to_csv())] == []


def test_a_column_that_the_data_call_curve_keeps_its_name():
    data = pd.read_csv(EXAMPLES / "potency.csv").assign(Curve="a")
    text = hasse.load(EXAMPLES / "potency.hasse").fit(data).format(details=True)
    assert has_curve(text) and OWN not in text
