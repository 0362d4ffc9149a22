"""What check, the diagrams, the report, the plots and the exports say of a covariance."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from cases import close, data, design, error_of, fit, parse

pytestmark = pytest.mark.filterwarnings("ignore::hasse.HasseWarning")


@pytest.mark.parametrize(
    "name, mark, sentence",
    [
        ("glucose", "Sample: AR1 over Minute", "were correlated over Minute within each Volunteer"),
        ("xenograft", "Reading: unstructured over Day", "had an unstructured covariance over Day within each Mouse"),
        ("sprays", "Plot: variance by Spray", "compared by Games and Howell"),
        ("recovery", "Patient: random slope on week", "had random slopes on week"),
        ("insulation", "Insulation: separate slopes on temperature", "at temperature = 4.875"),
        ("field", "Plot: AR1 x AR1 over row, col", "Predicted effects of Line"),
    ],
)
def test_every_output_states_the_structure(run, name, mark, sentence):
    assert mark in run(f"draw {name}.hasse").out and mark in design(name).diagram().dot
    stated = json.loads(run(f"check {name}.hasse {name}.csv --format json").out)["covariance"]
    assert mark in [f"{term}: {text}" for term, text in stated.items()]
    assert run(f"report {name}.hasse {name}.csv -o out.html").code == 0
    assert sentence in Path("out.html").read_text(encoding="utf-8")


def test_the_linear_model_has_the_slopes():
    found = json.loads(design("recovery").check().format("json"))["model"]
    assert found.endswith("Therapy + Therapy * week + (Patient) + (Patient) * week + (Visit)")


def test_a_time_course_has_each_units_line_and_the_means():
    found, frame = fit("xenograft"), data("xenograft")
    axes = found.plot_time_course("Day", by="Drug").axes[0]
    lines = next(each for each in axes.collections if len(each.get_paths()) == 36).get_segments()
    seen = sorted(np.round(line[:, 1]).tolist() for line in lines)
    assert seen == sorted(row.dropna().tolist() for _, row in frame.iloc[:, 2:].iterrows())
    close(axes.containers[2].lines[0].get_ydata(), found.means("Day", by="Drug")["back_estimate"][10:])
    assert axes.get_yscale() == "log" and axes.get_ylabel() == "Tumour volume (mm³)"
    assert "no unit was followed over Drug" in error_of(found.plot_time_course, "Drug")


def test_fitted_lines_are_each_groups_regression():
    line = fit("insulation").plot_time_course("temperature", by="Insulation").axes[0].lines[0]
    before = data("insulation").query("Insulation == 'Before'")
    close(line.get_ydata(), np.polyval(np.polyfit(before.temperature, before.gas, 1), line.get_xdata()))


def test_the_map_has_each_plot_in_its_place():
    frame = data("field")
    frame.loc[(frame.row == 3) & (frame.col == 8), "yield"] += 9
    cells = design("field").fit(frame.query("row != 5")).plot_field().axes[0].collections[0].get_array()
    assert cells.shape == (12, 10) and np.unravel_index(cells.argmax(), cells.shape) == (2, 7) and cells.mask[4].all()


@pytest.mark.parametrize(
    "command, words",
    [
        ("means glucose.hasse glucose.csv Diet --by Minute", "Each thin line is one volunteer"),
        ("analyze recovery.hasse recovery.csv", "Each thin line is one patient"),
        ("diagnose field.hasse field.csv", "Variogram"),
        ("diagnose glucose.hasse glucose.csv", "Correlation by lag"),
    ],
)
def test_the_commands_choose_the_figure(run, command, words):
    done = run(f"{command} --plot out.svg")
    assert done.code == 0 and words in " ".join(done.out.split()) + Path("out.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "name, target, words",
    [
        ("glucose", "nlme", "corAR1(0.5, form = ~ step_ | unit_1_)"),
        ("glucose", "sas", "repeated / subject=Diet*Volunteer type=sp(pow)(place_1_);"),
        ("glucose", "sas", "place_1_ = input(Minute, ?? best32.);"),
        ("glucose", "lmer", "leaves out the covariance"),
        ("xenograft", "nlme", "corSymm(form = ~ step_ | series_),\n  weights = varIdent(form = ~ 1 | step_)"),
        ("xenograft", "sas", "repeated place_1_ / subject=Drug*Mouse type=un;"),
        ("sprays", "nlme", "weights = varIdent(form = ~ 1 | by_)"),
        ("sprays", "sas", "repeated / group=Spray;"),
        ("sprays", "statsmodels", "leaves out the covariance"),
        ("recovery", "lmer", "metres ~ week + Therapy + Therapy:week + (1 + week | Patient)"),
        ("recovery", "lmer", "d$week <- d$week - 7.98"),
        ("recovery", "nlme", "random = list(unit_1_ = ~ 1 + week)"),
        ("recovery", "sas", "random intercept week / subject=Therapy*Patient type=un;"),
        ("insulation", "statsmodels", "C(Insulation, Sum):temperature"),
        ("field", "sas", "repeated / subject=intercept type=sp(powa)(place_1_ place_2_);"),
        ("field", "nlme", "no place for the product of two correlations"),
        ("penicillin", "nlme", "no place for the crossed random term"),
    ],
)
def test_exports(run, name, target, words):
    script = run(f"export {name}.hasse {name}.csv --to {target}").out
    assert words in re.sub(r"\n# ", " ", script)
    assert run(f"export {name}.hasse --to {target}").code == 0


def test_sas_has_no_one_correlation_with_variances_by_group():
    by_time, by_diet = (parse(design("glucose").text + f"variance by {name}") for name in ("Minute", "Diet"))
    assert "arh(1)" in by_time.export("sas", data("glucose").query("Minute <= 60"))
    assert all("cannot give the right fit" in each.export("sas", data("glucose")) for each in (by_time, by_diet))
