"""The options that every kind of figure shares, and the files that journals ask for."""

import io
import re
from functools import cache

import numpy as np
import pandas as pd
import pytest
from cases import EXAMPLES, data, design, error_of, parse
from matplotlib.colors import to_rgb
from PIL import Image

import hasse
from hasse.cli.main import main
from hasse.render.figures import image
from hasse.render.plots.marks import look_of
from hasse.render.plots.style import SHARED, Style
from hasse.tasks import figure_kinds, figures


@cache
def fit(name):
    return design(name).fit(EXAMPLES / f"{name}.csv")


def leading(name):
    return lambda style: fit(name)._fits.main_plot(style)


def many(style):
    p = np.linspace(0.001, 0.99, 30)
    table = pd.DataFrame({"response": range(30), "term": "Drug", "stratum": "Mouse", "p": p, "q": p, "estimate": 1 - p})
    return figure_kinds.MANY.plot(table, style)


# Each kind, with the letters of its axes that have numbers.
KINDS = {
    "a plot of means": (leading("drugs"), "y"),
    "a plot of grades": (leading("colitis"), "y"),
    "a plot of fold changes": (leading("qpcr"), "y"),
    "a plot of survival": (leading("challenge"), "xy"),
    "a plot of survival, fitted": (leading("lifespan"), "xy"),
    "an interaction plot": (lambda style: figures.interaction(fit("knockout")._fits.record, style), "y"),
    "a time course": (leading("tumours"), "xy"),
    "a plot of fitted lines": (leading("insulation"), "xy"),
    "a plot of mean curves": (leading("potency"), "xy"),
    "a plot of curves": (lambda style: figures.curves(fit("potency")._fits.only, style), "xy"),
    "a plot of predictions": (leading("field"), "y"),
    "a contour plot": (leading("baking"), "xy"),
    "a half-normal plot": (lambda style: figure_kinds.HALF_NORMAL.plot(fit("screening")._fits.only, style), "xy"),
    "a plot of many responses": (many, "xy"),
}


def pixels(figure):
    return np.asarray(Image.open(io.BytesIO(image(figure, "png"))).convert("RGB"), dtype=int)


def test_the_table_has_every_kind():
    kinds = [
        *figure_kinds.OF_GROUPS.values(),
        *(each for each in vars(figure_kinds).values() if isinstance(each, figure_kinds.Kind)),
    ]
    assert sorted(kind.title for kind in kinds) == sorted(title.split(",")[0] for title in KINDS)


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_honours_every_shared_option_or_refuses_it(kind):
    draw, numeric = KINDS[kind]
    plain = draw(Style(grey=True, dpi=50))
    grey = plain.figure()
    assert np.ptp(pixels(grey), axis=2).max() <= 2 and all(layer.rows for layer in plain.values()) and plain.values()
    count = 4 if kind == "a plot of grades" else len(plain.groups) or 1
    colours = ["#ff00ff", "#00ff00", "#ffff00", "#00ffff", "#ff0000", "#0000ff"][:count]
    wider = {f"{name}_limits": (None, 2 * getattr(grey.axes[0], f"get_{name}lim")()[1]) for name in "xy"}
    given = {"width": 127, "height": 101.6, "font_size": 7, "dpi": 150, "colours": colours} | wider
    given |= {"x_title": "Along $a$", "y_title": "Up"}
    assert {*given, "grey"} == set(SHARED)
    if "x" not in numeric:
        assert "x limits" in error_of(draw, Style.of(given))
        del given["x_limits"]
    figure = draw(Style.of(given)).figure()
    axes, drawn = figure.axes[0], pixels(figure)
    assert drawn.shape == (600, 750, 3) and axes.yaxis.label.get_fontsize() == 7 and axes.get_ylabel() == "Up"
    assert "Along $a$" in [figure.get_supxlabel(), *(each.get_xlabel() for each in figure.axes)]
    assert all(getattr(axes, f"get_{name}lim")()[1] == wider[f"{name}_limits"][1] for name in numeric)
    assert all((abs(drawn - 255 * np.array(to_rgb(colour))).max(axis=2) < 40).any() for colour in colours)
    if "order" in plain.choices and plain.groups and kind not in ("a plot of curves", "a plot of grades"):
        assert draw(Style(order=(plain.groups[-1],))).groups[0] == plain.groups[-1]


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"colours": ["grey", "blu"]}, "no colour called blu"),
        ({"colours": ["grey"]}, "only 1 colour"),
        ({"colours": {"nobody": "red"}}, "no group nobody"),
        ({"colours": ["a=red", "blue"]}, "others do not"),
        ({"colours": ["a=red", "a=blue"]}, "two colours"),
        ({"colours": ["red", "blue", "navy"], "grey": True}, "both be grey"),
        ({"y_limits": (5, 1)}, "lower limit first"),
        ({"y_limits": (1,)}, "two numbers"),
        ({"y_limits": (0, 5000), "log_axis": True}, "logarithmic"),
        ({"y_limits": (1e8, 1e9)}, "every point"),
        ({"dpi": 5}, "50 to 2400"),
    ],
)
def test_a_choice_that_cannot_be_drawn_is_refused(given, said):
    assert said in error_of(fit("xenograft").plot, **given)


def test_the_legend_counts_the_points_that_limits_hide():
    table, fitted = data("drugs"), fit("drugs")
    values = table[fitted.responses[0]]
    top = values.nlargest(3).iloc[-1]
    assert f"{(values > top).sum()} points lie beyond" in fitted.plot(y_limits=(None, top)).caption
    assert fitted.plot(y_limits=(-1e3, 1e3)).caption == fitted.plot().caption
    low = values.min() / 2
    assert f"they start at {low:g}, not at zero" in fitted.plot(style="bars", y_limits=(low, None)).caption
    assert "start at" not in fitted.plot(style="bars", y_limits=(0, None)).caption


@pytest.mark.parametrize("style", ["points", "bars", "boxes"])
def test_limits_that_hide_a_mean_are_refused(style):
    middle = data("drugs")[fit("drugs").responses[0]].median()
    for limits in ((None, middle), (middle, None)):
        assert "would hide a group's mean" in error_of(fit("drugs").plot, style=style, y_limits=limits)


def test_a_course_may_leave_out_times_but_no_mean_at_those_that_it_shows():
    top = data("tumours").rename(columns=str.lower).query("day <= 8").volume.max()
    assert "would hide" in error_of(fit("tumours").plot, y_limits=(None, top))
    assert fit("tumours").plot(y_limits=(None, top), x_limits=(0, 8)).axes[0].get_ylim()[1] == top


def groups_of(labels):
    """Return the fit of some simulated groups."""
    frame = pd.DataFrame({"Group": np.repeat(labels, 4), "y": np.random.default_rng(0).normal(10, 1, 4 * len(labels))})
    return parse("treatment Group; unit Dish; randomize Group on Dish; response y").fit(frame)


def test_names_are_not_broken_at_hyphens():
    names = ["Wild-type", "anti-PD-1", "Drug-treated", "sh-Control", "knock-out"]
    assert {label.get_text() for label in groups_of(names).plot().axes[0].get_xticklabels()} == set(names)


def test_the_top_of_a_bar_lies_over_its_points():
    (axes,) = groups_of(["a", "b"]).plot(style="bars", marks="none").axes
    above = [
        x for x in axes.collections if x.zorder > max(line.zorder for line in axes.lines if line.get_marker() == "o")
    ]
    level = {a[1] for lines in above for a, b in lines.get_segments() if a[1] == b[1]}
    assert level == {bar.get_height() for bar in axes.patches}


def test_six_groups_have_six_greys():
    assert len({look_of(Style(grey=True), "", k)["color"] for k in range(6)}) == 6
    plot = groups_of(list("abcdef"))._fits.main_plot(Style(style="bars", grey=True, palette=tuple("abcdef")))
    assert len({bar.get_facecolor() for bar in plot.figure().axes[0].patches}) == 6


def test_those_alive_at_a_last_death_are_marked_across_the_step():
    frame = pd.DataFrame(
        {"Group": list("aaaabbbb"), "Day": [3, 9, 30, 30, 8, 20, 30, 30], "Died": [1, 1, 1, 0, 1, 1, 0, 0]}
    )
    (axes,) = hasse.parse(hasse.infer(frame)).fit(frame).plot(x_limits=(0, 30)).axes
    marks = {line.get_marker(): line for line in axes.lines if line.get_linestyle() == "None"}
    assert {key: set(map(tuple, line.get_xydata())) for key, line in marks.items()} == {
        "+": {(30, 25)},
        "|": {(30, 50)},
    }
    assert not any(line.get_clip_on() for line in marks.values())


def test_curves_join_the_means_along_a_rate():
    (axes,) = fit("oats").plot("Nitrogen", show="curves").axes
    (line,) = (line for line in axes.lines if line.get_linestyle() == "-")
    table = data("oats").rename(columns=str.lower)
    assert np.allclose(line.get_ydata().astype(float), table.groupby("nitrogen")["yield"].mean())
    assert not axes.get_legend() and not axes.figure.legends
    assert "no curves" in error_of(fit("oats").plot, "Variety", show="curves")


@pytest.mark.parametrize("ending", ["tiff", "png"])
def test_a_picture_has_the_resolution_that_it_states(tmp_path, ending):
    path, files = tmp_path / f"f.{ending}", [str(EXAMPLES / f"drugs.{each}") for each in ("hasse", "csv")]
    assert main(["analyze", *files, "--plot", str(path), "--dpi", "200", "--width", "127", "--y-limits", "-9,"]) == 0
    with Image.open(path) as picture:
        assert picture.width == 1000 and np.allclose(np.array(picture.info["dpi"], float), 200, atol=0.1)
        assert ending == "png" or (picture.mode, picture.info["compression"]) == ("RGB", "tiff_lzw")


def test_python_saves_at_300_dpi_and_refuses_what_it_would_have_to_lower():
    fit("drugs").plot(width=50.8).savefig(saved := io.BytesIO(), format="tiff")
    assert Image.open(saved).width == 600
    assert "at most 762 dpi" in error_of(image, fit("drugs").plot(width=400, dpi=1200), "tiff")


def test_eps_has_the_colour_that_a_pale_line_gives_on_white():
    figure = fit("drugs").plot()
    before = len(figure.axes[0].plot([0, 1], [1, 2], color="#0000ff", alpha=0.25)) and image(figure, "svg")
    assert re.search(rb"0\.750? 0\.750? 1(\.0+)? setrgbcolor", image(figure, "eps"))
    assert image(figure, "svg").count(b"opacity") == before.count(b"opacity")
