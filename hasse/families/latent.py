"""Responses that only locate a hidden measurement: within a grade, or beyond a bound.

Beside eta, their likelihood has parameters of shape that all rows share: the cuts between grades, or the standard
deviation. `fitting/latent/` estimates them.
"""

from abc import abstractmethod
from dataclasses import dataclass, field, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np

from hasse.arrays import Floats
from hasse.families.linked import LinkedFamily
from hasse.families.response import Response


class Derivatives(NamedTuple):
    """Of the log likelihood, with n rows and m parameters of shape. Each information is minus a second derivative."""

    score: Floats  # (n,), in eta
    weights: Floats  # (n,), the information on eta
    shape_scores: Floats  # (n, m)
    across: Floats  # (n, m), the information shared by eta and the shape
    shape_information: Floats  # (m, m), over all rows


@dataclass(frozen=True)
class LatentFamily(LinkedFamily):
    shape: Floats = field(default_factory=lambda: np.empty(0), compare=False, repr=False)

    # Whether the shape is the log of the errors' standard deviation. Like a variance, it is then estimated as by REML,
    # and held during a test.
    has_scale: ClassVar[bool] = False
    spread_check: ClassVar[str]  # the name of the check that `spread_scores` serves

    @property
    def latent(self) -> Self:
        return self

    @abstractmethod
    def started(self, y: Floats) -> Self:
        """With a first shape for these observations."""

    def with_shape(self, shape: Floats) -> Self:
        return replace(self, shape=shape)

    @property
    @abstractmethod
    def sd(self) -> float:
        """Of the hidden measurement about eta."""

    @abstractmethod
    def log_likelihood(self, y: Floats, eta: Floats) -> float:
        """Minus infinity for an impossible shape."""

    @abstractmethod
    def derivatives(self, y: Floats, eta: Floats) -> Derivatives: ...

    @abstractmethod
    def anchors(self, y: Floats) -> Floats:
        """For each row that is open on one side, the eta toward which a faint penalty draws it."""

    @abstractmethod
    def spread_scores(self, y: Floats, eta: Floats) -> Floats:
        """The slope of each row's log likelihood in the spread of its hidden measurement."""

    @abstractmethod
    def method_sentence(self, response: Response, y: Floats) -> str:
        """The model, for the methods paragraph."""

    def score(self, y: Floats, eta: Floats) -> Floats:
        return self.derivatives(y, eta).score
