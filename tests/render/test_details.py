"""Small things that a reader would notice: sentences, indents, and where marks are drawn."""

import numpy as np
import pytest
from cases import MICE, close, crossing, data, design, fit, mice, parse, undrawn
from scipy import stats

from hasse.render.diagram.picture import draw_figure
from hasse.structure.diagrams import poset
from hasse.tasks.designs import load, optional_data, skeleton

pytestmark = pytest.mark.filterwarnings("ignore::hasse.HasseWarning")


def test_check_lists_an_expectation_for_each_term_with_df():
    assert "Var(Subplot) + Q(Nitrogen)" in design("oats").check().format(details=True)
    unreplicated = parse("treatment A: 3; unit U: 3; randomize A on U").check().format(details=True)
    rows = unreplicated.split("Expected mean squares")[1].split("\n\n")[1].splitlines()[2:]
    assert [row.split() for row in rows] == [["A", "2", "Var(U)", "+", "Q(A)", "no", "test"], ["Total", "2"]]


def test_a_residual_that_should_have_a_test_says_when_it_has_none():
    frame = mice()
    copied = parse(MICE).fit(frame.assign(y=frame.groupby("mouse").y.transform("mean"))).format().splitlines()
    assert next(line for line in copied if line.lstrip().startswith("Residual")).endswith("no test")


def test_indents_have_one_step_for_each_level():
    lines = fit("drugs").format("markdown").splitlines() + fit("oats").format("markdown").splitlines()
    assert any(line.startswith("| &emsp;Variety ") for line in lines)


def test_diagnose_says_that_no_unit_stands_out_only_when_none_does(run):
    assert "No unit stands out" in " ".join(run("diagnose drugs.hasse drugs.csv").out.split())
    frame = data("oats")
    frame.loc[5, "yield"] = 900
    frame.to_csv("odd.csv", index=False)
    assert "No unit stands out" not in " ".join(run("diagnose oats.hasse odd.csv").out.split())


@undrawn()
def test_the_methods_name_the_unit_and_only_real_subsamples(tmp_path):
    design("oats").report(page := tmp_path / "oats.html", data("oats"))
    text = page.read_text(encoding="utf-8")
    assert "with Plot as the experimental unit" in text and "treated as subsamples" not in text


def test_an_export_without_data_has_the_terms_down_to_the_responses_unit():
    assert "aov(y ~ Drug + Error(Mouse)" in parse(MICE).export("aov")
    assert "aov(w ~ Drug," in parse(MICE.replace("response y", "response w on Mouse")).export("aov")


def test_half_normal_quantiles():
    x = fit("screening").plot_effects().axes[0].lines[0].get_xdata()
    close(x, stats.halfnorm.ppf((np.arange(len(x)) + 0.5) / len(x)))


def test_the_count_is_marked_on_a_power_curve_unless_it_is_out_of_reach():
    options = {"difference": 2, "variances": {"Mouse": 1.5, "Sample": 2}}
    reached, beyond = (design("mice").plot_power("Drug", solve=unit, **options).axes[0] for unit in ("Mouse", "Sample"))
    assert [sum(np.ptp(line.get_xdata()) == 0 for line in axes.lines) for axes in (reached, beyond)] == [1, 0]


@pytest.mark.parametrize("name", ["oats", "tasting", "foster", "uneven"])
def test_lines_of_a_diagram_stay_within_it(run, name):
    if name == "uneven":  # A and C are crossed unequally, with B between them.
        crossing(A=2, B=2, C=2, k=2).iloc[3:].to_csv("uneven.csv", index=False)
        with open("uneven.hasse", "w") as file:
            file.write("treatment A\ntreatment B\ntreatment C\nunit U\nrandomize A, B, C on U")
    spec = load(f"{name}.hasse")
    axes = draw_figure([poset(skeleton(spec, optional_data(spec, f"{name}.csv", {}), False), "experiment")]).axes[0]
    paths = [patch.get_path().vertices for patch in axes.patches if type(patch).__name__ == "PathPatch"]
    x, y = np.vstack(paths).T
    assert min(axes.get_xlim()) <= x.min() and x.max() <= max(axes.get_xlim())
    assert min(axes.get_ylim()) <= y.min() and y.max() <= max(axes.get_ylim())
