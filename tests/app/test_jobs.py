"""The app's work, without a server or a browser."""

import itertools
import json
import os
import re
import shlex

import numpy as np
import pytest
from cases import EXAMPLES, MICE, NAMES, by_term, error_of, undrawn

import hasse
from hasse import remedies
from hasse.app import description, jobs
from hasse.app.commands import command_line
from hasse.app.highlight import decorations
from hasse.app.inputs import Inputs
from hasse.app.messages import failure, words_for
from hasse.app.power_form import tested_terms as compared_terms
from hasse.errors import fault

TABLE = re.compile("<table>.*?</table>", re.DOTALL)
ANSWERS = {
    "treatment": "Drug", "levels": "none, 5 mg, 10", "unit": "Lab mouse", "count": 4, "response": "y", "second": "Diet",
    "second levels": "a, b", "part": "Side", "block": "Batch", "blocks": 3, "sample": "Slice", "samples": 2,
    "time": "Day", "times": "0, 7",
}  # fmt: skip


def inputs(name, text=None, answers="{}"):
    return Inputs(
        text or (EXAMPLES / f"{name}.hasse").read_text(encoding="utf-8"),
        f"{name}.hasse",
        EXAMPLES / f"{name}.csv",
        answers,
    )


@pytest.mark.parametrize("name", NAMES)
def test_each_example_shows_what_its_commands_print(name, run, tmp_path):
    given = inputs(name)
    outline = jobs.outline(given, "experiment")
    response = outline.responses[-1]
    parts = [jobs.analysis(given, response)]
    fixed = [row["term"] for row in outline.terms if row["term"] in compared_terms(outline).keys() & outline.treatments]
    if fixed:
        assert jobs.levels(given, response, fixed[0])[1:]
        parts.append(jobs.comparison(given, response, fixed[0], next(iter(fixed[1:]), None)))
        figure = jobs.figure(given, response, {"width": 120.0})
    os.chdir(tmp_path)
    for part in parts:
        done = run(part.command.split("\n")[0].removeprefix("hasse ") + " --format html")
        assert (
            done.code == 0 and TABLE.findall(words_for(given).text(done.out)) == TABLE.findall(part.tables.html) != []
        )
        assert all(picture.caption and b"<svg" in picture.svg for picture in part.pictures.values())
    if fixed:
        with undrawn():  # The job has drawn this very figure.
            legend = json.loads(run(figure.command.removeprefix("hasse ") + " --format json").out)["legend"]
        assert legend == figure.pictures["figure"].caption
    assert outline.diagram and parts[0].sentences and parts[0].cells.count > 0


@pytest.fixture(autouse=True)
def same_folder(monkeypatch, tmp_path):
    """A job goes to the folder of its data."""
    monkeypatch.chdir(tmp_path)


def test_an_edited_count_shows_although_the_data_are_fewer():
    text = inputs("mice").text
    assert jobs.outline(inputs("mice"), "unit").with_data
    more = jobs.outline(inputs("mice", text.replace("8 per", "12 per")), "unit")
    assert more.tests == ["Drug is tested against Mouse, n = 12 a group."] and not more.with_data
    assert "n = 8 a" in jobs.outline(inputs("mice", text.replace(": 8 per", " in")), "unit").tests[0]


def test_groups_are_compared_at_each_time_unless_asked_otherwise():
    assert jobs.figure(inputs("growth"), None, {}).choices["by"] == "Age"
    assert jobs.figure(inputs("oats"), None, {"term": "Variety"}).choices["by"] == ""


def test_commands_are_quoted_for_windows_shells():
    words = ["hasse", "my mice.csv", "--missing", "<0.05", "--order", "a,b", "-0.5", "$x", "a.csv", "Drug:Day"]
    assert (
        command_line(words, True)
        == """hasse "my mice.csv" --missing "<0.05" --order "a,b" "-0.5" '$x' a.csv Drug:Day"""
    )
    assert shlex.split(command_line(words, False)) == words


@pytest.mark.parametrize(
    "fix",
    [
        "correct it; if it marks a missing value, use " + remedies.treat_as_missing("n. d."),
        "leave out such rows with " + remedies.skip_lines([4, 5]) + "\nif a mark is a level, list it",
        "name the decimal mark with " + remedies.either(map(remedies.decimal_mark, ".,")),
        "choose one with " + remedies.either(map(remedies.use_sheet, ["A, b", "C", "D"])),
        "choose with " + remedies.either(remedies.use_column("y", k) for k in (4, 5)),
        "use " + remedies.letter_case("merge") + " if they are one level or " + remedies.letter_case("keep"),
    ],
)
def test_a_flag_in_a_message_becomes_a_button(fix):
    (message,) = failure(fault("cause", fix), inputs("mice"))
    assert message.offers and "--" not in message.fix and all(offer.label in message.fix for offer in message.offers)


def test_the_best_covariance_is_offered():
    text = re.sub("(?m)^variance.*", "", inputs("sprays").text)
    offered = [offer.design for m in jobs.checks(inputs("sprays", text), None).messages for offer in m.offers]
    assert any(design.endswith("variance by Spray\n") for design in offered)


def test_a_simulated_curve_waits_to_be_asked_for():
    given = Inputs(MICE.replace("response y", "response count(y)"), "d.hasse", None, "{}")
    arguments = given, "Drug", "Mouse", {"means": [4, 12], "variances": {"Mouse": 0.05}, "simulate": 60}, False
    answer, curve = jobs.power(*arguments), jobs.power_curve(*arguments)
    assert not answer.pictures and curve.command == answer.command + " --plot power.svg"
    assert "simulated" in curve.pictures["power"].caption


@pytest.mark.parametrize(
    ("arrangement", "second", "sampled", "timed", "followed"),
    [
        each
        for each in itertools.product(("apart", "blocks", "turns"), description.SECOND_FACTORS, *[(False, True)] * 3)
        if each[4] or (each[2] and each[3])
    ],
)
def test_every_set_of_answers_tests_the_treatment_on_what_received_it(arrangement, second, sampled, timed, followed):
    choices = {
        "arrangement": arrangement,
        "second kind": second,
        "sampled": sampled,
        "timed": timed,
        "followed": followed,
    }
    design = hasse.parse(description.design_text(ANSWERS | choices | {"count": 6 if arrangement == "turns" else 4}))
    sheet = design.randomize(seed=1)
    row = by_term(design.fit(sheet.assign(y=np.random.default_rng(0).normal(size=len(sheet)))).anova).loc["Drug"]
    # By hand: units less groups; blocks by treatments; or the residual of subjects by periods.
    groups = 6 if second in ("same", "trait") else 3
    expected = {"apart": 3 * groups, "blocks": 4, "turns": {"same": 20, "trait": 18}.get(second, 8)}[arrangement]
    assert row["den_df"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("answers", "words"),
    [
        ({"levels": "a, a"}, "two different levels"),
        ({"unit": "drug"}, "names two things"),
        ({"count": 2.5}, "whole number"),
        ({"response": " "}, "name what you measured"),
        ({"treatment": "a:b"}, "colon"),
    ],
)
def test_answers_that_make_no_design(answers, words):
    assert words in error_of(description.design_text, ANSWERS | answers)


def test_highlighting_and_the_place_of_a_fault():
    text = '# unit\nunit Pot: 4 per Tray\ndesign "on 5"'
    with pytest.raises(hasse.HasseError) as caught:
        hasse.parse(text)
    marks = decorations(text, failure(caught.value, Inputs(text, "", None, "{}")))
    found = [(text[mark["from"] : mark["to"]], mark["class"]) for mark in marks if mark["kind"] == "mark"]
    assert found == [
        ("# unit", "comment-line"), ("unit", "storage-type"), (":", "keyword-operator"),
        ("4", "constant-numeric"), ("per", "keyword-other"),
        ("design", "keyword-control"), ('"on 5"', "string-quoted"), ("Tray", "fault"),
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("units", "in_all"),
    [
        ("unit Mouse: 16", False),
        ("unit Mouse: 8 per Drug", True),
        ("unit Mouse: 16\nunit Sample: 1 per Mouse", True),
    ],
)
def test_the_size_in_all_is_given_only_if_it_says_more_than_the_count(units, in_all):
    given = Inputs(f"treatment Drug: 2\n{units}\nrandomize Drug on Mouse", "d.hasse", None, "{}")
    variances = dict.fromkeys(hasse.parse(given.text).units, 1.0)
    part = jobs.power(given, "Drug", "Mouse", {"difference": 2.0, "variances": variances}, False)
    assert ("That makes" in part.sentences[-1]) == in_all


def test_the_outline_has_the_facts_of_the_check():
    given = inputs("oats", inputs("oats").text.replace("response yield", "response log(yield)"))
    outline, check = jobs.outline(given, "unit"), hasse.parse(given.text).check(given.data)
    factors = {row["term"]: row["factors"] for row in outline.terms}
    assert factors["(mean)"] == () and factors["Variety:Nitrogen"] == ("Variety", "Nitrogen")
    assert outline.size == json.loads(check.format("json"))["size"] and outline.kinds["log(yield)"]["ratios"]
    assert TABLE.findall(outline.skeleton.html + outline.model.html) == TABLE.findall(check.format("html"))
    assert outline.skeleton.html.count("</table><button") == 1 and outline.model.html.startswith("<h3>Linear model")
    assert outline.skeleton.headers == ("Term", "Effect", "Levels", "df", "Tested against (df)")


def test_a_saved_option_may_be_one_value_in_place_of_a_list():
    given = inputs("mice", answers=json.dumps({"skip_lines": 3, "missing_in": {"enzyme": "lost"}}))
    part = jobs.analysis(given, None)
    assert part.command.endswith("--skip-line 3 --missing-in enzyme=lost")
    assert part.cells.marks[3].text == "Left out, as you chose."


def test_a_colour_for_a_group_that_is_gone_does_not_block_the_figure():
    part = jobs.figure(inputs("oats"), None, {"colours": {"Combo": "red"}, "width": 120.0})
    assert part.kept == {"width": 120.0}
    assert [message.text for message in part.messages] == ["The data have no group Combo, so its colour was set aside."]
    assert "Combo" not in part.command
