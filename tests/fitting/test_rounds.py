"""The rounds of pseudo-likelihood: a stack with a variance for each row, and the change that a round foresees."""

import numpy as np
import pytest
from cases import close, crossing, parse

from hasse.data.partition import Partition
from hasse.fitting.generalized import iteration
from hasse.fitting.mixed.likelihood import Point
from hasse.fitting.mixed.ratios import ResidualVariance
from hasse.fitting.stacked.likelihood import Columns
from hasse.fitting.stacked.rows import RowEquations

N = 40


@pytest.mark.parametrize("terms", [0, 1, 3])
def test_a_stack_with_row_variances_against_the_whole_matrices(terms):
    rng = np.random.default_rng(terms)
    parts = [Partition.of(rng.integers(0, count, N), count) for count in (9, 4, 3)[:terms]]
    x, y = np.linalg.qr(rng.standard_normal((N, 3)))[0], rng.standard_normal((2, N))
    weights, ratios = rng.uniform(0.2, 5, (2, N)), rng.uniform(0.1, 2, (2, terms + 1))
    equations = RowEquations(Columns(parts, x), weights, y, ResidualVariance(beside_rows=True))
    found, shares = equations.at(ratios), [np.eye(N), *(part.codes[:, None] == part.codes for part in parts)]
    for s in range(2):
        inverse = np.linalg.inv(np.diag(1 / weights[s]) + np.tensordot(ratios[s], shares, axes=1))
        p = inverse - inverse @ x @ np.linalg.solve(x.T @ inverse @ x, x.T @ inverse)
        close(found.traces[s], [np.trace(p @ a) for a in shares])
        close(found.squared_traces()[s], [[np.trace(p @ a @ p @ b) for b in shares] for a in shares])
        close(found.u_forms()[s], [[y[s] @ p @ a @ p @ b @ p @ y[s] for b in shares] for a in shares])
        determinants = np.linalg.slogdet(x.T @ inverse @ x)[1] - np.linalg.slogdet(inverse / weights[s])[1]
        close(found.deviance[s], determinants + (N - 3) * np.log(y[s] @ p @ y[s] / (N - 3)))
    for slope, step in zip(found.slopes(), 1e-6 * np.eye(terms + 1), strict=True):
        close(slope, (equations.at(ratios + step).fit_to(y) - equations.at(ratios - step).fit_to(y)) / 2e-6, abs=1e-7)


@pytest.mark.parametrize("more", ["", "; dispersion constant"])
def test_a_round_foresees_the_change_that_a_refit_gives(more, monkeypatch):
    rng, frame = np.random.default_rng(3), crossing(A=2, M=6, k=4)
    frame["y"] = rng.poisson(np.exp(3 + np.repeat(rng.normal(0, 0.5, 12), 4) + rng.normal(0, 0.4, 48)))
    foreseen, gaps = iteration._foreseen_change, []

    def above_the_row(point):
        return -point.residuals - (point.effects[0] if point.equations.residual.beside_rows else 0)

    def checked(point, change):
        refit = above_the_row(Point(point.equations, point.ratios + change / 1000)) - above_the_row(point)
        gaps.append(np.abs(foreseen(point, change) - 1000 * refit).max() / (1000 * np.abs(refit).max()))
        return foreseen(point, change)

    monkeypatch.setattr(iteration, "_foreseen_change", checked)
    parse("treatment A; unit M in A; unit S in M; randomize A on M; response count(y)" + more).fit(frame)
    assert len(gaps) > 1 and max(gaps[:2]) < 1e-3
