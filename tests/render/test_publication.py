"""Figures that go to a journal: what they draw, and that nothing in them overlaps."""

import itertools
import re
from pathlib import Path

import numpy as np
import pytest
from cases import close, crossing, data, design, drawn_means, error_of, fit, parse
from matplotlib.backends.backend_agg import FigureCanvasAgg
from scipy import stats

from hasse.render.figures import image


def bars(figure):
    return np.array([segment[:, 1] for segment in figure.axes[0].containers[-1].lines[2][0].get_segments()])


def experiments(groups, long):
    labels = [f"Recombinant interleukin {k} (10 ng/ml)" if long else f"G{k}" for k in range(groups)]
    frame = crossing(Experiment=3, Drug=groups, k=3).assign(y=lambda d: 50 + d.y + 2 * d.Drug)
    found = parse("treatment Drug; unit Experiment; unit Well in Experiment; randomize Drug on Well; response y")
    return found.fit(frame.assign(Drug=np.array(labels)[frame.Drug])), labels


def test_each_experiment_keeps_its_colour_shape_and_place():
    means = data("cells").groupby(["Experiment", "Drug"])["viability"].mean().unstack()[["vehicle", "low", "high"]]
    large = [line for line in fit("cells").plot().axes[0].lines if line.get_zorder() == 3]
    assert len({line.get_color() for line in large}) == len({line.get_marker() for line in large}) == len(large) == 3
    for line, own in zip(large, means.to_numpy(), strict=True):
        order = np.argsort(line.get_xdata())
        close(line.get_ydata()[order], own)
        close(np.diff(line.get_xdata()[order]), [1, 1])


@pytest.mark.parametrize(("error", "spread"), [("sd", lambda x: x.std()), ("sem", stats.sem)])
def test_sd_and_sem_are_over_mice_and_not_samples(error, spread):
    means = data("mice").groupby(["Drug", "Mouse"])["enzyme"].mean().groupby("Drug")
    figure = fit("mice").plot(error=error)
    close(drawn_means(figure), means.mean())
    close(np.ptp(bars(figure), axis=1) / 2, means.agg(spread))
    assert error.upper() in figure.caption and "n = 8 mice a group" in figure.caption


@pytest.mark.parametrize(
    ("groups", "long", "marks"), [(2, True, "p"), (5, False, "p"), (4, True, "stars"), (12, True, "auto")]
)
def test_no_text_overlaps_or_leaves_the_page(groups, long, marks):
    figure = experiments(groups, long)[0].plot(marks=marks)
    FigureCanvasAgg(figure).draw()
    axes = figure.axes[0]
    upright = [label for label in axes.get_xticklabels() if not label.get_rotation()]
    boxes = [text.get_window_extent() for text in (*axes.texts, *upright, figure.legends[0], axes.yaxis.label)]
    assert len(axes.texts) == (groups if marks == "auto" else groups * (groups - 1) // 2)
    assert not any(a.padded(-1).overlaps(b.padded(-1)) for a, b in itertools.combinations(boxes, 2))
    for box in [*boxes, *(label.get_window_extent() for label in axes.get_xticklabels())]:
        assert figure.bbox.padded(2).contains(*box.min) and figure.bbox.padded(2).contains(*box.max)


def test_brackets_have_the_p_values_of_the_chosen_comparisons():
    found = design("cells", "control Drug = vehicle").fit(data("cells"))
    shown = sorted(float(text.get_text().split()[-1]) for text in found.plot().axes[0].texts)
    close(shown, sorted(found.compare("Drug")["p"]), 0.05)
    assert found.compare("Drug").equals(fit("cells").compare("Drug", control="vehicle"))
    assert len(found.compare("Drug", adjust="tukey")) == 3
    assert "Dunnett" in found.plot().caption and "Dunnett" in found.methods and "Tukey" not in found.methods
    assert len(fit("cells").plot(pairs=[("low", "high")]).axes[0].texts) == 1
    assert "medium" in error_of(fit("cells").plot, pairs=[("low", "medium")])


def test_size_order_titles_and_editable_text():
    figure = fit("cells").plot(width=60, height=50, font_size=6, order=["high"], log_axis=True)
    close(figure.get_size_inches() * 25.4, [60, 50])
    axes, svg = figure.axes[0], image(figure, "svg").decode()
    assert [label.get_text() for label in axes.get_xticklabels()] == ["high", "vehicle", "low"]
    assert axes.get_yscale() == "log" and ">Viability (%)</text>" in svg
    assert set(re.findall(r"font(?:-size)?: (\d+)px", svg)) == {"6"}


def test_the_panel_of_differences_has_their_intervals():
    rows = fit("cells").compare("Drug")
    ends = [segment[:, 0] for segment in fit("cells").plot(differences=True).axes[1].collections[0].get_segments()]
    close(np.ptp(ends, axis=1), rows["upper"] - rows["lower"])


def test_a_time_course_has_every_combination():
    found = parse(
        "treatment A; treatment B; intrinsic Day; unit M; unit V in M; randomize A, B on M; observe Day on V; response "
        "y"
    ).fit(crossing(A=2, B=2, k=3, Day=3).assign(M=lambda d: d.index // 3))
    assert len(found.plot().axes[0].containers) == len(found.plot("A", "Day").axes[0].containers) == 4


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("compare cells.hasse cells.csv Drug --join", "add --plot"),
        ("compare mice.hasse mice.csv Drug --join --plot f.svg", "nothing is paired"),
        ("analyze tumours.hasse tumours.csv --style bars --plot f.svg", "no use for the choice of style"),
        ("analyze cells.hasse cells.csv --width 5 --plot f.svg", "30 to 500 mm"),
    ],
)
def test_a_choice_is_never_ignored(run, command, words):
    assert words in run(command).err and not Path("f.svg").exists()
