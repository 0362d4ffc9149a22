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
# Df have collapsed if they are under this share of the design's fewest, counted up to PLENTY. Any others cost little
# power, and stay as in other programs. docs/validation.md, "Constants", has the evidence.
_COLLAPSED, PLENTY = 0.8, 10


class Reference(NamedTuple):
    """The distribution of a test: F times `scale` is referred to the F distribution on `den_df`."""

    den_df: float
    scale: float = 1.0
    stopgap: bool = False  # Kenward and Roger's scaling broke down, and this is a stopgap
    raised: bool = False  # the estimated df collapsed, and these are the design's fewest


class ErrorDf(Protocol):
    def of_combinations(self, estimated: Floats, quadratic: Quadratic) -> Floats:
        """Return the error df of each combination.

        `estimated` has Satterthwaite's df of each, or NaN where the variances cannot give them.
        """

    def of_test(self, derivatives: Floats, w: Floats, quadratic: Quadratic) -> Reference | None:
        """Return the distribution of an F-test, or None if it has none.

        `derivatives` and `w` are as in `kenward_roger.py`, and `quadratic` adds over the rows tested.
        """


class Satterthwaite:
    def of_combinations(self, estimated: Floats, quadratic: Quadratic) -> Floats:
        return estimated

    def of_test(self, derivatives: Floats, w: Floats, quadratic: Quadratic) -> Reference | None:
        return Reference(float(satterthwaite(derivatives, w)))


class KenwardRoger(Satterthwaite):
    """Kenward and Roger's df and scale for F-tests. For one combination, their df are Satterthwaite's."""

    def of_test(self, derivatives: Floats, w: Floats, quadratic: Quadratic) -> Reference | None:
        if matched := kenward_roger(derivatives, w):
            return Reference(*matched)
        return Reference(float(satterthwaite(derivatives, w)), stopgap=True)


class KenwardRogerOrHotelling(Satterthwaite):
    """The rule under a stated covariance, where the rows of a test may each have a variance of their own."""

    def of_test(self, derivatives: Floats, w: Floats, quadratic: Quadratic) -> Reference | None:
        if matched := kenward_roger(derivatives, w, structured=True):
            return Reference(*matched)
        stopgap = hotelling(derivatives, w)
        return Reference(*stopgap, stopgap=True) if stopgap else None


class TermDf(NamedTuple):
    """The error that the design gives to a term's coefficients."""

    columns: Ints
    exact: float | None  # its df; None if it is a combination of mean squares, or has no df
    fewest: float  # the least df of any of its mean squares


def _drawn_on(terms: dict[str, TermDf], width: int, quadratic: Quadratic) -> tuple[Bools, Floats, Floats]:
    """Return which errors each combination draws on (errors by combinations), and each error's `exact` and `fewest`.

    The last error is the mean's, which has neither.
    """
    errors = list(dict.fromkeys((term.exact, term.fewest) for term in terms.values()))
    error_of_column = np.full(width, len(errors))
    for term in terms.values():
        error_of_column[term.columns] = errors.index((term.exact, term.fewest))
    sizes = np.array([quadratic(np.diag(error_of_column == k) * 1.0) for k in range(len(errors) + 1)])
    exact, fewest = np.array([*errors, (None, None)], dtype=float).T
    return sizes > _DRAWN_ON * sizes.sum(axis=0), exact, fewest


@dataclass(frozen=True)
class NotCollapsed:
    """Another rule, with a floor under its df.

    Where a term's error subtracts a mean square, the df are at least the fewest of any of its mean squares.

    Satterthwaite's df fall with the estimate of such an error, just when F rises, which leaves the test little power.
    """

    rule: ErrorDf
    terms: Callable[[], dict[str, TermDf]]  # called only if the df are few, since it may be slow
    width: int

    def _floor(self, df: Floats, quadratic: Quadratic) -> Floats:
        if not np.any(df < PLENTY):
            return np.zeros_like(df)
        used, exact, fewest = _drawn_on(self.terms(), self.width, quadratic)
        least = np.min(np.where(used[:-1], fewest[:-1, None], PLENTY), axis=0, initial=PLENTY)
        subtracts = used[:-1][np.isnan(exact[:-1])].any(axis=0) & ~used[-1]
        return np.where(subtracts & (df < _COLLAPSED * least), least, 0)

    def of_combinations(self, estimated: Floats, quadratic: Quadratic) -> Floats:
        df = self.rule.of_combinations(estimated, quadratic)
        return np.maximum(df, self._floor(df, quadratic))

    def of_test(self, derivatives: Floats, w: Floats, quadratic: Quadratic) -> Reference | None:
        reference = self.rule.of_test(derivatives, w, quadratic)
        if reference and reference.den_df < (floor := self._floor(np.array([reference.den_df]), quadratic)[0]):
            return Reference(float(floor), raised=True)
        return reference


@dataclass(frozen=True)
class DesignDf:
    """The rule that takes the df from the design.

    A combination within one error has that error's df. Any other has Satterthwaite's, up to the most it draws on.
    """

    terms: dict[str, TermDf]
    width: int  # the number of coefficients, the mean's among them
    residual: float  # the df left by the fixed effects

    def for_term(self, name: str) -> Self:
        """Return the rule that gives this term's own df, whatever other columns its hypothesis touches."""
        return replace(self, terms={name: self.terms[name]._replace(columns=np.arange(self.width))})

    def of_term(self, name: str, estimated: Floats) -> Floats:
        """Return the error df of a term's test in each of many fits, given Satterthwaite's."""
        return self.for_term(name).of_combinations(estimated, lambda matrix: np.full(len(estimated), matrix.trace()))

    def of_combinations(self, estimated: Floats, quadratic: Quadratic) -> Floats:
        used, exact, fewest = _drawn_on(self.terms, self.width, quadratic)

        def over_used(df: Floats, pick: np.ufunc) -> Floats:
            return pick.reduce(np.where(used, df[:, None], np.nan), axis=0)

        most, least = over_used(exact, np.fmax), over_used(fewest, np.fmin)
        cap = np.where(np.isnan(most), np.nanmax([*exact, self.residual]), most)
        within_one = (over_used(exact, np.fmin) == most) & ~used[np.isnan(exact)].any(axis=0)
        least = np.where(np.isnan(least), np.nanmin([*fewest, cap.max()]), least)
        return np.where(np.isnan(estimated), least, self._chosen(np.minimum(estimated, cap), cap, within_one))

    def _chosen(self, capped: Floats, cap: Floats, within_one: Bools) -> Floats:
        return np.where(within_one, cap, capped)

    def of_test(self, derivatives: Floats, w: Floats, quadratic: Quadratic) -> Reference | None:
        estimated = satterthwaite(derivatives, w) if w.any() else np.inf
        return Reference(float(self.of_combinations(np.array([estimated]), quadratic)[0]))


class SatterthwaiteUpToDesign(DesignDf):
    """The rule that gives Satterthwaite's df, up to the design's, even within one error.

    Where the variance of a row depends on its mean in two ways, even one error's df may be too many.
    """

    def _chosen(self, capped: Floats, cap: Floats, within_one: Bools) -> Floats:
        return capped
