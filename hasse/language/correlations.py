"""The kinds that a `correlation` line may name, apart from `equal`, which fits nothing."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CorrelationKind:
    keyword: str
    title: str  # in diagrams and tables
    phrase: str  # as in "correlated over Day, as a first-order autoregression"
    # Whether it depends on distances, with one parameter for each axis. If not, each level has a variance of its own
    # and each pair a covariance, which absorb the variance of the series.
    by_distance: bool = True


AR1 = CorrelationKind("ar1", "AR1", "a first-order autoregression")
UNSTRUCTURED = CorrelationKind("unstructured", "unstructured", "an unstructured covariance", by_distance=False)
KINDS = {kind.keyword: kind for kind in (AR1, UNSTRUCTURED)}
