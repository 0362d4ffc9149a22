"""One mistyped value. The p-values without it are those of the table with that cell blank."""

import numpy as np
import pytest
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
