"""Remedies for methods and covariances. Answers are from scipy, numpy and closed forms, on simulated data."""

import numpy as np
from cases import crossing, effects
from dense import power, same
from following import Case, diagnose, f_test, following, one_way, reml
from scipy import stats

ONE_WAY = "treatment Drug; unit Mouse; randomize Drug on Mouse; response y"
CELLS = "treatment Drug; unit Mouse; unit Cell in Mouse; randomize Drug on Mouse; response y"
COURSE = CELLS + "; intrinsic Day; observe Day on Cell"
DAYS = effects(crossing(Mouse=12, Day=4), Mouse=2).assign(Drug=lambda d: d.Mouse // 6)
SPLIT_PLOT = {"Drug": one_way(DAYS, "Drug", "Mouse"), "Day": f_test(DAYS, "Day", "Mouse + Drug:Day")}

# Tests of fixed terms

GAP = crossing(A=2, B=3, k=3).query("A + B < 3")[1:]
QUASI = effects(crossing(8, A=3, B=4, C=5, U=2), 8, A_B_C=3)
LITTERS = crossing(Drug=2, k=15).assign(y=lambda d: 10 + d.k % 3 + 2 * d.Drug)
VISITS = effects(crossing(Mouse=12, Day=4), Mouse=2).query("Mouse % 4 != Day")
REPEATED = "intrinsic Day; unit Mouse; unit Visit in Mouse; observe Day on Visit; response y"


def summed_f(frame):
    """Cochran's (1951) ratio of sums of mean squares, with Satterthwaite's df."""
    y = frame.y.to_numpy().reshape(3, 4, 5, 2).mean(axis=3)

    def square(*axes):
        part = y.mean(axis=tuple({0, 1, 2} - set(axes)), keepdims=True)
        for axis in axes:
            part = part - part.mean(axis=axis, keepdims=True)
        df = np.prod([y.shape[axis] - 1 for axis in axes])
        return np.mean(part**2) / df, df

    sides = [np.array([square(*axes) for axes in side]).T for side in ([(0,), (0, 1, 2)], [(0, 1), (0, 2)])]
    dfs = (ms.sum() ** 2 / np.sum(ms**2 / df) for ms, df in sides)
    return stats.f.sf(sides[0][0].sum() / sides[1][0].sum(), *dfs)


def within_mice(design, data, **options):
    return design.fit(data, **options).anova.query("term == 'Day' and stratum == 'Visit'")["p"]


test_methods = following(
    Case(
        "fitting.fixed.hypotheses.FixedPart.notes", "Type II",
        "treatment A; treatment B; unit U; randomize A, B on U; response y", GAP,
        {"A": f_test(GAP, "A", "B", "A + B + A:B"), "B": f_test(GAP, "B", "A", "A + B + A:B")},
    ),
    Case(
        "fitting.strata.model.StrataTable._untested", "that test",
        "treatment A; random treatment B; random treatment C; unit U in A:B:C; randomize A, B, C on U; response y",
        QUASI, {"A": summed_f(QUASI)}, options={"quasi_f": "difference"},
    ),
    # Pearson's chi-square over its df, times the Poisson variance of a log ratio.
    Case(
        "fitting.generalized.weakness.regularity_notes", "constant", ONE_WAY.replace("response y", "response count(y)"),
        LITTERS, [np.sqrt((10 / 11 + 10 / 13) / 28 * (1 / 165 + 1 / 195))],
        answer=lambda d, x: d.fit(x).compare("Drug")["se"],
    ),
    Case(
        "fitting.choice.choose_model", "equal", REPEATED, VISITS, [f_test(VISITS, "Day", "Mouse")], answer=within_mice,
        options={"method": "strata"},
    ),
)  # fmt: skip

# Covariances

DROPPED = DAYS.query("Day < 3").drop(index=[2, 6, 10])
BY_DAY = DROPPED.pivot(index="Mouse", columns="Day", values="y").assign(one=1)
# The likelihood factors (Anderson 1957): the last mean is the regression's value at the earlier means of all.
LAST = BY_DAY[[0, 1, "one"]].mean() @ np.linalg.lstsq(BY_DAY.dropna()[[0, 1, "one"]], BY_DAY[2].dropna())[0]
DEPTHS = effects(crossing(Mouse=10, Day=3, Depth=3), Mouse=2)
LAYERS = COURSE.replace("treatment Drug; ", "").replace("randomize Drug on Mouse; ", "")
LAYERS += "; intrinsic Depth; observe Depth on Cell"
SPREAD = effects(crossing(Mouse=16, Cell=3), Mouse=2).assign(Drug=lambda d: d.Mouse // 8)
SPREAD["y"] *= 1 + 4 * SPREAD.Drug
MEANS = SPREAD.groupby(["Drug", "Mouse"]).y.mean()
WELCH = {"Drug": stats.ttest_ind(MEANS[0], MEANS[1], equal_var=False).pvalue}
EVEN = crossing(Drug=2, k=10).assign(y=lambda d: np.tile(d.y[:10], 2) + d.Drug)
WALKS = effects(crossing(1, Mouse=10, Day=7), 1, Mouse=2).assign(Drug=lambda d: d.Mouse // 5)
WALKS["y"] = np.linalg.cholesky(same(WALKS, "Mouse") * power(WALKS, "Day", 0.6)) @ WALKS.y
SHORT = WALKS.query("Mouse % 5 < 3")
LINES = effects(crossing(Mouse=10, Day=5), Mouse=3).assign(Drug=lambda d: d.Mouse // 5, Day=lambda d: d.Day - 2.0)
FANS = LINES.assign(y=LINES.y + LINES.Day * np.linspace(-2, 3, 10)[LINES.Mouse * 3 % 10])
SLOPES = [np.polyfit(rows.Day, rows.y, 1)[0] for _, rows in FANS.groupby("Mouse")]
PAIRS = effects(crossing(Mouse=16, Day=2), Mouse=2).assign(
    Drug=lambda d: d.Mouse // 8, y=lambda d: d.y * (1 + d.Mouse // 8)
)
PAIR_MEANS = PAIRS.groupby(["Drug", "Mouse"]).y.mean()


def ar1(frame):
    mouse = same(frame, "Mouse")
    start = [frame.y.var() / 2, frame.y.var() / 2, 0.5]
    return reml(frame, "Drug + Day + Drug:Day", lambda t: mouse * (t[0] + t[1] * power(frame, "Day", t[2])), start)[2:]


def correlation(design, data):
    return design.fit(data).correlations["estimate"]


test_covariances = following(
    Case("structure.scope.repeated_note", "equal", COURSE, DAYS, SPLIT_PLOT),
    Case(
        "fitting.repeated.model.Repeated.notes", "unstructured", REPEATED, DROPPED,
        LAST, answer=lambda d, x: d.fit(x).means("Day")["estimate"][2], rel=1e-4,
    ),
    Case(
        "structure.covariance._uncovered", "equal over Depth", LAYERS + "; correlation unstructured over Day", DEPTHS,
        DEPTHS.groupby("Depth").y.mean(), answer=lambda d, x: d.fit(x).means("Depth")["estimate"],
        keeps="correlation unstructured over Day",
    ),
    Case(
        "structure.covariance._absorbed", "variance by Drug",
        COURSE + "; correlation unstructured over Day; variance Mouse by Drug", PAIRS,
        {"Drug": stats.ttest_ind(PAIR_MEANS[0], PAIR_MEANS[1], equal_var=False).pvalue}, rel=1e-3,
    ),
    Case(
        "structure.structure_notes.structure_notes", "Mouse by Drug", CELLS + "; variance by Drug", SPREAD, WELCH,
        keeps="variance by Drug", rel=1e-3,
    ),
    Case(
        "structure.structure_notes.without_unstructured", "ar1", COURSE + "; correlation unstructured over Day",
        SHORT, ar1(SHORT),
        answer=correlation, rel=1e-3,
    ),
    Case(
        "structure.structure_notes.without_unstructured", "Remove", COURSE + "; correlation unstructured over Day",
        SHORT.assign(Day=SHORT.Day.map(dict(enumerate("qwertyu")))), {"Drug": one_way(SHORT, "Drug", "Mouse")},
    ),
    Case(
        "structure.structure_notes.simpler", "Remove", COURSE + "; correlation ar1 over Day", PAIRS,
        {"Drug": one_way(PAIRS, "Drug", "Mouse"), "Day": f_test(PAIRS, "Day", "Mouse + Drug:Day")},
    ),
    Case(
        "structure.covariance._absorbed", "Remove",
        CELLS + "; covariate Day; model Drug + Mouse:Day; correlation unstructured over Day within Mouse", FANS,
        {"Day": stats.ttest_1samp(SLOPES, 0).pvalue}, rel=1e-3,
    ),
    Case("inference.structures._correlations", "ar1", COURSE, WALKS, ar1(WALKS), diagnose, correlation, rel=1e-3),
    Case(
        "inference.structures._correlations", "equal", COURSE + "; correlation ar1 over Day", DAYS, SPLIT_PLOT,
        diagnose,
    ),
    Case(
        "inference.structures._correlations", "Remove",
        COURSE + "; correlation equal over Day; correlation ar1 over place within Mouse",
        DAYS.assign(place=(DAYS.Day + DAYS.Mouse) % 4), SPLIT_PLOT, diagnose, keeps="correlation equal over Day",
    ),
    Case("inference.structures._variances", "Mouse by Drug", CELLS, SPREAD, WELCH, diagnose, rel=1e-3),
    Case(
        "inference.structures._variances", "Remove", ONE_WAY + "; variance Mouse by Drug", EVEN,
        {"Drug": one_way(EVEN, "Drug")}, diagnose,
    ),
    Case(
        "inference.structures._slopes", "Mouse:Day", CELLS + "; covariate Day", FANS,
        {"Day": stats.ttest_1samp(SLOPES, 0).pvalue}, diagnose, rel=1e-3,
    ),
    Case(
        "inference.structures._slopes", "model Drug", CELLS + "; covariate Day; model Drug + Mouse:Day", LINES,
        {"Day": f_test(LINES, "Day", "Mouse")}, diagnose,
    ),
)  # fmt: skip
