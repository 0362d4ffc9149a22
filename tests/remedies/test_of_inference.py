"""Remedies for doubts about an analysis. Answers are from scipy, numpy and closed forms, on simulated data."""

import numpy as np
import pandas as pd
from cases import crossing, effects
from following import Case, analyze, diagnose, f_test, following, one_way, said
from scipy import stats

import hasse

ONE_WAY = "treatment Drug; unit Mouse; randomize Drug on Mouse; response y"
CELLS = "treatment Drug; unit Mouse in Drug; unit Cell in Mouse; randomize Drug on Mouse; response y"
COURSE = (
    "treatment Drug; intrinsic Day; unit Mouse in Drug; unit Visit in Mouse; randomize Drug on Mouse; "
    "observe Day on Visit; response y"
)
WITHIN = "treatment A; treatment B; unit Subject; unit Trial in Subject; randomize A, B on Trial; response y"


def normal(size, seed=1):
    return np.random.default_rng(seed).normal(size=size)


def even(size):
    """Values with no chance in them, of mean 0 and SD near 1."""
    return stats.norm.ppf((np.arange(size) + 0.5) / size)


def welch(frame):
    return stats.ttest_ind(*(rows.y for _, rows in frame.groupby("Drug")), equal_var=False).pvalue


def slopes(frame, unit, x):
    return np.array([np.polyfit(rows[x], rows.y, 1)[0] for _, rows in frame.groupby(unit)])


def over_days(frame):
    """Each mouse's y is its mean over days 0 to 2, and also half the area under its curve."""
    days = frame.loc[frame.index.repeat(3)].reset_index(names="Mouse").assign(Day=[0, 1, 2] * len(frame))
    return days.assign(y=days.y + np.outer(normal(len(frame), 2), [1, 0, -1]).ravel() / 9)


def day_p(frame):
    """Day in a split plot in time."""
    return f_test(frame, "Day", "Mouse + Drug:Day")


# Scales and variances

UNEVEN = pd.DataFrame({"Drug": np.repeat([0, 1], [6, 24]), "y": 20 + np.r_[2 + 3 * even(6), even(24)]})
SKEWED = crossing(Drug=2, k=10).assign(y=lambda d: np.exp(1.5 * np.tile(even(10), 2) + 1.5 * d.Drug))
LOGS = {"Drug": one_way(SKEWED.assign(y=np.log(SKEWED.y)), "Drug")}
UNEVEN_LOGS = one_way(UNEVEN.assign(y=np.log(UNEVEN.y)), "Drug")
TWO_SUMMARIES = COURSE.replace("response y", "response peak(y over Day), auc(y over Day)")
WIDER = pd.DataFrame({"Drug": np.repeat([0, 1], 20), "y": np.r_[2 + 5 * even(20), even(20)]})
TIMES = crossing(Drug=2, k=60).assign(y=lambda d: np.exp(np.tile(even(60), 2) + 0.4 * d.Drug))


def mean_difference(design, data):
    return design.fit(data).compare("Drug")["estimate"]


test_scales = following(
    Case("inference.assumptions.checks.Checks._scale_notes", "log(y)", ONE_WAY, SKEWED, LOGS),
    Case(
        "inference.assumptions.checks.Checks._scale_notes", "log(y)",
        CELLS.replace("response y", "response rank(y), y on Mouse"),
        SKEWED.loc[SKEWED.index.repeat(2)].rename(columns={"k": "Mouse"}), {("log(y)", "Drug"): LOGS["Drug"]},
        keeps="rank(y), log(y) on Mouse",
    ),
    Case("inference.diagnose._scale_note", "log(y)", ONE_WAY, SKEWED, LOGS, ask=diagnose),
    Case(
        "inference.assumptions.variances.unequal_variances", "by Drug", ONE_WAY, UNEVEN, {"Drug": welch(UNEVEN)},
        rel=1e-4,
    ),
    Case("inference.assumptions.variances.unequal_variances", "log(y)", ONE_WAY, UNEVEN, {"Drug": UNEVEN_LOGS}),
    Case(
        "inference.assumptions.variances.unequal_variances", "log(auc", TWO_SUMMARIES, over_days(UNEVEN),
        {("log(auc(y over Day))", "Drug"): UNEVEN_LOGS}, keeps="peak(y over Day)",
    ),
    Case(
        "inference.assumptions.variances.unequal_variances", "by Drug", CELLS + " on Mouse",
        UNEVEN.loc[UNEVEN.index.repeat(2)].reset_index(names="Mouse"), {"Drug": welch(UNEVEN)}, rel=1e-4,
    ),
    Case("inference.diagnose._line", "by Drug", ONE_WAY, WIDER, {"Drug": welch(WIDER)}, ask=diagnose, rel=1e-4),
    Case(
        "inference.latent_checks._note", "log(y)", ONE_WAY + "; censored y", TIMES, [-0.4], ask=diagnose,
        answer=mean_difference, keeps="censored y", rel=1e-4,
    ),
)  # fmt: skip


# Kinds of response

COUNTS = crossing(Drug=2, k=8).assign(y=[0, 1, 0, 2, 1, 0, 3, 1, 3, 5, 4, 2, 6, 4, 1, 7])
DIED = crossing(Drug=2, k=10).assign(y=[1] * 3 + [0] * 7 + [1] * 8 + [0] * 2)
COVER = crossing(Drug=2, k=6).assign(y=[0, 0.1, 0.25, 0.05, 0.3, 0, 0.5, 0.9, 1, 0.65, 0.8, 0.97])
GRADES = crossing(Drug=2, k=12).assign(y=np.repeat([1, 2, 3, 1, 2, 3], [6, 3, 3, 3, 3, 6]))
CURVES = effects(crossing(Drug=2, Mouse=5, Day=4), Drug_Mouse=1).assign(y=lambda d: d.y + 9 + d.Day)
AREAS = CURVES.groupby(["Drug", "Mouse"]).y.agg(lambda y: np.trapezoid(np.log(y))).reset_index()
LOW, HIGH = COVER.groupby("Drug").y.mean()


def ratio(design, data):
    return np.exp(mean_difference(design, data))


test_kinds = following(
    Case("inference.kind_hint.kind_hint", "count(y)", ONE_WAY, COUNTS, [8 / 32], answer=ratio, rel=1e-5),
    Case(
        "inference.kind_hint.kind_hint", "count(y)", ONE_WAY + "; variance by Drug", COUNTS, [8 / 32], answer=ratio,
        rel=1e-5,
    ),
    Case("inference.kind_hint.kind_hint", "proportion", ONE_WAY, DIED, [(3 / 7) / (8 / 2)], answer=ratio),
    Case(
        "inference.kind_hint.kind_hint", "fraction", ONE_WAY, COVER, [LOW / (1 - LOW) / HIGH * (1 - HIGH)],
        answer=ratio,
    ),
    # Both cuts have an odds ratio of 1/3, so the model fits exactly, but for its slight penalty.
    Case("inference.kind_hint.kind_hint", "ordinal", ONE_WAY, GRADES, [1 / 3], answer=ratio, rel=5e-3),
    Case(
        "inference.kind_hint._logs_of_bounds", "log(y)", ONE_WAY + "; censored y", SKEWED, [np.exp(-1.5)], answer=ratio,
        keeps="censored y", rel=1e-3,
    ),
    Case(
        "data.series.remarks.Remarks.no_summary", "response y",
        COURSE.replace("response y", "response auc(y over Day); correlation equal over Day"),
        over_days(WIDER).iloc[:-1], 119, answer=lambda design, data: design.fit(data).n,
    ),
    Case(
        "inference.kind_hint.summary_hint", "auc", COURSE.replace("response y", "response log(y)"), CURVES,
        {"Drug": one_way(AREAS, "Drug")},
    ),
)  # fmt: skip


def test_a_hint_for_one_response_does_not_take_the_variances_of_another():
    text = (ONE_WAY + ", z; variance by Drug").replace("; ", "\n")
    notes = said(analyze, text, COUNTS.assign(z=normal(16)), {})
    assert all("variance by Drug" in offer.design for note in notes for offer in hasse.offers(note, text))


# Covariates

MOVED = crossing(Drug=2, k=15).assign(x=lambda d: 9 + normal(30) + 2 * d.Drug, z=normal(30, 2))
MOVED = MOVED.assign(y=normal(30) + 0.5 * MOVED.y)
TRUE = normal(60, 3) + np.repeat([10, 12], 30)
BASELINE = crossing(Drug=2, k=30).assign(x=TRUE + normal(60, 4), y=TRUE + normal(60, 16), z=normal(60, 6))
GROUPS = ONE_WAY.replace("treatment", "intrinsic").replace("randomize", "observe")
FANNED = crossing(Drug=2, k=12).assign(x=normal(24)).assign(y=lambda d: d.y + d.Drug * (1 + 3 * d.x))
APART = {"Drug": f_test(FANNED, "Drug", "x + Drug:x"), "Drug:x": f_test(FANNED, "Drug:x", "Drug + x")}
GROWTH = effects(crossing(Drug=2, Mouse=4, Day=6), Drug_Mouse=7)
GROWTH["y"] = 0.3 * GROWTH.y + np.repeat([1.5, -0.5, 0.9, 0, 1.2, -0.7, 1, -0.2], 6) * (GROWTH.Day - 2.5)

test_covariates = following(
    Case(
        "inference.assumptions.covariates._removal", "x", ONE_WAY + "; covariate x", MOVED,
        {"Drug": one_way(MOVED, "Drug")},
    ),
    Case(
        "inference.assumptions.covariates._removal", "log(`a b`)",
        ONE_WAY + "; covariate z, log(`a b`); model Drug + log(`a b`)", MOVED.rename(columns={"x": "a b"}),
        {"Drug": f_test(MOVED, "Drug", "z")},
    ),
    Case(
        "inference.assumptions.covariates._change_from_baseline", "change", GROUPS + "; covariate x, z", BASELINE,
        {"Drug": f_test(BASELINE.assign(y=BASELINE.y - BASELINE.x), "Drug", "z")},
    ),
    Case("inference.assumptions.covariates.unequal_slopes", "Drug:x", ONE_WAY + "; covariate x", FANNED, APART),
    Case(
        "inference.assumptions.covariates.unequal_slopes", "Drug:x",
        COURSE.replace("response y", "response auc(y over Day), y; covariate x; correlation equal over Day"),
        over_days(FANNED), {("auc(y over Day)", "Drug"): APART["Drug"], ("y", "Day"): day_p(over_days(FANNED))},
        ask=lambda d, x: d.fit(x)["auc(y over Day)"], rel=1e-4,
    ),
    Case(
        "inference.compare._one_slope", "Drug:x", ONE_WAY + "; covariate x", FANNED, APART,
        ask=lambda d, x: d.fit(x).compare("Drug:x"),
    ),
    Case(
        "inference.assumptions.unit_slopes.pooled_slopes", "Mouse:Day", CELLS + "; covariate Day", GROWTH,
        {"Day": stats.ttest_1samp(slopes(GROWTH, ["Drug", "Mouse"], "Day"), 0).pvalue}, rel=1e-4,
    ),
)  # fmt: skip

# Units and their interactions

VARYING = crossing(Subject=12, A=2, B=4).assign(y=lambda d: 0.5 * d.y + d.A * (0.7 + 2 * even(12)[d.Subject]))
VARYING = effects(VARYING, Subject=3, Subject_B=1)
BY_SUBJECT = VARYING.groupby(["Subject", "A"], as_index=False).y.mean()
SITES = "treatment A; unit Subject; unit Trial in Subject; randomize A on Trial; response y"
FEW = effects(crossing(Subject=3, A=2, k=4), Subject=2).assign(y=lambda d: d.y + d.A)
CAGES = crossing(Cage=8, k=4).assign(Drug=lambda d: d.Cage % 2, Room=lambda d: d.Cage // 4, Sex=lambda d: d.k % 2)
CAGES["y"] = 0.3 * CAGES.y + 1.5 * CAGES.Drug + np.array([1, -2, -1, 1, 2, 0, -1, 2])[CAGES.Cage]
BY_CAGE = CAGES.groupby(["Cage", "Drug", "Room"], as_index=False).y.mean()
CAGED = "treatment Drug; unit Cage; unit Mouse in Cage; randomize Drug on Mouse; response y"
ROOMS = "treatment Drug; intrinsic Sex; fixed unit Room; unit Mouse in Room:Sex; randomize Drug on Mouse; "
ROOMS += "observe Sex on Mouse; response y; model Drug + Sex"
DOSES = crossing(Subject=8, Dose=4)
DOSES["y"] = 0.3 * DOSES.y + np.repeat([1.5, -0.5, 0.9, 0, 1.2, -0.5, 1, 0.2], 4) * (DOSES.Dose - 1.5)
TREND = "treatment Dose; unit Subject; unit Trial in Subject; randomize Dose on Trial; response y; trend Dose: 1"
LINEAR = stats.ttest_1samp(slopes(DOSES, "Subject", "Dose"), 0).pvalue
MILD = effects(crossing(3, Subject=10, Dose=5), 3, Subject=2)
MILD["y"] += (0.35 + 0.6 * even(10)[MILD.Subject]) * (MILD.Dose - 2)
OBSERVED = TREND.replace("treatment", "intrinsic").replace("randomize", "observe")
SPLIT = effects(crossing(Drug=2, Mouse=3, A=2, k=3), Drug_Mouse=2)
TREATED = CELLS + "; treatment A; randomize A on Cell"


def first_contrast(design, data):
    return design.fit(data).contrasts["p"][0]


test_units = following(
    Case(
        "inference.assumptions.pooling.pooled_interaction", "A:Subject", WITHIN, VARYING,
        {"A": f_test(BY_SUBJECT, "A", "Subject")},
    ),
    Case(
        "inference.assumptions.pooling.differs_among_fixed_units", "A:Subject", SITES.replace("unit S", "fixed unit S"),
        VARYING, {"A:Subject": f_test(VARYING, "A:Subject", "A + Subject")},
    ),
    Case(
        "inference.assumptions.pooling.larger_unit", "Cage", ONE_WAY, CAGES[["Drug", "Cage", "y"]],
        {"Drug": one_way(BY_CAGE, "Drug")},
    ),
    Case(
        "inference.assumptions.pooling.larger_unit", "Cage", ROOMS, CAGES.assign(Mouse=CAGES.Cage * 2 + CAGES.k // 2),
        {"Drug": f_test(BY_CAGE, "Drug", "Room")}, keeps="unit Cage in Room",
    ),
    Case(
        "inference.assumptions.pooling.larger_unit", "model Drug", CAGED + "; model - Cage", CAGES,
        {"Drug": one_way(BY_CAGE, "Drug")},
    ),
    Case(
        "fitting.anatomy.orthogonal_lines.confounded_note", "on Cage", CAGED, CAGES, {"Drug": one_way(BY_CAGE, "Drug")},
    ),
    Case("structure.scope.fixed_lines", "separate", SITES, FEW, {"A": f_test(FEW, "A", "Subject")}),
    Case(
        "inference.reach._what_the_repeats_were", "separate", TREATED, SPLIT,
        {"A": f_test(SPLIT, "A", "Drug + Mouse + Drug:Mouse + Drug:A"), "Drug": one_way(SPLIT, "Drug", "Mouse")},
    ),
    Case(
        "inference.assumptions.unit_slopes.pooled_contrasts", "unstructured", TREND, MILD,
        stats.ttest_1samp(slopes(MILD, "Subject", "Dose"), 0).pvalue, answer=first_contrast, rel=1e-3,
    ),
    Case(
        "inference.assumptions.correlations.as_repeated_advice", "intrinsic", TREND, DOSES, LINEAR,
        answer=first_contrast,
    ),
    Case(
        "inference.assumptions.correlations.as_repeated_advice", "Remove", OBSERVED + "; correlation equal over Dose",
        DOSES, LINEAR, answer=first_contrast,
    ),
    Case(
        "inference.assumptions.correlations.as_repeated_advice", "unit Subject",
        OBSERVED.replace("unit S", "fixed unit S"),
        DOSES, LINEAR, answer=first_contrast,
    ),
)  # fmt: skip

# Options of `compare`

CROSSED = crossing(A=2, B=4, k=6).assign(y=lambda d: np.tile(even(6), 8) + 1.3 * d.A * (d.B == 2))
OPPOSED = CROSSED.assign(y=CROSSED.y + 2 * CROSSED.A * (CROSSED.B - 1))
FACTORIAL = "treatment A; treatment B; unit Pot; randomize A, B on Pot; response y"
SE = np.sqrt(np.var(even(6), ddof=1) / 3)


def at_each_b(frame):
    return 2 * stats.t.sf(np.abs(frame.groupby(["B", "A"]).y.mean().diff()[1::2]) / SE, 40)


def compared(term, column="p", **fixed):
    def table(design, data, **options):
        return design.fit(data).compare(term, **(fixed | options))

    return {"ask": table, "answer": lambda *given, **options: table(*given, **options)[column]}


NEAR = crossing(Drug=3, k=6).assign(y=lambda d: np.tile(even(6), 3) + 0.4 * d.Drug)

test_comparisons = following(
    Case("inference.means._hidden_interactions", "each B", FACTORIAL, OPPOSED, at_each_b(OPPOSED), **compared("A")),
    Case(
        "inference.compare._adjusted", "one family", FACTORIAL, CROSSED, np.minimum(4 * at_each_b(CROSSED), 1),
        **compared("A", by="B", adjust="bonferroni"),
    ),
    Case(
        "inference.equivalence.equivalence_notes", "picking", ONE_WAY, NEAR,
        3 * stats.t.sf((2 - np.array([0.4, 0.8, 0.4])) / SE, 15), **compared("Drug", "p_equivalent", within=(-2, 2)),
    ),
)  # fmt: skip

LOADS = pd.DataFrame({"Drug": np.repeat([0, 1], 5), "y": 1e4 * np.array([21, 35, 48, 90, 30, 15, 60, 1100, 900, 40])})
TANKS = pd.DataFrame({"x": np.repeat(np.arange(-3, 3), 3)})
TANKS["y"] = np.round(100 * -np.expm1(-np.exp(0.75 * TANKS.x))) + np.tile([-1, 0, 1], 6)


def halfway(design, data, **options):
    return design.fit(data).means("x", reaching=0.5)


def covers_half(design, data, **options):
    row = halfway(design, data).iloc[0]
    return float(row["lower"] < np.log(np.log(2)) / 0.75 < row["upper"])


test_counts = following(
    Case(
        "inference.assumptions.wide_counts.wide_counts", "dispersion",
        ONE_WAY.replace("response y", "response count(y); dispersion quadratic"), LOADS,
        {"Drug": stats.ttest_ind(*np.log(LOADS.y.to_numpy()).reshape(2, 5)).pvalue}, rel=1e-3,
    ),
    Case(
        "inference.reaching._bend_notes", "dispersion",
        "unit Tank; covariate x; response proportion(y of 100); dispersion constant", TANKS, 1.0, halfway, covers_half,
    ),
)  # fmt: skip
