"""The one door between fitting and inference.

Every method gives coefficients, their covariance, and how that covariance depends on the estimated
variances. Standard errors, df and tests of any linear combinations follow from those alone, unless
the combinations have errors of their own.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import special

from hasse.arrays import Bools, Floats, Ints
from hasse.fitting.error_df import ErrorDf, KenwardRoger, Quadratic
from hasse.fitting.fixed.hypotheses import FixedPart
from hasse.fitting.rows import Test

# An own error below this share of the model's is rounding error, as at a baseline set to 100.
_NO_ERROR = 1e-12
# Results of a few matrix products agree to about half the digits of a double.
_ROUNDING = 1e-8
# A difference this much smaller than its parts has lost all its digits.
_CANCELLED = 1e-13
# The squared length that an estimable combination may have in the null space.
_ESTIMABLE = 1e-12
# Rows whose variances differ by this ratio cannot be tested together.
_SINGULAR = 1e-14
# An epsilon above this is 1 but for rounding.
_SPHERICAL = 1 - 1e-9


@dataclass(frozen=True)
class Values:
    """The estimates of some linear combinations, with their standard errors and df.

    NaN marks an estimate that is not estimable, or an error with no estimate.
    """

    estimate: Floats
    se: Floats
    df: Floats
    profiled: "Profiled | None" = None

    @cached_property
    def t(self) -> Floats:
        t = self.estimate / self.se
        if profiled := self.profiled:
            t[profiled.which] = profiled.separation.signed_roots(profiled.rows) / profiled.widening
        return t

    @property
    def by_wald(self) -> bool:
        """Whether some were too many to be judged by deviance, and got Wald's tests and limits."""
        return self.profiled is not None and not self.profiled.separation.profiled(self.profiled.rows).all()

    def limits(self, critical: Floats) -> tuple[Floats, Floats]:
        """Return the values at which each t would be this large. A side on which the data set no bound is infinite."""
        lower, upper = self.estimate - critical * self.se, self.estimate + critical * self.se
        if profiled := self.profiled:
            which, separation = profiled.which, profiled.separation
            lower[which], upper[which] = separation.limits(profiled.rows, critical[which] * profiled.widening)
        return lower, upper


@dataclass(frozen=True)
class FTest:
    df: int
    den_df: float | None = None
    f: float | None = None
    p: float | None = None
    ss: float | None = None
    stopgap: bool = False  # Kenward and Roger's scaling broke down
    epsilon: float | None = None  # if set, p is on both df times this
    p_uncorrected: float | None = None
    raised: bool = False  # its df had collapsed

    def cells(self) -> Test:
        """Return the test as the cells of a row of a table."""
        cells = Test(den_df=self.den_df, f=self.f, p=self.p)
        if self.epsilon is not None:
            cells["epsilon"], cells["p_uncorrected"] = self.epsilon, self.p_uncorrected
        return cells


@dataclass(frozen=True)
class JointError:
    """The error of several combinations at once, by Box's (1954) approximation."""

    size: float  # the sum of their variances
    df: float  # how many equal, independent combinations they are worth
    den_df: float  # of `size`

    def epsilon(self, q: int) -> float:
        return 1.0 if self.df / q > _SPHERICAL else self.df / q


class OwnErrors(Protocol):
    """Errors that do without one of the model's assumptions about the variances."""

    def covers(self, rows: Floats) -> Bools:
        """Mark the combinations to which these errors apply."""

    def variances(self, rows: Floats) -> tuple[Floats, Floats]:
        """Return each combination's variance, or NaN, and its df."""

    def covariance(self, rows: Floats) -> Floats: ...

    def joint(self, rows: Floats) -> JointError:
        """Return the joint error of rows that the model takes to be uncorrelated, with a variance of 1."""


class Separation(Protocol):
    """Tests and limits by deviance, for combinations that draw on groups with no finite estimate."""

    def touches(self, rows: Floats) -> Bools: ...

    def profiled(self, rows: Floats) -> Bools:
        """Mark those of them that are few enough to be judged by deviance."""

    def deviance(self, rows: Floats) -> float:
        """Return the rise in deviance when all these combinations are held at zero, in units of the error."""

    def signed_roots(self, rows: Floats) -> Floats:
        """Return the signed root of the rise in deviance for each combination alone. It stands in for t."""

    def limits(self, rows: Floats, critical: Floats) -> tuple[Floats, Floats]: ...


@dataclass(frozen=True)
class Profiled:
    """The combinations among some `Values` that a separation touches."""

    separation: Separation
    which: Bools
    rows: Floats
    widening: Floats  # each one's own error over the model's, or 1


@dataclass(frozen=True)
class Estimates:
    fixed: FixedPart
    beta: Floats  # (p,)
    covariance: Floats  # (p, p), with any small-sample adjustment
    phi: Floats  # (p, p), without it; the symbols are those of `kenward_roger.py`
    phi_derivatives: Floats  # (r, p, p), in the r variance parameters theta
    theta_covariance: Floats  # W, (r, r)
    unknown: dict[str, Floats]  # derivatives in the variances that have no df, by term
    error_df: ErrorDf = field(default_factory=KenwardRoger)
    mean_squares: tuple[float, ...] = ()  # errors against which a contrast has a sum of squares
    own_errors: OwnErrors | None = None
    separation: Separation | None = None

    @property
    def weighting(self) -> Floats:
        """The covariance by which trends weight the means. A separated group's own would be arbitrary.

        Weights from an unstructured covariance would follow its errors, which the tests do not allow for (Rao 1967).
        """
        unstructured = any(structure.by_level for structure in self.fixed.layout.terms.structures.values())
        return self.fixed.white @ self.fixed.white.T if self.separation or unstructured else self.phi

    def estimate(self, rows: Floats) -> Floats:
        return rows @ self.beta

    def values(self, rows: Floats) -> Values:
        touched = self._touched(rows)
        values = self._values(
            rows @ self.beta, self.fixed.estimable(rows), lambda c: np.sum(rows @ c * rows, axis=1), touched
        )
        touched &= ~np.isnan(values.se)
        model = values.se[touched], values.df[touched]
        if self.own_errors and (covered := self.own_errors.covers(rows) & ~np.isnan(values.se)).any():
            variance, df = self.own_errors.variances(rows[covered])
            measured = variance > _NO_ERROR * values.se[covered] ** 2
            values.se[covered] = np.sqrt(np.where(measured, variance, np.nan))
            values.df[covered] = tidy_df(np.where(measured, df, np.nan))
        if not (self.separation and touched.any()):
            return values
        # Zeros have no spread, so their own errors may only widen the model's.
        values.se[touched], values.df[touched] = (
            np.fmax(values.se[touched], model[0]),
            np.fmin(values.df[touched], model[1]),
        )
        return replace(
            values, profiled=Profiled(self.separation, touched, rows[touched], values.se[touched] / model[0])
        )

    def _touched(self, rows: Floats) -> Bools:
        return self.separation.touches(rows) if self.separation else np.zeros(len(rows), dtype=bool)

    def covariance_of(self, rows: Floats) -> Floats:
        if self._touched(rows).any():
            return rows @ self.weighting @ rows.T
        if self.own_errors and self.own_errors.covers(rows).any():
            return self.own_errors.covariance(rows)
        return rows @ self.covariance @ rows.T

    def differences(self, rows: Floats, first: Ints, second: Ints) -> Values:
        """Return `values(rows[first] - rows[second])`, without forming every difference at once."""
        if self.separation:
            return self.values(rows[first] - rows[second])
        if self.own_errors:
            chunks = np.array_split(np.arange(len(first)), 1 + len(first) // 1000)
            parts = [self.values(rows[first[chunk]] - rows[second[chunk]]) for chunk in chunks]
            return Values(*np.hstack([[part.estimate, part.se, part.df] for part in parts]))

        def quadratic(matrix: Floats) -> Floats:
            small = rows @ matrix @ rows.T
            total = small[first, first] + small[second, second]
            result = total - 2 * small[first, second]
            return np.where(np.abs(result) > _CANCELLED * np.abs(total), result, 0.0)

        null, estimates = self.fixed.null, rows @ self.beta
        estimable = quadratic(null @ null.T) < _ESTIMABLE if null.size else np.ones(len(first), dtype=bool)
        return self._values(estimates[first] - estimates[second], estimable, quadratic, np.zeros_like(estimable))

    def _values(self, estimate: Floats, estimable: Bools, quadratic: Quadratic, touched: Bools) -> Values:
        variance, phi = quadratic(self.covariance), quadratic(self.phi)
        known = estimable & (variance > 0) & (phi > 0)
        if self.unknown:
            size = quadratic(self.fixed.white @ self.fixed.white.T)
            for derivative in self.unknown.values():
                known &= np.abs(quadratic(derivative)) <= _ROUNDING * size
        gradient = np.array([quadratic(derivative) for derivative in self.phi_derivatives]).reshape(
            len(self.phi_derivatives), len(estimate)
        )
        with np.errstate(all="ignore"):
            df = tidy_df(2 * phi**2 / np.sum(self.theta_covariance @ gradient * gradient, axis=0))
            se = np.sqrt(variance)
        df = self.error_df.of_combinations(np.where(touched, np.nan, df), quadratic)
        return Values(np.where(estimable, estimate, np.nan), np.where(known, se, np.nan), np.where(known, df, np.nan))

    def lacking(self, rows: Floats) -> list[str]:
        """Return the terms without df on whose variances these combinations depend."""
        size = np.sum((rows @ self.fixed.white) ** 2) if self.unknown else 0.0
        return [
            name
            for name, derivative in self.unknown.items()
            if abs(np.sum(rows @ derivative * rows)) > _ROUNDING * size
        ]

    def test(self, rows: Floats) -> FTest:
        """Return the F-test that all these independent, estimable combinations are zero."""
        q, value = len(rows), rows @ self.beta
        phi, adjusted = rows @ self.phi @ rows.T, rows @ self.covariance @ rows.T
        ss = self._sum_of_squares(rows, value, phi)
        variances, axes = np.linalg.eigh(phi)
        if self.lacking(rows) or variances[0] <= _SINGULAR * variances[-1] or np.linalg.eigvalsh(adjusted)[0] <= 0:
            return FTest(q, ss=ss)
        f = float(value @ np.linalg.solve(adjusted, value)) / q
        white = (axes / np.sqrt(variances)).T @ rows

        def quadratic(matrix: Floats) -> Floats:
            return np.array([np.sum(rows @ matrix * rows)])

        if self.separation and self._touched(rows).any():
            den_df = float(self.error_df.of_combinations(np.array([np.nan]), quadratic)[0])
            return self._by_deviance(self.separation.deviance(rows), white, den_df)
        if (
            reference := self.error_df.of_test(white @ self.phi_derivatives @ white.T, self.theta_covariance, quadratic)
        ) is None:
            return FTest(q, ss=ss)
        den_df, f = float(tidy_df(np.array(reference.den_df))), f * reference.scale
        test = FTest(q, den_df, f, float(special.fdtrc(q, den_df, f)), ss, reference.stopgap, raised=reference.raised)
        return (
            self._corrected(test, white, self.own_errors)
            if self.own_errors and self.own_errors.covers(rows).any()
            else test
        )

    def _by_deviance(self, deviance: float, white: Floats, den_df: float) -> FTest:
        q = len(white)
        test = FTest(q, den_df, deviance / q, float(special.fdtrc(q, den_df, deviance / q)))
        if not (self.own_errors and self.own_errors.covers(white).any()):
            return test
        error = _joint_error(self.own_errors, white)
        if not error.size > _NO_ERROR:
            error = JointError(q, 1.0, den_df / q)  # The least that epsilon can be holds whatever the correlations.
        epsilon = error.epsilon(q)
        den_df, f = min(float(tidy_df(np.array(error.den_df / epsilon))), den_df), deviance / max(error.size, q)
        p = float(special.fdtrc(epsilon * q, epsilon * den_df, f))
        return FTest(q, den_df, f, p, epsilon=epsilon, p_uncorrected=test.p)

    def _corrected(self, test: FTest, white: Floats, errors: OwnErrors) -> FTest:
        error = _joint_error(errors, white)
        if not error.size > _NO_ERROR:
            return FTest(test.df, ss=test.ss)
        f, epsilon = float(np.sum((white @ self.beta) ** 2)) / error.size, error.epsilon(test.df)
        den_df = float(tidy_df(np.array(error.den_df / epsilon)))
        p = float(special.fdtrc(error.df, error.den_df, f))
        return replace(test, den_df=den_df, f=f, p=p, stopgap=False, epsilon=epsilon, p_uncorrected=test.p)

    def _sum_of_squares(self, rows: Floats, value: Floats, phi: Floats) -> float | None:
        if not self.mean_squares:
            return None
        white = rows @ self.fixed.white
        unit = white @ white.T
        if any(np.abs(phi - ms * unit).max() <= _ROUNDING * ms * unit.max() for ms in self.mean_squares):
            return float(value @ np.linalg.solve(unit, value))
        return None


def _joint_error(errors: OwnErrors, white: Floats) -> JointError:
    if len(white) > 1:
        return errors.joint(white)
    variance, df = errors.variances(white)
    return JointError(float(variance[0]), 1.0, float(df[0]))


def tidy_df(df: Floats) -> Floats:
    """Round the df that differ from a whole number only by rounding error."""
    return np.where(np.abs(df - np.round(df)) < _ROUNDING * df, np.round(df), df)
