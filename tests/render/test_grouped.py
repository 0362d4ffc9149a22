"""Groups side by side, violins, bars on a log axis, and several responses. The data are simulated."""

import html
import itertools
import json
import pickle
import re

import numpy as np
import pytest
from cases import EXAMPLES, close, crossing, data, error_of, fit, parse
from matplotlib.colors import to_hex
from matplotlib.text import Text
from scipy import stats

from hasse.inference.figures.densities import outline
from hasse.render.figures import image
from hasse.render.naming import p_phrase
from hasse.render.plots.style import Style

pytestmark = pytest.mark.filterwarnings("ignore::hasse.HasseWarning")
PLAIN = "treatment Drug; unit Mouse; randomize Drug on Mouse; response "
REPEATED = "treatment Drug; intrinsic {0}; unit M; unit V in M; randomize Drug on M; observe {0} on V; response {1}"


def names(axes):
    return [label.get_text().replace("\n", " ") for label in axes.get_xticklabels()]


def symbols(axes):
    return [line for line in axes.lines if line.get_zorder() == 3]


def brackets(figure):
    """Return each bracket's text, by the mean heights of the points under its two ends."""
    (axes,) = figure.axes
    xy = np.concatenate([line.get_xydata() for line in symbols(axes)])
    lines = (line for line in axes.lines if line.get_marker() == 3)
    ends = (frozenset(xy[abs(xy[:, 0] - x) < 0.5, 1].mean().round(6) for x in line.get_xdata()) for line in lines)
    return dict(zip(ends, (text.get_text() for text in axes.texts), strict=True))


def cells(count, response="y"):
    frame = crossing(Run=3, Drug=3, k=count).assign(y=lambda d: np.exp(3 + d.y + 0.3 * d.Drug))
    return parse(f"treatment Drug; unit Run; unit Cell in Run; randomize Drug on Cell; response {response}").fit(frame)


def test_two_factors_share_one_plot_unless_panels_are_asked_for():
    figure = fit("knockout").plot()
    assert names(figure.axes[0]) == ["wild type", "knockout"] and len(figure.axes) == 1
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["vehicle", "test"]
    assert [axes.get_title() for axes in fit("knockout").plot(side_by_side=False).axes] == ["wild type", "knockout"]
    assert "for two factors" in error_of(fit("cells").plot, side_by_side=True)
    assert "for two factors" in error_of(fit("cells").plot, brackets="both")


@pytest.mark.parametrize(
    ("choice", "differing"), [("within", [(0, 1)]), ("across", [(1, 0)]), ("both", [(0, 1), (1, 0)])]
)
def test_each_bracket_has_its_pairs_p_in_one_family(choice, differing):
    """The answers are pooled t-tests with Sidak's formula; between two means, Tukey's test is the t-test."""
    groups = data("knockout").groupby(["Genotype", "Drug"]).enzyme
    means, se = groups.mean(), np.sqrt(groups.var().mean() / 3)
    pairs = [(a, b) for a, b in itertools.combinations(means.index, 2) if tuple(np.not_equal(a, b)) in differing]
    p = [1 - (1 - 2 * stats.t.sf(abs(means[a] - means[b]) / se, 20)) ** len(pairs) for a, b in pairs]
    figure = fit("knockout").plot(brackets=choice, marks="p")
    assert brackets(figure) == {frozenset(means[list(x)].round(6)): p_phrase(y) for x, y in zip(pairs, p, strict=True)}
    assert names(figure.axes[0]) == ["wild type", "knockout"]
    close(sorted(fit("knockout").compare("Drug", "Genotype", brackets=choice, family="all").p), sorted(p), 1e-4)
    quoted = re.findall(
        r"than [^.]*\((?:[^()]*; )?(p [=<] [\d.]+)\)", " ".join(fit("knockout").comparing(brackets=choice).findings)
    )
    assert set(quoted) & set(map(p_phrase, p))


def test_chosen_pairs_of_cells():
    knockout, pair = fit("knockout"), [("wild type:vehicle", "knockout:test")]
    assert "--brackets all" in error_of(knockout.plot, pairs=pair)
    groups = dict(list(data("knockout").groupby(["Genotype", "Drug"]).enzyme))
    p = stats.tukey_hsd(groups.pop(("wild type", "vehicle")), *groups.values()).pvalue[0, 1]
    figure = knockout.plot(pairs=pair, brackets="all")
    assert list(brackets(figure).values()) == [p_phrase(p)] and "all 6 comparisons" in figure.caption
    assert len(brackets(knockout.plot(pairs=[("knockout:test", "knockout:vehicle")]))) == 1
    assert len(brackets(knockout.plot(pairs=[("test", "vehicle")], brackets="both"))) == 2
    assert "no one control" in error_of(knockout.plot, brackets="both", control="vehicle")


def test_the_command_and_a_project_take_the_brackets(run, tmp_path):
    files = f"{EXAMPLES / 'knockout.hasse'} {EXAMPLES / 'knockout.csv'}"
    shown = json.loads(run(f"compare {files} Drug --by Genotype --brackets both --plot f.svg --format json").out)
    drawn = re.findall(r"p [=<] [\d.]+", html.unescape((tmp_path / "f.svg").read_text(encoding="utf-8")))
    assert sorted(drawn) == sorted(p_phrase(row["p"]) for row in shown["responses"][0]["comparisons"]) and drawn[3:]
    run(f"project {files} --brackets both -o p.hasseproject")
    run("report p.hasseproject -o r.html")
    assert shown["legend"] in html.unescape((tmp_path / "r.html").read_text(encoding="utf-8"))


def test_with_a_palette_colour_means_the_group_and_shape_the_experiment():
    plot = fit("cells")._fits.main_plot(Style(palette=("other", "high", "low", "vehicle")))
    looks = {(round(x.get_xdata()[0]), x.get_color(), x.get_marker()) for x in symbols(plot.figure().axes[0])}
    assert looks == {(k, colour, m) for k, colour in enumerate(["#cc79a7", "#009e73", "#d55e00"]) for m in "osD"}
    assert list(plot.groups) == ["vehicle", "low", "high"]
    assert {to_hex(x.get_color()) for x in symbols(fit("knockout").plot(colours=["red", "blue"]).axes[0])} == {
        "#ff0000", "#0000ff"
    }  # fmt: skip


def test_thousands_of_cells_become_small_opaque_violins():
    figure = cells(3000, "log(y)").plot()
    (axes,), svg = figure.axes, image(figure, "svg")
    dots = sum(len(line.get_xdata()) for line in axes.lines if line.get_marker() in list("osD"))
    assert (len(axes.patches), dots) == (3, 9)
    assert len(svg) < 60_000 and b"opacity" not in svg and "middle 99%" in figure.caption
    assert not cells(5).plot().axes[0].patches and len(cells(5).plot(style="violins").axes[0].patches) == 3
    assert "of only 8 values" in error_of(parse(PLAIN + "y").fit(crossing(Drug=2, k=8)).plot, style="violins")


def test_an_outline_is_scipys_density_with_silvermans_width():
    logs = np.random.default_rng(1).gamma(3, size=200)
    width = 0.9 * min(logs.std(ddof=1), stats.iqr(logs) / 1.34) * 200**-0.2
    heights, widths = outline(np.exp(logs), logged=True)
    expected = stats.gaussian_kde(logs, width / logs.std(ddof=1))(np.log(heights))
    close(widths, expected / expected.max())


def test_bars_on_a_log_axis_say_where_they_start():
    figure = cells(4, "log(y)").plot(style="bars", log_axis=True, y_limits=(0.5, None))
    assert {bar.get_y() for bar in figure.axes[0].patches} == {0.5} and "start at 0.5" in figure.caption
    figure = fit("qpcr").plot(style="bars", log_axis=True)
    assert {bar.get_y() for bar in figure.axes[0].patches} == {1} and "start at 1" in figure.caption
    tops = [bar.get_y() + bar.get_height() for bar in figure.axes[0].patches[:3]]
    close(tops, [1, *fit("qpcr")["Il6"].compare("Treatment").ratio])


def test_values_cover_every_layer():
    points, boxes, wells, below = fit("cells")._fits.main_plot(Style(style="boxes", differences=True)).values()
    means = data("cells").groupby(["Drug", "Experiment"]).viability.mean()
    close(sorted(row[-1] for row in points.rows), sorted(means))
    close(boxes.rows[0][2:], np.quantile(means["vehicle"], [0, 0.25, 0.5, 0.75, 1]))
    close(sorted(row[-1] for row in wells.rows), sorted(data("cells").viability))
    close([row[1] for row in below.rows], fit("cells").compare("Drug").estimate)
    grades = parse(PLAIN + "ordinal(y)").fit({"Drug": list("aaaabbbb"), "y": [1, 1, 2, 3, 1, 2, 3, 3]})
    assert grades._fits.main_plot(Style()).values()[0].rows == [["a", 4, 50, 25, 25], ["b", 4, 25, 25, 50]]


@pytest.mark.parametrize(("unit", "times", "panels"), [("pg/ml", 2, 1), ("pg/ml", 50, 2), ("g", 1, 2)])
def test_responses_share_an_axis_only_if_they_share_a_scale(unit, times, panels):
    frame = crossing(Drug=2, k=5).assign(a=lambda d: 9 + d.y + d.Drug, b=lambda d: times * (9 - d.y))
    both = parse(PLAIN + f'a, b; label a = "IL-6 (pg/ml)"; label b = "TNF ({unit})"').fit(frame)
    figure = pickle.loads(pickle.dumps(both.plot(marks="p")))
    assert len(figure.axes) == panels and "not adjusted for the 2 responses" in figure.caption
    expected = [p_phrase(stats.ttest_ind(*frame[y].to_numpy().reshape(2, 5)).pvalue) for y in "ab"]
    assert [text.get_text() for axes in figure.axes for text in axes.texts] == expected
    drawn = [y for axes in figure.axes for line in symbols(axes) for y in line.get_ydata()]
    close(drawn, [*frame.a, *frame.b])
    assert len(both.plot(relative=True, control=0).axes) == len(both.plot(side_by_side=True).axes) == 1


def test_responses_of_other_kinds():
    frame = crossing(Drug=2, k=4, Day=3).assign(M=lambda d: d.index // 3, z=lambda d: d.y**2, g=lambda d: d.index % 3)
    courses = parse(REPEATED.format("Day", "y, z")).fit(frame).plot()
    assert [axes.get_ylabel() for axes in courses.axes] == ["y", "z"] and len(courses.legends) == 1
    mixed = parse(PLAIN + "y, z, ordinal(g)").fit(frame).plot()
    assert len(mixed.axes) == 2 and "another kind of figure: g." in mixed.caption


@pytest.mark.parametrize(
    ("factor", "labels", "ordered"),
    [
        ("Target", ["Gapdh", "Il6", "Tnf"], False), ("Assay", ["Il2", "Il6", "Il10"], False),
        ("Gene", ["1", "2", "3"], False), ("Part", ["liver", "lung", "gut"], False),
        ("When", ["Before", "During", "After"], True), ("X", ["0 h", "6 h", "24 h"], True),
        ("Visit", ["a", "b", "c"], True), ("X", ["T1", "T2", "T3"], True),
    ],
)  # fmt: skip
def test_only_levels_in_order_are_joined(factor, labels, ordered):
    frame = crossing(Drug=2, k=4, at=3).assign(
        M=lambda d: d.index // 3, **{factor: lambda d: np.array(labels)[d["at"]]}
    )
    found = parse(REPEATED.format(factor, "y")).fit(frame)
    for figure in (found.plot(), found.show_means(factor, "Drug").plot(), found.plot_interaction(factor, "Drug")):
        lines = (line for line in figure.axes[0].lines if line.get_linestyle() != "None" and line.get_marker() != 3)
        assert any(len(line.get_xdata()) == 3 for line in lines) == ordered


@pytest.mark.parametrize(("response", "style"), [("y", {"side_by_side": False}), ("ordinal(grade: 0, 1, 2)", {})])
def test_letters_in_panels_are_said_to_hold_within_each(response, style):
    frame = crossing(Water=2, Line=3, k=6).assign(grade=lambda d: np.digitize(d.y, [-0.5, 0.5]))  # simulated
    frame["Water"] = frame.Water.map({0: "Rainfed", 1: "Full"})
    text = "treatment Water: Rainfed, Full; treatment Line; unit Plot; randomize Water, Line on Plot; response "
    figure = parse(text + response).fit(frame).comparing("Line", by="Water").plot(marks="letters", **style)
    assert "Groups within each Water that share a letter" in figure.caption
    titles = [each.get_text() for each in figure.findobj(Text)]
    assert {"Rainfed", "Full"} <= set(titles) and not [title for title in titles if "group" in title]
