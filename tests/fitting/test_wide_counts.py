"""Counts whose rows differ widely, counts with two solutions, and lopsided curves. All the data are simulated."""

import numpy as np
import pandas as pd
import pytest
from cases import close, codes, crossing, error_of, message, parse, warned
from dense import Dense, contrasts, same
from scipy import optimize, special, stats

pytestmark = pytest.mark.filterwarnings("ignore::hasse.HasseWarning")
ONE_WAY = "treatment A; unit U; randomize A on U; response count(y)"
QUADRATIC = "; dispersion quadratic"
LOADS = np.array([[21, 35, 48, 90, 30], [15, 60, 110, 2900, 40]]) * 100_000


def groups(values):
    return pd.DataFrame({"A": np.repeat(np.arange(len(values)), len(values[0])), "y": np.ravel(values)})


def test_large_counts_get_the_analysis_of_their_logs_and_say_so():
    found, expected = parse(ONE_WAY).fit(groups(LOADS)), stats.ttest_ind(*np.log(LOADS))
    close([found.anova["p"][0], found.compare("A")["p"][0]], [expected.pvalue] * 2, 1e-4)
    close(found.compare("A")[["lower", "upper"]].iloc[0], expected.confidence_interval(), 1e-4)
    close(found.means("A")["back_estimate"], stats.gmean(LOADS, axis=1), 1e-4)
    for text in (message(found, "wide-spread"), found.methods, message(found.compare("A"), "back-transformed")):
        assert "geometric means" in text
    assert "wide-spread" not in warned(found)


def test_plain_averages_can_be_kept_with_a_warning():
    loads = np.array([[21, 35, 48, 90, 30], [15, 60, 1100, 900, 40]]) * 10
    found = parse(ONE_WAY + QUADRATIC).fit(groups(loads))
    close(found.means("A")["back_estimate"], loads.mean(axis=1))
    assert found.anova["p"][0] < 0.05 < stats.ttest_ind(*np.log(loads)).pvalue and "wide-spread" in warned(found)
    assert "both constant and quadratic" in error_of(parse, ONE_WAY + QUADRATIC + "; dispersion constant")


@pytest.mark.parametrize("trials", [None, 40])
def test_small_wide_counts_in_blocks_are_a_fixed_point_of_dense_reml(trials):
    frame, rng = crossing(K=8, A=2).sort_values(["K", "A"]), np.random.default_rng(3)
    eta = 0.9 * rng.standard_normal(16) + np.linspace(-2.5, 2.5, 8)[frame.K] + frame.A.to_numpy() - 2
    frame["y"] = y = rng.binomial(trials, special.expit(eta)) if trials else rng.poisson(40 * np.exp(eta))
    response = "proportion(y of 40)" if trials else "count(y)"
    found = parse(f"treatment A; unit K; unit P in K; randomize A on P; response {response}").fit(frame)
    theta, x = found.variances["estimate"].tolist(), np.column_stack([contrasts(frame, "A"), np.ones(16)])
    eta = np.log(y + 0.5) - (np.log(40.5 - y) if trials else 0)
    for _ in range(40):  # Schall's (1991) rounds, at these variances.
        mean = 40 * special.expit(eta) if trials else np.exp(eta)
        w = mean * (1 - mean / 40) if trials else mean
        dense = Dense(lambda t, w=w: t[0] * same(frame, "K") + np.diag(t[1] + 1 / w), theta, x, eta + (y - mean) / w)
        eta = dense.y - dense.p @ dense.y / w
    assert "wide-spread" in codes(found) and min(theta) > 0 and np.abs(dense.score * theta).max() < 1e-4
    close(found.anova["f"].dropna(), [dense.beta[0] ** 2 / dense.phi[0, 0]], 1e-5)


def test_a_sterile_group_leaves_the_others_the_test_of_their_logs():
    found = parse(ONE_WAY).fit(groups([*LOADS, [0] * 5]))
    p = found.compare("A", adjust="none")["p"]
    close(p[:1], [stats.ttest_ind(*np.log(LOADS)).pvalue], 1e-3)
    assert p[1:].max() < 1e-4 and {"separation", "wide-spread"} <= set(codes(found))


def test_of_two_solutions_the_likelier_is_given():
    counts = [[1, 2, 2], [9, 22, 10], [100, 73, 93]]
    means, variances = np.mean(counts, axis=1), np.var(counts, axis=1, ddof=1)

    def deviance(theta):
        """In a one-way layout, REML sets each group's variance against phi mean + kappa mean^2."""
        expected = theta[0] * means + theta[1] * means**2
        return np.sum(np.log(expected) + variances / expected)

    options = {"method": "Nelder-Mead", "bounds": [(1, 20), (0, 2)], "options": {"xatol": 1e-9, "fatol": 1e-13}}
    best, other = (optimize.minimize(deviance, start, **options) for start in ([2.5, 0.002], [1.0, 0.13]))
    assert best.fun < other.fun and other.x[1] > 2 * best.x[1]
    found, first = (parse(ONE_WAY + line).fit(groups(counts)) for line in ("", QUADRATIC))
    close([found.variances["estimate"][0], first.variances["estimate"][0]], [best.x[1], other.x[1]], 1e-3, 1e-6)
    assert "two-solutions" in codes(found)


def test_the_limits_of_an_ld50_allow_for_a_lopsided_curve():
    x = np.repeat(np.linspace(-3, 2, 6), 3)
    dead = np.round(100 * -np.expm1(-np.exp(0.75 * x))) + np.tile([-1, 0, 1], 6)
    half, text = np.log(np.log(2)) / 0.75, "unit Tank; covariate x; response proportion(y of 100)"
    bent, straight = (
        parse(text + line).fit({"x": x, "y": dead}).means("x", reaching=0.5) for line in ("", "; dispersion constant")
    )
    assert straight["upper"][0] < half and "lopsided-curve" in warned(straight)
    assert bent["lower"][0] < half < bent["upper"][0] and not warned(bent)
