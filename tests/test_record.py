"""What is kept of an experiment: its seed, codes, corrections and project file."""

import json
import re
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from cases import EXAMPLES, ROOT, close, codes, data, design, error_of, fit, message, parse, undrawn

import hasse
from hasse import limits


def test_the_seed_line_fixes_the_sheet():
    seeded = design("mice", "seed 7")
    assert seeded.randomize().equals(design("mice").randomize(seed=7))
    assert "not the sheet of the design's own seed" in message(seeded.randomize(seed=8), "seed")


def test_a_range_of_labels():
    assert parse("treatment L: C1, N08..N11; unit P: 10; randomize L on P").treatments["L"] == (
        "C1", "N08", "N09", "N10", "N11",
    )  # fmt: skip


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("control Drug = vehicel", "vehicle"),
        ("control Well = 1", "Well"),
        ('label viabilty = "V"', "viability"),
        ("seed 1\nseed 2", "seed"),
        ("treatment L: N5..N1", "range"),
        ("treatment L: N1..N99999999999", "range"),
    ],
)
def test_faults_in_the_record(line, words):
    assert words in error_of(design, "cells", line)


def test_a_blind_sheet_and_its_key_give_the_same_analysis(run):
    assert run("randomize mice.hasse --seed 2 --blind key.csv -o blind.csv").code == 0
    sheet, plain = pd.read_csv("blind.csv"), design("mice").simulate(design("mice").randomize(seed=2), seed=1)
    assert "Drug" not in sheet and sheet["Code"].is_unique and "D1" not in Path("blind.csv").read_text(encoding="utf-8")
    sheet.assign(enzyme=plain["enzyme"].to_numpy()).to_csv("filled.csv", index=False)
    found = design("mice").fit("filled.csv", with_="key.csv")
    close(found.anova["f"][0], design("mice").fit(plain).anova["f"][0])
    assert all(note.severity == "info" for note in found.notes)
    assert "exists" in run("randomize mice.hasse --blind key.csv").err


@undrawn()
def test_corrections_are_listed_and_leave_the_file(run):
    before, frame = Path("mice.csv").read_bytes(), data("mice")
    frame.loc[[0, 4], "enzyme"] = [21.5, float("nan")]
    found = fit("mice", corrections={"2:enzyme": "21.5", "6:enzyme": "NA"})
    close(found.anova["f"], design("mice").fit(frame).anova["f"])
    assert "corrected" in codes(found) and run("report mice.hasse mice.csv --correct 6:enzyme=NA -o r.html").code == 0
    assert "was excluded" in Path("r.html").read_text(encoding="utf-8") and Path("mice.csv").read_bytes() == before
    assert "holds no data" in error_of(fit, "mice", corrections={"999:enzyme": "1"})


def test_a_project_gives_the_report_of_its_files_and_gives_them_back(run):
    choices = "cells.hasse cells.csv --skip-line 3 --style bars"
    assert run(f"project {choices} -o a.hasseproject").code == run(f"report {choices} -o direct.html").code == 0
    assert run("report a.hasseproject -o r.html").code == run("project a.hasseproject -o out").code == 0
    assert Path("r.html").read_text(encoding="utf-8") == Path("direct.html").read_text(encoding="utf-8")
    assert Path("out/cells.csv").read_bytes() == Path("cells.csv").read_bytes()
    assert "its own data" in run("report a.hasseproject --style boxes -o r.html").err
    assert "whole project" in run("check a.hasseproject").err


def test_a_project_of_format_1_opens(tmp_path):
    hasse.open_project(ROOT / "tests/reference/format-1.hasseproject").report(tmp_path / "t.xlsx")
    values = [cell for sheet in openpyxl.load_workbook(tmp_path / "t.xlsx") for row in sheet.values for cell in row]
    assert any(isinstance(x, float) and round(x, 2) == 37.69 for x in values)  # Nitrogen's F, from R's aov


def test_the_plan_has_its_power(tmp_path):
    design("mice").report(
        tmp_path / "p.html", power={"term": "Drug", "difference": 2, "variances": {"Mouse": 1.5, "Sample": 2}}
    )
    assert "128 samples in 32 mice give a power of" in (tmp_path / "p.html").read_text(encoding="utf-8")


def test_damaged_later_and_oversized_projects_are_refused(tmp_path, monkeypatch):
    path = tmp_path / "a.hasseproject"
    hasse.Project(design("mice").text, ("../m.csv", (EXAMPLES / "mice.csv").read_bytes() * 20)).save(path)
    assert "/" not in hasse.open_project(path).data[0]
    whole = path.read_bytes()
    for damaged in (b"", whole[: len(whole) // 2], whole[:400] + bytes(20) + whole[420:]):
        path.write_bytes(damaged)
        assert "damaged" in error_of(hasse.open_project, path)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("project.json", json.dumps({"format": 3}))
    assert "later hasse" in error_of(hasse.open_project, path)
    path.write_bytes(whole)
    monkeypatch.setattr(limits, "PROJECT_BYTES", len(whole) + 1)  # It is too large only when unpacked.
    assert "larger" in error_of(hasse.open_project, path)


def test_explain(run):
    assert "What to do: Check the record" in run("explain outlier").out and "`" not in hasse.explain("Mixed model")
    assert "did you mean outlier" in run("explain outliers").err and "split-plot" in run("explain").out


@pytest.mark.parametrize(("flags", "method"), [("--control vehicle", "Dunnett"), ("--adjust sidak", "Sidak")])
@undrawn()
def test_the_whole_report_follows_the_comparisons_of_its_figure(run, flags, method):
    assert run(f"report cells.hasse cells.csv {flags} -o r.html").code == 0
    methods = re.search(r"means were compared by (.*?) at the", page := Path("r.html").read_text(encoding="utf-8"))
    assert method in methods[1] and "Tukey&#x27;s method" not in page
    assert run(f"report cells.hasse cells.csv {flags} -o r.xlsx").code == 0
    assert method in " ".join(pd.read_excel("r.xlsx", engine="openpyxl")["Text"])


@pytest.mark.parametrize("flags", ["--adjust holm --within 0,1", "--adjust dunnett", "--control none"])
def test_a_report_refuses_comparisons_that_it_cannot_make(run, flags):
    assert run(f"report cells.hasse cells.csv {flags} -o r.html").code == 2
