"""Remedies for faults in a design file. Answers are from scipy and numpy."""

import numpy as np
import pytest
from cases import crossing, data, design, effects
from following import Case, f_test, following, one_way
from scipy import stats

import hasse
from hasse.remedies import relabel, remove, write

CELLS = "treatment Drug: low, high; unit Mouse; unit Cell in Mouse; randomize Drug on Mouse; response y"
FRAME = effects(crossing(Mouse=8, Cell=3), Mouse=2).assign(Drug=lambda d: np.where(d.Mouse < 4, "low", "high"))
DRUG = {"Drug": one_way(FRAME, "Drug", "Mouse")}
ONE_WAY = "treatment Drug; unit Mouse; randomize Drug on Mouse; response y"
DOSED = crossing(Drug=2, k=8).assign(**{"body mass": np.random.default_rng(1).uniform(1, 9, 16)})
WIDE = DOSED.pivot(index="k", columns="Drug", values="y").set_axis(["low", "high"], axis=1)
ACROSS = "treatment Drug: low, high; unit Mouse; randomize Drug on Mouse; wide y by Drug: low, high"
SIDES = effects(crossing(Mouse=8, Side=2), Mouse=3).assign(y=lambda d: d.y * (1 + d.Side))
SIDED = "treatment Side; unit Mouse; unit Eye in Mouse; randomize Side on Eye; response y"
MILLING = design("milling").text
# In R: anova(lmer(flour ~ Variety + (1|Block) + (1|Block:Plot) + (1|Day), milling), ddf = "Kenward-Roger")
MILLED = {"Variety": 0.02766381}
JARS = data("milling").assign(Jar=range(40))


def contrast_p(design, data):
    return design.fit(data).contrasts["p"][0]


test_misspellings = following(
    Case("phrases.did_you_mean", "Mouse", CELLS.replace("on Mouse", "on Muose"), FRAME, DRUG),
    Case("phrases.did_you_mean", "unit", CELLS.replace("unit Cell", "unti Cell"), FRAME, DRUG),
    Case("phrases.did_you_mean", "fill-down", CELLS + "; read fill-dwon", FRAME, DRUG),
    Case("phrases.did_you_mean", "high", CELLS + '; contrast "hihg dose" of Drug = hihg - low', FRAME, DRUG),
    # The fault points at the start of the line, and not at the word.
    Case("phrases.did_you_mean", "high", ACROSS + "h; response y", WIDE, {"Drug": one_way(DOSED, "Drug")}),
    Case(
        "phrases.did_you_mean", "high", CELLS.replace(": low, high", "") + '; contrast "c" of Drug = hihg - low',
        FRAME, DRUG["Drug"], answer=contrast_p, keeps="of Drug",
    ),
    Case("language.syntax._unexpected", "on", CELLS.replace("on Mouse", "onn Mouse"), FRAME, DRUG),
    Case(
        "language.covariance._check", "Side", SIDED + "; correlation unstructured over side", SIDES,
        {"Side": stats.ttest_rel(SIDES.y[::2], SIDES.y[1::2]).pvalue}, rel=1e-4,
    ),
)  # fmt: skip

test_lines_to_add_or_remove = following(
    Case("language.factors.Declarations._unassigned", "on Mouse", CELLS.replace("randomize", "# "), FRAME, DRUG),
    Case(
        "language.factors.Declarations.nest", "4 per Drug",
        CELLS.replace("unit Mouse", "unit Mouse: a, b, c, d per Drug"), FRAME, DRUG,
    ),
    Case(
        "language.covariance.read_variance", "variance by Side", SIDED + "; variance Mouse by Side", SIDES,
        {"Side": stats.ttest_rel(SIDES.y[::2], SIDES.y[1::2]).pvalue}, rel=1e-3,
    ),
    Case("language.measures.read_dispersion", "dispersion", CELLS + "; dispersion constant", FRAME, DRUG),
    Case("language.series.read_curve", "curve", CELLS + "; curve bottom = 0", FRAME, DRUG),
    Case(
        "language.measures.read_censored", "response conc", ONE_WAY + "; censored conc", DOSED.assign(conc=DOSED.y + 9),
        DOSED.groupby("Drug").y.mean() + 9, answer=lambda d, x: d.fit(x)["conc"].means("Drug")["estimate"],
        keeps="response y", rel=1e-4,
    ),
    Case("language.wide.read_wide", "response y", ACROSS, WIDE, {"Drug": one_way(DOSED, "Drug")}),
    Case(
        "language.read._as_covariate", "covariate log", ONE_WAY + "; model Drug + log(`body mass`)", DOSED,
        {"Drug": f_test(DOSED.assign(x=np.log(DOSED["body mass"])), "Drug", "x")},
    ),
    Case(
        "language.phases._check_goes_on", "Plot on Run", MILLING.replace("Plot on Run", "Block on Run"), JARS, MILLED,
        rel=1e-4,
    ),
    Case(
        "language.phases._check_goes_on", "on Jar", MILLING + "unit Jar: 40; randomize Plot on Jar", JARS, MILLED,
        rel=1e-4,
    ),
)  # fmt: skip


@pytest.mark.parametrize(
    ("before", "advice", "after"),
    [
        ("response auc(y over T), y", write("response log(y)"), "response auc(y over T), log(y)"),
        ("response auc(y over T)", write("response log(y)"), "response auc(y over T); response log(y)"),
        ("response y, log(y)", write("response log(y + 1)"), "response y, log(y + 1)"),
        ("response auc(log(y) over T)", write("response log(y + 1)"), "response auc(log(y + 1) over T)"),
        ("response log(y), rank(y) on M", write("response y", instead_of="rank(y)"), "response log(y), y on M"),
        ("response log(auc(y over T)), z", write("response y", instead_of="log(auc(y over T))"), "response y, z"),
        ("covariate x, log(`a b`), z # c", remove("covariate log(`a b`)"), "covariate x, z # c"),
        ("covariate x", remove("covariate log(a b)"), None),
        ('treatment A: no, x; treatment B: no, y; control B = no; contrast "no" of A:B = no:no - x:no',
         relabel("B", "no", "not any"),
         'treatment A: no, x; treatment B: "not any", y; control B = "not any"; '
         'contrast "no" of A:B = no:"not any" - x:"not any"'),
        ("correlation equal over T, D", remove("correlation equal over T"), "correlation equal over D"),
        ("correlation equal over T, D", write("correlation ar1 over T"),
         "correlation equal over D; correlation ar1 over T"),
        ("correlation ar1 over r; correlation equal over T", write("correlation ar1 over T"), "correlation ar1 over T"),
        ("unit S; fixed unit B: 6", write("unit B in S"), "unit S; fixed unit B in S"),
    ],
)  # fmt: skip
def test_an_edit_keeps_what_it_is_not_about(before, advice, after):
    text = before.replace("; ", "\n") + "\n"
    offers = hasse.offers(hasse.Note("", "info", "", remedies=advice.remedies), text)
    assert [offer.design.strip().replace("\n", "; ") for offer in offers] == ([after] if after else [])
