"""The table of the summaries of a curve. `data/series/` gathers the points, and says which curves have no value."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import TYPE_CHECKING, NamedTuple, Protocol

from hasse.tolerances import TINY

if TYPE_CHECKING:
    from hasse.arrays import Bools, Floats

# What a `curve` line may settle: the parts of a logistic curve, and the scale of the doses.
PARTS, DOSES = ("top", "bottom", "slope"), "doses"


class Sigmoids(NamedTuple):
    """The parameters of each series' logistic curve."""

    midpoint: "Floats"  # as a dose
    top: "Floats"
    bottom: "Floats"
    slope: "Floats"  # Hill's, which is negative if the curve falls


class Courses(Protocol):
    """All the series of one response. Arrays are series by points, in the order of x, and padded at the end."""

    @property
    def x(self) -> "Floats": ...

    @property
    def y(self) -> "Floats": ...

    @property
    def used(self) -> "Bools":
        """Whether each point is real, and not padding."""

    @property
    def sigmoids(self) -> Sigmoids:
        """The logistic curves that fit them, under the `curve` options that the summary honours."""

    def last(self, values: "Floats") -> "Floats":
        """Return each series' last value."""

    def centred(self, values: "Floats") -> "Floats":
        """Return the values less their series' mean, with 0 for padding."""

    def at_highest(self, heights: "Floats", values: "Floats") -> "Floats":
        """Return each series' value at the point where its height is greatest."""


class Needs(Enum):
    """What a series must have, to have a value."""

    ONE_POINT = auto()
    TWO_POINTS = auto()
    BOTH_ENDS = auto()
    SIGMOID = auto()  # a logistic curve that rises or falls within the doses


class Unit(Enum):
    """Whose unit a summary has."""

    NEITHER = auto()
    RESPONSE = auto()
    AXIS = auto()


class Line(Enum):
    """What is drawn through a series' points, by its words in a caption."""

    COURSE = "course"
    STRAIGHT = "least-squares line"  # with the summary as its slope
    SIGMOID = "fitted logistic curve, with a tick at its midpoint"


@dataclass(frozen=True, kw_only=True)
class SummaryKind:
    """One way to give a series a single value. Its functions must have names, since workers are sent copies."""

    name: str  # as in `response auc(y over Day)`
    noun: str  # the name with its article
    value: "Callable[[Courses], Floats]"
    needs: Needs
    title: str  # of an axis, with {y} for the response and {x} for the time or dose
    method: str  # to follow "The curve of each Mouse gave one value:"
    in_app: str
    in_draft: str
    options: tuple[str, ...] = ()  # those of a `curve` line that it honours
    beside: "Callable[[Courses], dict[str, Floats]] | None" = None  # further columns for the table of curves
    scale: str | None = None  # the transformation that it always has, and which a design does not write
    symbol: str | None = None  # what its values are called, if that does not name the response
    unit: Unit = Unit.NEITHER
    line: Line = Line.COURSE
    over_gaps: str = "The other points were used."

    @property
    def over_doses(self) -> bool:
        """Whether it runs along doses, and not along times."""
        return DOSES in self.options


def _area(courses: Courses) -> "Floats":
    x, y = courses.x, courses.y
    return (courses.used[:, 1:] * (x[:, 1:] - x[:, :-1]) * (y[:, 1:] + y[:, :-1]) / 2).sum(axis=1)


def _slope(courses: Courses) -> "Floats":
    centred = courses.centred(courses.x)
    return (centred * courses.y).sum(axis=1) / (centred**2).sum(axis=1).clip(min=TINY)


def _change(courses: Courses) -> "Floats":
    return courses.last(courses.y) - courses.y[:, 0]


def _peak(courses: Courses) -> "Floats":
    return courses.at_highest(courses.y, courses.y)


def _time_of_peak(courses: Courses) -> "dict[str, Floats]":
    return {"at": courses.at_highest(courses.y, courses.x)}


def _midpoint(courses: Courses) -> "Floats":
    return courses.sigmoids.midpoint


def _other_parameters(courses: Courses) -> "dict[str, Floats]":
    return {"top": courses.sigmoids.top, "bottom": courses.sigmoids.bottom, "slope": courses.sigmoids.slope}


_KINDS = (
    SummaryKind(
        name="auc",
        noun="an auc",
        value=_area,
        needs=Needs.BOTH_ENDS,
        title="Area under the curve of {y}",
        method="the area above zero, by trapezoids",
        in_app="The area under each curve over time",
        in_draft="the area under each curve",
        over_gaps="A straight line spans each gap.",
    ),
    SummaryKind(
        name="slope",
        noun="a slope",
        value=_slope,
        needs=Needs.TWO_POINTS,
        title="Slope of {y} on {x}",
        method="the slope of a least-squares line",
        in_app="The slope of each curve over time",
        in_draft="the slope of each curve",
        line=Line.STRAIGHT,
    ),
    SummaryKind(
        name="change",
        noun="a change",
        value=_change,
        needs=Needs.BOTH_ENDS,
        title="Change in {y}",
        method="the last value less the first",
        in_app="The change from the first time to the last",
        in_draft="the change from first to last",
        unit=Unit.RESPONSE,
    ),
    SummaryKind(
        name="peak",
        noun="a peak",
        value=_peak,
        needs=Needs.ONE_POINT,
        title="Peak {y}",
        method="the highest value",
        in_app="The peak of each curve over time",
        in_draft="the peak of each curve",
        beside=_time_of_peak,
        unit=Unit.RESPONSE,
    ),
    SummaryKind(
        name="ec50",
        noun="an ec50",
        value=_midpoint,
        needs=Needs.SIGMOID,
        title="EC50",
        method="the log of the midpoint of a four-parameter logistic curve in log dose, fitted by least squares",
        in_app="The EC50, if the second treatment is a dose",
        in_draft="the dose that gives half the effect (EC50 or IC50)",
        options=(*PARTS, DOSES),
        beside=_other_parameters,
        scale="log",
        symbol="EC50",
        unit=Unit.AXIS,
        line=Line.SIGMOID,
    ),
)
SUMMARIES = {kind.name: kind for kind in _KINDS}
