"""Groups with no events, or nothing else: against closed forms of the deviance."""

import pickle

import numpy as np
import pandas as pd
import pytest
from cases import close, codes, crossing, drawn_means, message, parse, warned
from scipy import optimize, special, stats

ONE_WAY = "treatment A; unit U; randomize A on U; response "
MICE = "treatment A; unit M; unit S in M; randomize A on M; response count(y)"
TWO_WAY = "treatment A; treatment B; unit U; randomize A, B on U; response proportion(y of n)"


def deaths(*dead):
    frame = crossing(A=len(dead), k=10)
    return parse(ONE_WAY + "proportion(y)").fit(frame.assign(y=frame.k < np.array(dead)[frame.A]))


def binomial_deviance(dead, total, chance):
    dead, total = np.asarray(dead), np.asarray(total)
    return 2 * np.sum(special.rel_entr(dead, total * chance) + special.rel_entr(total - dead, total * (1 - chance)))


def test_none_of_ten_is_tested_by_the_deviance_of_the_padded_table():
    found = deaths(0, 7, 8)
    expected = binomial_deviance([0.5, 7, 8], [11, 10, 10], 15.5 / 31)
    close(found.anova.loc[0, ["df", "den_df", "f", "p"]], [2, 27, expected / 2, stats.f.sf(expected / 2, 2, 27)], 1e-6)
    pair = binomial_deviance([0.5, 7], [11, 10], 7.5 / 21)
    close(found.compare("A", adjust="none").p[0], stats.f.sf(pair, 1, 27), 1e-6)
    assert "A 0 has only zeros" in message(found, "separation")
    close(pickle.loads(pickle.dumps(found)).compare("A").p, found.compare("A").p)


def test_a_mean_of_zero_has_an_upper_limit_only():
    row = deaths(0, 7, 8).means("A").iloc[0]
    upper = optimize.brentq(lambda p: binomial_deviance(0.5, 11, p) - stats.f.isf(0.05, 1, 27), 0.05, 0.9)
    close(row[["back_estimate", "back_lower", "back_upper"]], [0, 0, upper], 1e-4)
    assert pd.isna(row["lower"])


@pytest.mark.parametrize("options", [{}, {"control": 0}, {"adjust": "scheffe"}, {"adjust": "bonferroni"}])
def test_limits_agree_with_p_values(options):
    for dead in range(2, 9):
        for row in deaths(0, dead, 10).compare("A", **options).fillna({"lower": -np.inf, "upper": np.inf}).itertuples():
            assert (row.p < 0.05) == (row.lower > 0 or row.upper < 0)


def test_two_groups_of_zeros_do_not_differ_whatever_their_exposures():
    frame = crossing(A=3, k=4).assign(n=lambda d: np.where(d.A == 1, 1e4, 1), y=lambda d: (d.A == 2) * (3 + d.k))
    row = parse(ONE_WAY + "count(y per n)").fit(frame).compare("A", adjust="none").iloc[0]
    assert row["p"] == 1 and row[["lower", "upper"]].isna().all()
    # None in an exposure of 4 is no evidence of a rate above 18 in 40,000.
    frame = crossing(A=3, k=4).assign(n=lambda d: np.where(d.A, 1e4, 1), y=lambda d: (d.A > 0) * (3 + d.k))
    assert parse(ONE_WAY + "count(y per n)").fit(frame).anova.p[0] > 0.99


def test_the_other_groups_are_compared_as_if_the_zeros_were_not_there():
    frame = crossing(A=3, m=4, k=3).assign(M=lambda d: 4 * d.A + d.m)
    frame["y"] = np.random.default_rng(1).poisson(8 * (frame.A != 1) * (1 + frame.m) * (1 + frame.k / 2))
    found, others = (parse(MICE).fit(each) for each in (frame, frame.query("A != 1")))
    table, keys = found.compare("A", adjust="none"), ["estimate", "se", "df", "p"]
    close(table.loc[1, keys], others.compare("A").loc[0, keys], 1e-4)
    assert found.anova["df"][0] == 2 and found.anova.p[0] < 0.001 and (table.p[[0, 2]] < 0.001).all()
    assert found.compare("A", adjust="hsu").p[1] < 0.001 and "pure-chance" not in codes(found)
    assert found.plot_residuals() and len(found.diagnose()["checks"]) and len(found.predict("M")) == 12


def test_findings_and_figures_show_the_counts():
    found = deaths(0, 7, 8)
    assert "A 2 had 8 of 10 and A 0 had 0 of 10: at least" in found.findings[0]
    close(drawn_means(found.plot_means("A")), [0, 70, 80], 1e-6)
    assert found.letters("A")["letters"].tolist() == ["b", "a", "a"]


def test_a_cell_of_successes_leaves_every_term_its_test():
    frame = crossing(A=2, B=3, k=4).assign(n=20, y=lambda d: np.where((d.A == 1) & (d.B == 2), 20, 8 + d.k))
    found = parse(TWO_WAY).fit(frame)
    assert "A 1, B 2 has nothing but successes" in message(found, "separation")
    assert found.anova["df"].tolist() == [1, 2, 2] and found.anova.p[2] < 1e-4
    assert found.simple_effects("A", "B").p.round(3).tolist() == [1, 1, 0]
    assert "separation" not in codes(parse(TWO_WAY + "; model A + B").fit(frame))


def test_with_nothing_but_extremes_the_test_says_what_it_assumes():
    frame = crossing(A=2, k=4).assign(n=20, y=lambda d: 20 * d.A)
    found = parse(ONE_WAY + "proportion(y of n)").fit(frame)
    close(found.anova.f, [binomial_deviance([0.5, 80.5], [81, 81], 0.5)], 1e-6)
    assert "pure-chance" in warned(found) and "pure-chance" not in codes(deaths(0, 10))
    assert found.diagnose()["checks"].empty


def test_pairs_in_which_one_treatment_has_only_zeros():
    frame = crossing(K=6, A=2).assign(y=lambda d: d.A * (9 + 7 * d.K))
    found = parse("treatment A; unit K; unit P in K; randomize A on P; response count(y)").fit(frame)
    assert found.anova.p[0] < 0.01 and warned(found) == {"separation"}


def test_a_covariate_that_separates_is_significant_and_the_treatment_is_not():
    found = parse(ONE_WAY + "proportion(y); covariate x").fit(crossing(A=2, x=10).assign(y=lambda d: d.x > 4))
    p = found.anova.set_index("term").p
    assert p["x"] < 0.01 and p["A"] > 0.9 and "follow exactly from A and x" in message(found, "separation")


def test_a_time_course_that_reaches_zero():
    frame = crossing(M=12, T=4).assign(A=lambda d: d.M % 2)
    frame["y"] = np.random.default_rng(2).poisson(np.where(frame.A * frame["T"] == 3, 0, 15 + frame.M))
    text = "treatment A; intrinsic T; unit M; unit V in M; randomize A on M; observe T on V; response count(y)"
    found = parse(text).fit(frame)
    assert found.anova.p[2] < 0.001 and found.compare("A", by="T").p[3] < 0.001
    assert found.means("A", by="T")["back_upper"].notna().all() and found.plot_time_course("T", "A")
