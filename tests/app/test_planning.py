"""The questions that describe an experiment, and those of its power."""

import itertools
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from cases import by_term, error_of

import hasse
from hasse.api.for_app import outermost_unit, plan_facts
from hasse.app import description, jobs
from hasse.app.choices import Choices
from hasse.app.document import Document
from hasse.app.experiment import Experiment
from hasse.app.jobs import plan as plan_jobs
from hasse.app.power_form import IncompleteError, PowerForm
from hasse.app.table import Table
from hasse.files import packaged

ANSWERS = {
    "treatment": "Drug", "levels": "a, b", "unit": "Mouse", "count": 4, "response": "y", "second": "Sex",
    "second levels": "f, m", "part": "Paw", "block": "Day", "blocks": 3, "rows": 4, "columns": 4, "sample": "Slice",
    "samples": 3,
}  # fmt: skip
CAGES = "treatment Drug: a, b\nunit Cage: 3 per Drug\nunit Mouse: 4 per Cage\nrandomize Drug on Cage\nresponse "
DAYS = CAGES + "y\nintrinsic Day: 0, 7, 14\nunit Visit: 3 per Mouse\nobserve Day on Visit\n"
BLOCKS = "treatment Drug: a, b\nunit Day: 5\nunit Mouse: 2 per Day\nrandomize Drug on Mouse\nresponse y"
USUAL = {"term": "Drug", "unit": "Cage", "power": 80, "alpha": 0.05, "difference": "1", "ratio": "2", "surviving": 20}


def form(text, table=Table(), **values):  # noqa: B008
    experiment = Experiment(text, table=table, plan=Choices(USUAL | values))
    return PowerForm(experiment, jobs.outline(experiment.inputs, "unit"))


def filled(asked, **more):
    values = asked.experiment.plan | {field.key: "0.4" for field in asked.variation} | more
    return replace(asked, experiment=replace(asked.experiment, plan=values))


@pytest.mark.parametrize(
    ("text", "values", "keys"),
    [
        (CAGES + "y", {}, ["sd Cage", "sd Mouse"]),
        (CAGES + "y on Cage", {}, ["sd Cage"]),
        (CAGES + "count(y)", {"means": "20 30"}, ["sd Cage", "sd Mouse"]),
        (CAGES + "proportion(y of n)", {"means": "0.2 0.5", "size": 20}, ["sd Cage", "sd Mouse"]),
        (CAGES + "proportion(y)", {"means": "0.2 0.5"}, ["sd Cage"]),
        (CAGES + "fraction(y / 100)", {"means": "20 50"}, ["sd Cage", "spread Mouse"]),
        (CAGES + "ordinal(y: 0, 1, 2, 3)", {"means": "1 2"}, ["sd Cage"]),
        (CAGES + "survival(y)", {"means": "1 0.3"}, ["sd Cage"]),
        (CAGES + "log(y)\ncensored y", {}, ["sd Cage", "sd Mouse"]),
        (DAYS.replace("response y", "response auc(y over Day)"), {}, ["sd Cage", "sd Mouse"]),
        (DAYS + "correlation ar1 over Day", {}, ["sd Cage", "sd Mouse", "sd Cage:Day", "sd Visit", "correlation Day"]),
        (BLOCKS, {"unit": "Day"}, ["sd Day", "sd Mouse"]),
        (BLOCKS, {"unit": "Mouse"}, ["sd Day", "sd Drug:Day", "sd Mouse"]),  # More mice would repeat a Drug in a Day.
    ],
)
def test_every_variance_that_an_answer_rests_on_has_a_field(text, values, keys):
    asked = form(text, **values)
    assert sorted(field.key for field in asked.variation) == sorted(keys)
    assert "safe" not in asked.about_variation
    with pytest.raises(IncompleteError, match="Fill in"):
        asked.options()
    if "censored" not in text:
        answer = hasse.parse(text).power("Drug", **filled(asked).options(), simulate=5)
        assert "variance-assumed" not in [note.code for note in answer.attrs["notes"]]


def test_every_example_has_fields_for_whichever_unit_is_sought():
    for path in sorted(packaged("examples").glob("*.hasse")):
        design = hasse.load(path)
        for unit, response in itertools.product(design.units, design.responses):
            names = [source.name for source in plan_facts(design, tuple(design.treatments)[:1], unit, response).sources]
            assert names or "survival" in response or "ordinal" in response or "proportion" in response, path.name


def test_random_slopes_have_fields_and_take_the_rows_of_the_table():
    design = packaged("examples") / "recovery.hasse"
    asked = form(design.read_text(encoding="utf-8"), Table(design.with_suffix(".csv")), term="Therapy", unit="Patient")
    assert [field.key for field in asked.variation] == [
        "sd Patient", "sd Patient:week", "correlation Patient:week", "sd Visit",
    ]  # fmt: skip
    part = jobs.power_of_layout(asked.experiment.inputs, "Therapy", filled(asked).options() | {"simulate": 3}, False)
    assert asked.facts.from_layout == ["week"] and "--layout" in part.command


def test_the_sd_of_a_percentage_is_that_of_its_simulated_values():
    text = "treatment Drug: 2\nunit Cage: 2000 per Drug\nrandomize Drug on Cage\nresponse fraction(y / 100)"
    dispersion = form(text, means="20 50", **{"spread Cage": "8"}).options()["dispersion"]
    drawn = hasse.parse(text).simulate(means={"Drug": [20, 50]}, dispersion=dispersion, seed=1)
    assert drawn.groupby("Drug")["y"].std().iloc[0] == pytest.approx(8, rel=0.06)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"power": 100}, "for 80%, write 80"),
        ({"power": 0.8}, "for 80%, write 80"),
        ({"alpha": 5}, "for 5%, write 0.05"),
        ({"surviving": 0.2}, "for 20%, write 20"),
        ({"surviving": 100}, "for 20%, write 20"),
        ({"surviving": None}, "or 0 if none"),
        ({"sd Cage": "40"}, "far too large"),
        ({"sd Cage": "40%"}, "leave out the % sign"),
    ],
)
def test_advice_is_in_the_units_of_its_field(values, words):
    asked = filled(form(CAGES + "survival(y)", means="1 0.3"))
    assert {key: asked.options()[key] for key in ("power", "alpha", "surviving")} == {
        "power": 0.8, "alpha": 0.05, "surviving": 0.2,
    }  # fmt: skip
    with pytest.raises(IncompleteError, match=words):
        filled(asked, **values).options()


@pytest.mark.parametrize(
    ("arrangement", "second"), list(itertools.product(description.ARRANGEMENTS, description.SECOND_FACTORS))
)
def test_the_count_is_what_its_question_says_and_the_outcome_is_that_of_the_sheet(arrangement, second):
    answers = ANSWERS | {"arrangement": arrangement, "second kind": second}
    sheet = hasse.parse(description.design_text(answers)).randomize(seed=1)
    question, outcome = description.count_question(answers), description.outcome(answers)
    units = [name for name in ("Day", "Row", "Column") if name in sheet]
    # Numbers may start again within whatever a whole mouse has just one of.
    whole = ["Drug"] * (arrangement != "turns") + ["Sex"] * (second == "trait")
    mice = sheet.groupby([*units, "Mouse", *whole, *["Sex"] * (second == "same" and arrangement != "turns")])
    assert f"makes {mice.ngroups} mice in all" in outcome
    sheet = sheet.assign(Mouse=mice.ngroup(), everything=1)
    if arrangement != "grid":
        named = [name for name, words in {"Drug": "Drug", "Sex": "Sex", "Day": "batch"}.items() if words in question]
        assert set(sheet.groupby(["everything", *named])["Mouse"].nunique()) == {4}
    if arrangement != "turns":
        (each,) = set(sheet.groupby("Drug")["Mouse"].nunique())
        assert f": {each} for each Drug" in outcome


@pytest.mark.parametrize(("rows", "columns", "grids"), [(4, 4, 0), (8, 12, 0), (3, 4, 0), (4, 4, 3)])
def test_rows_and_columns_each_hold_the_treatments_evenly(rows, columns, grids):
    answers = ANSWERS | {"arrangement": "grid", "levels": "a, b, c, d", "rows": rows, "columns": columns}
    design = hasse.parse(
        description.design_text(answers | {"several grids": bool(grids), "grid": "Plate", "grids": grids})
    )
    sheet = design.randomize(seed=2)
    assert len(sheet) == rows * columns * max(grids, 1)
    for side, length in (("Row", columns), ("Column", rows)):
        assert set(sheet.groupby([*["Plate"] * bool(grids), side])["Drug"].value_counts()) - {0} == {
            max(length // 4, 1)
        }


def test_a_latin_square_from_the_questions_has_the_f_and_the_power_of_r():
    answers = {"treatment": "Spray", "levels": ",".join("ABCDEFGH"), "unit": "Cell", "column": "Col", "rows": 8}
    text = description.design_text(answers | {"arrangement": "grid", "columns": 8, "response": "decrease"})
    design = hasse.parse(text)
    row = by_term(design.fit(pd.read_csv(packaged("examples") / "orchard.csv")).anova).loc["Spray"]
    # R: anova(lm(decrease ~ factor(rowpos) + factor(colpos) + treatment, OrchardSprays)).
    assert (row["f"], row["den_df"]) == (pytest.approx(21.0667, abs=1e-4), 42)
    # R: pf(qf(0.95, 7, 42), 7, 42, ncp = 16, lower.tail = FALSE).
    assert design.power("Spray", difference=2, variances={"Cell": 1})["power"] == pytest.approx(0.7743, abs=1e-4)


@pytest.mark.parametrize(("answers", "words"), [({"rows": 1}, "at least two rows"), ({"row": "drug"}, "two things")])
def test_grids_that_make_no_design(answers, words):
    assert words in error_of(description.design_text, ANSWERS | {"arrangement": "grid"} | answers)


def test_a_key_is_made_again_only_if_the_design_and_seed_give_the_sheet(tmp_path):
    text, path = CAGES + "y", tmp_path / "blind.csv"
    sheet = hasse.parse(text).blind(seed=5)[0].assign(y=np.arange(24.0) ** 2)

    def offered(sheet, text, seed):
        sheet.to_csv(path, index=False)
        return jobs.blind_sheet(Experiment(text, table=Table(path)).inputs, seed)

    (tmp_path / "key.csv").write_bytes(offered(sheet, text + "\nseed 5", 1).key)
    keyed = Experiment(text, table=Table(path, joined=(tmp_path / "key.csv",))).inputs
    assert jobs.blind_sheet(keyed, 5) is None
    opened = hasse.parse(text).randomize(seed=5).assign(y=sheet["y"])
    assert jobs.analysis(keyed, None).sentences == hasse.parse(text).fit(opened).findings
    assert offered(sheet[2:], text, 5).seed == 5
    asked_for = jobs.BlindSheet()
    assert (
        offered(sheet, text, 6)
        == offered(sheet, text.replace("a, b", "b, a"), 5)
        == offered(sheet, "", None)
        == asked_for
    )
    assert offered(sheet.drop(columns="Allocation ID"), text, 5) == asked_for
    assert offered(sheet.replace(sheet["Code"][0], "C3C3C"), text, 5) == asked_for
    assert offered(opened, text, 5) is None


@pytest.mark.parametrize("unit", ["Day", "Mouse"])
def test_a_plan_with_replicates_in_each_block_has_its_count_and_its_curve(unit):
    asked = filled(form(BLOCKS.replace("2 per Day", "6 per Day"), unit=unit))
    part = jobs.power(asked.experiment.inputs, "Drug", unit, asked.options(), False)
    assert "sd Drug:Day" in [field.key for field in asked.variation]
    assert "As designed" in part.sentences[0] and "power" in part.pictures


def test_each_response_keeps_its_own_numbers():
    def turned(asked, response, **typed):
        asked = replace(
            asked, experiment=replace(asked.experiment, plan=asked.experiment.plan | {"response": response})
        )
        experiment = asked.with_own_numbers()
        return replace(asked, experiment=replace(experiment, plan=experiment.plan | typed))

    of_y = turned(form(CAGES + "y, z"), "y", difference="3", power=90)
    of_z = turned(of_y, "z")
    assert "difference" not in of_z.values and of_z.values["power"] == 90
    again = turned(turned(of_z, "z", difference="0.5"), "y")
    assert again.values["difference"] == "3" and turned(again, "z").values["difference"] == "0.5"


@pytest.mark.parametrize("response", ["rank(y)", "y\ncensored y"])
def test_a_response_that_has_no_power_says_so_with_no_numbers_given(response):
    asked = form(CAGES + response)
    assert not asked.kind["has_power"] and asked.for_report() == {}
    with pytest.raises(hasse.HasseError, match="there is no power for"):
        jobs.power(asked.experiment.inputs, "Drug", "Cage", {"response": asked.response}, False)


def test_a_simulated_power_has_its_margin():
    text = "treatment Drug: a, b\nunit Mouse: 17\nrandomize Drug on Mouse\nresponse y\n"
    part = jobs.power(Experiment(text).inputs, "Drug", "Mouse", {"difference": 1, "variances": {"Mouse": 1}}, False)
    power, margin = map(int, re.search(r"is (\d+)% \(± (\d+)%, by simulation\)", part.sentences[0]).groups())
    # R: pf(qf(0.95, 1, 15), 1, 15, ncp = 72 / 17, lower.tail = FALSE) is 0.486; 1,000 runs give a margin of 3%.
    assert margin == 3 and abs(power - 48.6) <= margin


def test_a_latin_square_grows_by_its_rows():
    grid = ANSWERS | {"arrangement": "grid", "row": "Cow", "column": "Period", "unit": "Sample"}
    assert outermost_unit(hasse.parse(description.design_text(grid))) == "Cow"
    assert (
        outermost_unit(hasse.parse(description.design_text(grid | {"several grids": True, "grid": "Barn"}))) == "Barn"
    )


def test_other_answers_revise_an_experiment_unasked_only_if_it_is_plainly_the_same(tmp_path):
    document = Document().with_described(description.design_text(ANSWERS))
    done = document.with_experiment(document.experiment.with_data(tmp_path / "filled.csv"))
    for change, doubtful in (({"count": 6}, False), ({"arrangement": "blocks"}, False), ({"treatment": "Zinc"}, True),
                             ({"unit": "Pen"}, True), ({"response": "gain"}, True)):  # fmt: skip
        text = description.design_text(ANSWERS | change)
        assert document.may_be_another(text) == doubtful and done.may_be_another(text)
    assert not done.may_be_another(document.experiment.text) and not Document().may_be_another(text)


def test_writing_the_seed_does_not_simulate_again(monkeypatch):
    text, calls = "treatment Drug: a, b\nunit Mouse: 9\nrandomize Drug on Mouse\nresponse y\n", []
    monkeypatch.setattr(plan_jobs, "_progress", lambda *_: calls.append(1))
    given = "Drug", "Mouse", {"difference": 2, "variances": {"Mouse": 1}}, False
    first, simulated = jobs.power(Experiment(text).inputs, *given), len(calls)
    assert jobs.power(Experiment(text + "seed 3\n").inputs, *given).sentences == first.sentences
    assert len(calls) == simulated > 0


def test_an_open_sheet_of_another_experiment_is_not_called_blind():
    sheet = hasse.parse(BLOCKS).randomize(seed=1, codes=True).assign(y=1.0)
    said = error_of(lambda: hasse.parse(BLOCKS.replace("Drug", "Zinc")).fit(sheet))
    assert "no column Zinc" in said and "if it is a blind sheet" in said
