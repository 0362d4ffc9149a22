"""The working covariance of a fit whose random terms each have one variance."""

from dataclasses import dataclass

import numpy as np

from hasse.arrays import Floats, Ints
from hasse.data.layout import Layout
from hasse.fitting.mixed.covariance import Covariance, RandomPart
from hasse.fitting.result import Result, Working


@dataclass(frozen=True)
class Components:
    layout: Layout
    variances: dict[str, float]
    weights: Floats | None = None  # of the observations, for a fit on a link scale

    @property
    def unit(self) -> float:
        return self.variances[self.layout.terms.finest.name]

    def effects(self, term: str) -> Floats:
        if self.variances[term] <= 0:
            return np.empty((self.layout.n, 0))
        part = self.layout.part(self.layout.terms.by_name[term])
        return part.indicator.toarray() * np.sqrt(self.variances[term] / self.unit)

    def between(self, term: str, first: Ints, second: Ints) -> Floats:
        codes = self.layout.part(self.layout.terms.by_name[term]).codes
        return np.where(codes[first] == codes[second], self.variances[term] / self.unit, 0.0)

    def solve(self, terms: list[str], values: Floats) -> Floats:
        parts = {name: self.layout.part(self.layout.terms.by_name[name]) for name in terms if self.variances[name]}
        weights = 1.0 if self.weights is None else self.weights[:, None]
        if not parts:
            return weights * values
        random = RandomPart(parts) if self.weights is None else RandomPart(parts).weighted(self.weights)
        ratios = np.array([self.variances[name] / self.unit for name in random.names])
        try:
            covariance = Covariance(random, ratios)
        except np.linalg.LinAlgError:  # A negative variance may need the terms above to make up for it.
            covariance = Covariance(random, ratios := np.maximum(ratios, 0))
        solved = covariance.solve_rows(weights * values)
        return weights * (values - random.spread(list(map(np.multiply, ratios, solved))))


def working_covariance(result: Result) -> Working:
    variances = {row["term"]: row["estimate"] or 0.0 for row in result.variances}
    return result.working or Components(result.layout, variances)
