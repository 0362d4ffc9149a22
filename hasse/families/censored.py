"""A measurement that is normal after its transformation, and of which some values are only bounds (Tobin 1958).

An observation is its value, and its side: -1 if the truth lies below it, 1 if above, and 0 if it is exact. The shape is
the log of the standard deviation, sigma.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from hasse.arrays import Floats
from hasse.families.family import Cells, Declared, Extra, Family
from hasse.families.latent import Derivatives, LatentFamily
from hasse.families.normal import NORMAL
from hasse.families.wording import ODDS, Ends, Quantity, Ratio, Wording
from hasse.phrases import as_name, is_unit_of_time
from hasse.remedies import write


def _observations(values: Floats, sides: Floats) -> Floats:
    return np.column_stack([values, np.where(np.isnan(values), np.nan, sides)])


def read_times(cells: Cells, response: Declared) -> Floats:
    """Return each time, with a side of 1 where the event had not happened by then."""
    (values, sides), events = cells.bounds(), cells.events()
    if events is None:
        fix = "give the time of the event, or the last time before it as in >28"
        cells.refuse(sides < 0, f"{response.column} says only that the event came before some time", fix)
        return _observations(values, sides)
    wrong = (sides < 0) | ((sides > 0) & (events == 1))
    fix = f"give the time alone, and let {response.event} say whether the event had happened by then"
    cells.refuse(wrong, f"{response.column} is a bound on a side that {response.event} contradicts", fix)
    blank = np.isnan(events) & ~np.isnan(values)
    line = f'read replace "" = censored in {as_name(response.event or "")}'
    fix = "say whether the event had happened by then; if every blank means that it had not, " + write(line, "add")
    cells.refuse(blank, f"{response.event} is blank", fix)
    # A run sheet has no times at all yet.
    if (unseen := events == 0).any() and np.isnan(values[unseen]).all() and not np.isnan(values).all():
        fix = "give the last time at which each was seen; leaving them out would make the times too short"
        cells.refuse(unseen, f"{response.column} is blank wherever the event had not happened, as", fix)
    return _observations(values, 1 - events)


@dataclass(frozen=True)
class Censored(LatentFamily):
    name, link, law, means = "censored measurement", "identity", "normal", "medians"
    model_title = "Censored normal"
    width, has_scale, transformable = 2, True, True
    no_power = "its power depends on how many values will be bounds; with none, it is that of the plain measurement"
    scripted = "the values after any transformation; its side is -1 if the truth is lower, 1 if higher, and else 0"
    spread_check = "equal variances"
    scale = None  # Effects add on the scale of its transformation.
    ends = Ends("only upper bounds", "only lower bounds")

    @property
    def simulated(self) -> Family:
        return NORMAL

    def read(self, cells: Cells, response: Declared) -> Floats:
        values, sides = cells.bounds()
        return _observations(values, sides)

    def unstacked(self, cells: Cells) -> Floats:
        return np.array(cells.texts(), dtype=object)

    def plain(self, y: Floats) -> Floats:
        return y[:, 0]

    def sides(self, y: Floats) -> Floats:
        return y[:, 1]

    # The likelihood.

    def started(self, y: Floats) -> Self:
        return self.with_shape(np.log([y[:, 0].std() or 1.0]))

    @property
    def sd(self) -> float:
        return float(np.exp(self.shape[0]))

    def _standardized(self, y: Floats, eta: Floats) -> tuple[Floats, Floats, Floats]:
        """Return r, a and Mills's ratio phi(a) / Phi(a).

        Each r is a residual over sigma, and a bound has the chance Phi(a).
        """
        from scipy import special  # Reading and checking a table need none of scipy.

        r = (y[:, 0] - eta) / self.sd
        a = -y[:, 1] * r
        return r, a, np.sqrt(2 / np.pi) / special.erfcx(-np.minimum(a, 30) / np.sqrt(2))

    def log_likelihood(self, y: Floats, eta: Floats) -> float:
        from scipy import special

        r, a, _ = self._standardized(y, eta)
        return float(np.sum(np.where(y[:, 1] == 0, -self.shape[0] - r**2 / 2, special.log_ndtr(a))))

    def derivatives(self, y: Floats, eta: Floats) -> Derivatives:
        (r, a, mills), side, exact = self._standardized(y, eta), y[:, 1], y[:, 1] == 0
        bend = np.clip(mills * (mills + a), 0, 1)  # minus the slope of Mills's ratio in a
        return Derivatives(
            score=np.where(exact, r, side * mills) / self.sd,
            weights=np.where(exact, 1, bend) / self.sd**2,
            shape_scores=np.where(exact, r**2 - 1, -a * mills)[:, None],
            across=np.where(exact, 2 * r, side * (mills - a * bend))[:, None] / self.sd,
            shape_information=np.sum(np.where(exact, 2 * r**2, a * (a * bend - mills))).reshape(1, 1),
        )

    def anchors(self, y: Floats) -> Floats:
        return y[:, 0]

    def spread_scores(self, y: Floats, eta: Floats) -> Floats:
        return self.derivatives(y, eta).shape_scores[:, 0]

    def skew_scores(self, y: Floats, eta: Floats) -> Floats:
        """Return the third Hermite polynomial of each residual, or its mean beyond the bound."""
        r, a, mills = self._standardized(y, eta)
        return np.where(y[:, 1] == 0, r**3 - 3 * r, y[:, 1] * (a**2 - 1) * mills)

    def weights(self, eta: Floats) -> Floats:
        return np.full(np.shape(eta), self.sd**-2)

    def to_link(self, means: Floats) -> Floats:
        return means

    def from_link(self, eta: Floats) -> Floats:
        return eta

    def expected(self, eta: Floats) -> Floats:
        return eta

    def starting_eta(self, y: Floats) -> Floats:
        return y[:, 0]

    # Words.

    def written(self, first: str, second: str | None) -> str:
        return first  # It has a line of its own.

    def wording(self, response: Declared) -> Wording:
        return replace(
            super().wording(response),
            ratio=ODDS if response.transform == "logit" else Ratio("median", "medians", clause="the median was"),
            back_sentence="The medians are those of the fitted model, which allows for the bounds.",
            back_title="Median",
            link_title=response.name,
        )

    def total_phrase(self, y: Floats, sizes: Floats, response: Declared) -> str:
        return f"{np.count_nonzero(y[:, 1])} of {len(y)} values beyond a limit"

    def beside_means(
        self, estimates: Floats, groups: list[Floats], raw: Callable[[], list[Floats]]
    ) -> dict[Extra, Floats]:
        return {
            Extra("n", "n"): np.array(list(map(len, groups))),
            Extra("bounds", "Bounds"): np.array([np.count_nonzero(y[:, 1]) for y in groups]),
        }

    def method_sentence(self, response: Declared, y: Floats) -> str:
        return (
            f"Values known only as bounds ({np.count_nonzero(y[:, 1]):,} of {len(y):,}) entered as such in a model "
            f"of normal errors on the scale of the analysis, with a standard deviation of {self.sd:.3g}."
        )


@dataclass(frozen=True)
class TimeToEvent(Censored):
    """A time that may have ended before its event. With `log`, this is the log-normal model of accelerated failure."""

    events: tuple[str, ...] = ()  # as the design lists them after `unless`

    name, figure = "time to an event", "survival"
    ends = Ends("no events", "no events")

    @property
    def happened(self) -> tuple[str, ...]:
        return self.events

    def read(self, cells: Cells, response: Declared) -> Floats:
        return read_times(cells, response)

    def quantity(self, column: Quantity, size: str) -> Quantity:
        return Quantity("the time to the event", column.name.lower()) if is_unit_of_time(column.name) else column

    def total_phrase(self, y: Floats, sizes: Floats, response: Declared) -> str:
        return f"{np.sum(y[:, 1] == 0)} events in {len(y)}"
