"""The opening of the report, its contents and captions; and run sheets for Excel."""

import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from cases import MICE, crossing, data, design, fit, mice, parse
from scipy import stats

import hasse


def test_two_groups_are_a_t_test_on_the_units_means():
    means = mice().groupby(["drug", "mouse"])["y"].mean()
    test = stats.ttest_ind(means["D2"], means["D1"])
    low, high = test.confidence_interval()
    assert hasse.parse(MICE).fit(mice()).findings == [
        f"y depends on Drug (p = {test.pvalue:.3f}). y was {(low + high) / 2:.2f} higher with D2 than with D1 "
        f"(95% CI {low:.2f} to {high:.2f})."
    ]


def test_a_ratio_is_turned_with_its_limits():
    found = hasse.parse(MICE).fit(mice(), "log(y)")
    row = found.compare("Drug").iloc[0]
    assert row["ratio"] < 1
    expected = f"y was {1 / row['ratio']:.2f} times as high with D2 as with D1 (95% CI "
    assert f"{expected}{1 / row['ratio_upper']:.2f} to {1 / row['ratio_lower']:.2f})" in found.findings[0]


def test_each_kind_of_finding():
    nitrogen, variety, both = fit("oats").findings
    assert variety.startswith("There is no clear evidence") and "no clear evidence of an interaction" in both
    assert "44.0 higher with Nitrogen 0.6 than with Nitrogen 0 (95% CI 32.2 to 55.8;" in nitrogen  # emmeans, by Tukey
    assert (
        "95% CI 7.2 lower to 31.6 higher" in variety and "With 6 plots a group, there were too few to tell" in variety
    )
    assert "At Minute 120" not in fit("glucose").findings[0]  # The curves have met again by then.
    (course,) = fit("tumours").findings
    assert "depends on Day" in course and course.count("At Day") == 1 and "At Day 16" in course
    assert (
        ", expressed as odds, was" in fit("positive").findings[0]
        and "plaques relative to area" in fit("plaques").findings[0]
    )
    assert "slope of gas on temp" in fit("insulation").findings[0] and "planned contrast" in fit("drugs").findings[1]
    assert "Lenth" in fit("screening").findings[0] and "78% with Cask" in fit("pastes").findings[1]
    alone = parse("treatment drug; unit mouse; unit s in mouse; randomize drug on mouse; response y")
    assert alone.fit(mice().iloc[[0, 1, 6, 7]]).findings[0] == "There is no valid test of drug."


def test_the_report_opens_with_findings_their_warnings_and_contents(tmp_path):
    frame = pd.DataFrame({"Drug": list("aaaaabbbbbbbbbbbbbbb"), "y": [9, 1, 8, 2, 7, *[3, 3.2, 2.8] * 5]})
    parse("treatment Drug; unit Mouse; randomize Drug on Mouse; response y").report(tmp_path / "r.html", frame)
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    lead = page[page.index("<h1>") : page.index("<nav")]
    assert "<h2>Findings</h2>" in lead and "95% CI" in lead and "<svg" in lead and "The groups differ in spread" in lead
    links, headings = re.findall(r'<a href="#(\w+)">(.*?)</a>', page), re.findall(r'<h[23] id="(\w+)">(.*?)</h', page)
    assert links == headings and len(dict(links)) == len(links) > 5
    assert "η²" in page and "eta2" not in page and "their 95% confidence intervals" in page
    assert len(re.findall(r"<figure><figcaption>\w+ diagram</figcaption><svg", page)) == 3


def test_the_sentence_on_each_test_counts_the_real_replicates():
    assert design("mice").check().tests == ["Drug is tested against Mouse, n = 8 a group."]
    uneven = mice().assign(drug=["D1"] * 4 + ["D2"] * 8)
    assert hasse.parse(MICE).check(uneven).tests == ["Drug is tested against Mouse, n = 2 to 4 a group."]
    assert design("screening").check().tests[0] == "Heat has no test, because Run is not replicated."


def test_a_sheet_for_excel_keeps_labels_as_text_and_reads_back(run):
    Path("d.hasse").write_text(MICE.replace("D1, D2", '"=1+1", "1/2"'), encoding="utf-8")
    assert run("randomize d.hasse --seed 1 -o sheet.xlsx").code == 0
    cells = [row[2] for row in openpyxl.load_workbook("sheet.xlsx").active.iter_rows(min_row=2)]
    assert {(cell.value, cell.data_type) for cell in cells} == {("=1+1", "s"), ("1/2", "s")}
    assert run("check d.hasse sheet.xlsx").code == 0
    assert "exists" in run("randomize d.hasse -o sheet.xlsx").err
    hasse.write_sheet(design("oats").simulate(data("oats"), seed=1), "filled.xlsx")
    assert design("oats").fit("filled.xlsx").n == 72


def test_a_conclusion_about_these_units_only_says_so():
    fixed = hasse.parse(design("cells").text.replace("unit Experiment", "fixed unit Experiment"))
    assert "about these 3 experiments only" in fixed.fit(data("cells")).findings[-1]
    assert fixed.check().tests == ["Drug is tested against Well, n = 12 a group, for these Experiment units only."]


def test_values_lost_from_one_treatment_alone_are_pointed_out():
    frame = data("xenograft")
    frame = frame[frame.notna().all(axis=1)].reset_index(drop=True)
    frame.loc[frame.index[frame["Drug"] == "low"][:4], "day28"] = None
    plain = hasse.parse(design("xenograft").text.replace("correlation unstructured over Day", ""))
    said = " ".join(note.message for note in plain.fit(frame).notes)
    assert (
        "Left out 4 cells" in said and "All are of Drug low" in said and "`correlation unstructured over Day`" in said
    )
    assert "All are of" not in " ".join(note.message for note in fit("xenograft").notes)


def test_an_unclear_result_that_outliers_hide_says_so():
    """Without its two outlying values, the interaction in Potthoff and Roy's data is significant."""
    result = design("growth").fit(data("growth"))
    without = result.notes[[note.code for note in result.notes].index("outlier")].message
    assert result.findings[-1].endswith(
        "(p = 0.088). Some values lie far from the rest. Without those values, p = 0.012."
    )
    assert "Sex:Age has p = 0.012" in without


def test_a_course_that_closes_again_is_quoted_at_its_clearest_under_any_family():
    for options in ({"family": "each"}, {"adjust": "none"}):
        found = fit("glucose").comparing(**options).findings[0]
        assert "At Minute 120" not in found and "times, with no adjustment for picking it)" in found
    assert "picking" not in fit("glucose").findings[0] + fit("tumours").comparing(family="each").findings[0]


def weights(gaps, lost=0):
    """Simulated weights of twelve mice, of which the treated are heavier by these amounts on each day."""
    frame = crossing(Drug=2, Mouse=6, Day=len(gaps))
    rng = np.random.default_rng(3)
    own = np.tile(np.linspace(-2, 2, 6), 2)[6 * frame.Drug + frame.Mouse]
    frame["y"] = 20 + own + frame.Drug * np.array(gaps)[frame.Day] + rng.normal(0, 0.1, len(frame))
    return frame[~((frame.Day == len(gaps) - 1) & (frame.Drug == 0) & (frame.Mouse < lost))]


@pytest.mark.parametrize(
    ("gaps", "lost", "day"),
    [
        ([0, 1, 6, 8], 0, 3),
        ([0, 1, 6, 8], 3, 2),  # The last day is under the warning.
        ([0, 1, 1, 8], 3, 3),  # But no other shows anything.
        ([-1.5, -1.4, 0.8, -1], 0, 2),  # None is clear, and the baseline has the least p.
        ([-6, -5, 0, 0], 0, 1),
    ],
)
def test_the_time_that_is_quoted_shows_the_interaction_and_is_not_in_doubt(gaps, lost, day):
    text = "treatment Drug; intrinsic Day; unit Mouse in Drug; unit Visit in Mouse; randomize Drug on Mouse; "
    finding = parse(text + "observe Day on Visit; response y").fit(weights(gaps, lost)).findings[0]
    assert ("may be biased" in finding) == bool(lost) and f"At Day {day}" in finding


@pytest.mark.parametrize("factors", ["treatment Group; intrinsic Sex", "intrinsic Sex; treatment Group"])
def test_a_treatment_is_compared_within_an_intrinsic_factor(factors):
    text = factors + "; unit Mouse; randomize Group on Mouse; observe Sex on Mouse; response y"
    found = parse(text).fit(crossing(Group=2, Sex=2, k=3).drop(columns="k").assign(y=lambda d: d.y + 9 * d.Group))
    assert "within each Sex" in found.plot().caption
    assert "Group was compared at each level of Sex" in found.methods
