"""What a power calculation gives."""

from collections.abc import Mapping, Sequence
from typing import TypedDict


class Solved(TypedDict, total=False):
    """The parts of an answer that are there only when they were asked for."""

    unit: str
    count: int | None
    counts: dict[str, int] | None
    counts_upper: dict[str, int] | None  # at the upper limits of a pilot's variances
    cost: float
    ceiling: float | None  # the most that any count can reach
    add: list[str]  # units that would help instead
    variance: float
    means: Sequence[float]
    difference: float
    ratio: float
    f2: float
    size: str | None  # as in `48 mice in 12 cages`
    within: Sequence[float]  # the margins of a test of equivalence


class RuleOfThumb(TypedDict, total=False):
    phi2: float
    phi2_needed: float
    phi2_replicates: float


class Answer(Solved, RuleOfThumb):
    term: str
    df: int
    den_df: float | None
    ncp: float | None
    power: float | None
    alpha: float
    method: str
    se: float | None  # of a simulated power
    width: float | None
    n: int | None
    variances: Mapping[str, float | Sequence[float]]
    correlations: Mapping[str, float | Sequence[float]]
    dispersion: float | None
    epsilon: float | None
    scale: str | None  # of a transformed response


class CurvePoint(TypedDict):
    scale: float  # times the stated effect
    count: int
    power: float | None
    width: float | None
    se: float | None  # of a simulated power
