"""The table of `anova(lmer(), ddf = "Kenward-Roger")`, for any random terms that lme4 takes.

The covariance is sigma² (I + the sum over random terms of Z (L L' ⊗ I) Z'), and REML is profiled over sigma² as by
Bates, Mächler, Bolker and Walker (2015). The rows are first rotated into the span of X and Z; the rest is residual.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize

from hasse.arrays import Floats
from hasse.fitting.as_in_r.cells import Cells, NoTable, TheirTest, added_spaces
from hasse.fitting.kenward_roger import adjusted, matched_moments
from hasse.language.r.model import Product, RandomTerm, RModel, term_text
from hasse.tolerances import NEGLIGIBLE, ROUNDING

_MOST_WORK = 3e10  # rotated rows cubed, times the parameters


def lmer_tests(model: RModel, cells: Cells) -> dict[Product, TheirTest]:
    """The tests are of Type III. Where columns are aliased, only a term that no other holds has one."""
    blocks = cells.blocks([(), *model.fixed])
    basis = np.hstack(added_spaces(blocks))
    fit = _Fit(cells, basis, [_effects(cells, term, basis) for term in model.random])
    full_rank = fit.x.shape[1] == sum(block.shape[1] for block in blocks)
    tests = {}
    for place, term in enumerate(model.fixed, 1):
        if full_rank or not any(set(term) < set(other) for other in model.fixed):
            own = added_spaces([np.hstack([*blocks[:place], *blocks[place + 1 :]]), blocks[place]])[1]
            if own.shape[1]:
                tests[term] = fit.test(own.T @ fit.basis)
    return tests


def _effects(cells: Cells, term: RandomTerm, fixed: Floats) -> Floats:
    """Return Z, by effect, cell and level."""
    levels, columns = cells.grouping(term.grouping), np.hstack(cells.blocks(term.effects))
    if levels.count < 2:
        raise NoTable(f"lmer stops, since {term_text(term.grouping)} has one level")
    if levels.count * columns.shape[1] >= cells.n:
        raise NoTable(f"lmer stops, since {term_text(term.grouping)} has as many random effects as there are values")
    cells.afford(levels.count * columns.shape[1])
    # Any basis of the effects gives the same model, and an orthogonal one is the easiest to search in.
    columns = added_spaces([columns])[0] * np.sqrt(cells.n)
    z = columns.T[:, :, None] * np.eye(levels.count)[levels.codes]
    if np.sum((fixed.T @ z[0]) ** 2) > (1 - NEGLIGIBLE) * np.sum(z[0] ** 2):
        raise NoTable(
            f"its fixed terms leave no variation among {term_text(term.grouping)}, so R's numbers are arbitrary"
        )
    return z


class _Fit:
    def __init__(self, cells: Cells, basis: Floats, effects: list[Floats]) -> None:
        self.basis, self.x, self.y, self.z = basis, basis, cells.y, effects
        self.rest_ss, self.rest_df = cells.within_ss, cells.within_df
        every = np.hstack([basis, *(level for z in effects for level in z)])
        count = sum(len(z) * (len(z) + 1) // 2 for z in effects)
        if min(every.shape) ** 3 * (count + 1) > _MOST_WORK:
            raise NoTable("it has too many random effects to be fitted again here")
        if len(every) > every.shape[1]:
            rotation = np.linalg.qr(every)[0].T
            self.x, self.y, self.z = rotation @ basis, rotation @ cells.y, [rotation @ z for z in effects]
            self.rest_ss += float(np.sum((cells.y - rotation.T @ self.y) ** 2))
            self.rest_df += len(every) - len(rotation)
        self.df = cells.n - basis.shape[1]
        residual = self.rest_ss + float(np.sum((self.y - self.x @ (self.x.T @ self.y)) ** 2))
        if self.df < 1 or residual <= ROUNDING**2 * cells.total:
            raise NoTable("its fixed terms leave nothing over for an error")
        self._lower = {len(z): np.tril_indices(len(z)) for z in effects}
        start = np.concatenate([np.eye(len(z))[self._lower[len(z)]] for z in effects])
        self._settle(minimize(self._deviance, start, jac=True, method="BFGS", options={"gtol": 1e-8}).x)

    def _factors(self, theta: Floats) -> Iterator[Floats]:
        for z in self.z:
            factor, lower = np.zeros((len(z), len(z))), self._lower[len(z)]
            factor[lower], theta = theta[: len(lower[0])], theta[len(lower[0]) :]
            yield factor

    def _solved(self, theta: Floats) -> tuple[Floats, Floats, Floats, float]:
        """Return V⁻¹X, Phi, P and the log determinants, with sigma² taken as 1."""
        v = np.eye(len(self.y))
        for z, factor in zip(self.z, self._factors(theta), strict=True):
            scaled = np.hstack(list(np.tensordot(factor.T, z, 1)))
            v += scaled @ scaled.T
        inverse = cho_solve(root := cho_factor(v), np.eye(len(v)))
        weighted = inverse @ self.x
        phi = np.linalg.inv(self.x.T @ weighted)
        logs = 2 * np.log(np.diag(root[0])).sum() - np.linalg.slogdet(phi)[1]
        return weighted, phi, inverse - weighted @ phi @ weighted.T, float(logs)

    def _deviance(self, theta: Floats) -> tuple[float, Floats]:
        try:
            _, _, p, logs = self._solved(theta)
        except np.linalg.LinAlgError:  # The search has stepped too far.
            return np.inf, np.zeros_like(theta)
        residual = p @ self.y
        ss, gradient = max(float(self.y @ residual) + self.rest_ss, 1e-300), []
        for z, factor in zip(self.z, self._factors(theta), strict=True):
            scores = residual @ z
            slope = np.tensordot(z, p @ z, ((1, 2), (1, 2))) - self.df / ss * scores @ scores.T
            gradient.append((2 * slope @ factor)[self._lower[len(z)]])
        return logs + self.df * np.log(ss), np.concatenate(gradient)

    def _settle(self, theta: Floats) -> None:
        """Keep what the tests need. They do not depend on the scale, so the response is divided by sigma."""
        weighted, self.phi, p, _ = self._solved(theta)
        a = weighted @ self.phi
        self.beta = a.T @ self.y / np.sqrt((self.y @ p @ self.y + self.rest_ss) / self.df)
        parts = [z[i] @ z[j].T + z[j] @ z[i].T for z in self.z for i in range(len(z)) for j in range(i + 1)]
        parts.append(np.eye(len(p)))
        moved, pushed = np.array([p @ part for part in parts]), np.array([part @ a for part in parts])
        information = np.tensordot(moved, moved, ((1, 2), (2, 1))) / 2
        information[-1, -1] += self.rest_df / 2
        size = np.sqrt(np.maximum(np.diag(information), ROUNDING * information.max()))
        self.w = np.linalg.pinv(information / np.outer(size, size), 1e-10, hermitian=True) / np.outer(size, size)
        self.derivatives = a.T @ pushed
        bias = np.tensordot(pushed, p @ np.tensordot(self.w, pushed, 1), ((0, 1), (0, 1)))
        self.covariance = adjusted(self.phi, bias)

    def test(self, rows: Floats) -> TheirTest:
        rows = np.linalg.solve(np.linalg.cholesky(rows @ self.phi @ rows.T), rows)
        df, scale = map(float, matched_moments(rows @ self.derivatives @ rows.T, self.w, least=0.0))
        if not np.isfinite(df):
            return TheirTest(len(rows), None, None)
        effect = rows @ self.beta
        f = scale * float(effect @ np.linalg.solve(rows @ self.covariance @ rows.T, effect)) / len(rows)
        return TheirTest(len(rows), round(df) if abs(df - round(df)) < 1e-6 * df else df, f)
