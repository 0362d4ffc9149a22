"""What the covariance of one random term answers. `theta` is always that term's own parameters.

The first parameters are variances and covariances, group by group under `variance by`. Any correlations follow.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar, Protocol

import numpy as np

from hasse.arrays import Bools, Floats, Ints
from hasse.data.partition import Partition

# A variance that cannot be zero stays above this share of its rough estimate. Lower, the information loses its digits.
FLOOR = 1e-5


@dataclass(frozen=True)
class Bounds:
    least: Floats
    most: Floats
    positive: Bools  # variances that must stay above their floor, and so may shrink only tenfold in a step
    matrices: list[Ints] = field(default_factory=list)  # the parameters of each that must stay positive semidefinite
    definite: list[Ints] = field(default_factory=list)  # those of the finest term's, kept definite by the line search

    @classmethod
    def joined(cls, parts: list["Bounds"]) -> "Bounds":
        starts = np.cumsum([0, *(len(part.least) for part in parts[:-1])])
        placed = list(zip(starts, parts, strict=True))
        return cls(
            np.concatenate([part.least for part in parts]),
            np.concatenate([part.most for part in parts]),
            np.concatenate([part.positive for part in parts]),
            [start + index for start, part in placed for index in part.matrices],
            [start + index for start, part in placed for index in part.definite],
        )


class InBlocks(Protocol):
    """The covariance within some blocks of k rows each. Its matrices are blocks by k by k."""

    parameters: Ints  # those that matter in these blocks
    linear: ClassVar[bool]  # the derivatives do not depend on theta

    def matrix(self, theta: Floats) -> Floats: ...

    def derivatives(self, theta: Floats) -> Floats:
        """Return a matrix for each of `parameters`."""

    def curvature(self, theta: Floats, weights: Floats) -> Floats:
        """Return, for each pair of `parameters`, the sum of the elements of its second derivative times `weights`."""


@dataclass(frozen=True)
class Component(ABC):
    name: str
    units: Partition  # observations in different units are independent
    groups: Partition  # each has variances of its own

    @property
    @abstractmethod
    def count(self) -> int:
        """The number of its parameters."""

    @property
    @abstractmethod
    def scales(self) -> int:
        """The number of its parameters that are variances and covariances."""

    @property
    @abstractmethod
    def traits(self) -> list[Partition]:
        """All that an observation's covariances depend on, besides its unit."""

    @abstractmethod
    def in_blocks(self, rows: Ints) -> InBlocks:
        """Return the covariance within these blocks. `rows` is blocks by k."""

    def between(self, theta: Floats, first: Ints, second: Ints) -> Floats:
        """Return the covariance of each pair of observations."""
        return self.in_blocks(np.column_stack([first, second])).matrix(theta)[:, 0, 1]

    @abstractmethod
    def possible(self, theta: Floats) -> bool:
        """Return whether these parameters give a covariance."""

    # For the search. `guess` has a first guess at each group's variance, as groups by d by d.

    @abstractmethod
    def start(self, guess: Floats) -> Floats: ...

    @abstractmethod
    def drifting_start(self, guess: Floats, residuals: Floats) -> Floats:
        """Return a start that puts lasting differences down to a slow drift, rather than to the units' own effects."""

    @abstractmethod
    def bounds(self, guess: Floats, finest: bool) -> Bounds: ...
