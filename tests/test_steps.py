"""The steps that derive a response compose, in orders that the language does not yet write."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from cases import close, crossing, error_of, parse
from scipy import integrate, stats

import hasse
from hasse.families.known import OPERATIONS, families
from hasse.families.response import Response
from hasse.families.steps import Change, Combine, Operation, Summary, Transform
from hasse.families.summaries import SUMMARIES

COURSE = (
    "treatment Drug: 0, 1; intrinsic Day: 0, 1, 2, 3; unit Mouse: 5 per Drug; unit Visit: 4 per Mouse; "
    "randomize Drug on Mouse; observe Day on Visit; response y"
)
MICE = "treatment Drug: 0, 1; unit Mouse: 5 per Drug; randomize Drug on Mouse; response y"
FRAME = crossing(Drug=2, Mouse=5, Day=4)
FRAME = FRAME.assign(y=np.exp(FRAME["y"]) + 1, **dict(zip("ab", np.random.default_rng(1).random((2, 40)), strict=True)))
FIRST_DAY = FRAME[FRAME["Day"] == 0].drop(columns="Day")


@dataclass(frozen=True)
class Ratio(Operation):
    name, joiner, forms = "ratio", "per", ("ratio({y} per control)",)
    formula, title = "{} / {}", "Relative {}"

    def apply(self, first, second):
        return first / second


LOG, ROOT, AREA = Transform("log"), Transform("sqrt"), Summary(SUMMARIES["auc"], "Day")
PER_A, LESS_B = Combine(Ratio(), "a"), Combine(Change(), "b")


def derived(statements, *steps):
    response = Response("y")
    for step in steps:
        response = response.then(step)
    return hasse.Design(replace(parse(statements)._spec, responses=(response,)))


def areas(values):
    return integrate.trapezoid(values.to_numpy().reshape(10, 4))


def agrees_with_a_t_test(fit, values):
    groups = np.reshape(np.asarray(values), (2, 5))
    close(fit.anova["p"].dropna(), [stats.ttest_ind(*groups).pvalue])
    close(fit.means("Drug")["estimate"], groups.mean(axis=1))


@pytest.mark.parametrize(
    ("steps", "name", "expected"),
    [
        ((PER_A, AREA, LOG), "log(auc(ratio(y per a) over Day))", np.log(areas(FRAME["y"] / FRAME["a"]))),
        ((ROOT, AREA), "auc(sqrt(y) over Day)", areas(FRAME["y"] ** 0.5)),
        ((AREA, ROOT, LOG), "log(sqrt(auc(y over Day)))", np.log(areas(FRAME["y"]) ** 0.5)),
        (
            (LESS_B, PER_A, LOG, AREA),
            "auc(log(ratio(change(y from b) per a)) over Day)",
            areas(np.log((FRAME["y"] - FRAME["b"]) / FRAME["a"])),
        ),
    ],
)
def test_a_summary_has_steps_before_and_after_it(steps, name, expected):
    design = derived(COURSE, *steps)
    assert design.responses == [name]
    agrees_with_a_t_test(design.fit(FRAME), expected)


def test_the_last_transformation_is_the_one_undone():
    fit, ratios = derived(MICE, PER_A, LOG).fit(FIRST_DAY), FIRST_DAY["y"] / FIRST_DAY["a"]
    agrees_with_a_t_test(fit, np.log(ratios))
    close(fit.means("Drug")["back_estimate"], ratios.groupby(FIRST_DAY["Drug"]).agg(stats.gmean))


def test_a_script_has_the_same_arithmetic():
    assert "log((y - b) / 100.0 + 1.0)" in derived(MICE, LESS_B, Transform("log", 100.0, 1.0)).export("lmer")


def test_a_step_without_a_result_is_named():
    design, zero = derived(MICE, PER_A, LOG), np.arange(10) == 2
    assert "ratio(y per a) has no value here" in error_of(design.fit, FIRST_DAY.assign(a=1.0 * ~zero))
    assert "ratio(y per a) is -2 here" in error_of(design.fit, FIRST_DAY.assign(y=2, a=np.where(zero, -1, 1)))


def test_steps_that_cannot_follow_are_refused():
    assert "from a summary of a curve" in error_of(Response("y").then(AREA).then, PER_A)
    assert "from a count" in error_of(Response("y", family=families()["count"]).then, LOG)


def test_an_operation_in_the_table_is_parsed(monkeypatch):
    monkeypatch.setitem(OPERATIONS, "ratio", Ratio())
    fit = parse(MICE.replace("response y", "response ratio(y per a)")).fit(FIRST_DAY)
    agrees_with_a_t_test(fit, FIRST_DAY["y"] / FIRST_DAY["a"])
    assert fit.plot_means("Drug").axes[0].get_ylabel() == "Relative y"


def test_the_logit_of_a_summary_has_ratios_of_odds():
    design = parse(COURSE.replace("response y", "response logit(peak(a over Day))"))
    assert "Ratios are of odds" in " ".join(note.message for note in design.fit(FRAME).compare("Drug").attrs["notes"])
