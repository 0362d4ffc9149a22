"""Remedies for ranks, noisy pairs, ceilings, limits of curves and dropouts. Answers are scipy's or closed forms."""

import numpy as np
from cases import by_term, parse
from following import Case, following
from labs import (
    ASSAY,
    BOUNDS,
    CAPPED,
    COURSE,
    CROWDED,
    FACTORIAL,
    NARROW,
    NOISY,
    ONE_WAY,
    PARTIAL,
    WIDE,
    groups,
    tumours,
)
from scipy import optimize, stats


def on_logits(frame):
    """The t-test of the difference of differences, in four cells of five."""
    cells = np.log(frame.y / (100 - frame.y)).groupby([frame.A, frame.B])
    return 2 * stats.t.sf(abs(cells.mean() @ [1, -1, -1, 1]) / np.sqrt(4 * cells.var().mean() / 5), 16)


def free_curves(frame):
    def logistic(dose, bottom, top, middle, slope):
        return bottom + (top - bottom) / (1 + (dose / np.exp(middle)) ** slope)

    fits = [optimize.curve_fit(logistic, d.Dose, d.y, [0, 100, 4, 1])[0][2] for _, d in frame.groupby(["A", "E"])]
    return {"A": stats.ttest_rel(fits[:4], fits[4:]).pvalue}


def culled_course():
    frame = tumours(0.3).query("Day % 2 == 1")
    return frame[~((frame.Day == 5) & frame.groupby(["A", "Mouse"]).y.shift().gt(1.95))]


def last_difference(frame):
    """Anderson's (1957) maximum likelihood for monotone losses: the last day is regressed on those before it."""
    wide = frame.pivot(index=["A", "Mouse"], columns="Day", values="y").reset_index()
    x, seen = np.column_stack([1 - wide.A, wide.A, wide[1], wide[3]]), wide[5].notna()
    predicted = x @ np.linalg.lstsq(x[seen], wide[5][seen])[0]
    return predicted[:7].mean() - predicted[7:].mean()


def pairs(design, data, **options):
    return design.fit(data, **options).compare("A", adjust="none")


CHECKS = "inference.assumptions."
test_the_advice_gives_the_right_answer = following(
    Case(
        CHECKS + "small_ranks.unequal_spread_of_ranks",
        "variance by",
        ONE_WAY + "rank(y)",
        groups(WIDE, NARROW),
        {"A": stats.ttest_ind(WIDE, NARROW, equal_var=False).pvalue},
        rel=1e-4,
    ),
    Case(
        CHECKS + "noisy_pairs.noisy_pairs",
        "variance by",
        ONE_WAY + "y",
        NOISY.assign(y=NOISY.y * np.where(NOISY.A < "c", 1.6, 1)),
        stats.ttest_ind(NOISY.y[8:12], NOISY.y[12:], equal_var=False).pvalue,
        ask=pairs,
        answer=lambda design, data: pairs(design, data)["p"].iloc[-1],
        rel=1e-4,
    ),
    # The answer is that of the bounds written as such, whose fit tests/fitting holds to a dense calculation.
    Case(
        CHECKS + "ceilings.ceiling_or_floor",
        "bounds",
        FACTORIAL + "y",
        CAPPED,
        {"A:B": by_term(parse(FACTORIAL + "y; censored y").fit(BOUNDS).anova).loc["A:B", "p"]},
    ),
    Case(CHECKS + "ceilings.crowded_percentages", "logit", FACTORIAL + "y", CROWDED, {"A:B": on_logits(CROWDED)}),
    Case(
        CHECKS + "curve_limits.wrong_curve_limits",
        "freely",
        ASSAY + "; curve bottom = 0; curve doses plain",
        PARTIAL,
        free_curves(PARTIAL),
        keeps="curve doses plain",
        rel=1e-2,
    ),
    Case(
        CHECKS + "dropouts.selective_dropouts",
        "unstructured",
        COURSE + "y",
        culled_course(),
        last_difference(culled_course()),
        answer=lambda design, data: design.fit(data).compare("A", by="Day")["estimate"].iloc[-1],
        rel=0.02,
    ),
)
