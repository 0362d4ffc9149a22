"""Responses that are fitted together get the answers of single fits, which other tests hold to R's."""

import numpy as np
import pandas as pd
import pytest
from cases import crossing, data, design

import hasse
from hasse.inference.many import groups
from hasse.planning.power import monte_carlo

SPLIT = """
treatment a
treatment b
unit block
unit plot in block
unit sub in plot
randomize a on plot
randomize b on sub"""
NESTED = "treatment a\nunit cage\nunit mouse in cage\nunit sample in mouse\nrandomize a on cage"
MICE = "treatment a\nunit mouse\nunit sample in mouse\nrandomize a on mouse"
REPEATS = "treatment a\ntreatment b\nunit day\nunit well in day\nrandomize a, b on well"
SQUARE = "treatment a\nunit row\nunit col\nrandomize a on row:col"
PLAIN = "treatment a\ntreatment b\nunit pot\nrandomize a, b on pot"


def with_ids(frame, **ids):
    return frame.assign(**{name: frame.groupby(list(by)).ngroup() for name, by in ids.items()})


LAYOUTS = {
    "split": (SPLIT, with_ids(crossing(block=4, a=3, b=3), plot=("block", "a"))),
    "pairs": (SPLIT, with_ids(crossing(block=3, a=2, b=2), plot=("block", "a"))),
    "covariate": (SPLIT + "\ncovariate x", with_ids(crossing(block=4, a=3, b=3), plot=("block", "a"))),
    "nested": (NESTED, with_ids(crossing(a=2, c=3, m=2, s=2), cage="ac", mouse="acm").drop(columns=list("cms"))),
    "mice": (MICE, with_ids(crossing(a=3, m=3, s=8), mouse="am").drop(columns=list("ms"))),
    "implied": (REPEATS, crossing(day=4, a=3, b=2, w=2).drop(columns="w")),
    "square": (SQUARE, crossing(row=5, col=5).assign(a=lambda d: (d["row"] + d["col"]) % 5)),
    "two-way": (PLAIN, crossing(a=2, b=3, r=3).drop(columns="r")),
    "one-way": ("treatment a\nunit pot\nrandomize a on pot", crossing(a=3, r=4).drop(columns="r")),
}


def panel(name, count=24, scattered=0.0, lost=0, seed=0):
    text, frame = LAYOUTS[name]
    rng, frame = np.random.default_rng(seed), frame.drop(columns="y")
    values = 50 + rng.standard_normal((len(frame), count))
    for column in frame:
        sizes = rng.choice([0, 0.3, 1, 5], count)
        values += sizes * rng.standard_normal((frame[column].max() + 1, count))[frame[column]]
    values[rng.random(values.shape) < scattered] = np.nan
    values[rng.choice(len(frame), lost, replace=False)] = np.nan
    if "covariate" in text:
        frame = frame.assign(x=rng.standard_normal(len(frame)))
    return hasse.parse(text), pd.concat([frame, pd.DataFrame(values).add_prefix("g")], axis=1)


@pytest.fixture
def compare(monkeypatch):
    """Holds the table to that of single fits, and gives the share of responses that were not fitted alone."""

    def run(model, frame, responses="g*", **options):
        alone, summarize = [], groups.summarize
        with monkeypatch.context() as patch:
            patch.setattr(groups, "summarize", lambda *given: alone.append(1) or summarize(*given))
            found = model.fit_many(frame, responses, **options)
            share = 1 - len(alone) / found["response"].nunique()
            patch.setattr(groups, "in_stacks", lambda *given: [])
            expected = model.fit_many(frame, responses, **options)
        pd.testing.assert_frame_equal(found, expected, rtol=2e-5, atol=1e-12)
        assert set(found.attrs["notes"]) == set(expected.attrs["notes"])
        return share

    return run


OPTIONS = [{}, {"ddf": "satterthwaite"}, {"ss": 1}, {"ss": 2, "information": "observed"}, {"method": "reml"}]


@pytest.mark.parametrize("options", OPTIONS, ids=str)
@pytest.mark.parametrize("name", LAYOUTS)
def test_lost_rows(compare, name, options):
    assert compare(*panel(name, lost=1 if name == "pairs" else 2), **options) > (0 if name == "pairs" else 0.8)


@pytest.mark.parametrize("options", OPTIONS, ids=str)
@pytest.mark.parametrize("name", LAYOUTS)
def test_scattered_values(compare, name, options):
    assert compare(*panel(name, scattered=0.1, seed=1), **options) > 0.3


@pytest.mark.parametrize("name", LAYOUTS)
def test_so_many_lost_that_terms_strata_and_methods_change(compare, name):
    assert compare(*panel(name, 60, scattered=0.45, seed=2)) < 1


def test_odd_responses_lose_no_other(compare):
    model, frame = panel("split", lost=2)
    kept = frame["g0"] * 0
    odd = {
        "gflat": kept + 1,
        "gexact": kept + frame["a"],
        "gplot": kept + frame["plot"] ** 2,
        "gbig": frame["g1"] * 1e90,
    }
    odd |= {
        "goffset": frame["g2"] + 1e11,
        "gwide": frame["g3"] + 1e4 * frame["block"] ** 2,
        "gtiny": frame["g4"] / 1e90,
    }
    assert compare(model, frame.assign(**odd)) > 0.8


@pytest.mark.parametrize("name", ["split", "mice", "implied", "two-way"])
@pytest.mark.parametrize("response", ["count(g*)", "proportion(g* of n)", "proportion(g*)"])
def test_counts_and_proportions(compare, name, response):
    model, frame = panel(name, 16, lost=2)
    rng, genes = np.random.default_rng(3), frame.filter(regex="^g").dropna()
    chance = 1 / (1 + np.exp((genes.mean() - genes) / genes.std()))
    drawn = rng.poisson(12 * chance) if "count" in response else rng.binomial(20 if " of " in response else 1, chance)
    frame.loc[genes.index, genes.columns] = drawn
    frame.loc[genes.index, "g0"] = np.where(frame.loc[genes.index, "a"] == 0, 0, drawn[:, 0])
    assert 0 < compare(model, frame.assign(n=20), response) < 1


@pytest.mark.parametrize("name", ["split", "mice", "two-way"])
@pytest.mark.parametrize("response", ["count(g*)", "proportion(g* of 900)"])
def test_rows_that_differ_widely_beside_rows_that_do_not(compare, name, response):
    text, frame = LAYOUTS[name]
    rng = np.random.default_rng(4)
    eta = -3 + rng.standard_normal((len(frame), 10)) * np.linspace(0.1, 1, 10)
    frame = frame.join(pd.DataFrame(rng.binomial(900, 1 / (1 + np.exp(-eta)))).add_prefix("g"))
    assert compare(hasse.parse(text), frame, response) > 0.7


def test_counts_with_two_solutions_are_left_to_a_single_fit(compare):
    counts = {"g1": [1, 2, 2, 9, 22, 10, 100, 73, 93], "g2": [3, 5, 4, 12, 17, 9, 93, 70, 95]}
    frame = pd.DataFrame({"a": np.repeat([0, 1, 2], 3), **counts})
    assert compare(hasse.parse(LAYOUTS["one-way"][0]), frame, "count(g*)") == 0.5


def test_a_period_after_an_absent_one_is_left_out_as_in_a_single_fit():
    frame = data("williams").drop(index=1)
    frame = frame.assign(g1=frame.iloc[:, -1], g2=frame.iloc[:, -1] ** 2)
    alone = design("williams").fit(frame, "g1")
    table = design("williams").fit_many(frame, "g?").query("response == 'g1'")
    assert set(table["n"]) == {alone.n} == {len(frame) - 1}
    np.testing.assert_allclose(table["p"], alone.anova["p"], rtol=1e-5)


@pytest.mark.parametrize("response", ["y", "count(y)"])
def test_simulated_power_is_that_of_single_fits(response, monkeypatch):
    text, frame = LAYOUTS["split"]
    model = hasse.parse(f"{text}\nresponse {response}")
    variances = {"block": 0.1, "plot": 0.1} | ({"sub": 4} if response == "y" else {})
    options = {"means": [8, 10, 11], "variances": variances, "layout": frame.drop(columns="y")[2:], "simulate": 40}
    stacked, in_stacks = [], monte_carlo.in_stacks
    monkeypatch.setattr(monte_carlo, "in_stacks", lambda *given: stacked.append(1) or in_stacks(*given))
    found = model.power("a", **options)
    monkeypatch.setattr(monte_carlo, "in_stacks", lambda *given: [])
    expected = model.power("a", **options)
    assert stacked and 0 < found["power"] == expected["power"] < 1
    assert found["den_df"] == pytest.approx(expected["den_df"])
