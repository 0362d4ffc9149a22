"""Summaries of curves added by the recipe in docs/architecture.md, and checked against pandas and scipy."""

from dataclasses import replace

import pytest
from cases import EXAMPLES, close, crossing, design, error_of, parse
from scipy import stats

import hasse
from hasse.app import description
from hasse.families.summaries import SUMMARIES, Needs, SummaryKind, Unit

COURSE = (
    "treatment Drug: 0, 1; intrinsic Day: 0, 1, 2, 3, 4; unit Mouse: 6 per Drug; unit Visit: 5 per Mouse; "
    "randomize Drug on Mouse; observe Day on Visit; response trough(y over Day)"
)
FRAME = crossing(Drug=2, Mouse=6, Day=5).drop(index=3)


def lowest(courses):
    return courses.at_highest(-courses.y, courses.y)


TROUGH = SummaryKind(
    name="trough",
    noun="a trough",
    value=lowest,
    needs=Needs.ONE_POINT,
    title="Lowest {y}",
    method="the lowest value",
    in_app="The trough of each curve over time",
    in_draft="the trough of each curve",
    unit=Unit.RESPONSE,
)


@pytest.fixture(autouse=True)
def toy(monkeypatch):
    monkeypatch.setitem(SUMMARIES, "trough", TROUGH)
    # Like an EC50, but the top and the slope are always free.
    monkeypatch.setitem(
        SUMMARIES, "mid", replace(SUMMARIES["ec50"], name="mid", noun="a mid", options=("bottom", "doses"))
    )


def test_it_is_parsed_listed_fitted_and_described():
    course, troughs = parse(COURSE + '; label y = "Sugar (mM)"'), FRAME.groupby(["Drug", "Mouse"])["y"].min()
    close(course.curves(FRAME)["value"], troughs)
    fit = course.fit(FRAME)
    close(fit.anova["p"].dropna(), [stats.ttest_ind(troughs[0], troughs[1]).pvalue])
    assert "gave one value: the lowest value." in fit.methods and "the lowest Sugar" in fit.findings[0]
    assert fit.plot_means("Drug").axes[0].get_ylabel() == "Lowest Sugar (mM)"
    assert fit.plot_curves().caption.startswith("Each line is the course of one")


def test_the_menus_offer_it():
    assert description.summaries()["trough"] == TROUGH.in_app
    frame = FRAME.assign(Mouse=FRAME["Mouse"] + 6 * FRAME["Drug"], Drug=FRAME["Drug"].map({0: "none", 1: "aspirin"}))
    (question,) = (each for each in hasse.draft(frame).questions if each.about == ("summary",))
    assert "response trough(y over Day)" in hasse.draft(frame, {question.key: TROUGH.in_draft}).text


def test_options_that_it_does_not_honour_are_refused():
    assert "so no curve is fitted" in error_of(parse, COURSE + "; curve top = 100")
    mid = COURSE.replace("trough", "mid")
    assert parse(mid + "; curve bottom = 0, doses plain").responses == ["mid(y over Day)"]
    assert "a mid has no use for the top" in error_of(parse, mid + "; curve bottom = 0, top = 100")


def test_an_option_for_another_response_leaves_it_alone():
    both = design("potency", "\nresponse mid(viability over Dose)\ncurve top = 100\n")
    fixed, free = (both.curves(EXAMPLES / "potency.csv", f"{name}(viability over Dose)") for name in ("ec50", "mid"))
    assert set(fixed["top"]) == {100}
    close(free["value"], design("potency").curves(EXAMPLES / "potency.csv")["value"])
