"""Variances that are assumed, goals that make no sense, blank counts, and the report of a plan."""

import re
from pathlib import Path

import numpy as np
import pytest
from cases import error_of, parse, undrawn

import hasse

MICE = "treatment Drug: a, b; unit Mouse: 6 per Drug; randomize Drug on Mouse; response "
CAGES = "treatment Drug: a, b; unit Cage: 3 per Drug; unit Mouse: 4 per Cage; randomize Drug on Cage; response "


def assumed(design, **options):
    notes = parse(design).power("Drug", simulate=10, **options).attrs["notes"]
    return " ".join(note.message for note in notes if note.code == "variance-assumed" and note.severity == "warning")


@pytest.mark.parametrize(
    ("design", "options", "words", "mended"),
    [
        (MICE + "count(y)", {"means": [20, 30]}, "Mouse was taken as zero", {"variances": {"Mouse": 0.1}}),
        (MICE + "count(y)", {"means": [20, 30], "variances": {"Mouse": 0}}, "Mouse was", {"dispersion": 3}),
        (MICE + "proportion(y of 50)", {"means": [0.2, 0.4]}, "logit scale", {"variances": {"Mouse": 0.1}}),
        (MICE + "proportion(y of n)", {"means": [0.2, 0.4], "size": 9}, "Mouse was", {"size": 1}),
        (MICE + "fraction(y / 100)", {"means": [20, 40]}, "dispersion was set to 0.1", {"dispersion": 0.1}),
        (CAGES + "survival(y)", {"ratio": 0.3, "variances": {"Cage": 0}}, "Cage is zero", {"variances": {"Cage": 0.1}}),
        (
            CAGES + "y", {"difference": 1, "variances": {"Cage": 1, "Mouse": 0}}, "Mouse is zero",
            {"variances": {"Cage": 1, "Mouse": 1}},
        ),
    ],
)  # fmt: skip
def test_a_variance_of_zero_or_a_default_is_warned_of(design, options, words, mended):
    assert words in assumed(design, **options)
    assert not assumed(design, **options | mended)


@pytest.mark.parametrize(("response", "means"), [("proportion(y)", [0.2, 0.8]), ("ordinal(y: 0, 1, 2, 3)", [1, 2])])
def test_single_outcomes_and_grades_need_no_variance_of_their_own(response, means):
    assert not assumed(MICE + response, means=means)


def test_a_pilot_whose_cages_happen_to_agree_is_warned_of():
    design = parse(CAGES + "y")
    pilot = design.randomize(seed=1).assign(y=np.tile([1.0, 2, 3, 4], 6) + np.repeat(np.arange(6) / 100, 4))
    assert "Cage is zero" in assumed(CAGES + "y", difference=1, pilot=pilot)


@pytest.mark.parametrize(("count", "variance", "expected"), [(6, 0, 0.862), (6, 0.16, 0.299), (22, 0.16, 0.815)])
def test_the_power_for_counts_with_and_without_variation_between_mice(count, variance, expected):
    # R, 4,000 runs: rpois(2 * n, rep(c(20, 30), each = n) * exp(rnorm(2 * n, 0, sd))), and an F-test of the deviance
    # over Pearson's dispersion, held at 1 or more.
    design = parse(MICE.replace("6 per", f"{count} per") + "count(y)")
    power = design.power("Drug", means=[20, 30], variances={"Mouse": variance})["power"]
    assert power == pytest.approx(expected, abs=0.04)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"power": 0.008}, "a power of 0.8% is no goal"),
        ({"power": 80}, "for 80%, --power 0.8"),
        ({"alpha": 0.95}, "0.05 for 5%"),
        ({"alpha": 5}, "0.05 for 5%"),
    ],
)
def test_absurd_goals_are_refused(options, words):
    given = {"difference": 1, "variances": {"Mouse": 1}, "solve": "Mouse"}
    assert words in error_of(lambda: parse(MICE + "y").power("Drug", **given, **options))


def test_fractions_given_for_percentages_are_warned_of():
    answer = parse(MICE + "fraction(y / 100)").power("Drug", means=[0.2, 0.35], dispersion=0.01, simulate=10)
    assert any("read as 0.2%. For 20%, give 20" in note.message for note in answer.attrs["notes"])


@pytest.mark.parametrize("response", ["fraction(y)", "fraction(y / 100)", "proportion(y of 9)", "count(y)"])
def test_the_means_that_are_advised_can_be_given(response):
    design = parse(MICE + response)
    advised = re.search(r"--means (\S+)", error_of(lambda: design.power("Drug", difference=1)))[1]
    answer = design.power("Drug", means=list(map(float, advised.split(","))), simulate=10)
    assert "implausible-effect" not in [note.code for note in answer.attrs["notes"]]


@pytest.mark.parametrize(
    ("blank", "mended"),
    [
        ("unit Mouse in Cage", "unit Mouse: 4 per Cage"),
        ("unit Mouse per Cage:Day", "unit Mouse: 4 per Cage:Day"),
        ("fixed unit `Seed tray` in Cage", "fixed unit `Seed tray`: 4 per Cage"),
        ("unit Mouse in Cage; treatment Drug: 3; randomize Drug on Mouse", "unit Mouse: 6 per Cage"),
        ("treatment Drug: 3; unit Pen in Drug; randomize Drug on Pen", "unit Pen: 4 per Drug"),
        ("random treatment Line; randomize Line on Cage", "random treatment Line: 4"),
    ],
)
def test_the_fix_for_a_blank_count_keeps_the_rest_of_its_line(blank, mended):
    start = "unit Cage: 8; unit Day: 2; "
    design = parse(start + blank)
    assert f"`{mended}`" in error_of(lambda: design.randomize(seed=1))
    if blank.startswith("unit Mouse") and ";" not in blank:
        assert parse(start + mended).units == design.units


def test_a_blank_count_is_the_one_that_is_solved_for():
    # R: power.t.test(delta = 1, sd = sqrt(1 / 2 + 2 / 4), power = 0.8) gives n = 16.7.
    design = parse(CAGES.replace("Cage: 3 per", "Cage in") + "y")
    assert design.power("Drug", difference=1, variances={"Cage": 0.5, "Mouse": 2})["counts"] == {"Cage": 17}


PLAN = {"term": "Drug", "difference": 1, "variances": {"Cage": 0.5, "Mouse": 2}, "solve": "Cage"}


def cages_in(path):
    text = re.sub(r"<svg.*?</svg>", "", Path(path).read_text(encoding="utf-8"), flags=re.S)
    return text, set(re.findall(r"(?<!limits it takes )\b(\d+) (?:cages|Cage units)", text))


@pytest.mark.parametrize("count", ["Cage: 3 per", "Cage in"])
def test_a_plan_that_solves_for_a_count_is_about_that_experiment(count, run):
    Path("d.hasse").write_text((CAGES.replace("Cage: 3 per", count) + "y").replace("; ", "\n"), encoding="utf-8")
    assert (
        run("power d.hasse Drug --difference 1 --variance Cage=.5 --variance Mouse=2 --solve Cage --report p.html").code
        == 0
    )
    text, counts = cages_in("p.html")
    assert counts == {"34"} and "unit Cage: 17 per Drug\n" in text and "Cage (32 df)" in text


@undrawn()
def test_a_project_planned_from_a_pilot_is_about_one_experiment(tmp_path):
    design = parse(CAGES + "y")
    pilot = design.simulate(variances=PLAN["variances"], seed=3).to_csv(index=False).encode()
    power = {"term": "Drug", "difference": 1, "solve": "Cage", "pilot": True}
    text = (CAGES + "y").replace("; ", "\n")
    hasse.Project(text, pilot=("pilot.csv", pilot), power=power).report(tmp_path / "p.html")
    (count,) = cages_in(tmp_path / "p.html")[1]
    assert int(count) > 6
    hasse.Project(text, data=("pilot.csv", pilot), power=power).report(tmp_path / "r.html")
    assert "is for a further experiment" in cages_in(tmp_path / "r.html")[0]


def test_a_plan_with_a_layout_is_about_that_layout(tmp_path):
    layout = parse(CAGES.replace("3 per", "5 per") + "y").randomize(seed=1)
    design = parse(CAGES.replace("Cage: 3 per", "Cage in") + "y")
    design.report(tmp_path / "p.html", power=PLAN | {"solve": None, "layout": layout})
    text, counts = cages_in(tmp_path / "p.html")
    assert counts == {"10"} and "Cage (8 df)" in text


def test_a_blind_sheet_asks_once_for_its_key(run):
    Path("d.hasse").write_text(
        "treatment Diet: 2\ntreatment Drug: 2\nunit Mouse: 12\nrandomize Diet, Drug on Mouse\nresponse y",
        encoding="utf-8",
    )
    design = hasse.load("d.hasse")
    sheet, key = design.blind(seed=1)
    sheet = sheet.assign(y=np.arange(12.0) ** 2)
    error = error_of(design.fit, sheet)
    assert error.count("codes in place of Diet and Drug, so it needs its key") == 1 and "no column" not in error
    assert error_of(design.fit, sheet.drop(columns="Allocation ID")).count("if it is a blind sheet, add its key") == 1
    assert "no column Diet" in error_of(lambda: design.fit(sheet, with_=[key.drop(columns="Diet")]))
    sheet.to_csv("blind.csv", index=False)
    assert "is a blind sheet" in run("infer blind.csv").err
    assert "blinded" in [note.code for note in hasse.draft("blind.csv").notes]
