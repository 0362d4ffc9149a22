import numpy as np
import pandas as pd
import pytest
from cases import LOST, R, close, codes, crossing, data, design, error_of, fit, parse
from scipy import stats

import hasse
from hasse.inference.distributions import critical_value, dunnett_tail, noncentral_f_tail, tukey_tail
from hasse.inference.letters import letter_groups

ONE_WAY = hasse.parse("treatment Mother\nunit U\nrandomize Mother on U\nresponse Wt")
UNEQUAL = ONE_WAY.fit(data("foster")[3:])


@pytest.mark.parametrize("adjust", R["adjusted"])
def test_adjustments_agree_with_emmeans(adjust):
    table = UNEQUAL.compare("Mother", adjust=adjust)
    close(table["p"], R["adjusted"][adjust]["p.value"], 1e-6)
    close(table["lower"], np.nan if adjust in ("holm", "fdr") else R["adjusted"][adjust]["lower.CL"], 1e-5)


def test_whole_plots_at_one_subplot_level_mix_two_strata():
    for found, expected in [
        (fit("oats"), R["oats_pairs"]),
        (design("oats").fit(data("oats").drop(LOST)), R["lost"]["pairs"]),
    ]:
        table = found.compare("Variety", "Nitrogen")
        close(
            table[["estimate", "se", "df", "p"]].T, [expected[key] for key in ("estimate", "SE", "df", "p.value")], 1e-5
        )
        close(table["upper"], expected["upper.CL"], abs=1e-3)


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_dunnett_agrees_with_multcomp(alternative):
    table, expected = (
        UNEQUAL.compare("Mother", control="A", alternative=alternative),
        R["dunnett"][alternative.replace("-", ".")],
    )
    close(table["p"], expected["p"], abs=1e-5)
    half = (table["upper"] - table["estimate"]) if alternative == "less" else (table["estimate"] - table["lower"])
    close(half / table["se"], expected["critical"], 1e-4)


def test_dunnett_with_correlations_that_are_not_products():
    blocked = hasse.parse(design("tasting").text.replace("unit Judge", "fixed unit Judge"))
    found = blocked.fit(data("tasting").drop([1, 6, 10, 15, 19, 32]))
    table = found.compare("Wine", control="A")
    close(table["p"], R["dunnett_blocks"]["p"], abs=1e-3)
    close((table["upper"] - table["estimate"]) / table["se"], R["dunnett_blocks"]["critical"], 2e-3)
    assert table.equals(found.compare("Wine", control="A"))


@pytest.mark.parametrize(
    ("two_sided", "df", "m", "published"),
    [(True, 10, 3, 2.76), (True, 20, 9, 2.95), (False, 10, 3, 2.34), (False, 5, 2, 2.44)],
)
def test_dunnetts_tables(two_sided, df, m, published):
    # Dunnett (1955, 1964), 5% points.
    tail = dunnett_tail((np.eye(m) + 1) / 2, two_sided)
    close(critical_value(tail, 0.05, np.array([float(df)]), m, two_sided), published, abs=0.006)


@pytest.mark.parametrize("k", [2, 3, 20, 100])
@pytest.mark.parametrize("df", [1, 2.5, 30, 5000])
def test_the_studentized_range_agrees_with_scipy(k, df):
    q = np.array([0.3, 2, 4.5, 7, 30])
    close(tukey_tail(k)(q / np.sqrt(2), np.full(5, float(df))), stats.studentized_range.sf(q, k, df), 1e-5, 1e-8)


def test_far_tails_keep_their_digits():
    t, df = np.array([8.0, 20, 60]), np.array([200.0, 200, 40])
    close(tukey_tail(2)(t, df), 2 * stats.t.sf(t, df), 1e-6, 0)


@pytest.mark.parametrize("case", R["noncentral"])
def test_the_noncentral_f_agrees_with_r(case):
    df, den_df, ncp, power = case
    close(noncentral_f_tail(stats.f.isf(0.05, df, den_df), df, den_df, ncp), power, 1e-6)


def test_hsu():
    # With equal replication the limits are the differences plus and minus the one-sided Dunnett margin, cut at zero.
    found = fit("drugs")
    dunnett = found.compare("Drug", control="D1", alternative="greater")
    margin = (dunnett["estimate"] - dunnett["lower"])[0]
    for best, second in (("largest", ["D2", "D1", "D1", "D1"]), ("smallest", ["D3", "D3", "D4", "D3"])):
        table = found.compare("Drug", adjust="hsu", best=best)
        assert table["second"].tolist() == second
        close(table["lower"], np.minimum(table["estimate"] - margin, 0))
        close(table["upper"], np.maximum(table["estimate"] + margin, 0))


def test_ratios_agree_with_emmeans():
    table = fit("barley", response="log(Y2)").compare("Variety")
    close(table[["ratio", "ratio_lower", "p"]].T, [R["logs"][key] for key in ("ratio", "lower.CL", "p.value")], 1e-5)


def test_one_sed_is_given_only_where_it_serves():
    # Kaltenbach's drugs: sqrt(2 * 1.4775 / 8).
    close(fit("drugs").compare("Drug").attrs["sed"], 0.60776, 1e-4)
    assert UNEQUAL.compare("Mother").attrs["sed"] is None


def test_fishers_lsd_warns_when_unprotected():
    assert "unprotected" in codes(fit("oats").compare("Variety", adjust="none"))
    assert "unprotected" not in codes(fit("oats").compare("Nitrogen", adjust="none"))


@pytest.mark.parametrize("seed", range(30))
def test_letters_agree_with_any_pattern_of_significance(seed):
    rng = np.random.default_rng(seed)
    k = rng.integers(2, 45)
    alike = np.triu(rng.random((k, k)) < rng.random(), 1)
    alike |= alike.T
    letters = letter_groups(rng.random(k), alike)
    held = [set(x.split()) if any(" " in y for y in letters) else set(x) for x in letters]
    assert all(bool(held[i] & held[j]) == (alike[i, j] or i == j) for i in range(k) for j in range(k))


def test_letters_are_the_textbooks():
    assert fit("oats").letters("Nitrogen")["letters"].tolist() == ["c", "b", "a", "a"]


def test_awkward_labels_stay_whole():
    names = ["a - b", "a:b", "a", "-1"]
    found = ONE_WAY.fit(pd.DataFrame({"Mother": names * 2, "Wt": [1, 2, 3, 4, 2, 2.5, 5, 4]}))
    table = found.compare("Mother", control="a:b")
    assert set(table["first"]) == set(names) - {"a:b"} and set(table["second"]) == {"a:b"}
    assert "did you mean a:b?" in error_of(found.compare, "Mother", control="a:bb")


def test_only_estimable_comparisons_count():
    text = "treatment A\ntreatment B\nunit U\nrandomize A, B on U\nresponse y"
    found = hasse.parse(text).fit(crossing(A=3, B=2, r=3).query("A + B > 0"))
    close(found.compare("A")["p"], found.compare("A", adjust="none")["p"], 1e-6)
    assert found.letters("A")["letters"].isna().tolist() == [True, False, False]


def test_hsu_cuts_the_limits_of_clear_losers_at_zero():
    frame = crossing(Drug=3, r=4).assign(y=lambda d: (d["y"] + 20 * d["Drug"]) / 1000)
    table = parse("treatment Drug; unit U; randomize Drug on U; response y").fit(frame).compare("Drug", adjust="hsu")
    assert table["upper"][:2].tolist() == [0, 0] and table["lower"][2] == 0 and all(table["lower"][:2] < 0)


def test_names_and_signs_as_typed():
    found = fit("drugs")
    close(found.contrast("drug", "-D1 + D2")["estimate"], np.diff(found.means("Drug")["estimate"][:2]))
    assert "did you mean Drug?" in error_of(found.means, "Drag")
