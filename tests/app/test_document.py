"""The app's one document: no action loses or mixes work, and the page shows what the command gives. All simulated."""

import io
import random
from dataclasses import FrozenInstanceError, replace
from pathlib import Path

import docx
import numpy as np
import pandas as pd
import pytest
from cases import EXAMPLES

import hasse
from hasse.app import jobs
from hasse.app.copies import Copies
from hasse.app.document import Document
from hasse.app.experiment import Experiment
from hasse.app.panels import letters, response_keys, shown_response, with_true_axes
from hasse.app.saving import as_saved, restored
from hasse.app.session import Fields, Session
from hasse.remedies import write

DESIGN = "treatment Drug: a, b, c\nunit Mouse\nrandomize Drug on Mouse\nresponse y, z\n"


def table(seed):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"Mouse": [f"m{k}" for k in range(12)], "Drug": np.repeat(list("abc"), 4)})
    frame = frame.assign(y=rng.normal(10, 1, 12) + np.arange(12) // 4, z=rng.lognormal(1, 0.3, 12)).round(2)
    return frame.to_csv(index=False).encode()


@pytest.fixture
def session(tmp_path, monkeypatch):
    monkeypatch.setenv("HASSE_STATE", str(tmp_path / "state"))
    monkeypatch.chdir(tmp_path)  # A job goes to the folder of its data.
    return Session(tmp_path)


def edit(session, experiment, typing=""):
    session.do(session.document.with_experiment(experiment), typing)


def correct(session, place, value):
    experiment = session.document.experiment
    edit(session, replace(experiment, table=experiment.table.with_options({"corrections": {place: value}})))


def analysed(session, seed=0):
    session.do(session.document.with_design("d.hasse", DESIGN))
    edit(session, session.document.experiment.with_data(session.stored(f"t{seed}.csv", table(seed))))
    return session.document.experiment


def with_example(session, name):
    data = session.stored(f"{name}.csv", (EXAMPLES / f"{name}.csv").read_bytes())
    return session.document.with_example(f"{name}.hasse", hasse.read_text(EXAMPLES / f"{name}.hasse"), data)


def test_a_document_cannot_be_changed(session):
    experiment = analysed(session).with_choices(None, {"order": ["b"]})
    experiment.figure["order"].append("c")
    assert experiment.figure == {"order": ["b"]} and hash(session.document)
    with pytest.raises(FrozenInstanceError):
        experiment.text = ""


def test_the_next_workbook_leaves_the_open_experiment_alone(session):
    first = analysed(session)
    document = session.document.with_spreadsheet(session.stored("next.csv", table(1)))
    document = replace(document, drafting=document.drafting.with_options({"sheet": "June"}))
    assert document.experiments == (first,) and document.drafting.inputs.data.name == "next.csv"
    added = document.with_draft(DESIGN)
    assert added.experiments[0] == first and added.experiment.table.data.name == "next.csv"


def test_a_second_draft_revises_its_own_table_and_adds_any_other(session):
    document = session.document.with_spreadsheet(session.stored("book.csv", table(0)))
    session.do(replace(document, drafting=document.drafting.at({"range": "A1:C9"})).with_draft(DESIGN))
    correct(session, "C3", "9")
    edit(session, session.document.experiment.edited(write("control Drug = a")).with_choices("y", {"style": "bars"}))
    for area, count in (("A1:D13", 1), ("F1:H9", 2)):
        document = replace(session.document, drafting=session.document.drafting.at({"range": area}))
        first, *others = document.with_draft(DESIGN.replace("y, z", "y")).experiments
        assert len(others) + 1 == count and ("y, z" in first.text) == bool(others) and "control Drug = a" in first.text
        assert first.table.options == {"corrections": {"C3": "9"}} and first.choices("y") == {"style": "bars"}


def test_undo_takes_back_a_correction_alone_and_typing_too(session):
    edit(session, analysed(session).edited(write("control Drug = a")))
    before = session.document
    correct(session, "3:y", "9")
    corrected = session.document
    for text in ("#", "# a", "# a note"):
        edit(session, replace(corrected.experiment, text=corrected.experiment.text + text), typing="design")
    session.step(back=True)
    assert session.document == corrected
    session.step(back=True)
    assert session.document == before and "control" in before.experiment.text
    session.do(with_example(session, "mice"))
    assert not session.later


def test_a_default_is_no_step_and_leaves_redo(session):
    plan = Fields.of_experiment(session, "plan")
    plan.enter("power", 90, typed=False)
    session.step(back=True)
    plan.setdefault("alpha", 0.05)
    plan.enter("alpha", 0.05, typed=True)
    assert not session.earlier and len(session.later) == 1


def test_the_same_file_again_keeps_its_corrections_and_its_key(session):
    experiment = analysed(session)
    edit(session, replace(experiment, table=experiment.table.with_joined(session.stored("key.csv", b"Mouse,Cage\n"))))
    correct(session, "3:y", "9")
    experiment = replace(session.document.experiment, text=DESIGN + 'read correct "4:y" = 8\n')
    assert experiment.with_data(session.stored("t0.csv", table(0))) == experiment
    dropped = experiment.with_data(session.stored("t0.csv", table(5)))
    assert (dropped.table.joined, dropped.has_corrections, dropped.text) == (experiment.table.joined, False, DESIGN)


def revised(document, old, new, keeping=True):
    revisions = {each: jobs.revision(each.inputs, each, new) for each in document.using(old)}
    return document.with_revised(old, new, {k: x.corrected if keeping else x.plain for k, x in revisions.items()})


def test_a_revised_workbook_replaces_the_old_one_in_every_experiment(session):
    for seed in (0, 0, 1):
        analysed(session, seed)
        correct(session, "3:y", "9")
    header, *lines = table(0).splitlines(keepends=True)
    old, new = session.document.experiments[0].table.data, session.stored("t0.csv", b"".join([header, *lines[::-1]]))
    for keeping in (False, True):
        document, options = (
            revised(session.document, old, new, keeping),
            {"corrections": {"12:y": "9"}} if keeping else {},
        )
        assert [each.table.options for each in document.using(new)] == [options] * 2 and not document.using(old)
        assert document.experiments[2].table == session.document.experiments[2].table
        assert (document.experiments[2].pilot.data, document.experiments[2].pilot.options) == (new, options)


def test_the_sheet_on_show_is_the_one_that_is_drafted(session, tmp_path):
    """A table of Ct values is read by its headers, so its draft has no cells that would name its sheet."""
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        pd.DataFrame({"a": [1.5, 2.5, 2.2], "b": [3.1, 2.9, 4.2]}).to_excel(book, sheet_name="First", index=False)
        pd.read_csv(EXAMPLES / "qpcr.csv").to_excel(book, sheet_name="qPCR", index=False)
    drafted = jobs.drafted(session.document.with_spreadsheet(path).drafting.inputs, {})
    assert 'read sheet "qPCR"' in drafted.draft.text and drafted.outline.names[drafted.outline.sheet] == "qPCR"


def test_a_pilot_is_one_experiments_sheet_with_its_own_corrections(session, tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        for seed, name in enumerate(["First", "Second"]):
            pd.read_csv(io.BytesIO(table(seed))).to_excel(book, sheet_name=name, index=False)
    text = DESIGN + 'read sheet "Second"\nread correct "4:y" = 8\n'
    session.do(session.document.with_spreadsheet(path).with_draft(text))
    correct(session, "3:y", "9")
    earlier = session.document.with_described(DESIGN).experiment.inputs.earlier
    expected = pd.read_csv(io.BytesIO(table(1)))["y"].tolist()
    assert hasse.parse(DESIGN).tidy(path, **earlier.reading)["y"].tolist() == [expected[0], 9, 8, *expected[3:]]


def test_the_layout_of_the_paper_follows_its_panels(session):
    for seed in range(3):
        analysed(session, seed)
    document = replace(session.document, paper=session.document.paper | {"rows": [2, 1], "widths": [1, 2, 3]})
    assert document.moved(2, 0).paper == {"rows": [2, 1], "widths": [3, 1, 2]}
    assert document.without(0).paper == {"rows": [1, 1], "widths": [2, 3]}
    planned = document.with_design("d.hasse", DESIGN)
    assert planned.paper == document.paper
    with_data = planned.with_experiment(planned.experiment.with_data(session.stored("t.csv", table(0))))
    assert with_data.paper == {"rows": [2, 1, 1], "widths": [1, 2, 3, 1]}
    split = document.with_experiment(replace(document.experiment, panels=("y", "z")))
    assert split.paper == {"rows": [2, 2], "widths": [1, 2, 1, 1]}


def test_writing_the_design_again_keeps_its_seed(session):
    first = session.document.with_described(DESIGN)
    first = first.with_experiment(first.experiment.edited(write("seed 77")))
    again = first.with_described(DESIGN.replace("y, z", "weight"))
    assert len(again.experiments) == 1 and "seed 77" in again.experiment.text and "weight" in again.experiment.text
    assert again.experiment.plan == first.experiment.plan
    assert "seed" not in first.with_described(DESIGN, another=True).experiment.text


def test_writing_the_design_again_keeps_the_edits_that_it_does_not_overrule(session):
    counted = DESIGN.replace("unit Mouse", "unit Mouse: 4 per Drug")
    first = session.document.with_described(counted)
    edited = counted.replace("4 per", "7 per").replace("y, z", "log(y), z") + "covariate age\n"
    first = first.with_experiment(replace(first.experiment, text=edited))
    again = first.with_described(counted.replace("b, c", "b, c, d")).experiment
    assert all(words in again.text for words in ("7 per Drug", "log(y), z", "c, d"))
    assert first.experiment.dropped_by(again) == ["covariate age"]
    recounted = first.with_described(counted.replace("4 per", "5 per")).experiment
    assert "5 per Drug" in recounted.text and "unit Mouse: 7 per Drug" in first.experiment.dropped_by(recounted)


def test_a_run_sheet_is_known_by_who_gets_what():
    def allocation(text, seed=1, blind=False):
        return jobs.run_sheet(Experiment(text).inputs, seed, blind).allocation

    text = DESIGN.replace("unit Mouse", "unit Mouse: 12")
    assert allocation(text) == allocation(text.replace("y, z", "weight") + "seed 1\n", blind=True)
    assert len({allocation(text), allocation(text, 2), allocation(text.replace("12", "15"))}) == 3


def test_an_example_is_copied_once_it_has_corrections_or_choices(session):
    copies = Copies(session)
    session.do(with_example(session, "mice"))
    session.do(with_example(session, "cells"))
    copies.keep()
    assert len(session.document.experiments) == 1 and not copies.folder.exists()
    for change in (lambda: correct(session, "3:viability", "NA"), lambda: session.step(back=True)):
        change()
        copies.keep()
        (path,) = copies.folder.iterdir()
        assert hasse.open_project(path).options == session.document.experiment.table.options.plain()


def test_earlier_work_is_told_apart_and_its_list_is_fresh(session):
    copies = Copies(session)
    for corrections in range(3):
        session.do(Document())
        analysed(session)
        for line in range(corrections):
            correct(session, f"{line + 2}:y", "NA")
        copies.keep()
    words = [text.split(";")[0] for text in copies.earlier().values()]
    assert sorted(words) == ["y and z by Drug (t0.csv)", "y and z by Drug (t0.csv), 1 correction"]
    session.do(copies.resumed(next(iter(copies.earlier()))))
    copies.keep()
    assert len(copies.earlier()) == 2 and all(map(Path.exists, copies.earlier()))


def test_taking_logs_keeps_the_response_on_show_and_its_choices(session):
    experiment = analysed(session).with_choices("z", {"style": "boxes"}).edited(write("response log(z)"))
    shown = shown_response(jobs.outline(experiment.inputs, "experiment"), "z")
    assert (shown.name, shown.file("figure")) == ("log(z)", "figure-z")
    assert (experiment.choices(shown.owner), experiment.choices("y")) == ({"style": "boxes"}, {})


def test_a_typed_axis_stays_for_logs_and_goes_for_an_area(session):
    text = hasse.read_text(EXAMPLES / "xenograft.hasse")
    experiment = Experiment(text).with_choices(None, {"y_title": "Volume", "y_limits": [0, 9], "style": "bars"})
    for response, left in (("log(volume)", 3), ("volume", 3), ("auc(volume over Day)", 1)):
        experiment = replace(experiment, text=text.replace("response log(volume)", f"response {response}"))
        experiment, cleared = with_true_axes(experiment, jobs.outline(experiment.inputs, "unit"))
        assert (len(experiment.figure), cleared) == (left, left == 1)


def test_a_project_of_format_1_opens_whole(session):
    forms = {"design_name": "d.hasse", "drafted": {"scale": "no"}, "drafted_with": {"decimal": "."}, "tab": "Plan"}
    forms |= {"plan": {"seed": 5}, "view": {"response": "log(z)"}, "described": {"unit": "Pot"}, "way": "table"}
    options, figure = {"corrections": {"3:y": "9"}}, {"style": "bars"}
    saved = hasse.Project(DESIGN, ("t.csv", table(0)), [("k.csv", b"a\n")], None, options, figure, {}, forms)
    document = restored(session, saved)
    experiment = document.experiment
    assert (experiment.table.options, experiment.choices("y"), experiment.plan) == (options, figure, {"seed": 5})
    assert (document.tab, document.described, document.drafting.answers) == ("Plan", {"unit": "Pot"}, {"scale": "no"})
    assert document.drafting.table.options == {"decimal": ".", **options} and experiment.table.joined[0].name == "k.csv"


def random_action(rng, session):
    """Return the document after one thing that a user might do, with the function that the page calls for it."""
    document, experiment = session.document, session.document.experiment
    file = session.stored(f"t{(k := rng.randrange(3))}.csv", table(k))
    key, count = rng.choice(["y", "z"]), len(document.experiments)
    style = rng.choice([{"style": "bars"}, {"adjust": "holm"}, {"error": "sem"}, {"marks": "stars"}, {"order": ["c"]}])
    actions = [
        lambda: document.with_spreadsheet(file),
        lambda: document.with_spreadsheet(file).with_draft(DESIGN, another=rng.random() < 0.3),
        lambda: document.with_described(DESIGN),
        lambda: document.without(rng.randrange(count)),
        lambda: revised(document, experiment.table.data or file, file, rng.random() < 0.5),
        lambda: document.moved(rng.randrange(count), rng.randrange(count)),
        lambda: replace(document, paper=document.paper | {"width": rng.choice([150, 183])}),
    ]
    corrected = experiment.table.with_options(
        {"corrections": {f"{rng.randrange(2, 14)}:{key}": rng.choice(["NA", "7"])}}
    )
    line = rng.choice([f"control Drug = {rng.choice('ab')}", f"response log({key})", f'label {key} = "Mass (g)"'])
    edits = [
        lambda: experiment.with_data(file),
        lambda: experiment.with_choices(key, experiment.choices(key) | style),
        lambda: experiment.edited(write(line)),
        lambda: replace(experiment, text=experiment.text + "# typed\n"),
        lambda: replace(experiment, panels=tuple(rng.sample(["y", "z"], rng.randrange(3)))),
        *[lambda: replace(experiment, table=corrected)] * bool(experiment.table.data),
    ]
    if not experiment.is_blank and rng.random() < 0.65:
        return document.with_experiment(rng.choice(edits)())
    return rng.choice(actions)()


def on_screen(experiment):
    """The findings and the legend of each response, from the jobs that fill the Analyse tab."""
    outline, shown = jobs.outline(experiment.inputs, "experiment"), {}
    for key, name in response_keys(outline).items():
        choices = experiment.choices(shown_response(outline, key).owner).plain()
        legend = jobs.figure(experiment.inputs, name, choices).pictures["figure"].caption
        shown[key] = jobs.analysis(experiment.inputs, name, choices).sentences, legend
    return shown


def work(document):
    return document.experiments, document.paper, document.drafting, document.described


@pytest.mark.parametrize("seed", range(4))
def test_after_random_actions_the_page_shows_what_the_command_gives(seed, session, run, tmp_path):
    rng, copies, history, at = random.Random(seed), Copies(session), [work(session.document)], 0
    for _ in range(60):
        if (chance := rng.random()) < 0.3:
            session.step(back := chance < 0.18)
            at = min(max(at + (-1 if back else 1), 0), len(history) - 1)
        elif chance < 0.4:
            session.amend(replace(session.document, current=rng.randrange(len(session.document.experiments))))
        else:
            session.do(random_action(rng, session))
            if work(session.document) != history[at]:
                history, at = [*history[: at + 1], work(session.document)], at + 1
        copies.keep()
        assert work(session.document) == history[at]
        if session.document.has_work:  # After a kill, the one copy is this very work.
            (path,) = copies.folder.iterdir()
            assert work(restored(session, hasse.open_project(path))) == history[at]
    analysed(session)
    document, saved = session.document, tmp_path / "saved.hasseproject"
    as_saved(document).save(saved)
    assert run(f"paper {saved} -o {tmp_path}/out --dpi 50").code == 0
    paragraphs = [each.text for each in docx.Document(tmp_path / "out/text.docx").paragraphs]
    for experiment, own in zip(document.experiments, letters(document), strict=True):
        if not experiment.table.data:
            continue
        shown = on_screen(experiment)
        for letter, keys in zip(own, [[key] for key in experiment.panels] or [list(shown)], strict=True):
            assert run(f"report {saved} --panel {letter} -o {tmp_path}/r.xlsx").code == 0
            texts = pd.read_excel(tmp_path / "r.xlsx", engine="openpyxl").query("What == 'Finding'")["Text"]
            assert sorted(texts) == sorted(sentence for key in keys for sentence in shown[key][0])
            if experiment.panels:
                assert f"({letter}) {' '.join(shown[keys[0]][0])}" in paragraphs
