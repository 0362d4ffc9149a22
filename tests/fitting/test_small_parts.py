"""Parts of the fits that the comparisons with R do not pin down."""

import numpy as np
import pytest
from cases import close, codes, crossing, effects, parse

import hasse
from hasse.fitting.generalized.variances import _on_split


def test_the_prior_on_the_split_is_the_squared_slope_of_the_share():
    def share(ratio):
        return ratio / (ratio + 1 / 6)  # 6 is the geometric mean of the weights.

    close(_on_split(0.3, np.array([4.0, 9.0, 0.0])), ((share(0.300001) - share(0.299999)) / 2e-6) ** 2, 1e-6)


@pytest.mark.parametrize("terms", [[], ["M"]])
def test_a_stated_covariance_solves_with_just_the_terms_asked_for(terms):
    frame = effects(crossing(A=2, M=5, T=4), A_M=2.0)
    text = "treatment A; unit M in A; unit S in M; randomize A on M; variance by A; response y"
    working = parse(text).fit(frame)._fits.only.result.working
    first, second = np.indices((40, 40)).reshape(2, -1)
    v = sum(working.between(term, first, second) for term in [*terms, "S"]).reshape(40, 40)
    close(working.solve(terms, np.eye(40)), np.linalg.inv(v), abs=1e-9)


def test_a_term_with_a_variance_for_each_group_has_no_one_heritability():
    frame = effects(crossing(A=2, M=5, T=4), A_M=2.0)
    found = parse("treatment A; unit M in A; unit S in M; randomize A on M; variance M by A; response y").fit(frame)
    assert found.predict("M").attrs["heritability"] is None


@pytest.mark.parametrize(("chance", "sparse"), [(0.02, True), (0.4, False), (0.98, True)])
def test_a_rare_outcome_among_many_trials_is_sparse(chance, sparse):
    frame = crossing(A=2, M=10, k=4).assign(y=np.random.default_rng(1).binomial(20, chance, 80))
    design = parse("treatment A; unit M in A; unit S in M; randomize A on M; response proportion(y of 20)")
    assert ("sparse-counts" in codes(design.fit(frame))) == sparse


def test_the_whole_of_a_share_may_be_any_number_above_zero():
    assert parse("unit U; response fraction(y / 0.5)").responses == ["fraction(y / 0.5)"]
    with pytest.raises(hasse.HasseError, match="above 0"):
        parse("unit U; response fraction(y / 0)")


@pytest.mark.parametrize("mice", [8, 40])
def test_steep_units_are_no_slips_under_random_slopes_but_a_slip_is(mice):
    rng, frame = np.random.default_rng(1), crossing(A=2, M=mice, day=6)
    slopes = np.append(rng.normal(0, 1, 2 * mice - 1), 9)
    frame["y"] = rng.normal(0, 0.2, len(frame)) + np.repeat(slopes, 6) * (frame["day"] - 2.5)
    text = "treatment A; unit M in A; unit V in M; randomize A on M; covariate day; model A*day + M:day; response y"
    assert "outlier" not in codes(parse(text).fit(frame))
    frame.loc[5, "y"] += 4
    assert "outlier" in codes(parse(text).fit(frame))
