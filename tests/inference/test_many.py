import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from cases import close, data, design
from scipy import stats

from hasse.fitting.f_tail import f_tail


def panel():
    frame, rng = data("oats"), np.random.default_rng(0)
    genes = {f"g{i}": frame["yield"] * (i % 2) + 30 * rng.standard_normal(72) for i in range(70)}
    for i in range(10, 70):
        genes[f"g{i}"][i % 25] = np.nan
    return frame.assign(**genes, gtext=["x"] * 72, gflat=1.0, gnone=np.nan)


def test_each_response_is_as_if_fitted_alone():
    table = design("oats").fit_many(panel(), "g*")
    for name in ("g1", "g12", "g69"):
        alone = design("oats").fit(panel(), name)
        close(table.query("response == @name")[["df", "den_df", "f", "p"]], alone.anova[["df", "den_df", "f", "p"]])
    tested = table.query("term == 'Nitrogen'").dropna(subset="p")
    close(tested["q"], stats.false_discovery_control(tested["p"]))
    assert len(tested) == 70


def test_a_failure_loses_no_other_response():
    table = design("oats").fit_many(panel(), "g*").set_index("response")
    assert "in place of numbers" in table.loc["gtext", "error"] and "has a value" in table.loc["gnone", "error"]
    assert set(table.loc["gflat", "notes"]) == {"constant-response"}
    assert table.index.unique().tolist() == [column for column in panel() if column.startswith("g")]


def test_least_squares_in_bulk():
    frame = data("foster").assign(double=lambda d: 2 * d["Wt"])
    table = design("foster").fit_many(frame, ["Wt", "double"], ss=2)
    close(table["f"], np.tile(design("foster").fit(frame, ss=2).anova["f"], 2))


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_any_executor_gives_the_same_table():
    expected = design("oats").fit_many(panel(), "g*")
    close(design("oats").fit_many(panel(), "g*", jobs=2)["p"], expected["p"])
    with ThreadPoolExecutor(2) as pool:
        close(design("oats").fit_many(panel(), "g*", executor=pool)["p"], expected["p"])


def test_dask():
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None, "host": "127.0.0.1"}
    with distributed.Client(**options) as client:
        table = design("oats").fit_many(panel(), "g*", executor=client.get_executor())
    close(table["p"], design("oats").fit_many(panel(), "g*")["p"])


def test_the_command(run):
    panel().to_csv("panel.csv", index=False)
    assert run("analyze oats.hasse panel.csv --response 'g?' --format csv").out.count("\n") == 1 + 10 * 6
    found = json.loads(run("analyze oats.hasse panel.csv --response 'g*' --format json").out)["responses"]
    table = design("oats").fit_many(panel(), "g*").query("response == 'g69'")
    close([row["q"] for row in found[69]["anova"]], table["q"])
    assert found[69]["variances"].keys() == {"Block", "Plot", "Subplot"}
    assert "gtext was not analysed" in run("analyze oats.hasse panel.csv --response 'g*'").out


@pytest.mark.parametrize("name", ["oats", "npk", "strip-split", "mice"])
def test_very_many_balanced_responses_are_as_a_few(name):
    frame, rng = data(name), np.random.default_rng(1)
    values = rng.standard_normal((len(frame), 1100)) + 1e3
    first = frame.groupby(frame.columns[0]).ngroup().to_numpy()
    values[:, 0], values[:, 1], values[:, 2] = 0.1, 0.1 * first, values[:, 2] + 1e4 * first
    frame = pd.concat([frame, pd.DataFrame(values).add_prefix("gene")], axis=1)
    few, many = (design(name).fit_many(frame, pattern).drop(columns="q") for pattern in ("gene?", "gene*"))
    pd.testing.assert_frame_equal(many.head(len(few)), few, rtol=1e-8, atol=0)


@pytest.mark.parametrize("df", [1, 2, 3, 12, 99])
@pytest.mark.parametrize("den_df", [1, 2, 7.5, 80, 3000, 10**7])
def test_the_tail_of_many_f_values_is_scipys(df, den_df):
    f = np.concatenate([[0, np.nan, 1], np.geomspace(1e-6, 1e5, 1500)])
    found = f_tail(np.array([[df]]), np.array([[den_df]]), f[None])[0]
    np.testing.assert_allclose(found, stats.f.sf(f, df, den_df), rtol=1e-10, atol=1e-250)


def test_responses_that_are_read_in_different_ways_keep_their_own_numbers():
    frame, names = data("oats").assign(other=np.arange(72) % 7), ["logit(yield / 200)", "other", "yield"]
    table = design("oats").fit_many(frame, names)
    close(table["f"], design("oats").fit(frame, names).anova["f"])
