import numpy as np
import pytest
from cases import close, codes, design, error_of, message, parse, warned
from scipy import stats

TRIALS = "treatment Cond: 2; unit Subject: 10; unit Trial: 20 per Subject; randomize Cond on Trial; response "
LOGGED = parse(TRIALS + "log(rt)")
NOISE = {"Trial": 0.09, "Cond:Subject": 0.002}


def test_an_implied_term_gives_the_power_of_the_paired_t_test():
    ncp, critical = np.log(1.1) / np.sqrt(2 * (0.002 + 0.09 / 10) / 10), stats.t.isf(0.025, 9)
    found = LOGGED.power("Cond", ratio=1.1, variances=NOISE)
    close(found["power"], stats.nct.sf(critical, 9, ncp) + stats.nct.cdf(-critical, 9, ncp), 1e-6)
    assert warned(found) == set() and found["scale"] == "log(rt)"


def test_an_implied_variance_that_is_not_given_is_zero_with_a_warning():
    found = LOGGED.power("Cond", ratio=1.1, variances={"Trial": 0.09})
    close(found["power"], LOGGED.power("Cond", ratio=1.1, variances=NOISE | {"Cond:Subject": 0})["power"])
    assert "Cond:Subject" in message(found, "variance-assumed")


def test_a_ratio_is_a_difference_on_the_scale_analysed():
    for response, difference in (("log2(rt)", 1.0), ("log10(rt)", np.log10(2)), ("logit(rt)", np.log(2))):
        found = parse(TRIALS + response)
        close(
            *(
                found.power("Cond", variances=NOISE, **effect)["ncp"]
                for effect in ({"ratio": 2}, {"difference": difference})
            )
        )
    smallest = LOGGED.power("Cond", solve="effect", variances=NOISE)
    close(smallest["ratio"], np.exp(smallest["difference"]))
    assert "response log(rt)" in error_of(parse(TRIALS + "rt").power, "Cond", ratio=2, variances=NOISE)
    assert "--response" in error_of(parse(TRIALS + "a, log(b)").power, "Cond", ratio=2, variances=NOISE)
    assert "twice" in error_of(LOGGED.power, "Cond", ratio=2, difference=1, variances=NOISE)
    assert "cannot be 0" in error_of(LOGGED.power, "Cond", ratio=0, variances=NOISE)


def test_an_effect_in_the_wrong_units_is_warned_about():
    for effect in ({"difference": 20}, {"means": [100, 120]}):
        assert "--ratio" in message(LOGGED.power("Cond", variances=NOISE, **effect), "implausible-effect")
    assert "implausible-effect" in warned(LOGGED.simulate(means={"Cond": [100, 120]}, seed=1))
    assert "implausible-effect" not in codes(LOGGED.power("Cond", difference=0.2, variances=NOISE))


def test_the_cheapest_plan_is_not_one_subject():
    options = {"ratio": 1.1, "variances": {"Trial": 0.09}, "costs": {"Subject": 100, "Trial": 1}}
    assert LOGGED.power("Cond", **options)["counts"]["Subject"] > 3
    pooled = parse(TRIALS + "log(rt); model - Cond:Subject").power("Cond", **options)
    assert pooled["counts"]["Subject"] == 1 and "few-units" in warned(pooled)


def test_more_wells_cannot_make_up_for_few_experiments():
    found = design("cells").power("Drug", difference=10, variances={"Drug:Experiment": 50, "Well": 25}, solve="Well")
    assert found["add"] == ["Experiment"]


@pytest.mark.parametrize(("term", "difference"), [("Drug:Day", 0.5), ("Drug:Day linear", 0.02), ("Day linear", 0.01)])
def test_power_for_repeated_measures_is_that_of_the_corrected_test(term, difference):
    options = {"difference": difference, "variances": {"Mouse": 0.04, "Visit": 0.04}}
    found, simulated = (design("tumours").power(term, simulate=runs, **options) for runs in (None, 600))
    assert abs(found["power"] - simulated["power"]) < 3 * simulated["se"] and found["den_df"] == simulated["den_df"]
    assert found["power"] < design("tumours", "correlation equal over Day").power(term, **options)["power"]


def test_power_of_the_summed_quasi_f():
    found = parse(
        "treatment A: 3; random treatment B: 4; random treatment C: 5; unit U: 2 per A:B:C; randomize A, B, C on U"
    )
    options = {"difference": 1.5, "variances": dict.fromkeys(["A:B", "A:C", "A:B:C"], 0.1) | {"U": 1}, "quasi_f": "sum"}
    approximate, simulated = found.power("A", **options), found.power("A", simulate=2000, **options)
    assert abs(approximate["power"] - simulated["power"]) < 0.04
    assert abs(float(message(approximate, "quasi-f")[-6:-1]) - simulated["power"]) < 3 * simulated["se"]
