"""Subjects crossed with many items, by the forms that suit a wide crossed block. The data are simulated."""

import numpy as np
import pandas as pd
import pytest
from cases import close, effects, indicator, parse
from dense import Dense, same

from hasse.fitting.mixed import covariance, crossed_block, rough

WITHIN = "treatment A; unit S; unit I; randomize A on S:I; response y"
BETWEEN = "treatment A; unit S; unit I; randomize A on I; response y"


def answers(subjects, items, seen, design=WITHIN, varied=0.6, seed=0):
    """Each subject sees a few of the items, under one of three conditions."""
    rng = np.random.default_rng(seed)
    item = np.concatenate([rng.choice(items, seen, replace=False) for _ in range(subjects)])
    condition = item % 3 if design == BETWEEN else rng.integers(0, 3, len(item))
    columns = {"S": np.arange(len(item)) // seen, "I": item, "A": condition, "y": rng.normal(size=len(item))}
    return effects(pd.DataFrame(columns), seed, S=1, I=0.8, A_S=varied, A_I=varied)


@pytest.fixture
def as_if_wide(monkeypatch):
    monkeypatch.setattr(rough, "_PAYS", 0)
    monkeypatch.setattr(covariance, "_FEW_LINKS", 0)
    monkeypatch.setattr(crossed_block, "_WIDE", 1)


@pytest.fixture
def exact_steps(monkeypatch):
    steps, factor = [], covariance.Covariance._factor_crossed
    monkeypatch.setattr(covariance.Covariance, "_factor_crossed", lambda v, block: steps.append(v) or factor(v, block))
    return steps


@pytest.mark.parametrize("clusters_from", [1, 10_000])
@pytest.mark.parametrize(("design", "varied", "seed"), [(WITHIN, 0.6, 0), (WITHIN, 0, 1), (BETWEEN, 0.6, 0)])
def test_the_fit_is_that_of_dense_matrices(design, varied, seed, clusters_from, as_if_wide, monkeypatch):
    monkeypatch.setattr(covariance, "_WIDE", clusters_from)
    monkeypatch.setattr(covariance, "_PAIR_COST", 0)
    frame = answers(70, 45, 6, design, varied, seed)
    found = parse(design).fit(frame)
    variances = found.variances.set_index("term")["estimate"]
    matrices = np.array([same(frame, *term.split(":")) for term in variances.index])
    x, theta = indicator(frame, "A"), variances.to_numpy()
    dense = Dense(lambda theta: np.tensordot(theta, matrices, axes=1), theta, x, frame.y)
    assert varied or variances["A:I"] == 0
    close(np.where(theta > 0, dense.score, np.maximum(dense.score, 0)), 0 * theta, abs=1e-4)
    close(found.anova.loc[0, ["f", "den_df"]], dense.test(np.diff(np.eye(3), axis=0), dense.expected), 1e-6)


@pytest.mark.parametrize("ratio", [0, 1e-12, 1e-5, 1e6])
def test_the_information_keeps_its_digits_at_any_variance_of_the_items(ratio, as_if_wide):
    frame = answers(70, 45, 6)
    random = parse(WITHIN).fit(frame)._fits.only.result.predictor.point.equations.random
    ratios = np.array([{"A:I": ratio, "I": min(ratio, 1)}.get(name, 0.5) for name in random.names])
    products = [same(frame, *name.split(":")) for name in random.names]
    solved = np.linalg.solve(np.eye(len(frame)) + np.tensordot(ratios, products, axes=1), np.array(products))
    expected = np.einsum("kab,lba->kl", solved, solved)
    scale = np.sqrt(np.outer(expected.diagonal(), expected.diagonal()))
    close(covariance.Covariance(random, ratios).squares() / scale, expected / scale, 0, 1e-7)


@pytest.mark.parametrize("varied", [0, 0.3])
def test_a_rough_start_saves_exact_steps_and_ends_at_the_same_maximum(varied, exact_steps, monkeypatch):
    frame, fits, counts = answers(500, 120, 15, varied=varied), [], []
    for pays in (np.inf, 0):
        monkeypatch.setattr(rough, "_PAYS", pays)
        fits.append(parse(WITHIN).fit(frame))
        counts.append(len(exact_steps) - sum(counts))
    plain, quick = fits
    assert counts[1] < counts[0]
    close(quick.anova[["f", "den_df"]], plain.anova[["f", "den_df"]], 1e-4)
    close(quick.variances["estimate"], plain.variances["estimate"], 0, 1e-5)


def test_where_rough_steps_fail_the_search_starts_as_usual(monkeypatch):
    frame = answers(70, 45, 6)
    plain = parse(WITHIN).fit(frame).anova[["f", "den_df"]]
    monkeypatch.setattr(rough, "_PAYS", 0)
    monkeypatch.setattr(rough, "_MOST_ROUNDS", 1)
    close(parse(WITHIN).fit(frame).anova[["f", "den_df"]], plain, 1e-13)


def test_a_few_lists_of_items_give_the_same_fit_in_one_block(monkeypatch):
    lists = [answers(30, 20, 6, seed=k).assign(k=k) for k in range(3)]
    frame = pd.concat([each.assign(S=each.S + 30 * each.k, I=each.I + 20 * each.k) for each in lists]).drop(columns="k")
    apart = parse(WITHIN).fit(frame)
    monkeypatch.setattr(crossed_block, "_WIDE", 1)
    whole = parse(WITHIN).fit(frame)
    blocks = [found._fits.only.result.predictor.point.v.crossed for found in (apart, whole)]
    assert [block.whole for block in blocks] == [False, True]
    close(whole.anova[["f", "den_df"]], apart.anova[["f", "den_df"]])
    close(whole.predict("I")[["estimate", "se"]], apart.predict("I")[["estimate", "se"]])
