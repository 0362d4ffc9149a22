"""Planning the next experiment leaves the one that is done alone, and takes its data as they were read."""

import io
from dataclasses import replace

import pandas as pd
import pytest
import qpcr
from cases import EXAMPLES, NAMES, crossing
from scipy import stats

import hasse
from hasse.app import jobs
from hasse.app.choices import Choices
from hasse.app.experiment import Experiment
from hasse.app.panels import last_seen
from hasse.app.power_form import PowerForm
from hasse.app.saving import experiment_saved
from hasse.app.session import Session
from hasse.app.table import Table

SHEET = [["Simulated masses", None], [None, None], ["sham", "drug"], [10, 14], [12, 99], [11, 13], [15, 18]]
TEXT = """treatment Group: sham, drug
unit Mouse: 4 per Group
randomize Group on Mouse
response mass
seed 4
read sheet "June"
read range "A3:B7"
cells mass = A4:B7
cells Group = A3:B3
"""


@pytest.fixture
def session(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Session(tmp_path)


def followed(session, done):
    content, lines = jobs.pilot(done.inputs)
    about = last_seen(done, jobs.outline(done.inputs, "unit"))
    return done.followed_up(session.stored("pilot.xlsx", content), lines, about)


def test_the_next_experiment_has_its_own_counts_sheet_and_data(session):
    pd.DataFrame(SHEET).to_excel(book := io.BytesIO(), sheet_name="June", header=False, index=False)
    done = Experiment(
        TEXT, table=Table(session.stored("book.xlsx", book.getvalue()), Choices({"corrections": {"B5": "16"}}))
    )
    planned = followed(session, done)
    assert done.is_done and not planned.is_done and "seed" not in planned.text
    # R: power.t.test(delta = 3, sd = sqrt(mean(c(var(c(10, 12, 11, 15)), var(c(14, 16, 13, 18))))), power = 0.8), 9.4.
    part = jobs.power(planned.inputs, "Group", "Mouse", {"difference": 3}, True)
    assert "need 10 mice for each Group" in part.sentences[1] and "SDs of 2.19 for Mouse" in part.sentences[-1]
    planned = replace(planned, text=planned.text.replace("4 per", "10 per"))
    assert "map" in jobs.run_sheet(planned.inputs, 1, False).pictures
    sheet = pd.read_csv(io.BytesIO(jobs.sheet_file(planned.inputs, 1, False, "sheet.csv", False)))
    filled = planned.with_data(session.stored("filled.csv", sheet.assign(mass=range(20)).to_csv(index=False).encode()))
    assert jobs.analysis(filled.inputs, None).sentences

    # Its report keeps the power from the pilot, and takes none from its own results.
    filled = replace(
        filled, plan=filled.plan | {"term": "Group", "unit": "Mouse", "difference": "3", "power": 80, "alpha": 0.05}
    )
    power = PowerForm(filled, jobs.outline(filled.inputs, "unit")).for_report()
    report = jobs.report(filled.inputs, experiment_saved(replace(filled, power=Choices(power))), "report.html")
    assert "20 mice give a power of 83%" in report.decode()  # R: power.t.test(10, 3, 2.189), 0.826


@pytest.mark.parametrize("name", NAMES)
def test_a_pilot_holds_what_its_design_read(session, name):
    files = [path for path in EXAMPLES.glob(f"{name}.*") if path.suffix in (".csv", ".xlsx")]
    design = hasse.load(EXAMPLES / f"{name}.hasse")
    done = Experiment(design.text, table=Table(session.stored(files[0].name, files[0].read_bytes())))
    planned = followed(session, done)
    before, after = design.tidy(files[0]), hasse.parse(planned.text).tidy(planned.pilot.data)
    own = [column for column in before if column not in ("sheet", "cell")]
    pd.testing.assert_frame_equal(before[own], after[own], check_categorical=False)


def test_it_opens_on_what_was_last_seen_and_takes_its_counts_from_the_data(session):
    text = "treatment Drug\nintrinsic Day\nunit Cage\nunit Mouse in Cage\nunit Reading in Mouse\n"
    text += "randomize Drug on Cage\nobserve Day on Reading\nresponse y, z\n"
    rows = crossing(Cage=6, Mouse=4, Day=3).assign(Drug=lambda d: d.Cage % 2, z=lambda d: d.y**2)  # simulated
    rows = rows[((rows.Mouse < 3) | (rows.Cage == 0)) & ((rows.Day < 2) | (rows.Mouse == 0))]
    table = Table(session.stored("t.csv", rows.assign(Mouse=rows.Mouse + 4 * rows.Cage).to_csv(index=False).encode()))
    done = Experiment(text, table=table, view=Choices({"response": "z"}), figures=Choices({"z": {"term": "Day"}}))
    planned = followed(session, done)
    assert planned.plan.only("response", "term", "unit") == {"response": "z", "term": "Day", "unit": "Cage"}
    assert {"unit Cage: 6", "unit Mouse: 3 per Cage", "unit Reading: 3 per Mouse"} <= set(planned.text.splitlines())


def test_a_run_sheet_with_its_own_headers_has_a_map():
    text = 'treatment Drug: a, b\nunit Mouse: 4 per Drug\nrandomize Drug on Mouse\nresponse y\ncolumn Drug = "Arm"\n'
    assert "map" in jobs.run_sheet(Experiment(text).inputs, 1, False).pictures


def test_genes_that_only_the_data_name_can_be_planned_for(session):
    table = Table(session.stored("run.csv", qpcr.run().to_csv(index=False).encode()))
    planned = followed(
        session, Experiment(qpcr.IN_ROWS.replace("; ", "\n"), table=table, view=Choices({"response": "Tnf"}))
    )
    planned = replace(planned, plan=planned.plan | {"term": "Drug", "ratio": "2", "power": 80, "alpha": 0.05})
    asked = PowerForm(planned, jobs.outline(planned.inputs, "unit"))
    part = jobs.power(planned.inputs, "Drug", "Mouse", asked.options(), asked.piloted)
    delta = qpcr.by_hand(qpcr.run(), "Tnf")
    # The noncentral F of two groups of four, for a difference of one cycle.
    power = stats.ncf.sf(stats.f.isf(0.05, 1, 6), 1, 6, 2 / delta.groupby("Drug").var().mean())
    assert asked.piloted and f"is {power:.0%}." in part.sentences[0]
    assert jobs.run_sheet(planned.inputs, 1, False).cells.count == 96
