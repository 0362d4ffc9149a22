"""Responses that only locate a hidden measurement: within a grade, or beyond a bound.

Beside eta, their likelihood has parameters of shape that all rows share: the cuts between grades, or the standard
deviation. `fitting/latent/` estimates them.
"""

from abc import abstractmethod
from dataclasses import dataclass, field, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np

from hasse.arrays import Floats
from hasse.families.family import Declared
from hasse.families.linked import LinkedFamily


class Derivatives(NamedTuple):
    """The derivatives of the log likelihood, for n rows and m parameters of shape.

    Each information is minus a second derivative.
    """

    score: Floats  # (n,), in eta
    weights: Floats  # (n,), the information on eta
    shape_scores: Floats  # (n, m)
    across: Floats  # (n, m), the information shared by eta and the shape
    shape_information: Floats  # (m, m), over all rows


@dataclass(frozen=True)
class LatentFamily(LinkedFamily):
    shape: Floats = field(default_factory=lambda: np.empty(0), compare=False, repr=False)

    latent = True
    # Whether the shape is the log of the errors' standard deviation. Like a variance, it is then estimated as by REML,
    # and held during a test.
    has_scale: ClassVar[bool] = False
    spread_check: ClassVar[str]  # the name of the check that `spread_scores` serves

    @abstractmethod
    def started(self, y: Floats) -> Self:
        """Return the family with a first shape for these observations."""

    def with_shape(self, shape: Floats) -> Self:
        return replace(self, shape=shape)

    @property
    @abstractmethod
    def sd(self) -> float:
        """The standard deviation of the hidden measurement about eta."""

    @abstractmethod
    def log_likelihood(self, y: Floats, eta: Floats) -> float:
        """Return the log likelihood, which is minus infinity for an impossible shape."""

    @abstractmethod
    def derivatives(self, y: Floats, eta: Floats) -> Derivatives: ...

    @abstractmethod
    def anchors(self, y: Floats) -> Floats:
        """Return the eta toward which a faint penalty draws each row that is open on one side."""

    @abstractmethod
    def spread_scores(self, y: Floats, eta: Floats) -> Floats:
        """Return the slope of each row's log likelihood in the spread of its hidden measurement."""

    @abstractmethod
    def method_sentence(self, response: Declared, y: Floats) -> str:
        """Describe the model, for the methods paragraph."""

    def score(self, y: Floats, eta: Floats) -> Floats:
        return self.derivatives(y, eta).score
