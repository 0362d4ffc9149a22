"""Advice that is only words, obeyed by hand. The data are made so that the right answer is plain."""

import numpy as np
from cases import close, crossing, error_of, message, parse
from following import one_way

MICE = "treatment A; unit M; randomize A on M; response "
CELLS = "treatment A; unit M; unit C in M; randomize A on M; response "


def test_totals_keep_their_numbers_of_rows():
    # Both groups have the same rate, but the mice of one have twice the rows.
    frame = (
        crossing(M=12, k=4).assign(A=lambda d: d.M % 2, y=lambda d: np.where(d.M % 3 == 0, 7, 0)).query("k < 2 + 2 * A")
    )
    assert "`count(y per rows)`" in message(parse(CELLS + "count(y); dispersion constant").fit(frame), "not-converged")
    totals = frame.groupby(["A", "M"], as_index=False).agg(y=("y", "sum"), rows=("y", "size"))
    close(parse(MICE + "count(y per rows); dispersion constant").fit(totals).compare("A")["ratio"], [1], 1e-5)


def test_a_transformed_count_keeps_its_exposure():
    frame = crossing(A=2, k=6).assign(area=lambda d: 1 + 3 * d.A, y=lambda d: (5 + d.k + d.A) * d.area)
    assert "divide by any exposure" in error_of(parse(MICE + "count(y per area); variance by A").fit, frame)
    rates = frame.assign(rate=frame.y / frame.area)
    # With equal groups of nearly equal spread, Welch's test is close to Student's.
    p = one_way(rates.assign(y=np.sqrt(rates.rate)), "A")
    close(parse(MICE + "sqrt(rate); variance by A").fit(rates).anova["p"], [p], 0.01)


def test_events_are_counted_up_to_one_time():
    frame = crossing(A=2, k=6).assign(y=lambda d: np.where(d.k < 2 + 2 * d.A, "<1", ">1"))
    assert "one limit for all" in message(parse(MICE + "y; censored y").fit(frame), "no-replication")
    below = frame.assign(y=(frame.y == "<1").astype(int))
    close(parse(MICE + "proportion(y)").fit(below).compare("A")["ratio"], [(2 / 4) / (4 / 2)], 1e-5)


def test_too_many_crossed_levels_do_not_lead_to_pooling_an_error(monkeypatch):
    monkeypatch.setattr("hasse.limits.DENSE_BLOCK", 5)
    text = "treatment A; unit R; unit C; randomize A on R; response y"
    frame = crossing(R=12, C=12).assign(A=lambda d: d.R % 2).query("R != C")
    assert "a crossed term that tests no treatment" in error_of(parse(text).fit, frame)
