"""Tests on the means of units, and the quasi-F test in its summed form."""

import numpy as np
import pandas as pd
import pytest
from cases import by_term, close, codes, crossing, data, design, effects, error_of, message, parse
from scipy import stats

CELLS = parse("treatment Drug; unit Mouse in Drug; unit Cell in Mouse; randomize Drug on Mouse; response y")
QUASI = parse(
    "treatment A; random treatment B; random treatment C; unit U in A:B:C; randomize A, B, C on U; response y"
)


def cells(first, second, seed=0):
    mouse = np.repeat(np.arange(len(first) + len(second)), [*first, *second])
    y = np.random.default_rng(seed).normal(size=len(mouse))
    return pd.DataFrame({"Drug": (mouse >= len(first)) * 1, "Mouse": mouse, "y": y})


@pytest.mark.parametrize("seed", range(5))
def test_few_very_unequal_units_get_the_t_test_on_their_means(seed):
    frame = effects(cells([5, 40, 200], [12, 90, 150], seed), seed, Mouse=seed)
    found, means = CELLS.fit(frame), frame.groupby(["Drug", "Mouse"])["y"].mean()
    expected = stats.ttest_ind(means[0], means[1])
    assert found.method == "unit-means" and found.n == len(found.residuals) == len(frame)
    close(found.anova["p"][0], expected.pvalue)
    close(found.compare("Drug")[["lower", "upper"]], [expected.confidence_interval()], 1e-6)
    close(found.variances["estimate"], CELLS.fit(frame, method="reml").variances["estimate"])


@pytest.mark.parametrize(
    ("first", "second"),
    [([3, 4, 2], [4, 4, 3]), ([1, 4, 4], [4, 4, 4]), ([5, 6], [100, 120, 90, 150]), ([5, 5, 5], [200, 200, 200])],
)
def test_a_few_lost_values_or_small_units_in_one_group_stay_with_reml(first, second):
    assert CELLS.fit(cells(first, second)).method == "reml"


def test_options_of_reml_keep_reml():
    frame = cells([5, 40, 200], [12, 90, 150])
    assert {CELLS.fit(frame, **option).method for option in ({"unbounded": True}, {"ddf": "satterthwaite"})} == {"reml"}


def test_the_means_may_be_those_of_an_implied_term():
    frame = data("cells").drop(index=[0, 1, 13, 30])
    found = design("cells").fit(frame, method="unit-means")
    means = frame.groupby(["Experiment", "Drug"], as_index=False)["viability"].mean()
    close(by_term(found.anova).loc["Drug", "p"], by_term(design("cells").fit(means).anova).loc["Drug", "p"])
    assert "9 Drug:Experiment units" in message(found, "unit-means")
    assert "no subsamples" in error_of(design("oats").fit, data("oats"), method="unit-means")


def test_the_summed_quasi_f_follows_satterthwaite():
    frame = effects(crossing(A=3, B=4, C=5, U=2), A_B=1, A_C=1)
    table = by_term(QUASI.fit(frame, quasi_f="sum").anova)
    top, bottom = table.loc[["A", "A:B:C"]], table.loc[["A:B", "A:C"]]
    df = [side["ms"].sum() ** 2 / (side["ms"] ** 2 / side["df"]).sum() for side in (top, bottom)]
    f = top["ms"].sum() / bottom["ms"].sum()
    close(table.loc["A", ["f", "num_df", "den_df", "p"]], [f, *df, stats.f.sf(f, *df)])
    assert table.loc["A", "numerator"] == {"A": 1, "A:B:C": 1}
    close(table.loc["A:B", "p"], by_term(QUASI.fit(frame).anova).loc["A:B", "p"])
    many = QUASI.fit_many(frame.assign(z=frame["y"]), ["y", "z"], quasi_f="sum")
    close(many.query("term == 'A'")["p"], [table.loc["A", "p"]] * 2)


def test_a_denominator_below_zero_brings_the_summed_test():
    frames = (effects(crossing(seed, A=3, B=4, C=5, U=2), seed, A_B_C=3) for seed in range(100))
    fits = ((frame, QUASI.fit(frame, quasi_f="difference")) for frame in frames)
    frame, found = next(each for each in fits if np.isnan(by_term(each[1].anova).loc["A", "p"]))
    p = by_term(QUASI.fit(frame, quasi_f="sum").anova).loc["A", "p"]
    assert f"p = {p:.2g}" in message(found, "negative-denominator")
    many = QUASI.fit_many(frame.assign(z=frame["y"]), ["y", "z"], quasi_f="difference")
    assert "negative-denominator" in set(many["notes"])
    assert by_term(QUASI.fit(frame).anova).loc["A", "p"] == p


def test_the_summed_form_is_not_silently_ignored():
    assert "quasi-f" in codes(design("oats").fit(data("oats"), quasi_f="sum"))
    assert "difference or sum" in error_of(design("oats").fit, data("oats"), quasi_f="add")
