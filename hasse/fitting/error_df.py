"""The ways of finding the error df of a combination or an F-test."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol, Self

import numpy as np

from hasse.arrays import Bools, Floats, Ints
from hasse.fitting.kenward_roger import hotelling, kenward_roger, satterthwaite

# For a matrix C, the value of l'Cl for each combination l of the coefficients.
Quadratic = Callable[[Floats], Floats]
# A combination draws on a set of coefficients if they hold more than this share of its squared length.
_DRAWN_ON = 1e-12


class Reference(NamedTuple):
    """F times `scale` is referred to the F distribution on `den_df`."""

    den_df: float
    scale: float = 1.0
    rough: bool = False  # Kenward and Roger's scaling broke down, and this is a stopgap


class ErrorDf(Protocol):
    def of_combinations(self, estimated: Floats, quadratic: Quadratic) -> Floats:
        """`estimated` has Satterthwaite's df of each, or NaN where the variances cannot give them."""

    def of_test(self, slopes: Floats, spread: Floats, quadratic: Quadratic) -> Reference | None:
        """`slopes` and `spread` are as in `kenward_roger.py`, and `quadratic` adds over the rows tested."""


class Satterthwaite:
    def of_combinations(self, estimated: Floats, quadratic: Quadratic) -> Floats:
        return estimated

    def of_test(self, slopes: Floats, spread: Floats, quadratic: Quadratic) -> Reference | None:
        return Reference(float(satterthwaite(slopes, spread)))


class KenwardRoger(Satterthwaite):
    """For one combination, their df are Satterthwaite's."""

    def of_test(self, slopes: Floats, spread: Floats, quadratic: Quadratic) -> Reference | None:
        if matched := kenward_roger(slopes, spread):
            return Reference(*matched)
        return Reference(float(satterthwaite(slopes, spread)), rough=True)


class KenwardRogerOrHotelling(Satterthwaite):
    """Under a stated covariance, where the rows of a test may each have a variance of their own."""

    def of_test(self, slopes: Floats, spread: Floats, quadratic: Quadratic) -> Reference | None:
        if matched := kenward_roger(slopes, spread, structured=True):
            return Reference(*matched)
        stopgap = hotelling(slopes, spread)
        return Reference(*stopgap, rough=True) if stopgap else None


class TermDf(NamedTuple):
    """The error that the design gives to a term's coefficients."""

    columns: Ints
    exact: float | None  # its df; None if it is a combination of mean squares, or has no df
    fewest: float  # the least df of any of its mean squares


@dataclass(frozen=True)
class DesignDf:
    """A combination within one error has that error's df. Any other has Satterthwaite's, up to the most it draws on."""

    terms: dict[str, TermDf]
    width: int  # the number of coefficients, the mean's among them
    residual: float  # the df left by the fixed effects

    def for_term(self, name: str) -> Self:
        """Whatever other columns its hypothesis touches, a term is tested on its own df."""
        return replace(self, terms={name: self.terms[name]._replace(columns=np.arange(self.width))})

    def of_term(self, name: str, estimated: Floats) -> Floats:
        """For its test in each of many fits."""
        return self.for_term(name).of_combinations(estimated, lambda matrix: np.full(len(estimated), matrix.trace()))

    def of_combinations(self, estimated: Floats, quadratic: Quadratic) -> Floats:
        errors = list(dict.fromkeys((term.exact, term.fewest) for term in self.terms.values()))
        error_of_column = np.full(self.width, len(errors))  # The mean has no error of its own.
        for term in self.terms.values():
            error_of_column[term.columns] = errors.index((term.exact, term.fewest))
        sizes = np.array([quadratic(np.diag(error_of_column == k) * 1.0) for k in range(len(errors) + 1)])
        used = sizes > _DRAWN_ON * sizes.sum(axis=0)
        exact, fewest = np.array([*errors, (None, None)], dtype=float).T

        def over_used(df: Floats, pick: np.ufunc) -> Floats:
            return pick.reduce(np.where(used, df[:, None], np.nan), axis=0)

        most, least = over_used(exact, np.fmax), over_used(fewest, np.fmin)
        cap = np.where(np.isnan(most), np.nanmax([*exact, self.residual]), most)
        within_one = (over_used(exact, np.fmin) == most) & ~used[np.isnan(exact)].any(axis=0)
        least = np.where(np.isnan(least), np.nanmin([*fewest, cap.max()]), least)
        return np.where(np.isnan(estimated), least, self._chosen(np.minimum(estimated, cap), cap, within_one))

    def _chosen(self, capped: Floats, cap: Floats, within_one: Bools) -> Floats:
        return np.where(within_one, cap, capped)

    def of_test(self, slopes: Floats, spread: Floats, quadratic: Quadratic) -> Reference | None:
        estimated = satterthwaite(slopes, spread) if spread.any() else np.inf
        return Reference(float(self.of_combinations(np.array([estimated]), quadratic)[0]))


class SatterthwaiteUpToDesign(DesignDf):
    """Where the variance of a row depends on its mean in two ways, even one error's df may be too many."""

    def _chosen(self, capped: Floats, cap: Floats, within_one: Bools) -> Floats:
        return capped
