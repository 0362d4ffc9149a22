"""The figure's form, and the places of warnings and changed cells, as a user meets them."""

from pathlib import Path

import numpy as np
import pytest
from browsing import click, download, expect, region
from cases import EXAMPLES, crossing, data

DESIGN = "treatment Drug: a, b, c\nunit Mouse: 12\nrandomize Drug on Mouse\nresponse y, z\n"
SEX = "intrinsic Sex: f, m\nobserve Sex on Mouse\n"


def choose(page, label, option):
    region(page, "levels").get_by_label(label, exact=True).click()
    click(page, option, "option")


def test_choices_reach_the_figure_and_its_files(visit):
    rows = (f"{'abc'[k % 3]},{k},{10 + 2 * (k % 3) + k * 7 % 5},{k * 5 % 7 + k % 3}" for k in range(12))  # simulated
    Path("two.csv").write_text("\n".join(["Drug,Mouse,y,z", *rows]), encoding="utf-8")
    Path("two.hasse").write_text(DESIGN + 'read correct "3:y" = 13\n', encoding="utf-8")
    page = visit("two.hasse", "two.csv")
    click(page, "Analyse", "tab")
    expect(region(page, "cautions")).to_contain_text("add no warning")
    expect(region(page, "cells").locator("td.changed")).to_have_text("14 13")
    expect(region(page, "cells").get_by_label("Column")).to_have_value("y")  # the response on show, and not the last
    choose(page, "Adjustment", "Holm")
    for name in ("figure", "comparison", "tests"):
        expect(region(page, name)).to_contain_text("Holm")
    page.get_by_text("Change the figure").click()
    expect(page.get_by_role("checkbox", name="Join paired means")).to_be_hidden()
    expect(page.get_by_role("checkbox", name="Add a panel of differences")).to_be_hidden()  # Holm gives no intervals.
    page.get_by_label("Vertical axis: title").fill("Mass")
    page.get_by_label("Colour of b").fill("navy")
    expect(region(page, "figure").locator(".command pre")).to_contain_text("--colours b=navy")
    assert download(page, "Download figure-y as TIFF").name == "two-figure-y.tiff"
    page.get_by_label("Response").click()
    click(page, "All together", "option")
    expect(region(page, "figure")).to_contain_text("y and z by Drug")
    expect(region(page, "comparison")).to_contain_text("Tukey")
    for name in ("comparison", "tests"):  # The first response needs its heading as much as the others.
        expect(region(page, name).get_by_role("heading", name="y:")).to_be_visible()
    page.get_by_text("A script that fits").click()
    assert "aov(" in (text := download(page, "R, with aov").read_text(encoding="utf-8")) or "lm(" in text


@pytest.mark.parametrize("beside", [False, True])
def test_a_surface_has_its_optimum_and_contours(visit, beside):
    frame, text = data("baking"), (EXAMPLES / "baking.hasse").read_text(encoding="utf-8")
    if beside:
        frame, text = frame.assign(Resin=["a", "b"] * 7), text + "treatment Resin\nrandomize Resin on Run\n"
    frame.to_csv("baking.csv", index=False)
    Path("baking.hasse").write_text(text, encoding="utf-8")
    page = visit("baking.hasse", "baking.csv")
    click(page, "Analyse", "tab")
    expect(region(page, "figure")).to_contain_text("contours of the second-order surface")
    expect(page.get_by_text("has a maximum of").first).to_be_visible()
    if beside:
        expect(region(page, "comparison")).to_contain_text("Resin")


def test_the_form_stays_open_and_says_what_it_clears(visit):
    rows = crossing(Drug=3, Sex=2, k=3).assign(Drug=lambda d: d.Drug.map("abc".__getitem__))  # simulated
    rows.assign(Sex=rows.Sex.map("fm".__getitem__), Mouse=range(18)).to_csv("two.csv", index=False)
    Path("two.hasse").write_text(DESIGN.replace("12", "18").replace(", z", "") + SEX, encoding="utf-8")
    page = visit("two.hasse", "two.csv")
    page.get_by_text("Change the figure").click()
    choose(page, "Compare the levels of", "Sex")
    expect(region(page, "comparison")).to_contain_text("Sex")
    choose(page, "Where", "at each Drug")
    expect(region(page, "figure").locator(".command pre")).to_contain_text("--by Drug")
    region(page, "levels").get_by_label("Brackets").click()
    expect(page.get_by_role("option", name="Drug at each Sex")).to_be_visible()
    page.keyboard.press("Escape")
    page.get_by_label("Colour of f").fill("navy")  # The form was made anew twice, and is still open.
    expect(region(page, "figure").locator(".command pre")).to_contain_text("f=navy")
    choose(page, "Compare the levels of", "Drug")
    expect(page.get_by_text("Your choice of colours no longer fits, and is cleared")).to_be_visible()


def test_several_responses_are_given_panels_in_one_go(visit):
    rows = crossing(Drug=3, k=4).assign(Drug=lambda d: d.Drug.map("abc".__getitem__), Mouse=range(12))  # simulated
    rows.assign(z=np.arange(12) % 4).to_csv("two.csv", index=False)
    Path("two.hasse").write_text(DESIGN.replace("y, z", "y, ordinal(z: 0, 1, 2, 3)"), encoding="utf-8")
    page = visit("two.hasse", "two.csv")
    click(page, "Paper", "tab")
    expect(region(page, "paper")).to_contain_text("Panel a leaves out z")
    page.get_by_label("Responses with a panel each").click()
    for option in range(2):
        page.get_by_role("option").nth(option).click()
        expect(region(page, "paper")).not_to_contain_text("leaves out")
    page.keyboard.press("Escape")
    expect(page.get_by_role("button", name="Open: panel a, b")).to_be_visible()
