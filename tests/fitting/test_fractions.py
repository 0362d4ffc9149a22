import numpy as np
import pandas as pd
import pytest
from cases import by_term, close, crossing, indicator, message, parse


def factorial(names, units):
    return "; ".join([*(f"treatment {n}" for n in names), units, f"randomize {', '.join(names)} on Run", "response y"])


def residual_ss(frame, terms):
    x = np.hstack([indicator(frame, term) for term in terms])
    return np.sum((frame["y"] - x @ np.linalg.lstsq(x, frame["y"])[0]) ** 2)


@pytest.mark.parametrize("count", [6, 7])
def test_a_blocked_half_fraction_with_the_default_model_is_orthogonal(count):
    names = "ABCDEFG"[:count]
    frame = crossing(Rep=2, **dict.fromkeys(names[:-1], 2))
    frame[names[-1]], frame["Block"] = frame[list(names[:-1])].sum(axis=1) % 2, frame[list("ABC")].sum(axis=1) % 2
    found = parse(factorial(names, "unit Rep; unit Block in Rep; unit Run in Block")).fit(frame)
    table, means = by_term(found.anova), frame.groupby("A")["y"].mean()
    assert found.method == "strata" and table.loc["A:B:C", "stratum"] == "Block"
    close(table.loc["A", "ss"], len(frame) * (means[1] - means[0]) ** 2 / 4)
    close(table["ss"].sum(), frame["y"].var(ddof=0) * len(frame))


@pytest.mark.parametrize("lost", [0, 1])
@pytest.mark.parametrize("order", [("A:B", "C:D"), ("C:D", "A:B")])
def test_terms_that_share_some_df_are_each_tested_after_the_other(lost, order):
    frame = crossing(k=2, A=3, B=3, C=3).assign(D=lambda d: (d.A + d.B + d.C) % 3)[lost:]
    found = parse(factorial("ABCD", "unit Run") + f"; model A + B + C + D + {' + '.join(order)}")
    table, full = by_term(found.fit(frame).anova), residual_ss(frame, ["AB", "CD"])
    expected = [[2, residual_ss(frame, others) - full] for others in (["A", "B", "CD"], ["AB", "C", "D"])]
    close(table.loc[["A:B", "C:D"], ["df", "ss"]], expected)
    close(table.loc["A:B", "eta2"], expected[0][1] / residual_ss(frame, [""]))
    assert "shares 2 of its 4 df" in message(found.fit(frame), "aliased")
    assert by_term(found.fit(frame, ss=1).anova).loc[list(order), "df"].tolist() == [4, 2]


def test_an_alias_of_part_of_a_term_says_how_much():
    frame = crossing(k=2, A=3, B=3).assign(C=lambda d: (d.A + d.B) % 3)
    found = parse(factorial("ABC", "unit Run") + "; model A + B + C + A:B")
    assert all("C = A:B (2 of its 4 df)" in message(found.fit(rows), "aliased") for rows in (frame, frame[1:]))


def test_treatments_that_cross_unevenly_lose_efficiency_to_each_other():
    frame = pd.DataFrame([(0, 0)] * 8 + [(0, 1)] * 4 + [(1, 0)] * 4 + [(1, 1)] * 8, columns=["A", "B"])
    check = parse(factorial("AB", "unit Run")).check(frame)
    anatomy = check.anatomy
    assert repr(check).count("0.8889") == 2
    # The two columns correlate by 1/3, so each keeps 1 - 1/9.
    close(anatomy[["adjusted_efficiency", "efficiency"]].T, [[8 / 9, 8 / 9, 1], [1, 1, 1]])
