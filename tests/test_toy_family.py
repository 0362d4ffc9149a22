"""With its own file, gamma.py, and one line in the table, a family appears everywhere."""

import numpy as np
import pandas as pd
import pytest
from cases import close, error_of, parse
from gamma import Gamma

import hasse
from hasse.api.for_app import design_facts
from hasse.app import description
from hasse.families.known import families

PIGS = "treatment Diet: a, b, c; intrinsic Sex: f, m; unit Pig: 18; randomize Diet on Pig; observe Sex on Pig; "
PIGS += "model Diet + Sex; response gamma(y)"
Y = [1.2, 2.9, 0.8, 2.1, 1.6, 3.4, 2.7, 5.9, 3.1, 7.4, 4.2, 2.2, 6.3, 12.8, 4.9, 9.5, 15.1, 7.7]  # made up
FRAME = pd.DataFrame({"Pig": range(1, 19), "Diet": np.repeat(list("abc"), 6), "Sex": list("fm") * 9, "y": Y})
# From R 4.2.2: glm(y ~ Diet + Sex, family = Gamma("log")), Wald's F from its vcov(), and emmeans with Tukey's method.
F_OF_DIET, DISPERSION = 22.34550715, 0.1778691991
LOG_MEANS, SE = [0.6234713758, 1.4232428597, 2.2511856524], 0.1721768467
DIFFERENCES, P = [-0.7997714839, -1.6277142766, -0.8279427927], [1.406905125e-02, 2.903945243e-05, 1.124794919e-02]


@pytest.fixture(autouse=True)
def toy(monkeypatch):
    monkeypatch.setitem(families(), "gamma", Gamma())


def test_it_is_parsed_and_its_cells_are_checked():
    assert parse(PIGS).responses == ["gamma(y)"]
    assert "gamma(y)" in error_of(parse, PIGS.replace("gamma(y)", "gamma(y of n)"))
    assert "y is not above zero" in error_of(parse(PIGS).fit, FRAME.assign(y=[0, *Y[1:]]))


@pytest.mark.parametrize("by_option", [False, True])
def test_its_table_means_and_comparisons_are_those_of_r(by_option):
    fit = parse(PIGS.replace("gamma(y)", "y")).fit(FRAME, response="gamma(y)") if by_option else parse(PIGS).fit(FRAME)
    close(fit.anova.set_index("term").loc["Diet", ["f", "den_df"]], [F_OF_DIET, 14], rel=1e-5)
    means, pairs = fit.means("Diet"), fit.compare("Diet")
    close(means["back_estimate"], np.exp(LOG_MEANS), rel=1e-5)
    close(means["se"], [SE] * 3, rel=1e-5)
    close(pairs["estimate"], DIFFERENCES, rel=1e-5)
    close(pairs["p"], P, rel=1e-3)


def test_it_has_findings_methods_and_a_figure():
    fit = parse(PIGS).fit(FRAME)
    assert (
        f"the mean of y was {np.exp(-DIFFERENCES[1]):.2f} times as high with Diet c as with Diet a" in fit.findings[0]
    )
    assert f"The link was the log, and the variance was {DISPERSION:.3g} times the squared mean" in fit.methods
    assert "turned back into mean amounts" in " ".join(note.message for note in fit.means("Diet").attrs["notes"])
    figure = fit.plot_means("Diet")
    assert figure.axes[0].get_ylabel() == "y" and "Model for a positive amount" in figure.caption


def test_it_is_simulated():
    design = parse("treatment Diet: a, b; unit Pig: 2000; randomize Diet on Pig; response gamma(y)")
    groups = design.simulate(means={"Diet": [2, 8]}, dispersion=0.25, seed=1).groupby("Diet")["y"]
    close(groups.mean(), [2, 8], rel=0.05)
    close(groups.std(), [1, 4], rel=0.1)


def test_a_draft_offers_it_last_so_that_numbered_answers_stand():
    frame = FRAME.drop(columns="Sex")
    (question,) = (each for each in hasse.draft(frame).questions if each.about == ("column", "y"))
    assert question.choices[-1] == "a positive amount with a long tail, to analyse"
    assert "response gamma(y)" in hasse.draft(frame, {question.key: question.choices[-1]}).text


def test_the_app_offers_it_and_asks_for_its_means():
    assert description.responses()["gamma({})"] == "A positive amount with a long tail"
    answers = {"treatment": "Diet", "levels": "a, b", "unit": "Pig", "count": 6, "response": "y", "kind": "gamma({})"}
    design = hasse.parse(description.design_text(answers))
    assert design_facts(design.check()).kinds["gamma(y)"]["expected_mean"] == "mean amount"


@pytest.mark.parametrize("target", ["lmer", "sas", "statsmodels"])
def test_an_export_refuses_it_with_a_reason(target):
    assert "there is no script for a positive amount" in error_of(parse(PIGS).export, target)
