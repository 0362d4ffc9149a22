"""One mistyped value. The p-values without it are those of the table with that cell blank."""

import numpy as np
import pytest
import qpcr
from cases import EXAMPLES, by_term, crossing, data, design, effects, message, parse, undrawn, warned

import hasse

CAGES = (
    "treatment Diet; unit Cage in Diet; unit Mouse in Cage; unit Reading in Mouse; randomize Diet on Cage; response y"
)


def weights(seed=0):
    frame = effects(crossing(seed, Diet=2, Cage=4, Mouse=3, Reading=3), seed, Diet_Cage=0.5, Diet_Cage_Mouse=0.5)
    return frame.assign(y=(22 + 3 * frame["Diet"] + frame["y"]).round(1))


def slipped(frame, *rows, times=10):
    return frame.assign(y=frame["y"] * np.where(frame.index.isin(rows), times, 1))


def test_a_lost_decimal_point_is_named_with_what_it_hides():
    frame = weights()
    fit, blank = parse(CAGES).fit(slipped(frame, 7)), parse(CAGES).fit(frame.drop(index=7))
    (note,) = (note for note in fit.notes if note.code == "outlier")
    assert fit.n == len(frame) and by_term(fit.anova)["p"]["Diet"] > 0.05
    assert note.lines == (8,) and note["lines"] == [8]
    assert f"y is {10 * frame['y'][7]:g} for Reading 1 (Diet 0, Cage 0, Mouse 2)" in note.message
    assert f"decimal point: {frame['y'][7]:g} would fit" in note.message
    assert f"Diet has p = {by_term(blank.anova)['p']['Diet']:.2g} rather than" in note.message


@undrawn()
def test_every_command_tells_of_it_once(tmp_path):
    frame = slipped(weights(), 7)
    fit = parse(CAGES).fit(frame)
    for result in (fit.compare("Diet"), fit.means("Diet"), fit.show_diagnose()):
        assert warned(result) - {"zero-variance", "negative-variance"} == {"outlier"}
    assert fit.diagnose()["outliers"]["lines"].tolist() == [[8]]
    assert "outlier" in {note.code for note in parse(CAGES).report(tmp_path / "report.html", frame)}


def test_two_slips_do_not_mask_each_other():
    fit = parse(CAGES).fit(slipped(weights(), 7, 50))
    assert [sorted(note.lines) for note in fit.notes if note.code == "outlier"] == [[8, 51]]


def test_a_wide_table_gives_the_line_and_the_column(tmp_path):
    frame = data("xenograft")
    frame.loc[4, "day7"] *= 100
    frame.to_csv(tmp_path / "x.csv", index=False)
    text = (EXAMPLES / "xenograft.hasse").read_text(encoding="utf-8").replace("correlation unstructured over Day", "")
    assert "On line 6, volume at Day 7 is" in message(hasse.parse(text).fit(tmp_path / "x.csv"), "outlier")


def test_a_count_with_an_extra_digit():
    frame = crossing(Drug=2, Mouse=10).assign(y=np.random.default_rng(1).poisson(30, 20))
    counted = parse("treatment Drug; unit Mouse in Drug; randomize Drug on Mouse; response count(y)")
    assert "an extra or missing digit" in message(counted.fit(slipped(frame, 3)), "outlier")


@pytest.mark.parametrize("shape", [lambda y: y, np.exp])
def test_sound_and_skewed_data_are_left_alone(shape):
    frames = (crossing(seed, Diet=2, Cage=4, Mouse=3, Reading=3) for seed in range(60))
    fits = (parse(CAGES).fit(frame.assign(y=shape(frame["y"]))) for frame in frames)
    assert sum("outlier" in warned(fit) for fit in fits) <= 4


def test_a_pilot_with_a_slip_warns():
    frame = data("oats")
    frame.loc[3, "yield"] *= 10
    assert "outlier" in warned(design("oats").power("Variety", difference=15, pilot=frame))


@pytest.mark.parametrize("in_rows", [True, False])
def test_a_gene_is_traced_to_its_own_wells_and_those_of_its_references(tmp_path, in_rows):
    wells = qpcr.run(mice=8, wells=2)
    wells.loc[(wells.Mouse == "LPS 3") & (wells.Target == "Tnf"), "Ct"] += 8
    frame, text = (wells, qpcr.IN_ROWS) if in_rows else (qpcr.in_columns(wells), qpcr.IN_COLUMNS.replace("Il6", "Tnf"))
    frame.to_csv(tmp_path / "a.csv", index=False)
    behind = (frame.Mouse == "LPS 3") & (frame.Target != "Il6" if in_rows else True)
    fit = parse(text).fit(tmp_path / "a.csv", "Tnf")
    (note,) = (note for note in fit.notes if note.code == "outlier")
    assert note.message.startswith("The 2^−ΔCt of Tnf is") and "worked out from lines" in note.message
    assert list(note.lines) == list(frame.index[behind] + 2) == list(fit.diagnose()["outliers"]["lines"].iloc[0])


def test_an_area_is_traced_to_all_its_points(tmp_path):
    frame = crossing(Drug=2, Mouse=8, Day=3).assign(y=lambda d: d.y + 20 + 200 * (d.index == 4))
    frame.to_csv(tmp_path / "a.csv", index=False)
    text = "treatment Drug; intrinsic Day; unit Mouse in Drug; unit Visit in Mouse; randomize Drug on Mouse; "
    fit = parse(text + "observe Day on Visit; response auc(y over Day)").fit(tmp_path / "a.csv")
    assert [note.lines for note in fit.notes if note.code == "outlier"] == [(5, 6, 7)]
    milder = frame.assign(y=frame.y - 194.5 * (frame.index == 4))  # Only `diagnose` finds this one.
    milder.to_csv(tmp_path / "a.csv", index=False)
    fit = parse(text + "observe Day on Visit; response auc(y over Day)").fit(tmp_path / "a.csv")
    assert list(fit.diagnose()["outliers"]["lines"].iloc[0]) == [5, 6, 7]
    assert "outlier" not in [note.code for note in fit.notes]
