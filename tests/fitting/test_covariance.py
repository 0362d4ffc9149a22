"""Variances by group, correlations and slopes: against R, closed forms, and a dense calculation."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from cases import ROOT, by_term, cells_of, close, codes, crossing, data, design, error_of, fit, message, parse, warned
from dense import Dense, contrasts, power, same
from scipy import stats

from hasse import limits

STORED = json.loads((ROOT / "tests/reference/covariances.json").read_text(encoding="utf-8"))["cases"]
COURSE = "treatment A; intrinsic T; unit M; unit V in M; randomize A on M; observe T on V; response y; "
LINES = "treatment A; unit M; unit V in M; randomize A on M; covariate T; response y; "
ONE_WAY = "treatment A; unit M; randomize A on M; response y; "
pytestmark = pytest.mark.filterwarnings("ignore::hasse.HasseWarning")


def course(mice=12, times=4, seed=0, lost=0.0, slopes=0.0):
    rng = np.random.default_rng(seed)
    frame = crossing(seed, M=mice, T=times).assign(A=lambda d: d.M % 2)
    frame["y"] = frame.groupby("M")["y"].cumsum() + (2 + slopes * frame["T"]) * rng.standard_normal(mice)[frame.M]
    return frame[rng.random(len(frame)) >= lost].reset_index(drop=True)


# The one stored case in which lmer stopped short of the maximum, by 0.70 in deviance. Its tests are of another fit.
SHORT = [case for case in STORED if case["kind"] == "random slopes, crossed"][1]


def test_the_maximum_is_higher_where_lmer_stopped_short():
    written, frame = parse(SHORT["design"]), pd.DataFrame(SHORT["data"])
    close(SHORT["pbkrtest"]["deviance"] - deviance(written, frame), 0.702, 0, 1e-3)


@pytest.mark.parametrize("case", [case for case in STORED if case is not SHORT], ids=lambda case: case["kind"])
def test_against_nlme_and_pbkrtest(case):
    written, frame = parse(case["design"]), pd.DataFrame(case["data"])
    if theirs := case.get("nlme"):
        plain = written.fit(frame, ddf="satterthwaite")
        close(by_term(plain.anova).loc[list(theirs["f"]), "f"], list(theirs["f"].values()), 2e-3)
        close(plain.effects()["estimate"][:2], [theirs["mean"], theirs["effect"]], 1e-3, 1e-4)
    assert {"nlme", "pbkrtest"} & set(case)
    if theirs := case.get("pbkrtest"):
        close(deviance(written, frame), theirs["deviance"], 0, 1e-4)
        table = by_term(written.fit(frame).anova).loc[list(theirs["f"])]
        close(table[["f", "den_df"]].T, [list(theirs[key].values()) for key in ("f", "den_df")], 2e-3)


def deviance(written, frame):
    own = written.fit(frame).diagnose()["structures"].query("line == ''").iloc[0]
    return own["aic"] - 2 * own["parameters"]


def field(sites=2, seed=3):
    rng = np.random.default_rng(seed)
    frame = crossing(seed, S=sites, row=6, col=5)
    frame["G"] = np.concatenate([rng.permutation(10) for _ in range(3 * sites)])
    frame["A"] = rng.integers(0, 3, len(frame))
    return frame[rng.random(len(frame)) > 0.08].reset_index(drop=True)


def by(frame, column, variances):
    sd = np.sqrt(np.array(variances))[cells_of(frame, [column])]
    return np.outer(sd, sd)


def lines(frame, unit, g0, g1, rho):
    z, cross = np.column_stack([np.ones(len(frame)), frame["T"] - frame["T"].mean()]), rho * np.sqrt(g0 * g1)
    return same(frame, unit) * (z @ [[g0, cross], [cross, g1]] @ z.T)


def in_turn(frame, variances, correlations):
    matrix = np.eye(len(variances))
    matrix[np.triu_indices(len(matrix), 1)] = correlations
    return by(frame, "T", variances) * (matrix + np.triu(matrix, 1).T)[np.ix_(frame["T"], frame["T"])]


def halved(frame):
    return frame.assign(A=frame.M % 2)


# The design, its layout, the true parameters, and V from the variances and correlations in the order of the output.
STRUCTURES = {
    "field with random varieties": (
        "treatment A; random treatment G; unit S; unit P in S; randomize A, G on P; model A + G - S; response y; "
        "correlation ar1 over row, col within S",
        field(), [1, 1, 0.5, 0.4],
        lambda d, t: t[0] * same(d, "G") + t[1] * same(d, "S") * power(d, "row", t[2]) * power(d, "col", t[3]),
    ),
    "sites with their own errors": (
        "treatment A; random treatment G; unit S; unit P in S; randomize A, G on P; model A + G - A:S; response y; "
        "variance by S",
        field(4), [1, 3, 0.5, 1, 2, 3],
        lambda d, t: t[0] * same(d, "G") + t[1] * same(d, "S") + np.eye(len(d)) * by(d, "S", t[2:]),
    ),
    "subsamples at each time": (
        COURSE + "unit C in V; correlation ar1 over T; variance by A; model A + T",
        halved(crossing(M=14, T=5, k=2)).assign(V=lambda d: d["T"]).iloc[3:], [3, 1, 0.5, 1, 0.5],
        lambda d, t: same(d, "M") * (t[0] + t[1] * power(d, "T", t[4])) + np.eye(len(d)) * by(d, "A", t[2:4]),
    ),
    "heterogeneous ar1 with gaps": (
        COURSE + "correlation ar1 over T; variance by T; model A + T - M",
        halved(crossing(M=20, T=4)).assign(T=lambda d: np.array([0, 1, 2.5, 6])[d["T"]]).iloc[2:], [1, 2, 3, 4, 0.7],
        lambda d, t: same(d, "M") * by(d, "T", t[:4]) * power(d, "T", t[4]),
    ),
    "unstructured in each group": (
        COURSE + "correlation unstructured over T; variance by A; model A + T",
        course(24, 3, lost=0.1), [1, 2, 3, 2, 2, 2, 0.5, 0.3, 0.5, 0.1, 0.2, 0.3],
        lambda d, t: same(d, "M") * np.where(d.A == 0, in_turn(d, t[:3], t[6:9]), in_turn(d, t[3:6], t[9:])),
    ),
    "slopes for crossed units": (
        "treatment A; unit M; unit I; randomize A on M; covariate T; response y; model A + M:T + I:T - A:I",
        halved(crossing(M=14, I=9)).assign(T=np.random.default_rng(1).normal(size=126)), [2, 1, 2, 1, 1, 0.3, -0.3],
        lambda d, t: lines(d, "I", t[0], t[1], t[5]) + lines(d, "M", t[2], t[3], t[6]) + t[4] * np.eye(len(d)),
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", STRUCTURES)
@pytest.mark.parametrize("information", ["expected", "observed"])
def test_against_a_dense_calculation(name, information):
    text, frame, truth, covariance = STRUCTURES[name]
    noise = np.random.default_rng(5).standard_normal(len(frame))
    frame = frame.assign(y=np.linalg.cholesky(covariance(frame, np.array(truth))) @ noise + 0.5 * frame.A)
    found = parse(text).fit(frame, information=information)
    assert warned(found) <= {"missing-data", "equal-variances", "small-sample"}
    columns = [contrasts(frame, "A"), np.ones((len(frame), 1))]
    if "T" in frame:
        columns.append(frame[["T"]].to_numpy() if "covariate" in text else contrasts(frame, "T"))
    theta = [*found.variances["estimate"], *found.correlations["estimate"]]
    dense = Dense(lambda t: covariance(frame, t), theta, np.hstack(columns), frame.y)
    assert dense.score @ np.linalg.solve(dense.expected, dense.score) < 1e-8
    rows = np.eye(columns[0].shape[1], len(dense.beta))
    close(by_term(found.anova).loc["A", ["f", "den_df"]], dense.test(rows, getattr(dense, information)), 1e-4)


def test_predictions_and_heritability_against_a_dense_calculation():
    text, frame, truth, covariance = STRUCTURES["field with random varieties"]
    noise = np.random.default_rng(5).standard_normal(len(frame))
    frame = frame.assign(y=np.linalg.cholesky(covariance(frame, np.array(truth))) @ noise)
    z, x = np.eye(10)[frame.G], np.eye(3)[frame.A]
    for written, extra in ((text, []), (text.rpartition(";")[0], [0, 0])):
        found = parse(written).fit(frame)
        theta = [*found.variances["estimate"], *found.correlations["estimate"], *extra]
        dense, g, table = Dense(lambda t: covariance(frame, t), theta, x, frame.y), theta[0], found.predict("G")
        errors = g * np.eye(10) - g**2 * z.T @ dense.p @ z
        close(table[["estimate", "se"]].T, [g * z.T @ dense.p @ frame.y, np.sqrt(np.diag(errors))], 1e-6)
        close(table["mean"], table["estimate"] + dense.beta.mean(), 1e-6)
        differences = [errors[i, i] + errors[j, j] - 2 * errors[i, j] for i in range(10) for j in range(i)]
        close(table.attrs["heritability"], 1 - np.mean(differences) / (2 * g), 1e-6)  # Cullis's definition
        close(found.blups["estimate"], table["estimate"])


def test_predicted_slopes_against_a_dense_calculation():
    frame = course(10, 5, lost=0.1, slopes=0.7)
    found = parse(LINES + "model T + M:T").fit(frame)
    g0, g1, error = found.variances["estimate"]
    rho, centred = found.correlations["estimate"][0], frame["T"] - frame["T"].mean()
    x = np.column_stack([np.ones(len(frame)), centred])
    dense = Dense(lambda t: lines(frame, "M", g0, g1, rho) + t[0] * np.eye(len(frame)), [error], x, frame.y)
    shared = np.eye(10)[frame.M] * (rho * np.sqrt(g0 * g1) + g1 * centred.to_numpy())[:, None]
    table = found.predict("M").query("term == 'M:T'")
    close(
        table[["estimate", "se"]].T,
        [shared.T @ dense.p @ frame.y, np.sqrt(g1 - np.diag(shared.T @ dense.p @ shared))],
        1e-6,
    )
    close(found.residuals["V"], error * dense.p @ frame.y, 1e-6, 1e-8)


def test_heritability_in_a_balanced_trial_is_one_less_the_inverse_of_f():
    frame = crossing(B=4, G=12).assign(y=lambda d: d.y + np.sin(d.G) + 2 * d.B)
    found = parse("random treatment G; unit B; unit P in B; randomize G on P; response y").fit(frame)
    close(json.loads(found.format("json"))["responses"][0]["heritability"]["G"], 1 - 1 / by_term(found.anova).f["G"])
    assert "Generalized heritability (Cullis) of G" in found.format()


def test_two_groups_give_welchs_test():
    frame = pd.DataFrame(
        {"A": [0] * 5 + [1] * 14, "y": np.random.default_rng(1).normal(size=19) * np.r_[[4] * 5, [1] * 14]}
    )
    welch = stats.ttest_ind(frame.y[:5], frame.y[5:], equal_var=False)
    found = parse(ONE_WAY + "variance by A").fit(frame)
    close(found.anova.loc[0, ["f", "den_df", "p"]], [welch.statistic**2, welch.df, welch.pvalue], 1e-6)
    close(found.variances["estimate"], frame.groupby("A").y.var(), 1e-6)
    assert found.variances["term"].tolist() == ["M (A 0)", "M (A 1)"] and found.variances["share"].isna().all()


def test_tukey_becomes_games_and_howell(run):
    groups = data("sprays").groupby("spray")["count"]
    parts, table = groups.var() / 12, fit("sprays").compare("Spray")
    se = np.sqrt(parts["A"] + parts["C"])
    df = se**4 * 11 / (parts["A"] ** 2 + parts["C"] ** 2)
    p = stats.studentized_range.sf(abs(groups.mean()["A"] - groups.mean()["C"]) / se * 2**0.5, 6, df)
    close(table.loc[1, ["se", "df", "p"]], [se, df, p], 1e-5)
    close(list(table.attrs["sed_range"].values()), [table.se.mean(), table.se.min(), table.se.max()])
    assert "Games and Howell" in run("compare sprays.hasse sprays.csv Spray").out
    assert "Tukey" in run("compare drugs.hasse drugs.csv Drug").out


@pytest.mark.parametrize("mice, times", [(20, 4), (12, 8), (10, 8), (9, 7), (10, 7)])
def test_complete_unstructured_data_give_hotellings_test(mice, times):
    frame = course(mice, times)
    changes = np.diff(frame.y.to_numpy().reshape(mice, times), axis=1)
    first, second, q = changes[0::2], changes[1::2], times - 1
    pooled = sum((len(group) - 1) * np.cov(group.T) for group in (first, second)) / (mice - 2)
    gap = first.mean(axis=0) - second.mean(axis=0)
    t2 = gap @ np.linalg.solve(pooled, gap) / (1 / len(first) + 1 / len(second))
    found = parse(COURSE + "correlation unstructured over T").fit(frame)
    close(
        by_term(found.anova).loc["A:T", ["f", "den_df"]], [t2 * (mice - q - 1) / (q * (mice - 2)), mice - q - 1], 1e-4
    )
    assert "few-df" not in codes(found) and "epsilon" not in found.anova


def test_few_incomplete_series_draw_a_warning():
    written = parse(COURSE + "correlation unstructured over T")
    frames = course(14, 4).iloc[1:], course(15, 4).iloc[1:], course(10, 4)
    assert ["small-sample" in warned(written.fit(frame)) for frame in frames] == [True, False, False]


def test_balanced_random_slopes_give_the_t_test_on_each_units_slope():
    frame = course(12, 5, slopes=0.8)
    slopes = frame.groupby("M").apply(lambda own: np.polyfit(own["T"], own.y, 1)[0]).to_numpy()
    found = parse(LINES + "model A*T + M:T").fit(frame)
    row = by_term(found.anova).loc["A:T"]
    close([row["p"], row["den_df"]], [stats.ttest_ind(slopes[0::2], slopes[1::2]).pvalue, 10], 1e-6)
    close(found.slopes["estimate"], [slopes[0::2].mean(), slopes[1::2].mean()])
    assert row["stratum"] == "M:T"


def test_separate_slopes_are_each_groups_own_regression(run):
    frame = data("insulation")
    own = {name: stats.linregress(rows.temperature, rows.gas) for name, rows in frame.groupby("Insulation")}
    found = fit("insulation", at={"temperature": 2})
    close(found.slopes["estimate"], [own["Before"].slope, own["After"].slope])
    close(found.means("Insulation")["estimate"], [own[k].intercept + 2 * own[k].slope for k in ("Before", "After")])
    close(by_term(found.anova).p["Insulation"], found.compare("Insulation")["p"][0], 1e-4, 0)
    close(
        found.effects().query("term == 'Insulation:temperature'")["estimate"].iloc[0],
        (own["Before"].slope - own["After"].slope) / 2,
    )
    assert "interaction" in warned(fit("insulation").means("Insulation")) - warned(found.means("Insulation"))
    assert "extrapolation" in run("analyze insulation.hasse insulation.csv --at temperature=30").out
    assert "did you mean temperature?" in run("analyze insulation.hasse insulation.csv --at temprature=3").err


def test_type_two_tests_leave_out_the_slopes_that_contain_a_term():
    common = parse(design("insulation").text.replace("Insulation*temperature", "Insulation")).fit(data("insulation"))
    names = ["temperature", "Insulation"]
    close(by_term(fit("insulation", ss=2).anova).ss[names], by_term(common.anova).ss[names])


def test_a_transformed_covariate_may_be_named_either_way():
    frame = course().assign(T=lambda d: d["T"] + 1)
    logged = parse(LINES + "model A*T").fit(frame.assign(T=np.log(frame["T"])), at={"T": np.log(2)}).anova
    for model, at in (("A*log(T)", {"T": 2}), ("A*T", {"log(T)": np.log(2)})):
        found = parse(LINES.replace("covariate T", "covariate log(T)") + f"model {model}").fit(frame, at=at)
        close(found.anova.f, logged.f)
    assert "does not exist at T = -1" in error_of(parse(LINES.replace("T;", "log(T);")).fit, frame, at={"T": -1})


@pytest.mark.parametrize(
    "line", ["correlation ar1 over T", "correlation unstructured over T", "variance by A; variance M by A"]
)
def test_results_do_not_depend_on_row_order_or_units(line):
    frame, written = course(16, 4, 2, lost=0.1), parse(COURSE + line)
    moved = frame.sample(frac=1, random_state=1).assign(y=lambda d: 1e6 - 1e-3 * d.y, T=lambda d: 0.1 * d["T"] + 0.1)
    found = written.fit(frame)
    close(written.fit(moved.round({"T": 1})).anova.p, found.anova.p, 1e-4)
    close(pickle.loads(pickle.dumps(found)).means("T")["se"], found.means("T")["se"])
    close(written.fit_many(frame.assign(z=2 * frame.y), "[yz]*").p, [*found.anova.p] * 2, 1e-6)


def test_words_are_one_step_apart_in_their_declared_order():
    frame = course(lost=0.1)
    words = frame.assign(T=np.array(["pre", "early", "mid", "late"])[frame["T"]])
    declared = parse(COURSE.replace("intrinsic T", "intrinsic T: pre, early, mid, late") + "correlation ar1 over T")
    close(declared.fit(words).anova.p, parse(COURSE + "correlation ar1 over T").fit(frame).anova.p, 1e-6)
    assert "level-order" in warned(parse(COURSE + "correlation ar1 over T").fit(words)) - warned(declared.fit(words))


def test_each_region_of_a_mouse_has_a_series_of_its_own():
    frame = halved(crossing(M=10, R=3, T=4))
    found = parse(COURSE + "intrinsic R; observe R on V; correlation ar1 over T").fit(frame)
    assert found.correlations["name"].tolist() == ["T (T:M)", "T"]
    assert "within each M:R" in message(found, "covariance")
    assert "levels of R are taken as equally correlated" in message(found, "repeated-measures")


def test_without_a_correlation_line_repeated_measures_keep_their_correction():
    frame = course(16, 5, slopes=1)
    found = parse(COURSE + "variance by A").fit(frame)
    assert by_term(found.anova).epsilon["A:T"] < 0.6
    # With complete data each group's mean at a time is a plain mean, whose robust error is the usual one.
    close(found.means("A:T")["se"], frame.groupby(["A", "T"]).y.sem(), 1e-6)


@pytest.mark.parametrize(
    "text, frame, code, words",
    [
        (COURSE + "correlation unstructured over T", course(6, 6), "too-few-units", "write `correlation ar1 over T`"),
        (ONE_WAY + "variance by A", pd.DataFrame({"A": [0, 1, 1, 1], "y": [1, 2, 4, 7]}), "too-few-units", "M (A 0)"),
        (
            ONE_WAY + "variance by A",
            pd.DataFrame({"A": [0, 0, 0, 1, 1, 1], "y": [1, 1, 1, 2, 4, 7]}),
            "too-few-units",
            "remove `variance by A`",
        ),
        (COURSE + "correlation ar1 over T", course(12, 2), "not-identifiable", "remove the `correlation` line"),
        (LINES + "model T + M:T", course(12, 2), "not-identifiable", "remove `M:T`"),
        (COURSE + "correlation ar1 over T", course().assign(y=lambda d: np.sin(d.M)), "zero-error", "Nothing varies"),
    ],
)
def test_a_fit_that_fails_has_no_p_values_and_says_why(text, frame, code, words):
    found = parse(text).fit(frame)
    assert found.anova.p.isna().all() and words in message(found, code)
    assert "no estimates" in error_of(found.means, "A")


def test_a_fit_at_a_boundary_says_so():
    frame = crossing(M=12, T=5).assign(A=lambda d: d.M % 2)
    flat = frame.assign(y=frame.y - frame.groupby("M").y.transform("mean"))
    wiggle = np.cos(frame.M) * np.array([1, -4, 6, -4, 1])[frame["T"]]  # It has no height and no slope.
    fan = frame.assign(y=0.1 * wiggle + np.sin(frame.M) * (1 + frame["T"]))
    found = parse(LINES + "model T + M:T").fit(fan)
    close(found.correlations["estimate"], [1])
    assert "perfectly correlated" in message(found, "boundary") and found.anova.p.notna().all()
    assert "M is estimated at its bound" in message(parse(COURSE + "correlation ar1 over T").fit(flat), "zero-variance")
    zigzag = frame.assign(y=0.1 * flat.y + np.sin(frame.M) * (-1) ** frame["T"], T=frame["T"] ** 1.5)
    assert "over T is at its limit, 0" in message(parse(COURSE + "correlation ar1 over T").fit(zigzag), "boundary")


@pytest.mark.parametrize(
    "text, frame, options, words",
    [
        (COURSE + "correlation ar1 over T", course(), {"method": "strata"}, "cannot allow for"),
        (COURSE + "correlation ar1 over T", course(), {"unbounded": True}, "leave out --unbounded"),
        (COURSE + "correlation ar1 over T", course(), {"restricted": True}, "leave out --restricted"),
        (COURSE + "correlation ar1 over Z", course(), {}, "has no column Z"),
        (LINES + "correlation ar1 over T", course(), {}, "within UNIT"),
        (LINES + "model T + M:T", course().assign(T=lambda d: d.M), {}, "no M has a slope"),
        (COURSE + "correlation unstructured over T", course(4, 31), {}, "may have 30"),
        (COURSE + "variance T by A", course(), {}, "A varies within T"),
        (COURSE + "variance A:T by A", course(), {}, "not a random term"),
        (COURSE + "variance M by A; correlation unstructured over T", course(), {}, "write `variance by A`"),
    ],
)
def test_refusals(text, frame, options, words):
    assert words in error_of(lambda: parse(text).fit(frame, **options))


def test_the_limit_on_correlated_rows(monkeypatch):
    monkeypatch.setattr(limits, "FIELD_PLOTS", 100)
    assert "120 rows are all correlated" in error_of(fit, "field")


def test_large_fits_take_the_average_information_to_the_same_maximum():
    frame = course(200, 4, slopes=0.5)
    found = parse(COURSE + "correlation ar1 over T; variance by T; model A*T - M").fit(frame)
    theta = [*found.variances["estimate"], *found.correlations["estimate"]]
    x = np.eye(8)[4 * frame.A + frame["T"]]
    dense = Dense(lambda t: same(frame, "M") * by(frame, "T", t[:4]) * power(frame, "T", t[4]), theta, x, frame.y)
    assert np.abs(dense.score * theta).max() < 1e-2


def test_observed_information_without_a_structure():
    frame = course(8, 4, lost=0.25)
    found = parse("treatment A; unit M; unit V in M; randomize A on M; response y").fit(frame, information="observed")
    x = np.column_stack([contrasts(frame, "A"), np.ones(len(frame))])
    dense = Dense(
        lambda t: t[0] * same(frame, "M") + t[1] * np.eye(len(frame)), found.variances["estimate"], x, frame.y
    )
    close(found.anova.loc[0, ["f", "den_df"]], dense.test(np.eye(1, 2), dense.observed), 1e-5)
    assert "information" in codes(fit("oats", information="observed"))
