"""Time courses that stretch the corrections: few experiments, lone survivors, blocks, and pilots."""

import numpy as np
from cases import by_term, close, codes, crossing, data, design, effects, fit, message, parse, warned

COURSE = "treatment Drug: 2; intrinsic Hour: 3; unit Exp: 3; unit Well: 6 per Exp; unit Read: 3 per Well; response y; "
COURSE += "randomize Drug on Well; observe Hour on Read"


def test_a_lost_value_adds_no_df():
    for seed in range(6):
        frame = effects(crossing(seed, Exp=3, Drug=2, w=3, Hour=3), seed, Exp_Drug=1)
        frame = frame.assign(Well=frame["Drug"] * 3 + frame["w"])
        # Three experiments give Drug (3 - 1)(2 - 1) df.
        assert by_term(parse(COURSE).fit(frame[1:]).anova).loc["Drug", "den_df"] <= 2 + 1e-9


def test_a_lone_survivor():
    frame = data("tumours").rename(columns=str.lower)
    last = frame.index[(frame["day"] == 16) & (frame["drug"] == "vehicle")]
    assert "Drug vehicle, Day 16" in message(design("tumours").fit(frame.drop(last[1:])), "lone-unit")
    assert "lone-unit" not in codes(design("tumours").fit(frame.drop(last[2:])))


def test_each_block_has_a_course_of_its_own():
    text = "treatment V: 3; intrinsic Time: 4; unit Block: 6; unit Plot: 3 per Block; unit Cut: 4 per Plot; "
    text += "randomize V on Plot; observe Time on Cut; response y"
    frame = crossing(Block=6, V=3, Time=4)
    assert by_term(parse(text).fit(frame).anova).loc["Time", "den_df"] == 5 * 3
    assert by_term(parse(f"{text}; model - Time:Block").fit(frame).anova).loc["Time", "den_df"] == 5 * 3 * 3


def test_corrected_tests_have_no_limits_for_their_effect_size():
    limits = by_term(fit("tumours").effect_sizes())["f2_lower"]
    assert np.isnan(limits["Drug:Day"]) and limits["Drug"] > 0


def test_a_pilot_that_contradicts_equal_correlations():
    def slope(line):
        rows = design("tumours", line).fit(data("tumours")).contrasts.set_index("name")
        return rows.loc["Drug:Day linear", "se"]

    found = design("tumours").power("Drug:Day linear", difference=0.03, pilot=data("tumours"))
    ratio = float(message(found, "pilot-correlations").split()[-1].rstrip("."))
    close(ratio, slope("") / slope("correlation equal over Day"), 0.01)
    assert "pilot-correlations" in warned(design("tumours").power("Drug:Day", f2=0.2, pilot=data("tumours")))
    assert "pilot-correlations" not in codes(design("tumours").power("Drug", difference=0.3, pilot=data("tumours")))
