"""A family that is fitted on a link scale, by pseudo-likelihood.

Throughout, `eta` is on the link scale, and the last axis of an array runs over the rows. The abstract methods give a
table, means and a methods paragraph. Simulation, exports and the finer checks are refused until a family adds them.
"""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Self

import numpy as np

from hasse.arrays import Floats
from hasse.errors import fault
from hasse.families.family import Cells, Family
from hasse.families.response import Response
from hasse.tolerances import NEGLIGIBLE

if TYPE_CHECKING:
    from scipy.stats import rv_discrete

    from hasse.families.latent import LatentFamily

# Further out on the link scale, weights would overflow or vanish.
FARTHEST = 200.0
# The largest whole number that a float holds exactly, and a little less for what is drawn at random.
_MOST, LARGEST_DRAWN = 2.0**53, 1e15
# A mean number of events below this is too far from normal on the link scale.
LOW_MEAN = 1.0


class Exported(NamedTuple):
    """A family's name in other programs, where its link must be their default."""

    r: str  # with a dispersion, R's name has "quasi" before it
    statsmodels: str
    sas: str
    offset: bool  # its second column is an exposure, whose logarithm is an offset; else it is a number of trials


@dataclass(frozen=True)
class LinkedFamily(Family):
    # Of each row: its exposure or its number of trials. The family that a design names has none yet.
    sizes: Floats = field(default_factory=lambda: np.ones(1), compare=False, repr=False)

    link: ClassVar[str]  # its name; differences on a log or logit link are also given as ratios
    law: ClassVar[str]  # to follow "the variance was 2 times the": Poisson, or squared mean
    means: ClassVar[str]  # what its means are, as in "turned back into rates"
    typical: ClassVar[str] = "those of a typical unit"  # what its means are where each row has a normal effect
    shown_times: ClassVar[float] = 1.0  # 100 if means are shown as percentages
    # Whether a dispersion of 1 is that of pure chance.
    counted: ClassVar[bool] = False
    least_dispersion: ClassVar[float] = 0.0  # if above 0, rows also get a variance of their own

    @property
    def linked(self) -> Self:
        return self

    @property
    def latent(self) -> "LatentFamily | None":
        """Itself, if its likelihood has a shape in place of a dispersion."""
        return None

    def sized(self, sizes: Floats) -> Self:
        return replace(self, sizes=sizes)

    # The link and the variance.

    @abstractmethod
    def to_link(self, means: Floats) -> Floats:
        """From means for a size of 1. Not finite where a mean is impossible."""

    @abstractmethod
    def from_link(self, eta: Floats) -> Floats: ...

    @abstractmethod
    def rough(self, y: Floats) -> Floats:
        """A finite value on the link scale for each observation, from which a fit starts."""

    @abstractmethod
    def weights(self, eta: Floats) -> Floats:
        """Each row's information on its eta, at a dispersion of 1."""

    @abstractmethod
    def score(self, y: Floats, eta: Floats) -> Floats:
        """The slope of each row's log likelihood in its eta, at a dispersion of 1."""

    def linearized(self, y: Floats, eta: Floats) -> tuple[Floats, Floats]:
        """The working response about eta, and its weights."""
        weights = self.weights(eta)
        return eta + self.score(y, eta) / weights, weights

    def expected(self, eta: Floats) -> Floats:
        return self.sizes * self.from_link(np.clip(eta, -FARTHEST, FARTHEST))

    @property
    def single_trials(self) -> bool:
        """Whether each row is one trial, which cannot vary more or less than its mean says."""
        return False

    def sides(self, y: Floats) -> Floats:
        """-1 for an observation that is likeliest at the bottom of the link scale, 1 at the top, and else 0."""
        return np.zeros_like(self.plain(y))

    def padded(self, y: Floats, shares: Floats) -> tuple[Self, Floats]:
        """The family and the observations, with each share of half an event moved off its side, as by Firth (1993)."""
        return self, y - self.sides(y) * shares / 2

    # Words.

    def written(self, response: Response) -> str:
        size = f" {self.joiner} {response.size}" if response.size else ""
        return f"{self.name}({response.column}{size})"

    def scale(self, response: Response) -> str | None:
        return self.link

    def axis(self, response: Response) -> str:
        return response.column

    def mean_title(self, response: Response) -> str:
        """The heading of a column of its means."""
        return "Mean"

    def link_title(self, response: Response) -> str:
        """The heading of a column of its means on the link scale."""
        return self.link.capitalize()

    def ratio_noun(self, response: Response) -> str:
        return "mean"

    def ratio_title(self) -> str:
        return "Ratio"

    def back_sentence(self, response: Response) -> str:
        return f"Means were averaged on the {self.link} scale and turned back into {self.means}."

    def link_phrase(self, response: Response) -> str:
        """To follow "The link was the"."""
        return self.link

    def side_phrase(self, side: float) -> str:
        """To follow "Drug A has", where every observation is on this side."""
        return f"only the {'highest' if side > 0 else 'lowest'} possible values"

    def total_phrase(self, y: Floats, sizes: Floats, response: Response) -> str:
        """What a group's observations add up to, as in "3 of 10"."""
        return f"a total of {self.plain(y).sum():,.6g}"

    def observed_means(self, y: Floats, sums: Callable[[Floats], Floats]) -> Floats:
        """The raw mean of each of some groups of rows, over which `sums` adds."""
        plain = self.plain(y)
        return sums(plain) / sums(np.broadcast_to(self.sizes, plain.shape))

    # Checks.

    def rarer(self, events: Floats, sizes: Floats) -> Floats:
        """The number on which nearness to a normal distribution depends."""
        return np.full(len(events), np.inf)

    def sparseness(self, y: Floats, unit: str, size_of_unit: float) -> str | None:
        """Why these data are too sparse for pseudo-likelihood to be trusted, if they are."""
        return None

    def distribution(self, expected: Floats, dispersion: Floats | float) -> "rv_discrete | None":
        """Of each row, if it is discrete: for the checks of zeros and outliers. With none, those are not made."""
        return None

    def may_be_total_by_chance(self, value: float) -> bool:
        """Whether a last value this large may well equal the sum of the others."""
        return False

    # Simulation.

    usual_level: ClassVar[float] = 0.0  # the eta of a simulation that is given no means
    possible_means: ClassVar[str] = "possible means"
    example_means: ClassVar[str] = "4,6"
    whole_sizes: ClassVar[bool] = False
    usual_dispersion: ClassVar[float] = 1.0

    def draw(self, eta: Floats, dispersion: Floats | float, rng: np.random.Generator) -> Floats:
        """Observations whose variance is the dispersion times that of the family's law."""
        raise fault(f"{self.noun} cannot be simulated", "simulate a measurement on the link scale instead")

    def drawn_variance(self, kappa: float) -> float:
        """The variance of a normal effect on each row that a fit would report as this variance of the finest unit."""
        return kappa

    def cells(self, y: Floats) -> Floats | list[str]:
        """As they are written in a data file."""
        return y

    # Exports.

    def exported(self) -> Exported:
        raise fault(f"there is no script for {self.noun}", "export the design with another response")


def whole_numbers(cells: Cells, values: Floats, name: str, fix: str) -> Floats:
    cells.refuse(values < 0, f"{name} is negative", cells.if_missing(values < 0, name))
    # A spreadsheet's formula may leave 3 as 2.9999999999999996.
    cells.refuse(np.abs(values - np.round(values)) > NEGLIGIBLE * values, f"{name} is not a whole number", fix)
    cells.refuse(values > _MOST, f"{name} is too large to be a count", "correct it")
    return np.round(values)
