"""What the structure needs to know of the observations, which the declared counts or the data can tell."""

from typing import Protocol

from hasse.language.spec import FactorSet


class Sizes(Protocol):
    def levels(self, factors: FactorSet) -> int | None: ...

    def nested(self, finer: FactorSet, coarser: FactorSet) -> bool: ...


class Groupings(Sizes, Protocol):
    def replicated(self, cells: FactorSet, inner: FactorSet) -> bool:
        """Tell whether more than half of the cells hold several levels of a term that lies within them."""

    def has_df(self, factors: FactorSet, others: list[FactorSet]) -> bool:
        """Tell whether the term has a contrast that the others lack."""

    def locates(self, series: FactorSet, over: tuple[str, ...], factors: FactorSet) -> bool:
        """Tell whether a series and a place in it, given by factors or columns, are just one level of the term."""
