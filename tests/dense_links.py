"""Scores, censored values and shares, straight from the formulas in `fitting/latent/` and `fitting/generalized/`.

The matrices are dense, the derivatives are numerical, and nothing comes from hasse.
"""

import numpy as np
from dense import Dense
from scipy import linalg, optimize, special, stats

STEP = 2e-4


class Latent:
    """The parameters are the coefficients of `x`, the effects of each matrix in `zs`, and the shape, in that order."""

    def __init__(self, x, zs, shape):
        self.x, self.zs, self.p, self.m = x, zs, x.shape[1], len(shape)
        self.columns = np.hstack([x, *zs])
        self.best = np.concatenate([np.zeros(self.columns.shape[1]), shape])
        unknown = np.concatenate([np.zeros(len(zs)), shape if self.has_scale else []])
        if len(unknown):
            unknown = optimize.root(self.equations, unknown, method="lm", options={"eps": 1e-7, "xtol": 1e-7}).x
        assert np.abs(self.equations(unknown)).max(initial=0) < 1e-5

    def eta(self, at):
        return self.columns @ at[: -self.m]

    def deviance(self, at):
        eta, effects = self.eta(at), self.precision @ at**2
        return -2 * self.rows(eta, at[-self.m :]).sum() + effects + self.ridge @ (eta - self.anchors) ** 2

    def slopes(self, at):
        """Each row's first and second derivatives in its eta and the shape, with the ridge."""
        eta, steps = self.eta(at), STEP * np.eye(1 + self.m)

        def moved(by):
            penalty = self.ridge * (eta + by[0] - self.anchors) ** 2 / 2
            return self.rows(eta + by[0], at[-self.m :] + by[1:]) - penalty

        first = np.array([moved(a / 10) - moved(-a / 10) for a in steps]) * 5 / STEP
        second = [[moved(a + b) - moved(a - b) - moved(b - a) + moved(-a - b) for a in steps] for b in steps]
        return first, -np.array(second) / (4 * STEP**2)

    def newton(self, at):
        """The score and the information of all the parameters."""
        (first, second), c = self.slopes(at), self.columns
        across = c.T @ second[0, 1:].T
        information = np.block([[c.T * second[0, 0] @ c, across], [across.T, second[1:, 1:].sum(axis=2)]])
        score = np.concatenate([c.T @ first[0], first[1:].sum(axis=1)])
        return score - self.precision * at, information + np.diag(self.precision)

    def minimum(self, at, held):
        """Along the directions that leave `held @ at` as it is."""
        free = linalg.null_space(held) if len(held) else np.eye(len(at))
        for _ in range(100):
            score, information = self.newton(at)
            step = free @ np.linalg.solve(free.T @ information @ free, free.T @ score)
            if np.abs(step).max() < 1e-5:  # The next step would be about its square.
                return at + step
            step /= max(1, np.abs(step).max())
            while not self.deviance(at + step) < self.deviance(at) + 1e-9:
                step /= 2
            at = at + step
        raise AssertionError("no minimum")

    def of_shape(self, held):
        return np.eye(len(self.best))[-self.m :] if held else np.zeros((0, len(self.best)))

    def equations(self, logs):
        """Those of REML on the linearization, at the logs of the variances and of any standard deviation."""
        self.variances, n = np.exp(logs[: len(self.zs)]), len(self.x)
        if self.has_scale:
            self.best[-1], self.sd = logs[-1], np.exp(logs[-1])
        self.ridge = self.open * self.p / (n * (5.5 * self.sd) ** 2)
        each = [np.full(z.shape[1], 1 / variance) for z, variance in zip(self.zs, self.variances, strict=True)]
        self.precision = np.concatenate([np.zeros(self.p), *each, np.zeros(self.m)])
        self.best = self.minimum(self.best, self.of_shape(self.has_scale))
        first, second = self.slopes(self.best)
        self.weights, k = second[0, 0], len(self.zs)
        parts = [*(z @ z.T for z in self.zs), np.diag(1 / self.weights) / self.sd**2]
        working = self.eta(self.best) + first[0] / self.weights
        self.reml = Dense(lambda theta: np.tensordot(theta, parts, 1), [*self.variances, self.sd**2], self.x, working)
        spent = np.array([np.sum(self.reml.p * part) for part in parts[:k]]) * self.variances
        equations = list(2 * self.reml.score[:k] * self.variances / spent)
        if self.has_scale:
            equations.append(first[1].sum() + np.linalg.matrix_rank(self.x[~self.open]) + spent.sum())
        return np.array(equations)

    def variance_table(self):
        """Estimates and standard errors."""
        count = len(self.zs) + self.has_scale
        errors = np.sqrt(np.diag(np.linalg.inv(self.reml.expected[:count, :count])))
        return np.column_stack([self.reml.theta[:count], errors])

    def rise(self, rows, values=0.0, holds_cuts=False):
        rows = np.pad(rows, ((0, 0), (0, len(self.best) - self.p)))
        start = self.best + np.linalg.pinv(rows) @ (values - rows @ self.best)
        at = self.minimum(start, np.vstack([rows, self.of_shape(self.has_scale or holds_cuts)]))
        return self.deviance(at) - self.deviance(self.best)

    def df(self, rows, design):
        """For combinations whose error is the finest unit's, and has these df in the design."""
        if not self.has_scale:
            return design
        exact = np.sum(~self.open) - np.linalg.matrix_rank(self.x[~self.open])
        loads = rows @ np.linalg.solve(self.x.T * self.weights @ self.x, self.x.T)
        variances = np.sum(loads**2, axis=0) * self.weights
        return min(design, exact * min(3, (variances.sum() / variances[~self.open].sum()) ** 2))

    def test(self, rows, df, holds_cuts=False):
        """F, df and p."""
        f = self.rise(rows, holds_cuts=holds_cuts) / len(rows)
        return f, df, stats.f.sf(f, len(rows), df)

    def interval(self, row, df, sides=(-1, 1), holds_cuts=False):
        """The estimate, its standard error, df, p, and 95% limits."""
        estimate, critical = row @ self.best[: self.p], stats.f.isf(0.05, 1, df)
        se = np.sqrt(row @ np.linalg.inv(self.newton(self.best)[1])[: self.p, : self.p] @ row)

        def limit(side):
            def excess(errors):
                return self.rise(row[None], estimate + side * errors * se, holds_cuts) - critical

            far = next(errors for errors in range(1, 12) if excess(errors) > 0)
            return estimate + side * se * optimize.brentq(excess, far - 1, far, xtol=1e-7)

        limits = [limit(side) if side in sides else np.nan for side in (-1, 1)]
        return estimate, se, df, self.test(row[None], df, holds_cuts)[2], *limits


class Scores(Latent):
    has_scale, sd, anchors = False, np.pi / np.sqrt(3), 0.0

    def __init__(self, x, zs, y):
        self.y = np.unique(y, return_inverse=True)[1]
        self.open = np.isin(self.y, (0, self.y.max()))
        super().__init__(x, zs, np.linspace(-1, 1, self.y.max())[:-1])

    def rows(self, eta, shape):
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.log(self.chance(self.y, eta, shape))

    def chance(self, grade, eta, shape):
        cuts = np.concatenate([[-np.inf], shape, [-shape.sum(), np.inf]])
        return special.expit(eta - cuts[grade]) - special.expit(eta - cuts[grade + 1])


class Bounds(Latent):
    has_scale = True

    def __init__(self, x, zs, values, sides):
        self.anchors, self.sides, self.open = np.asarray(values), np.asarray(sides), np.asarray(sides) != 0
        super().__init__(x, zs, np.zeros(1))

    def rows(self, eta, shape):
        z = (eta - self.anchors) / np.exp(shape[0])
        return np.where(self.open, special.log_ndtr(self.sides * z), -shape[0] - z**2 / 2)


class Shares:
    """The variances are the dispersion, that of the rows, and those of `zs`."""

    def __init__(self, x, zs, y):
        self.x, self.y, above = x, np.asarray(y), [z @ z.T for z in zs]
        self.least = self.settled(above, 0.0, False).theta[0] / 2
        self.reml = self.settled(above, self.least, True)
        # The rows' share of a typical row's variance has a prior standard deviation of 1.
        (phi, kappa), typical = self.reml.theta[:2], stats.gmean(self.weights)
        slope = np.pad(np.array([-kappa, phi]) * typical / (phi + kappa * typical) ** 2, (0, len(zs)))
        self.w = np.linalg.inv(self.reml.expected + np.outer(slope, slope))

    def settled(self, above, least, with_rows):
        eta, parts = special.logit(0.01 + 0.98 * self.y), [np.eye(len(self.y))] * with_rows + above
        theta = np.array([max(least, 0.1), *[0.3] * len(parts)])
        floor = np.array([least, *[0.0] * len(parts)])
        for _ in range(500):
            mean = special.expit(eta)
            self.weights = mean * (1 - mean)
            working, each = eta + (self.y - mean) / self.weights, [np.diag(1 / self.weights), *parts]
            reml = Dense(lambda theta, each=each: np.tensordot(theta, each, 1), theta, self.x, working)
            free, step = (theta > floor) | (reml.score > 0), np.zeros(len(theta))
            step[free] = np.linalg.solve(reml.expected[np.ix_(free, free)], reml.score[free])
            effects = sum(t * part @ reml.p @ working for t, part in zip(theta[1 + with_rows :], above, strict=True))
            before, eta = eta, self.x @ reml.beta + effects
            if max(np.abs(step).max(), np.abs(eta - before).max()) < 1e-9:
                return reml
            theta = np.maximum(theta + step / 2, floor)
        raise AssertionError("not settled")

    def variance_table(self):
        """From the largest unit down to the rows. A variance of zero has no standard error."""
        theta = self.reml.theta
        return np.column_stack([theta, np.where(theta, np.sqrt(np.diag(self.w)), np.nan)])[:0:-1]

    def interval(self, row, design):
        """The estimate, its standard error, df, p, and 95% limits."""
        reml = self.reml
        estimate, variance, loads = row @ reml.beta, row @ reml.phi @ row, reml.inverse @ self.x @ reml.phi @ row
        gradient = np.array([loads @ derivative @ loads for derivative in reml.derivatives])
        df, se = min(design, 2 * variance**2 / (gradient @ self.w @ gradient)), np.sqrt(variance)
        return estimate, se, df, 2 * stats.t.sf(abs(estimate) / se, df), *stats.t.interval(0.95, df, estimate, se)
