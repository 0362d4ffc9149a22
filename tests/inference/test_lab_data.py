"""Ranks of few units, ceilings, scaled controls, dropouts and limits of curves; and the findings on them."""

import numpy as np
import pytest
from cases import by_term, close, codes, crossing, effects, message, parse, warned
from labs import (
    ASSAY,
    CAPPED,
    COURSE,
    CROWDED,
    FACTORIAL,
    NARROW,
    NOISY,
    ONE_WAY,
    PARTIAL,
    WELLS,
    WIDE,
    groups,
    tumours,
)
from scipy import stats

import hasse
from hasse.inference.assumptions import noisy_pairs


def p_of(fit, term="A"):
    return by_term(fit.anova).loc[term, "p"]


def is_hedged(fit):
    return fit.findings[0].startswith("It is in doubt whether") and "as analysed" in fit.findings[0]


@pytest.mark.parametrize("other", [[7, 8, 9], [7, 8, 9, 10], [2.5, 8, 9]])
def test_ranks_of_very_few_get_wilcoxons_exact_p(other):
    fit = parse(ONE_WAY + "rank(y)").fit(groups([1, 2, 3], other))
    row = fit.compare("A").iloc[0]
    close([p_of(fit), row["p"]], [stats.mannwhitneyu([1, 2, 3], other, method="exact").pvalue] * 2, rel=1e-6)
    assert row["lower"] < 0 < row["upper"] and "all arrangements" in fit.methods and "exact-ranks" in codes(fit)


def test_three_small_groups_get_the_exact_kruskal_wallis_test_and_pairs_their_own():
    values = [1, 2, 3], [4, 5, 6], [70, 80, 90]
    fit = parse(ONE_WAY + "rank(y)").fit(groups(*values))
    exact = stats.permutation_test(
        values, lambda *x: stats.kruskal(*x).statistic, n_resamples=2000, alternative="greater"
    )
    close([p_of(fit), *fit.compare("A", adjust="none")["p"]], [exact.pvalue, 0.1, 0.1, 0.1], rel=1e-6)
    old = parse(ONE_WAY + "rank(y)").fit(groups(*values), method="least-squares")
    close(p_of(old), stats.f_oneway([1, 2, 3], [4, 5, 6], [7, 8, 9]).pvalue)


def test_ranks_in_a_factorial_are_exchanged_within_the_other_factor():
    frame = crossing(A=2, B=2, k=3).assign(y=lambda d: d.y / 10 + d.A + 5 * d.B)
    fit = parse(FACTORIAL + "rank(y)").fit(frame)
    # Of the 20 x 20 arrangements, two are as extreme; and two of the 20 at each B.
    close([p_of(fit), *fit.compare("A", by="B")["p"]], [2 / 400, 0.1, 0.1], rel=1e-6)


def test_a_result_that_the_exact_test_loses_is_in_doubt():
    first, second = [1, 2, 3, 5], [4, 6, 7, 8]
    fit = parse(ONE_WAY + "rank(y)").fit(groups(first, second))
    exact = stats.mannwhitneyu(first, second, method="exact").pvalue
    assert p_of(fit) < 0.05 and f"p = {exact:.2g} rather" in message(fit, "exact-ranks") and is_hedged(fit)
    assert f"By the exact test, p = {exact:.2g}. If the analysis holds, the relative" in fit.findings[0]


def test_ranks_of_groups_that_differ_in_spread():
    fit = parse(ONE_WAY + "rank(y)").fit(groups(WIDE, NARROW))
    welch = stats.ttest_ind(WIDE, NARROW, equal_var=False).pvalue
    assert f"p = {welch:.2g} rather" in message(fit, "equal-variances") and is_hedged(fit)
    # A spread that grows with the mean is no cause for doubt.
    assert not warned(parse(ONE_WAY + "rank(y)").fit(groups(np.exp(np.array(NARROW[::2]) + 4), np.exp(NARROW))))


def test_a_noisy_pair_beside_quiet_groups():
    frame = NOISY.assign(y=NOISY.y * np.where(NOISY.A < "c", 1.6, 1))
    table = parse(ONE_WAY + "y").fit(frame).compare("A", adjust="none")
    welch = stats.ttest_ind(frame.y[8:12], frame.y[12:], equal_var=False).pvalue
    assert table["p"].iloc[-1] < 0.05 and f"c against d has p = {welch:.2g}" in message(table, "equal-variances")
    assert "seem to vary more than the others" in message(table, "equal-variances")


@pytest.mark.parametrize("turn", [lambda y: y, lambda y: 100 - y, lambda y: y * 0.035])
def test_an_interaction_at_the_end_of_a_scale(turn):
    fit = parse(FACTORIAL + "y").fit(CAPPED.assign(y=turn(CAPPED.y)))
    assert p_of(fit, "A:B") < 0.05 and "ceiling" in warned(fit) and is_hedged(fit)


def test_a_baseline_set_to_100_is_no_ceiling():
    frame = crossing(A=2, Mouse=5, Day=3).assign(y=lambda d: 100 - (d.Day > 0) * (10 + d.y + 4 * d.A * d.Day))
    assert "ceiling" not in codes(parse(COURSE + "y").fit(frame))


def scaled(by, target=100, centre="mean"):
    frame = effects(crossing(E=3, A=2, k=3), E_A=1.0).assign(y=lambda d: np.exp(0.15 * d.y + 0.5 * d.A))
    controls = frame.y.where(frame.A == 0).groupby(frame[by] if by else 0 * frame.A).transform(centre)
    return frame.assign(y=(target * frame.y / controls).round(0 if target == 100 else 3))


@pytest.mark.parametrize("options", [{}, {"target": 1}, {"target": 1, "centre": lambda y: np.exp(np.log(y).mean())}])
def test_wells_pooled_after_scaling(options):
    fit = parse(ONE_WAY + "y").fit(scaled("E", **options)[["A", "y"]])
    assert "in 3 lots" in message(fit, "scaled-controls") and is_hedged(fit)
    assert "scaled-controls" in codes(fit.compare("A"))


def test_scaling_by_one_number_is_asked_about_and_other_means_are_not():
    fit = parse(ONE_WAY + "y").fit((frame := scaled(None, 1))[["A", "y"]])
    assert (
        "p is right" in message(fit, "scaled-controls") and not is_hedged(fit) and "If that was done" in fit.findings[0]
    )
    assert "scaled-controls" not in codes(parse(ONE_WAY + "y").fit(frame[["A"]].assign(y=frame.y * 1.02)))
    declared = parse("treatment A; unit E; unit W in E; randomize A on W; response y")
    assert "scaled-controls" not in codes(declared.fit(scaled("E")))


@pytest.mark.parametrize(
    ("kind", "summary"),
    [("slope", lambda y: np.polyfit(range(4), y, 1)[0]), ("peak", np.max), ("auc", np.trapezoid), ("change", np.ptp)],
)
def test_an_arm_that_stopped_early_is_compared_over_the_days_that_all_share(kind, summary):
    frame = tumours()
    fit = parse(COURSE + f"{kind}(y over Day)").fit(frame[(frame.A == 0) | (frame.Day < 4)])
    values = [summary(mouse.y.to_numpy()) for _, mouse in frame[frame.Day < 4].groupby(["A", "Mouse"])]
    close(p_of(fit), stats.ttest_ind(values[:7], values[7:]).pvalue)
    assert "Day 0 to 3" in fit.findings[0] and "Day 0 to 3" in fit.methods and not warned(fit)


@pytest.mark.parametrize("response", ["y", "slope(y over Day)"])
def test_culled_mice_have_a_warning_and_lost_values_none(response):
    frame = tumours(0.3)
    culled = frame.groupby(["A", "Mouse"]).y.shift().gt(1.95).groupby([frame.A, frame.Mouse]).cummax()
    fit = parse(COURSE + response).fit(frame[~culled])
    assert "among the highest" in message(fit, "dropouts") and "those that were left" in " ".join(fit.findings)
    assert "dropouts" in codes(fit.compare("A")) & codes(fit.means("A"))
    assert "dropouts" not in codes(parse(COURSE + response).fit(frame.drop(index=[5, 8, 20, 47, 59])))


@pytest.mark.parametrize("line", ["curve bottom = 0, top = 100", "curve bottom shared"])
def test_a_limit_that_one_drug_does_not_reach(line):
    fit = parse(f"{ASSAY}; {line}").fit(PARTIAL)
    assert p_of(fit) < 0.05 and "do not fit" in message(fit, "curve-limits") and is_hedged(fit)
    sound = WELLS.assign(y=100 / (1 + WELLS.Dose / 40 / 3**WELLS.A) + 4 * WELLS.y)
    assert not warned(parse(f"{ASSAY}; {line}").fit(sound))


def test_a_negative_variance_is_no_warning():
    frame = crossing(E=4, A=3).assign(y=lambda d: d.y - 0.95 * d.groupby("E").y.transform("mean"))
    fit = parse("treatment A; unit E; unit W in E; randomize A on W; response y").fit(frame)
    assert "negative-variance" in codes(fit) and not warned(fit)


def test_an_interaction_of_percentages_that_crowd_under_100_is_in_doubt():
    fit = parse(FACTORIAL + "y").fit(CROWDED)
    assert is_hedged(fit) and "logit(y / 100)" in message(fit, "ceiling")
    assert "ceiling" not in codes(parse(FACTORIAL + "y").fit(CROWDED.assign(y=CROWDED.y / 2)))


@pytest.mark.parametrize("lost", [[], [2], [5], [15]])
def test_whole_percents_of_control_are_found_though_wells_were_lost(lost):
    controls = [95, 104, 98, 103, 101, 97, 106, 95, 100, 93, 103, 104, 99, 102, 96, 103]
    fit = parse(ONE_WAY + "y").fit(groups(np.delete(controls, lost), np.arange(70, 86)))
    assert is_hedged(fit) and "in 4 lots" in message(fit, "scaled-controls")


def test_noisy_pairs_among_many_groups_need_no_second_fit(monkeypatch):
    monkeypatch.setattr(noisy_pairs, "by_group", lambda *_: pytest.fail("it was fitted again"))
    asked, welch = [], noisy_pairs.with_group_variances
    monkeypatch.setattr(noisy_pairs, "with_group_variances", lambda *given: asked.append(1) or welch(*given))
    quiet = [[k, k + 0.3, k - 0.3, k + 0.1] for k in range(11)]
    values = np.concatenate([*quiet, NOISY.y[8:] + 20])
    fit = parse(ONE_WAY + "y").fit({"A": np.repeat(np.arange(13), 4), "y": values})
    with pytest.warns(hasse.HasseWarning):
        notes = fit.compare("A", adjust="none").attrs["notes"]
    assert asked and "equal-variances" in [note.code for note in notes]
