"""The formulas of scores, censored values and shares that the checks and simulations use, against closed forms."""

import numpy as np
import pytest
from cases import close
from scipy import integrate, special, stats

from hasse.families.censored import Censored
from hasse.families.fraction import Fraction
from hasse.families.ordinal import Ordinal

GRADES = np.array([0.0, 1, 1, 2, 3, 3, 3])


def chances(cuts, eta):
    return np.diff(stats.logistic.cdf([-np.inf, *cuts, np.inf], eta))


@pytest.mark.parametrize("eta", [-1.5, 0.7])
def test_a_score_weighs_the_variance_of_its_slope(eta):
    family = Ordinal().started(GRADES)
    slopes = np.log(chances(family.cuts, eta + 1e-5) / chances(family.cuts, eta - 1e-5)) / 2e-5
    close(family.shares(np.array(eta)), chances(family.cuts, eta))
    close(family.weights(np.array(eta)), chances(family.cuts, eta) @ slopes**2, rel=1e-6)


def test_the_spread_score_of_a_grade_is_its_slope_in_the_log_of_the_scale():
    family, eta = Ordinal().started(GRADES), 0.4
    wider, narrower = (chances(family.cuts / scale, eta / scale) for scale in np.exp([1e-5, -1e-5]))
    close(family.spread_scores(np.arange(4.0), np.full(4, eta)), np.log(wider / narrower) / 2e-5, rel=1e-6)


def test_the_ends_of_each_scale_and_the_mid_ranks():
    assert list(Ordinal().sides(GRADES)) == [-1, 0, 0, 0, 1, 1, 1]
    assert list(Fraction(whole=100).sides(np.array([0, 1, 100]))) == [-1, 0, 1]
    close(Ordinal().starting_eta(GRADES), special.logit((stats.rankdata(GRADES) - 0.5) / 7))


@pytest.mark.parametrize(("side", "beyond"), [(-1, (-np.inf, 0.6)), (1, (0.6, np.inf))])
def test_the_scores_of_a_bound_are_the_means_of_those_beyond_it(side, beyond):
    family, y = Censored().with_shape(np.log([2.0])), np.array([[2.2, side], [2.2, 0]])
    for scores, degree in ((family.spread_scores, 2), (family.skew_scores, 3)):
        hermite = special.hermitenorm(degree)
        total = integrate.quad(lambda z, hermite=hermite: hermite(z) * stats.norm.pdf(z), *beyond)[0]
        close(scores(y, np.ones(2)), [total / np.diff(stats.norm.cdf(beyond))[0], hermite(0.6)], rel=1e-6)
    close(family.weights(np.zeros(2)), [0.25, 0.25])


def test_drawn_shares_have_their_mean_and_dispersion():
    y = Fraction(whole=100).draw(np.full(40_000, special.logit(0.3)), 0.2, np.random.default_rng(1)) / 100
    close([y.mean(), y.var()], [0.3, 0.2 * 0.3 * 0.7], rel=0.02)
