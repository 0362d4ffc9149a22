"""What a newcomer is told about everyday experiments. All the data are simulated."""

import re

import numpy as np
import pandas as pd
import pytest
from cases import EXAMPLES, close, data, fit
from scipy import stats

import hasse

BLOT = "treatment Drug: DMSO, A, B\nunit Day: 4\nunit Dish: 3 per Day\nrandomize Drug on Dish\nresponse y\n"
BANDS = pd.DataFrame(
    {"Day": [1, 2, 3, 4], "DMSO": [113, 246, 229, 616], "A": [67, 113, 72, 199], "B": [108, 297, 125, 407]}
)


def test_a_column_for_each_group_is_offered_its_wide_line():
    with pytest.raises(hasse.HasseError) as error:
        hasse.parse(BLOT).fit(BANDS)
    (offer,) = hasse.offers(error.value.problems[0], BLOT)
    assert hasse.parse(offer.design).fit(BANDS).n == 12


def test_an_effect_that_only_logs_show_is_not_lost_in_silence():
    plain = hasse.parse(text := BLOT + "wide y by Drug").fit(BANDS)
    (note,) = (note for note in plain.notes if note.code == "box-cox")
    logs = np.log(BANDS.iloc[:, 1:].to_numpy())  # The F of a two-way table, by hand.
    residuals = logs - logs.mean(0) - logs.mean(1, keepdims=True) + logs.mean()
    p = stats.f.sf(4 * logs.mean(0).var(ddof=1) / (np.sum(residuals**2) / 6), 2, 6)
    assert note.severity == "warning" and f"Drug has p = {p:.2g} rather than" in note.message
    assert not [n for n in hasse.parse(hasse.offers(note, text)[0].design).fit(BANDS).notes if n.code == "box-cox"]


def test_normal_data_over_a_wide_range_are_seldom_sent_to_logs():
    design, rng, warned = hasse.parse(BLOT), np.random.default_rng(1), 0
    frame = design.randomize(seed=1)
    for _ in range(100):
        y = 8 * frame["Day"].astype(int) + 1.5 * (frame["Drug"] == "A") + rng.normal(size=12)
        warned += any(note.code == "box-cox" for note in design.fit(frame.assign(y=y)).notes)
    assert warned <= 2


def test_an_unclear_interaction_has_its_interval():
    frame = data("knockout").assign(enzyme=np.random.default_rng(3).normal(10, 2, 24))
    groups = frame.groupby(["Genotype", "Drug"])["enzyme"]
    means, half = groups.mean(), stats.t.isf(0.025, 20) * np.sqrt(groups.var().mean() * 4 / 6)
    size = means["wild type"].diff().iloc[1] - means["knockout"].diff().iloc[1]  # vehicle less test
    sentence = hasse.load(EXAMPLES / "knockout.hasse").fit(frame).findings[-1]
    assert "The difference of vehicle from test for wild type, less that for knockout, was" in sentence
    close([float(x) for x in re.findall(r"-?\d+\.\d+", sentence)[-3:]], [size, size - half, size + half], abs=0.01)


def test_a_unit_that_carries_a_treatment_is_never_offered_as_fixed():
    found, text = fit("chambers"), (EXAMPLES / "chambers.hasse").read_text()
    (note,) = (note for note in found.notes if note.code == "unit-interaction")
    (offer,) = hasse.offers(note, text)
    narrower = hasse.parse(offer.design).skeleton().set_index("term")
    assert narrower.loc["Temperature", "den_df"] == 4 and narrower.loc["Genotype", "den_df"] == 28


def test_the_methods_have_the_n_of_the_legend():
    assert "n = 4 cages a group" in fit("cages").methods and "n = 4 cages a group" in fit("cages").plot().caption


def test_two_factors_get_the_figure_of_their_groups(run):
    assert "n = 3 chambers a group" in " ".join(run("analyze chambers.hasse chambers.csv --plot a.png").out.split())


@pytest.mark.parametrize("kind", ["intrinsic", "treatment"])
@pytest.mark.parametrize("groups", [2, 12, 20])
def test_a_key_of_long_labels_stays_within_the_figure(groups, kind):
    labels = ", ".join(f'"Recombinant interleukin {i} (10 ng/ml)"' for i in range(groups))
    design = hasse.parse(
        f"treatment Drug: {labels}\n{kind} Day: 0, 7, 14\nunit Mouse: 3 per Drug\nunit Visit: 3 per Mouse\n"
        f"randomize Drug on Mouse\n{'observe' if kind == 'intrinsic' else 'randomize'} Day on Visit\nresponse y"
    )
    figure = design.fit(design.simulate(seed=1)).plot_interaction("Day", "Drug")
    figure.draw_without_rendering()
    key = figure.legends[0].get_window_extent()
    assert key.y0 >= 0 and key.y1 <= figure.bbox.y1 and key.x1 <= figure.bbox.x1
