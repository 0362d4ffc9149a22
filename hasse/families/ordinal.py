"""Grades in order: cumulative logits with proportional odds (McCullagh 1980).

    P(grade is above the kth cut) = F(eta - cut_k),  with F the logistic distribution function

The cuts average zero, so eta is the log odds of a higher grade, averaged over the cuts. The shape is their contrasts.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
from scipy import special

from hasse.arrays import Floats, Ints
from hasse.errors import fault
from hasse.families.family import Cells, Declared, Extra
from hasse.families.latent import Derivatives, LatentFamily
from hasse.families.wording import ODDS_RATIO, Choice, Ends, Wording
from hasse.phrases import as_name, listing
from hasse.text import label_key, label_value

_ODDS = "odds of a higher grade"
MOST_GRADES = 30


@dataclass(frozen=True)
class Ordinal(LatentFamily):
    """Grades in order.

    An observation is the grade's number if all are numbers that rise, and otherwise its place from 0.
    """

    labels: tuple[str, ...] = ()  # as the design lists them
    seen: Floats = field(default_factory=lambda: np.empty(0), compare=False, repr=False)  # the grades in the data

    name, joiner, forms = "ordinal", ":", ("ordinal({y})", "ordinal({y}: none, mild, severe)")
    link, law, means, figure = "logit", "logistic", "mean grades", "grades"
    has_surface = False
    expected_mean = "mean grade"
    choices = (Choice("A score on a few numbered grades", "a score on a few grades, to analyse"),)
    ends = Ends("only the lowest grade", "only the highest grade")
    scripted = "the grades as rising numbers"
    model_title = "Ordinal logistic"
    spread_check, order_only = "proportional odds", True

    @property
    def noun(self) -> str:
        return "a score"

    @property
    def listed(self) -> tuple[str, ...]:
        return self.labels

    def configured(self, settings: list[str]) -> Self:
        if not 1 < len({label_key(label.casefold()) for label in settings}) == len(settings) <= MOST_GRADES:
            raise ValueError(f"list from 2 to {MOST_GRADES} grades, each once, from the lowest")
        return replace(self, labels=tuple(settings))

    @cached_property
    def _listed(self) -> Floats:
        values = np.array([label_value(label) for label in self.labels], dtype=float)
        return values if np.all(np.diff(values) > 0) else np.arange(len(values), dtype=float)

    @property
    def grades(self) -> Floats:
        return self.seen if len(self.seen) else self._listed

    def label(self, grade: float) -> str:
        return self.labels[int(np.searchsorted(self._listed, grade))] if self.labels else f"{grade:g}"

    def read(self, cells: Cells, response: Declared) -> Floats:
        values, name = cells.grades(dict(zip(self.labels, self._listed, strict=True))), response.column
        if (count := len(np.unique(values[~np.isnan(values)]))) > MOST_GRADES:
            cause = f"{name} has {count} different values, and a score may have {MOST_GRADES} grades"
            raise fault(cause, f"write `response rank({as_name(name)})`", response.span)
        return values

    def unstacked(self, cells: Cells) -> Floats:
        return np.array(cells.texts(), dtype=object)

    # The likelihood.

    @cached_property
    def _contrasts(self) -> Floats:
        """The matrix that turns the parameters of shape into cuts."""
        return _padded_contrasts(len(self.grades) - 1)[1:-1]

    @cached_property
    def cuts(self) -> Floats:
        """The cuts between grades. Before a fit, they are those that make all grades equally common at an eta of 0."""
        if len(self.seen):
            return self._contrasts @ self.shape
        return special.logit(np.arange(1, len(self.labels)) / len(self.labels))

    def started(self, y: Floats) -> Self:
        seen, counts = np.unique(y, return_counts=True)
        family = replace(self, seen=seen)
        if len(seen) < 2:
            return family
        return family.with_shape(special.logit(np.cumsum(counts)[:-1] / len(y)) @ family._contrasts)

    @property
    def sd(self) -> float:
        return float(np.pi / np.sqrt(3))

    def _between(self, y: Floats, eta: Floats) -> tuple[Ints, Floats, Floats]:
        """Return each row's place among the grades, and the cuts below and above it, less eta."""
        places, cuts = np.searchsorted(self.grades, y), np.concatenate([[-np.inf], self.cuts, [np.inf]])
        return places, cuts[places] - eta, cuts[places + 1] - eta

    def log_likelihood(self, y: Floats, eta: Floats) -> float:
        """Sum the logs of F(b) - F(a), written as F(b) F(-a) (1 - exp(a - b)), which keeps its digits in the tails."""
        if np.any(np.diff(self.cuts) <= 0):
            return -np.inf
        _, a, b = self._between(y, eta)
        return float(np.sum(special.log_expit(b) + special.log_expit(-a) + np.log(-np.expm1(a - b))))

    def derivatives(self, y: Floats, eta: Floats) -> Derivatives:
        places, a, b = self._between(y, eta)
        below, above = special.expit(a), special.expit(-b)
        density_a, density_b = below * special.expit(-a), above * special.expit(b)
        narrowness = np.exp(a - b) / -np.expm1(a - b)  # the slope of log(1 - exp(a - b)) in b
        bend = narrowness * (1 + narrowness)
        padded = _padded_contrasts(len(self.grades) - 1)
        lower, upper = padded[places], padded[places + 1]  # how the two cuts move with the shape
        across = -(density_a[:, None] * lower + density_b[:, None] * upper)
        information = (lower.T * density_a) @ lower + (upper.T * density_b) @ upper
        information += ((upper - lower).T * bend) @ (upper - lower)
        scores = (above + narrowness)[:, None] * upper - (below + narrowness)[:, None] * lower
        return Derivatives(below - above, density_a + density_b, scores, across, information)

    def anchors(self, y: Floats) -> Floats:
        return np.zeros(len(y))

    def spread_scores(self, y: Floats, eta: Floats) -> Floats:
        """Return each row's score for the spread.

        Where groups differ in these, the odds ratio rises or falls from the low grades to the high.
        """
        derivatives = self.derivatives(y, eta)
        return -(derivatives.shape_scores @ self.shape + derivatives.score * eta)

    def sides(self, y: Floats) -> Floats:
        return np.where(y == y.min(), -1, np.where(y == y.max(), 1, 0))

    def shares(self, eta: Floats) -> Floats:
        """Return the share of each grade, along a last axis."""
        below = special.expit(self.cuts - np.asarray(eta)[..., None])
        return np.diff(below, prepend=0, append=1, axis=-1)

    def weights(self, eta: Floats) -> Floats:
        return (1 - np.sum(self.shares(eta) ** 3, axis=-1)) / 3

    def from_link(self, eta: Floats) -> Floats:
        return self.shares(eta) @ self.grades

    def to_link(self, means: Floats) -> Floats:
        self._require_labels()
        grid = np.linspace(-15, 15, 6001)
        return np.interp(means, self.from_link(grid), grid, left=np.nan, right=np.nan)

    def starting_eta(self, y: Floats) -> Floats:
        ordered = np.sort(y)
        return special.logit((np.searchsorted(ordered, y) + np.searchsorted(ordered, y, "right")) / (2 * len(y)))

    # Words.

    def wording(self, response: Declared) -> Wording:
        words = any(self.label(grade) != f"{grade:g}" for grade in self.grades)
        counted = f", which counts {listing((f'{self.label(g)} as {g:g}' for g in self.grades), 12)}" if words else ""
        return replace(
            super().wording(response),
            axis="Mean grade" if response.column.casefold() == "grade" else f"Mean grade of {response.column}",
            ratio=ODDS_RATIO._replace(noun=_ODDS, plural=_ODDS, clause=f"the {_ODDS} were"),
            back_sentence=f"The share in each grade is that of the fitted model, as is the mean grade{counted}.",
            back_title="Mean grade",
            possible_means="mean grades between the lowest and the highest, counting words from 0",
            example_means="1,1.8",
        )

    def total_phrase(self, y: Floats, sizes: Floats, response: Declared) -> str:
        least, most = self.label(y.min()), self.label(y.max())
        return f"only the grade {least}" if least == most else f"grades from {least} to {most}"

    def beside_means(
        self, estimates: Floats, groups: list[Floats], raw: Callable[[], list[Floats]]
    ) -> dict[Extra, Floats]:
        return {
            Extra(f"share {self.label(g)}", self.label(g), is_share=True): shares
            for g, shares in zip(self.grades, self.shares(estimates).T, strict=True)
        }

    def method_sentence(self, response: Declared, y: Floats) -> str:
        grades = listing(map(self.label, self.grades), MOST_GRADES)
        return f"The grades ({grades}) had cumulative logits with proportional odds."

    # Simulation.

    def _require_labels(self) -> None:
        if not len(self.grades):
            raise fault("the grades are not known, so none can be drawn", "list them, as in `ordinal(y: 0, 1, 2, 3)`")

    def draw(self, eta: Floats, dispersion: Floats | float, rng: np.random.Generator) -> Floats:
        self._require_labels()
        if np.any(dispersion != 1):
            raise fault("grades have no dispersion", "leave out --dispersion")
        return self.grades[np.searchsorted(self.cuts, eta + rng.logistic(size=eta.shape))]

    def cells(self, y: Floats) -> list[str]:
        return list(map(self.label, y))


@lru_cache(maxsize=16)
def _padded_contrasts(count: int) -> Floats:
    """Return contrasts among so many cuts, between rows of zeros for the ends. Each step of a fit asks for them."""
    padded = np.pad(np.linalg.svd(np.ones((1, count)))[2][1:].T, ((1, 1), (0, 0)))
    padded.flags.writeable = False
    return padded
