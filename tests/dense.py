"""REML with a matrix of all rows by all rows, straight from the definitions, and with numerical derivatives."""

import numpy as np
from cases import cells_of


class Dense:
    def __init__(self, covariance, theta, x, y):
        self.covariance, self.theta, self.x, self.y = covariance, np.array(theta, dtype=float), x, np.asarray(y)
        self.inverse = np.linalg.inv(covariance(self.theta))
        self.phi = np.linalg.inv(x.T @ self.inverse @ x)
        self.beta = self.phi @ x.T @ self.inverse @ self.y
        self.p = self.inverse - self.inverse @ x @ self.phi @ x.T @ self.inverse
        self.steps = np.diag(1e-5 * np.maximum(np.abs(self.theta), 0.1))
        self.derivatives = [
            (covariance(self.theta + h) - covariance(self.theta - h)) / (2 * h.sum()) for h in self.steps
        ]

    def deviance(self, theta):
        v = self.covariance(theta)
        weighted = np.linalg.solve(v, self.x)
        residuals = self.y - self.x @ np.linalg.solve(self.x.T @ weighted, weighted.T @ self.y)
        logs = np.linalg.slogdet(v)[1] + np.linalg.slogdet(self.x.T @ weighted)[1]
        return logs + residuals @ np.linalg.solve(v, residuals)

    @property
    def score(self):
        r = self.p @ self.y
        return np.array([r @ d @ r - np.sum(self.p * d) for d in self.derivatives]) / 2

    @property
    def expected(self):
        products = [self.p @ d for d in self.derivatives]
        return np.array([[np.sum(a * b.T) for a in products] for b in products]) / 2

    @property
    def observed(self):
        def second(a, b):
            corners = (i * j * self.deviance(self.theta + i * a + j * b) for i in (1, -1) for j in (1, -1))
            return sum(corners) / (8 * a.sum() * b.sum())

        steps = list(enumerate(20 * self.steps))
        lower = np.array([[second(a, b) if j <= i else 0.0 for j, a in steps] for i, b in steps])
        return lower + np.tril(lower, -1).T

    def test(self, rows, information):
        """F and its error df: Kenward and Roger (1997), sections 2 and 4, with R_ij = 0."""
        w, phi, a, q = np.linalg.inv(information), self.phi, self.inverse @ self.x, len(rows)
        first = [a.T @ d @ a for d in self.derivatives]
        pairs = [(i, j) for i in range(len(w)) for j in range(len(w))]
        inner = sum(
            w[i, j] * (a.T @ self.derivatives[i] @ self.inverse @ self.derivatives[j] @ a - first[i] @ phi @ first[j])
            for i, j in pairs
        )
        value = rows @ self.beta
        f = value @ np.linalg.solve(rows @ (phi + 2 * phi @ inner @ phi) @ rows.T, value) / q
        m = [rows.T @ np.linalg.solve(rows @ phi @ rows.T, rows) @ phi @ each @ phi for each in first]
        a1 = sum(w[i, j] * np.trace(m[i]) * np.trace(m[j]) for i, j in pairs)
        a2 = sum(w[i, j] * np.trace(m[i] @ m[j]) for i, j in pairs)
        b, g = (a1 + 6 * a2) / (2 * q), ((q + 1) * a1 - (q + 4) * a2) / ((q + 2) * a2)
        c1, c2, c3 = (top / (3 * q + 2 * (1 - g)) for top in (g, q - g, q + 2 - g))
        mean, variance = 1 / (1 - a2 / q), 2 / q * (1 + c1 * b) / ((1 - c2 * b) ** 2 * (1 - c3 * b))
        df = 4 + (q + 2) / (q * variance / (2 * mean**2) - 1)
        return f * df / (mean * (df - 2)), df


def same(frame, *columns):
    codes = cells_of(frame, columns)
    return (codes[:, None] == codes).astype(float)


def power(frame, column, rho):
    values = frame[column].to_numpy()
    return rho ** np.abs(values[:, None] - values)


def contrasts(frame, column):
    """Columns that sum to zero over the levels."""
    dummies = np.eye(frame[column].nunique())[frame.groupby(column).ngroup()]
    return dummies[:, :-1] - dummies[:, -1:]
