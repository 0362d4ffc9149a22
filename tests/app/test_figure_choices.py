"""What the Analyse tab offers for a figure, and what follows a choice."""

import io
import json
import os
import random
import re
from dataclasses import replace

import pytest
from cases import EXAMPLES, NAMES, undrawn
from PIL import Image

import hasse
from hasse.app import jobs
from hasse.app.choices import Choices
from hasse.app.document import Document
from hasse.app.inputs import Inputs
from hasse.app.messages import failure
from hasse.app.panels import TOGETHER, download_name, for_control, shown_response, with_figure
from hasse.app.saving import experiment_saved

# Drawing is slow, so a few choices are drawn for a few examples, unless this asks for all.
EVERY = bool(os.environ.get("HASSE_EVERY_CHOICE"))
KINDS = ["cells", "knockout", "growth", "potency", "qpcr", "challenge", "colitis", "fibre", "field"]
TWO = "treatment Drug: a, b, c\nunit Mouse: 12\nrandomize Drug on Mouse\nresponse y, z\n"


@pytest.fixture(autouse=True)
def same_folder(monkeypatch, tmp_path):
    """A job goes to the folder of its data."""
    monkeypatch.chdir(tmp_path)


def inputs(name, more=""):
    text = (EXAMPLES / f"{name}.hasse").read_text(encoding="utf-8")
    return Inputs(f"{text}\n{more}", f"{name}.hasse", EXAMPLES / f"{name}.csv", "{}")


@pytest.fixture
def two(tmp_path):
    """Simulated. z has a zero."""
    rows = (f"{'abc'[k % 3]},{k},{10 + 2 * (k % 3) + k * 7 % 5},{k * 5 % 7 + k % 3}" for k in range(12))
    (path := tmp_path / "two.csv").write_text("\n".join(["Drug,Mouse,y,z", *rows]), encoding="utf-8")
    return Document().with_example("two.hasse", TWO, path)


def offered(menu):
    choices = [{name: value} for name, values in menu.values.items() for value in values]
    choices += [{"pairs": [list(pair)]} for pair in menu.pairs[-1:]]
    free = {"x_title": "Across", "dpi": 600, "y_limits": [None, 1e4], "order": list(menu.levels[-1:])}
    free["colours"] = {menu.groups[0]: "navy"} if menu.groups else ["navy"]
    return choices + [{name: value} for name, value in free.items() if name in menu.free and value]


@pytest.mark.parametrize("name", NAMES if EVERY else KINDS)
def test_what_is_offered_gives_a_figure(name):
    given, draws = inputs(name), random.Random(name)
    response = jobs.outline(given, "unit").responses[-1]
    if not offered(jobs.menu(given, response, "", {})):
        assert "no fixed treatment" in str(pytest.raises(hasse.HasseError, jobs.figure, given, response, {}).value)
        return
    term = jobs.figure(given, response, {}).choices["term"]
    first = offered(jobs.menu(given, response, term, {}))
    for choice in first if EVERY else draws.sample(first, 3):
        assert not jobs.figure(given, response, choice).unused, choice
    for choice in draws.sample(first, 3 if EVERY else 1):
        second = draws.choice(offered(jobs.menu(given, response, term, choice)))
        assert jobs.figure(given, response, choice | second).pictures["figure"].caption
        try:  # It may be chosen before the form has caught up.
            jobs.figure(given, response, choice | draws.choice(first))
        except hasse.HasseError as error:
            assert all(message.text and message.fix for message in failure(error, given))


@pytest.mark.parametrize(
    ("name", "more", "option", "value", "is_offered"),
    [
        ("sprays", "", "log_axis", True, False),  # It has zeros.
        ("mice", "", "log_axis", True, True),
        ("mice", "", "join", True, False),
        ("cells", "", "join", True, True),
        ("mice", "", "relative", True, False),
        ("mice", "control Drug = D1", "relative", True, True),
        ("mice", "", "adjust", "dunnett", False),
        ("mice", "control Drug = D1", "adjust", "dunnett", True),
        ("knockout", "", "brackets", "both", True),
        ("mice", "", "brackets", "both", False),
        ("challenge", "", "adjust", "hsu", False),
        ("growth", "", "subjects", False, True),
        ("growth", "", "show", "groups", True),
    ],
)
def test_a_choice_is_offered_only_where_it_works(name, more, option, value, is_offered):
    assert (value in jobs.menu(inputs(name, more), None, "", {}).values.get(option, ())) == is_offered


def test_the_menu_follows_the_other_choices(two):
    def values(response, choices, text=TWO):
        return jobs.menu(replace(two.experiment.inputs, text=text), response, "Drug", choices).values

    assert "letters" in values("y", {})["marks"]
    assert "letters" not in values("y", {}, TWO + "control Drug = a")["marks"]
    assert "error" not in values(None, {}, TWO.replace("y, z", "rank(y)"))
    assert "holm" in values("y", {})["adjust"] and "holm" not in values("y", {"differences": True})["adjust"]
    assert "style" in values("z", {"log_axis": True})  # A choice at fault leaves the rest.


@pytest.mark.parametrize(("adjust", "words"), [("holm", "Holm"), ("none", "nadjusted"), ("fdr", "Benjamini")])
@undrawn()
def test_everything_follows_an_adjustment(two, run, tmp_path, adjust, words):
    chosen = {"adjust": adjust, "y_limits": [None, 30], "colours": {"a": "navy", "b": "red"}}
    experiment = two.experiment.with_choices("y", chosen)
    given = experiment.inputs
    table, figure = jobs.comparison(given, "y", "Drug", None, chosen), jobs.figure(given, "y", chosen)
    legend = figure.pictures["figure"].caption
    assert all(words in text for text in (jobs.analysis(given, "y", chosen).methods, table.tables.html, legend))
    assert f"--adjust {adjust}" in table.command
    (tmp_path / "two.hasse").write_text(TWO, encoding="utf-8")
    assert json.loads(run(figure.command.removeprefix("hasse ") + " --format json").out)["legend"] == legend
    page = jobs.report(given, experiment_saved(experiment), "report.html").decode()
    assert re.search(rf"For y, [^.]*{words}[^.]*\. For z, [^.]*Tukey", page.replace("&#x27;", "'"))


def test_choices_for_all_together_leave_each_response_alone(two):
    outline = jobs.outline(two.experiment.inputs, "experiment")
    shown, chosen = shown_response(outline, TOGETHER), {"side_by_side": True, "style": "bars"}
    experiment = with_figure(two.experiment.with_choices("y", {"log_axis": True}), outline, shown.owner, chosen)
    assert (experiment.figure, experiment.choices("y"), experiment.choices("z")) == (chosen, {"log_axis": True}, {})
    legend = jobs.figure(experiment.inputs, shown.name, chosen).pictures["figure"].caption
    assert legend.startswith("y and z by Drug") and jobs.analysis(experiment.inputs, shown.name, chosen).sentences
    assert jobs.checks(experiment.inputs, shown.name).tables.html
    assert jobs.report(experiment.inputs, experiment_saved(experiment), "report.html")


def test_a_change_of_control_leaves_no_figure_that_must_fail(two):
    menu = jobs.menu(two.experiment.inputs, "y", "Drug", {})
    experiment = replace(two.experiment, figures=Choices({"y": {"adjust": "dunnett"}, "z": {"marks": "letters"}}))
    assert for_control(experiment, False, menu).figures == {"y": {}, "z": {"marks": "letters"}}
    assert for_control(experiment, True, menu).figures == {"y": {"adjust": "dunnett"}, "z": {}}


def test_downloads_are_named_for_their_experiment_and_response(two):
    name = shown_response(jobs.outline(two.experiment.inputs, "experiment"), "z").file("figure")
    assert download_name(two, name) == "two-figure-z"
    assert download_name(two.beside(two), name) == "b-two-figure-z"


def test_files_for_print_have_the_chosen_resolution(two):
    picture = jobs.figure(given := two.experiment.inputs, "y", {"dpi": 100, "width": 127}).pictures["figure"]
    assert [Image.open(io.BytesIO(jobs.figure_file(given, picture, end))).width for end in ("png", "tiff")] == [500] * 2
    assert jobs.figure_file(given, picture, "eps").startswith(b"%!PS")


@pytest.mark.parametrize("name", ["oats", "challenge", "potency", "colitis"])
def test_the_scripts_on_offer_are_those_that_the_command_writes(name, run, tmp_path):
    given = inputs(name)
    written = {target: jobs.script(given, None, target).decode() for target in jobs.script_targets(given, None)}
    os.chdir(tmp_path)
    for target in ("aov", "lmer", "nlme", "sas", "statsmodels"):
        done = run(f"export {name}.hasse {name}.csv --to {target}")
        assert (done.out.strip() if done.code == 0 else "") == written.get(target, "").strip()
