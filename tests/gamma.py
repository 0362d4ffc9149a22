"""A gamma family, written by the recipe in docs/architecture.md. hasse does not ship it."""

import numpy as np

from hasse.families.linked import LinkedFamily
from hasse.families.wording import Choice


class Gamma(LinkedFamily):
    """Positive values whose standard deviation is in proportion to their mean, with the log link."""

    name, forms = "gamma", ("gamma({y})",)
    link, law, means = "log", "squared mean", "mean amounts"
    choices = (Choice("A positive amount with a long tail", "a positive amount with a long tail, to analyse"),)
    expected_mean = "mean amount"

    @property
    def noun(self):
        return "a positive amount"

    def read(self, cells, response):
        cells.refuse(cells.numbers() <= 0, f"{response.column} is not above zero", "correct it")
        return cells.numbers()

    def to_link(self, means):
        return np.log(means)

    def from_link(self, eta):
        return np.exp(eta)

    def starting_eta(self, y):
        return np.log(y)

    def weights(self, eta):
        return np.ones_like(eta)

    def score(self, y, eta):
        return y * np.exp(-eta) - 1

    def draw(self, eta, dispersion, rng):
        return rng.gamma(1 / dispersion, dispersion * np.exp(eta))
