import numpy as np
import pytest
from cases import (
    REPEATED,
    by_term,
    close,
    codes,
    crossing,
    data,
    design,
    effects,
    error_of,
    fit,
    message,
    parse,
    warned,
)
from scipy import stats

from hasse import limits

GROWTH = REPEATED["growth"]
LOST = [4, 8, 9, 22, 40, 57, 73, 74]  # the rows that repeated.R removes from the tumours
VISITS = (
    "treatment Drug; intrinsic Time; unit Visit in Mouse; randomize Drug on Mouse; observe Time on Visit; response y"
)
COURSE = VISITS + "; unit Mouse in Drug"
BLOCKED = VISITS + "; unit Block; unit Mouse in Block"


def course(seed=0, **counts):
    """Mice that drift apart."""
    frame = crossing(seed, **(counts or {"Drug": 3, "Mouse": 5, "Time": 4}))
    mice = frame.groupby([name for name in frame if name not in ("Time", "y")]).ngroup()
    return frame.assign(
        y=frame["y"] + np.random.default_rng([seed, 2]).normal(size=len(frame))[mice] * (1 + frame["Time"])
    )


def test_greenhouse_geisser_agrees_with_afex():
    table = by_term(fit("growth").anova)
    close(table[["f", "p"]].T, [GROWTH["f"], GROWTH["p"]], 1e-5, 1e-18)
    close(table["epsilon"], [np.nan, *GROWTH["epsilon"][1:]], 1e-6)
    assert "repeated-measures" in codes(fit("growth"))


def test_own_errors_agree_with_the_multivariate_model_of_afex():
    found, columns = fit("growth"), ["estimate", "se", "df"]
    close(found.means("Age", by="Sex")[columns].T, GROWTH["means"], 1e-6)
    close(found.compare("Sex", by="Age")[columns].T, GROWTH["sexes"], 1e-6)
    close(found.compare("Age")[columns].T, GROWTH["ages"], 1e-6)
    close(found.compare("Age")["p"], GROWTH["ages_p"], 1e-4, 1e-9)


def test_lost_values_agree_with_clubsandwich():
    found = design("tumours").fit(data("tumours").drop(index=LOST))
    close(found.compare("Drug", by="Day")[["estimate", "se", "df"]].T, REPEATED["lost"], 1e-5)
    assert "CR2" in message(found, "repeated-measures")


@pytest.mark.parametrize("lost", [[], LOST])
def test_equal_correlations_give_the_uncorrected_tests_and_the_same_estimates(lost):
    frame = data("tumours").drop(index=lost)
    found, equal = design("tumours").fit(frame), design("tumours", "correlation equal over Day").fit(frame)
    close(found.anova["p_uncorrected"].fillna(found.anova["p"]), equal.anova["p"])
    close(found.contrasts[["estimate", "ss", "p_uncorrected"]], equal.contrasts[["estimate", "ss", "p"]])
    assert "epsilon" not in equal.anova and "repeated-measures" not in codes(equal)
    rows = found.anova.dropna(subset="epsilon")
    close(rows["p"], stats.f.sf(rows["f"], rows["epsilon"] * rows["df"], rows["epsilon"] * rows["den_df"]))


@pytest.mark.parametrize("seed", range(5))
def test_a_contrast_is_the_analysis_of_that_contrast_in_each_mouse(seed):
    frame = course(seed)
    found = parse(COURSE + "; trend Time: 1 by Drug").fit(frame)
    slopes = frame.groupby(["Drug", "Mouse"]).apply(lambda m: np.polyfit(m["Time"], m["y"], 1)[0])
    row = found.contrasts.set_index("name").loc["Drug:Time linear"]
    close(row[["f", "p", "den_df"]], [*stats.f_oneway(*(slopes[drug] for drug in range(3))), 12])
    assert found.contrasts["name"].tolist() == [
        f"{t}Time {d}" for t in ("", "Drug:") for d in ("linear", "lack of fit")
    ]
    last = frame.query("Time == 3")
    expected = stats.f_oneway(*(group["y"] for _, group in last.groupby("Drug")))
    close(found.simple_effects("Drug", "Time").iloc[-1][["f", "p"]], expected)


def test_in_blocks_each_time_has_the_analysis_of_its_own_blocks():
    frame = effects(course(Block=4, Drug=3, Time=4), Block_Time=2)
    found = parse(BLOCKED).fit(frame)
    alone = parse("treatment Drug; unit Block; unit Mouse in Block; randomize Drug on Mouse; response y")
    last, columns = alone.fit(frame.query("Time == 3").drop(columns="Time")), ["estimate", "se", "df"]
    close(found.compare("Drug", by="Time")[columns][-3:], last.compare("Drug")[columns])
    close(found.means("Drug", by="Time")[columns][-3:], last.means("Drug")[columns])
    changes = frame.pivot_table("y", "Block", "Time")
    close(found.compare("Time", adjust="none")["p"][0], stats.ttest_rel(changes[0], changes[1]).pvalue)


def test_with_a_baseline_covariate_the_f_tests_are_still_greenhouse_geisser():
    frame = course()
    plain = by_term(parse(COURSE).fit(frame).anova)
    frame["x"] = np.random.default_rng(5).normal(size=15)[frame["Drug"] * 5 + frame["Mouse"]]
    found = parse(COURSE + "; covariate x").fit(frame)
    close(
        by_term(found.anova).loc["Drug:Time", ["f", "epsilon", "p"]],
        plain.loc["Drug:Time", ["f", "epsilon", "p"]],
        1e-5,
    )
    errors = found.compare("Drug", by="Time")["se"]
    assert errors.iloc[-1] > 1.5 * errors.iloc[0]


def test_dropout_does_not_inflate_the_test_between_subjects():
    frame = crossing(Drug=4, Mouse=5, Time=5).query("Mouse > 1 or Time < 2")
    rng, times = np.random.default_rng(0), frame["Time"].to_numpy()
    mice = (frame["Drug"] * 5 + frame["Mouse"]).to_numpy()
    values = {f"g{i}": (rng.normal(size=20)[mice] + 0.3 * rng.normal(size=len(frame))) * 2.0**times for i in range(200)}
    table = parse(COURSE).fit_many(frame.to_dict("list") | values, "g*").query("term == 'Drug'")
    assert np.mean(table["p"] < 0.05) < 0.1 < np.mean(table["p_uncorrected"] < 0.05)


def test_a_time_that_one_mouse_reaches_has_no_error():
    found = parse(COURSE).fit(course().query("Time < 3 or Drug > 0 or Mouse == 0"))
    table = found.means("Drug", by="Time").set_index(["Time", "Drug"])
    assert table["se"].isna().tolist() == [False] * 9 + [True, False, False]
    assert by_term(found.anova)["p"].notna().all()


def test_a_baseline_set_to_100_is_not_tested():
    frame = course()
    table = parse(COURSE).fit(frame.assign(y=frame["y"].where(frame["Time"] > 0, 100))).compare("Drug", by="Time")
    assert table["p"].isna().tolist() == [True] * 3 + [False] * 9


def test_a_layout_too_large_for_the_sandwich_gets_the_least_epsilon(monkeypatch):
    monkeypatch.setattr(limits, "DENSE_BLOCK", 20)
    found = parse(COURSE).fit(course()[1:])
    close(by_term(found.anova).loc[["Time", "Drug:Time"], "epsilon"], [1 / 3, 1 / 3])
    assert "repeated-measures" in warned(found)


def test_many_responses_are_corrected_as_single_ones_are():
    frame = course().assign(z=course(1)["y"], w=course(2)["y"].where(lambda y: y.index != 3))
    table = parse(COURSE).fit_many(frame, ["y", "z", "w"])
    single = parse(COURSE).fit(frame, ["y", "z", "w"]).anova
    close(table[["f", "p", "epsilon", "p_uncorrected"]], single[["f", "p", "epsilon", "p_uncorrected"]])


def test_two_levels_a_randomized_factor_and_a_random_one_are_not_repeated():
    assigned = COURSE.replace("intrinsic", "treatment").replace("observe", "randomize")
    for text, frame in ((COURSE, course().query("Time < 2")), (assigned, course())):
        assert "epsilon" not in parse(text).fit(frame).anova
    assert "epsilon" not in parse(COURSE.replace("intrinsic", "random intrinsic")).fit(course()).anova


def test_the_table_between_blocks_refuses_repeated_measures():
    frame = crossing(Mouse=3, Time=3).query("Mouse != Time")
    text = "intrinsic Time; unit Mouse; unit Visit in Mouse; observe Time on Visit; response y"
    assert "correlation equal over Time" in error_of(parse(text).fit, frame, method="strata")


def test_the_other_commands_know_of_them():
    found = design("tumours")
    assert "repeated-measures" in codes(found.check()) & codes(found.simulate(seed=1))
    assert "corrected for repeated measures" in repr(found.diagram())
    assert all(
        "assumes equal" in found.export(to).replace("\n#", "").replace("\n  ", "") for to in ("aov", "lmer", "sas")
    )
