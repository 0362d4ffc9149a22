"""A sheet is revised after it was analysed. Its old design is never silent about that, and the app follows it.

The sheets are simulated. What each holds is known from the numbers that it was made of.
"""

import io
import random
from dataclasses import replace

import numpy as np
import pytest
import xlsxwriter

import hasse
from hasse.app import jobs
from hasse.app.choices import Choices
from hasse.app.document import Document
from hasse.app.experiment import Experiment
from hasse.app.session import Session
from hasse.app.table import Table

DAYS = 4


def mice(count):
    """Each mouse's name, group and values. No two values are alike."""
    values = np.random.default_rng(0).permutation(np.arange(1000, 3000))[: 40 * 6].reshape(40, 6) / 100 + 0.001
    return [(f"M{101 + k}", ("sham", "drug")[k % 2], values[k].round(3).tolist()) for k in range(count)]


def mean(values):
    return round(float(np.mean([x for x in values if x != "n.d."])), 5)


def long(animals, days):
    rows = [[name, group, values[0]] for name, group, values in animals]
    return [["Mouse", "Group", "Mass"], *rows], ["Mean", None, mean(row[2] for row in rows)], 1


def wide(animals, days):
    rows = [[name, group, *values[:days]] for name, group, values in animals]
    means = [mean(row[2 + k] for row in rows) for k in range(days)]
    return [["Mouse", "Group", *(f"Day {7 * k}" for k in range(days))], *rows], ["Mean", None, *means], days


def side_by_side(animals, days):
    columns = [[values[0] for _, own, values in animals if own == group] for group in ("sham", "drug")]
    return (
        [[None, "sham", "drug"], *([None, *row] for row in zip(*columns, strict=True))],
        ["Mean", *map(mean, columns)],
        1,
    )


def mice_across(animals, days):
    ordered = sorted(animals, key=lambda each: each[1])
    rows = [[7 * k, *(values[k] for _, _, values in ordered)] for k in range(days)]
    return [[None, *(group for _, group, _ in ordered)], ["Day", *(name for name, _, _ in ordered)], *rows], None, days


def book(layout, animals, days=DAYS, gap=None, above=0, left=0):
    """Return the file, and the values in it. `gap` is the number of blank rows above a row of means."""
    rows, means, used = layout(animals, days)
    rows = [
        *[[]] * above,
        ["Simulated masses"],
        [],
        *rows,
        *([*[[]] * gap, means] if means and gap is not None else []),
    ]
    with xlsxwriter.Workbook(file := io.BytesIO(), {"in_memory": True}) as workbook:
        sheet = workbook.add_worksheet()
        for k, row in enumerate(rows):
            sheet.write_row(k, left, row)
    return file.getvalue(), sorted(x for _, _, values in animals for x in values[:used] if x != "n.d.")


def values_read(experiment):
    design = hasse.parse(experiment.text)
    table = design.tidy(experiment.table.data, **experiment.inputs.reading)
    warned = any(note.severity == "warning" for note in table.attrs["notes"])
    return sorted(table[design.responses[0]].dropna()), warned


def drafted(session, content):
    path = session.stored("book.xlsx", content)
    document = Document().with_spreadsheet(path)
    drafting = document.drafting.at({"range": hasse.tables(path)["range"][0]})
    drafting = replace(drafting.with_options({"missing": ["n.d."]}), answers=drafting.answers | {"scale": "no"})
    text = jobs.drafted(drafting.inputs, drafting.answers.plain()).draft.text
    return replace(document, drafting=drafting).with_draft(text).experiment


@pytest.fixture
def session(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Session(tmp_path)


@pytest.mark.parametrize("layout", [long, wide, side_by_side, mice_across])
@pytest.mark.parametrize("gap", [None, 0, 1])
def test_a_changed_sheet_is_read_whole_or_with_a_warning(session, layout, gap):
    rng = random.Random(f"{layout.__name__} {gap}")
    experiment = drafted(session, book(layout, mice(12), gap=gap)[0])
    for _ in range(5):
        animals = mice(12 + rng.choice([-4, -2, 0, 2, 4, 8]))
        for _, _, values in animals[12:14] if rng.random() < 0.4 and animals[14:] else ():
            values[:] = ["n.d."] * len(values)
        shape = {"days": DAYS + rng.choice([0, 0, 1]), "above": rng.random() < 0.2, "left": int(rng.random() < 0.2)}
        content, expected = book(layout, animals, gap=gap, **shape)
        new = session.stored("book.xlsx", content)
        try:
            found, warned = values_read(experiment.with_data(new))
        except hasse.HasseError:
            found, warned = None, True
        assert warned or found == expected, (len(animals), shape)
        followed = jobs.revision(experiment.inputs, experiment, new).plain
        assert values_read(followed)[0] == expected, (len(animals), shape)


@pytest.mark.parametrize(
    ("layout", "place"), [(long, "6:Mass"), (wide, "6:Day 0"), (side_by_side, "B5"), (mice_across, "I5")]
)
def test_a_correction_stays_with_its_mouse_when_rows_are_sorted_and_added(session, layout, place):
    experiment, typo = drafted(session, book(layout, mice(12), gap=0)[0]), mice(3)[2][2][0]
    experiment = replace(experiment, table=experiment.table.with_options({"corrections": {place: "5.5"}}))
    assert typo not in values_read(experiment)[0]
    content, expected = book(layout, mice(16)[::-1], gap=0)
    revision = jobs.revision(experiment.inputs, experiment, session.stored("book.xlsx", content))
    assert not revision.lost and "where it had" in revision.change
    assert hasse.parse(revision.plain.text).treatments == hasse.parse(experiment.text).treatments
    assert values_read(revision.corrected)[0] == sorted(5.5 if x == typo else x for x in expected)

    content, expected = book(layout, [*mice(2), *mice(14)[4:]], gap=0)
    revision = jobs.revision(experiment.inputs, experiment, session.stored("book.xlsx", content))
    assert str(typo) in revision.lost[0] and values_read(revision.corrected)[0] == expected


def test_a_design_of_part_of_a_table_or_with_a_new_label_is_not_drafted_again(session):
    experiment = drafted(session, book(long, mice(12))[0])
    part = replace(experiment, text=experiment.text.replace("A3:C15", "A3:C11").replace(": 12", ": 8"))
    slip = [*mice(13), ("M200", "drgu", [1.5]), ("M201", "drgu", [2.5])]
    assert part != experiment
    for own, animals in ((part, mice(14)), (experiment, slip)):
        revision = jobs.revision(own.inputs, own, session.stored("book.xlsx", book(long, animals)[0]))
        assert revision.change and "will follow" not in revision.change and revision.plain.text == own.text


def test_data_in_place_of_the_means_draw_a_warning_under_a_design_written_by_hand(session):
    experiment = replace(drafted(session, book(side_by_side, mice(12), gap=0)[0]), drafting=None)
    revision = jobs.revision(
        experiment.inputs, experiment, session.stored("book.xlsx", book(side_by_side, mice(14))[0])
    )
    assert "A10 was Mean and is blank" in revision.change and values_read(revision.plain)[1]


def test_corrections_are_marked_and_followed_in_a_table_that_has_a_key(session):
    lines = [f"{name},{values[0]}\n" for name, _, values in mice(8)]
    key = "Mouse,Group\n" + "".join(f"{name},{group}\n" for name, group, _ in mice(8))
    old, new = (session.stored("blind.csv", "".join(["Mouse,y\n", *rows]).encode()) for rows in (lines, lines[::-1]))
    table = Table(old, joined=(session.stored("key.csv", key.encode()),)).with_options({"corrections": {"2:y": "NA"}})
    experiment = Experiment("treatment Group\nunit Mouse\nrandomize Group on Mouse\nresponse y\n", table=table)
    assert list(jobs.analysis(experiment.inputs, None).cells.changes) == [(2, 1)]
    assert jobs.revision(experiment.inputs, experiment, new).corrected.table.options == {"corrections": {"9:y": "NA"}}


@pytest.mark.parametrize("unit", ["Cell", "Sheet", "Slice"])
def test_corrections_are_kept_whatever_the_units_are_called(session, unit):
    def table(count):
        rows = [f"{name},{group},{k + 1},{values[k]}\n" for name, group, values in mice(count) for k in range(3)]
        return session.stored("t.csv", "".join([f"Mouse,Group,{unit},Size\n", *rows]).encode())

    document = Document().with_spreadsheet(table(8))
    answers = Choices({f"column {unit}": "which animal, plot, batch or sample", f"same {unit} Mouse": "2"})
    text = jobs.drafted(document.drafting.inputs, answers.plain()).draft.text
    experiment = replace(document, drafting=replace(document.drafting, answers=answers)).with_draft(text).experiment
    experiment = replace(experiment, table=experiment.table.with_options({"corrections": {"5:Size": "NA"}}))
    revision = jobs.revision(experiment.inputs, experiment, table(10))
    assert not revision.lost and revision.corrected.table.options == experiment.table.options
    assert "has 30 observations" in revision.change


def test_a_column_in_other_units_is_reported_in_those(session):
    text = "treatment Group\nunit Mouse\nrandomize Group on Mouse\nresponse `Force (N)`\n"
    rows = "".join(f"{group},{values[0]}\n" for _, group, values in mice(8))
    revised = Experiment(text, table=Table(session.stored("t.csv", f"Group,Force (g)\n{rows}".encode())))
    (offer,) = jobs.analysis(revised.inputs, None).messages[0].offers
    inputs = replace(revised, text=offer.design).inputs
    part, legend = jobs.analysis(inputs, None), jobs.figure(inputs, None, {}).pictures["figure"].caption
    said = " ".join([*part.sentences, part.methods, legend])
    assert legend.startswith("Force (g)") and " g " in said and " N " not in said and "(N)" not in said


def test_an_inserted_column_is_not_taken_for_a_renamed_one(session):
    def sheet(*groups):
        rows = [",".join(groups), *(",".join(map(str, values[: len(groups)])) for _, _, values in mice(5))]
        return Table(session.stored("t.csv", "\n".join(rows).encode()))

    text = "treatment Group: a, b\nunit Mouse in Group\nrandomize Group on Mouse\nresponse y\n"
    experiment = Experiment(text + "cells y = A2:B6\ncells Group = A1:B1\n", table=sheet("a", "new", "b"))
    for wanted in ("They are data", "Add new"):
        offers = jobs.analysis(experiment.inputs, None).messages[0].offers
        assert not [each for each in offers if "Rename" in each.label]
        experiment = replace(experiment, text=next(each.design for each in offers if wanted in each.label))
    assert len(hasse.parse(experiment.text).tidy(experiment.table.data)) == 15


def test_turning_back_to_a_table_brings_back_its_answers(session):
    experiment = drafted(session, book(long, mice(12))[0])
    origin = replace(experiment.drafting, answers=experiment.drafting.answers | {"name Subject": "Pup"})
    document = Document((replace(experiment, drafting=origin),), drafting=origin.at({"range": "X1:Z9"}))
    assert document.with_drafting(document.drafting.at(origin.table.options.only("range"))).drafting == origin
    assert document.with_drafting(document.drafting.at({"range": "A1:C7"})).drafting.answers == {"name Subject": "Pup"}
    assert not document.with_drafting(document.drafting.at({"range": "K1:M7"})).drafting.answers
