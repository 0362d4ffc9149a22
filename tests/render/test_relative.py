"""Figures of values over their control's. The data are simulated, and the answers are pandas' or closed forms."""

from pathlib import Path

import numpy as np
import pytest
from cases import crossing, message, parse, undrawn
from scipy import stats

import hasse

BLOCKED = "treatment Drug; unit Blot; unit Lane in Blot; randomize Drug on Lane; response "
PLAIN = "treatment Drug; unit Mouse; randomize Drug on Mouse; response "


def lanes(**counts):
    frame = crossing(**counts)
    return frame.assign(y=np.exp(0.2 * frame.y + frame.Drug), Drug=np.array(["DMSO", "a", "b"])[frame.Drug])


def points(figure):
    lines = (line for axes in figure.axes for line in axes.lines if line.get_zorder() == 3)
    return np.sort(np.concatenate([line.get_ydata() for line in lines]))


def bars(figure):
    return figure.axes[0].containers[0].lines[2][0].get_segments()


def over_control(data, *keys):
    logs = np.log(data.y)
    return logs - logs.where(data.Drug == "DMSO").groupby([data[key] for key in keys]).transform("mean")


def test_each_block_has_its_own_control_and_the_tests_stay():
    data = lanes(Blot=4, Drug=3)
    fit = parse(BLOCKED + "log(y)").fit(data)
    figure = fit.plot(relative=True, control="DMSO")
    np.testing.assert_allclose(points(figure), np.sort(np.exp(over_control(data, "Blot"))))
    limits = fit.compare("Drug", control="DMSO")[["ratio_lower", "ratio_upper"]].to_numpy()
    np.testing.assert_allclose(np.sort([bar[:, 1] for bar in bars(figure) if len(bar)], 0), np.sort(limits, 0))
    assert figure.caption.split("n = ")[1] == fit.plot(control="DMSO").caption.split("n = ")[1]
    assert "divided by the value of DMSO in the same blot" in figure.caption


def test_without_blocks_the_limits_are_fiellers():
    data = lanes(Drug=2, k=6).drop(columns="k")
    figure, (control, treated) = parse(PLAIN + "y").fit(data).plot(relative=True), data.y.to_numpy().reshape(2, 6)
    np.testing.assert_allclose(points(figure), np.sort(data.y / control.mean()))
    ratios, variance = (
        next(bar[:, 1] for bar in bars(figure) if len(bar)),
        (control.var(ddof=1) + treated.var(ddof=1)) / 12,
    )
    t = (treated.mean() - ratios * control.mean()) / np.sqrt(variance * (1 + ratios**2))
    np.testing.assert_allclose(t, stats.t.ppf([0.975, 0.025], 10))


def test_nested_blocks_and_panels():
    data = lanes(Day=3, Blot=2, Line=2, Drug=2)
    text = "treatment Drug; treatment Line; unit Day; unit Blot in Day; unit Lane in Blot; randomize Drug, Line on Lane"
    fit = parse(text + "; response log(y)").fit(data)
    figure = fit.plot("Drug", by="Line", relative=True)
    means = over_control(data, "Day", "Blot", "Line").groupby([data.Day, data.Line, data.Drug]).mean()
    np.testing.assert_allclose(points(figure), np.sort(np.exp(means)))
    assert "same blot and line" in figure.caption
    assert np.isclose(points(fit.plot("Drug:Line", control=("DMSO", "0"), relative=True)), 1).sum() == 3


@pytest.mark.parametrize(
    ("response", "data", "words"),
    [
        ("log(y)", lanes(Blot=4, Drug=3).iloc[1:], "no value of DMSO to divide by in Blot 0"),
        ("log(y)", lanes(Blot=4, Drug=3).replace("DMSO", "c"), "which drug is the control"),
        ("y - 2", lanes(Blot=4, Drug=3), "DMSO is not above 0"),
        ("sqrt(y)", lanes(Blot=4, Drug=3), "gives no ratios"),
        ("rank(y)", lanes(Blot=4, Drug=3), "cannot be shown as a multiple"),
    ],
)
def test_refusals(response, data, words):
    with pytest.raises(hasse.HasseError, match=words):
        parse(BLOCKED + response).fit(data).plot(relative=True)


def test_counts_and_spreads():
    data = lanes(Blot=4, Drug=3).assign(y=lambda d: np.round(30 * d.y))
    fit = parse(BLOCKED + "count(y)").fit(data)
    for error in ("interval", "sd"):
        np.testing.assert_allclose(
            points(fit.plot(relative=True, error=error)), np.sort(np.exp(over_control(data, "Blot")))
        )


@undrawn()
def test_a_project_keeps_the_choice_and_the_warning_points_to_it(run):
    run("example phospho")
    run("project phospho.hasse phospho.csv --relative -o blots.hasseproject")
    run("report blots.hasseproject -o blots.html")
    assert "divided by the value of DMSO in the same blot" in Path("blots.html").read_text(encoding="utf-8")
    data = lanes(Blot=4, Drug=3)
    scaled = parse(BLOCKED + "y").fit(data.assign(y=np.exp(over_control(data, "Blot"))))
    assert "--relative" in message(scaled, "constant-group")


@pytest.mark.parametrize("title", ["Viability (%)", "% Viability", "Viability %", "Viability (% of untreated cells)"])
def test_a_labels_unit_does_not_survive(title):
    fit = parse(PLAIN + f'y; label y = "{title}"').fit(lanes(Drug=2, k=6).drop(columns="k"))
    assert " ".join(fit.plot(relative=True).axes[0].get_ylabel().split()) == "Viability (fold of mean DMSO)"


def test_a_typed_title_that_keeps_the_unit_is_pointed_out():
    fit = parse(PLAIN + 'y; label y = "Mass (mg)"').fit(lanes(Drug=2, k=6).drop(columns="k"))
    assert "not in mg" in fit.plot(relative=True, y_title="Tumour mass (mg)").caption
    assert "not in" not in fit.plot(relative=True, y_title="Tumour mass (fold)").caption
    assert "not in" not in fit.plot(y_title="Tumour mass (mg)").caption
