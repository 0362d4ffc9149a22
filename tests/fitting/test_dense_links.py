"""Scores, censored values and shares, held to the dense calculations of tests/dense_links.py. Data are simulated."""

import numpy as np
import pytest
from cases import by_term, close, codes, crossing, data, effects, fit, indicator, message, parse
from dense import contrasts
from dense_links import Bounds, Scores, Shares
from scipy import special

ONE_WAY = "treatment A; unit M; randomize A on M; "
SAMPLES = "treatment A; unit M in A; unit S in M; randomize A on M; "
BLOCKS = "treatment A; unit M; unit P in M; randomize A on P; "
FACTORIAL = "treatment A; treatment B; unit M; randomize A, B on M; "
COURSE = "treatment A; intrinsic T; unit M in A; unit V in M; randomize A on M; observe T on V; "
CENSORED = "response y; censored y"
INTERVAL = ["estimate", "se", "df", "p", "lower", "upper"]
# Each has its grid, the columns of its random term, and the design's error df for A.
LAYOUTS = {
    ONE_WAY: ({"A": 3, "k": 7}, (), 18),
    SAMPLES: ({"A": 3, "M": 4, "k": 4}, ("A", "M"), 9),
    BLOCKS: ({"M": 7, "A": 3}, ("M",), 12),
}
layouts = pytest.mark.parametrize("design", LAYOUTS, ids=["one-way", "samples", "blocks"])


def near(found, expected):
    """The fits stop when eta changes by under a millionth, and limits at five decimals of t."""
    close(found, expected, rel=5e-5, abs=2e-6)


def dispersion(found):
    return found._fits.only.result.on_link.dispersion


def drawn(design, seed):
    grid, unit, df = LAYOUTS[design]
    frame = effects(crossing(seed, **grid), seed, **({"_".join(unit): 1.0} if unit else {}))
    frame["y"] += 0.7 * frame["A"]
    return frame, indicator(frame, "A"), [indicator(frame, unit)] if unit else [], df


def bounded(frame, low=-np.inf, high=np.inf):
    """The cells as they are typed, their values, and their sides."""
    y = frame["y"].round(4)
    sides = 1 * (y > high) - (y < low)
    return frame.assign(y=sides.map({-1: "<", 0: "", 1: ">"}) + y.clip(low, high).astype(str)), y.clip(low, high), sides


def agrees(found, dense, df_of, term="A"):
    """With a column of x for each of three groups."""
    pairs = np.array([[1.0, -1, 0], [1, 0, -1], [0, 1, -1]])
    rows = np.linalg.qr(pairs[:2].T)[0].T
    near(by_term(found.anova).loc[term, ["f", "den_df", "p"]], dense.test(rows, df_of(rows)))
    near(found.compare(term, adjust="none")[INTERVAL], [dense.interval(row, df_of(row[None])) for row in pairs])
    near(found.variances[["estimate", "se"]], dense.variance_table())


@layouts
def test_scores(design):
    frame, x, zs, df = drawn(design, 1)
    frame["y"] = np.digitize(frame["y"], frame["y"].quantile([0.3, 0.5, 0.7]))
    found, dense = parse(design + "response ordinal(y)").fit(frame), Scores(x, zs, frame["y"])
    agrees(found, dense, lambda rows: df)
    shares = dense.chance(np.arange(4), dense.best[:3, None], dense.best[-2:])
    means = found.means("A")
    near(means.filter(like="share"), shares)
    near(means["back_estimate"], shares @ np.arange(4))


@layouts
def test_values_between_two_limits(design):
    frame, x, zs, df = drawn(design, 1)
    frame, values, sides = bounded(frame, *frame["y"].quantile([0.25, 0.85]).round(2))
    dense = Bounds(x, zs, values, sides)
    agrees(parse(design + CENSORED).fit(frame), dense, lambda rows: df if design == SAMPLES else dense.df(rows, df))


def test_the_cytokine_example():
    frame = data("cytokine")
    x = np.eye(3)[frame["Injection"].factorize()[0]]
    dense = Bounds(x, [], np.log(frame["IL6"].str.lstrip("<").astype(float)), -1 * frame["IL6"].str.startswith("<"))
    agrees(fit("cytokine"), dense, lambda rows: dense.df(rows, len(frame) - 3), "Injection")


def test_times_to_an_event():
    frame, x, zs, df = drawn(ONE_WAY, 2)
    days, ends = np.ceil(20 * np.exp(frame["y"] / 2)), 25 + 5 * frame["k"]
    frame = frame.assign(y=np.minimum(days, ends), died=1 * (days <= ends))
    dense = Bounds(x, zs, np.log(frame["y"]), 1 - frame["died"])
    found = parse(ONE_WAY + "response log(y); censored y unless died").fit(frame)
    agrees(found, dense, lambda rows: dense.df(rows, df))


@pytest.mark.parametrize(("exact", "dfs"), [((4, 4), (9, 6)), ((2, 2), (6, None))])
def test_controls_below_the_limit_add_df_only_to_their_own_comparisons(exact, dfs):
    frame = crossing(3, A=3, k=4)
    frame["y"] = np.where(frame["k"] < frame["A"].map(dict(enumerate((0, *exact)))), 3 + frame["y"] / 2, -1)
    frame, values, sides = bounded(frame, 0)
    found, dense = parse(ONE_WAY + CENSORED).fit(frame), Bounds(indicator(frame, "A"), [], values, sides)
    control, others = np.array([1.0, -1, 0]), np.array([0.0, 1, -1])
    table = found.compare("A", adjust="none")[INTERVAL]
    near(table.iloc[0], dense.interval(control, dfs[0], sides=[1]))
    near(table.iloc[2], dense.interval(others, dfs[1] or dense.df(others[None], 9)))
    near(found.variances[["estimate", "se"]], dense.variance_table())


@layouts
@pytest.mark.parametrize("seed", [1, 2])
def test_shares(design, seed):
    frame, x, zs, df = drawn(design, seed)
    frame["y"] = (100 * special.expit(frame["y"] + 0.6 * frame["A"] - 3)).round(1)
    found, dense = parse(design + "response fraction(y / 100)").fit(frame), Shares(x, zs, frame["y"] / 100)
    pairs = np.array([[1.0, -1, 0], [1, 0, -1], [0, 1, -1]])
    near(found.compare("A", adjust="none")[INTERVAL], [dense.interval(row, df) for row in pairs])
    near(found.variances[["estimate", "se"]], dense.variance_table())
    near(dispersion(found), dense.reml.theta[0])
    values = pairs[:2] @ dense.reml.beta
    near(found.anova["f"][0], values @ np.linalg.solve(pairs[:2] @ dense.reml.phi @ pairs[:2].T, values) / 2)


def test_the_f_test_of_two_groups_of_shares_keeps_half_the_dispersion():
    frame = crossing(4, A=2, k=8)
    frame["y"] = special.expit(frame["y"] + 2.5 * frame["A"] - 4).round(4)
    found, dense = parse(ONE_WAY + "response fraction(y)").fit(frame), Shares(indicator(frame, "A"), [], frame["y"])
    estimate, se, df, p, *_ = dense.interval(np.array([1.0, -1]), 14)
    near(found.anova.loc[0, ["f", "den_df", "p"]], [(estimate / se) ** 2, df, p])
    near(dispersion(found), dense.least)


# Where cells lie wholly at an end, a main effect is that of the model without its interactions.


def onset(seed=0):
    """Nothing at the first time. The drug has nothing at the second either, but for one mouse."""
    frame = effects(crossing(seed, A=2, M=5, T=4), seed, A_M=1.2)
    frame["y"] = 0.6 * frame["y"] + frame["T"].map({0: -9, 1: -2.5, 2: 2, 3: 2.5}) - 1.5 * frame["A"]
    frame.loc[(frame["A"] == 1) & (frame["M"] == 0) & (frame["T"] == 1), "y"] = 0.5
    return frame


def additive(frame, other):
    """The columns, and the row that compares the two levels of A."""
    x = np.hstack([contrasts(frame, "A"), indicator(frame, other)])
    return x, 2 * np.eye(x.shape[1])[0]


def test_scores_that_start_at_zero():
    frame = onset()
    frame["y"] = np.digitize(frame["y"], [0, 1.2, 2.4])
    found, (x, row) = parse(COURSE + "response ordinal(y)").fit(frame), additive(frame, "T")
    dense = Scores(x, [indicator(frame, "AM")], frame["y"])
    near(by_term(found.anova).loc["A", ["f", "den_df", "p"]], dense.test(row[None], 8, holds_cuts=True))
    near(found.compare("A")[INTERVAL], [dense.interval(row, 8, holds_cuts=True)])
    near(-np.diff(found.means("A")["estimate"]), [row @ dense.best[:5]])
    assert "of A and T from a fit without A:T" in message(found, "without-interactions")
    assert "of A and T from a fit without A:T" in found.methods
    # No one mouse holds all that is known of the first time.
    assert found.compare("T", control=0)["df"].min() > 3


def test_values_that_start_below_the_limit():
    frame, values, sides = bounded(onset(), 0)
    found, (x, row) = parse(COURSE + CENSORED).fit(frame), additive(frame, "T")
    near(found.compare("A")[INTERVAL], [Bounds(x, [indicator(frame, "AM")], values, sides).interval(row, 8)])


def test_shares_that_start_at_zero_are_those_of_the_additive_model():
    frame = onset()
    frame["y"] = (20 * frame["y"]).clip(0, 100).round()
    found, plain = (parse(f"{COURSE}{line}response fraction(y / 100)").fit(frame) for line in ("", "model A + T; "))
    close(found.compare("A")[INTERVAL], plain.compare("A")[INTERVAL])
    close(by_term(found.anova).loc["A", "p"], found.compare("A")["p"][0])


def test_a_factorial_whose_unstimulated_half_is_below_the_limit():
    frame = crossing(5, A=2, B=2, k=5)
    frame["y"] += np.where(frame["B"], 3 + 2 * frame["A"], -9)
    frame, values, sides = bounded(frame, 0)
    found, (x, row) = parse(FACTORIAL + CENSORED).fit(frame), additive(frame, "B")
    second, whole = Bounds(x, [], values, sides), Bounds(indicator(frame, "AB"), [], values, sides)
    df = second.df(row[None], 17)
    assert 8 < df < 10  # The unstimulated half tells nothing of A, so it adds next to no df.
    near(by_term(found.anova).loc["A", ["f", "den_df", "p"]], second.test(row[None], df))
    near(found.compare("A")[INTERVAL], [second.interval(row, df)])
    near(found.compare("A", by="B")[INTERVAL].iloc[1], whole.interval(np.array([0.0, 1, 0, -1]), 8))
    near(by_term(found.anova).loc["A:B", "f"], whole.rise(np.array([[1.0, -1, -1, 1]])))
    near(by_term(found.effects()).loc["A", "estimate"], np.array([1, -1]) * second.best[0])


def test_with_no_cell_at_an_end_a_main_effect_is_the_equal_average():
    frame, values, sides = bounded(crossing(6, A=2, B=2, k=6), -0.5)
    found, dense = parse(FACTORIAL + CENSORED).fit(frame), Bounds(indicator(frame, "AB"), [], values, sides)
    row = np.array([0.5, 0.5, -0.5, -0.5])
    near(found.compare("A")[INTERVAL], [dense.interval(row, dense.df(row[None], 20))])
    assert "without-interactions" not in codes(found)
