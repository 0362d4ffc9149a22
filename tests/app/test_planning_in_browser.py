"""What only the page shows of planning: its wording as it changes, its defaults, and the way to a key."""

from pathlib import Path

import numpy as np
import pandas as pd
from browsing import click, download, expect, region, upload

import hasse


def test_from_blank_counts_to_a_blind_sheet_and_back(visit):
    page = visit()
    click(page, "Something that they came with", "radio")
    click(page, "Several samples", "checkbox")
    for label, text in {
        "Name of the treatment": "Diet", "Its levels": "chow, fat", "Name of the second factor": "Sex",
        "Levels of the second": "f, m", "One of them is called": "Cage", "Name of the measurement": "weight",
        "One sample is called": "Mouse", "How many of each Sex got each Diet?": "4",
    }.items():  # fmt: skip
        page.get_by_label(label).fill(text)
    expect(page.get_by_text("That makes 16 cages in all: 8 for each Diet and 4 for each combination")).to_be_visible()
    page.get_by_label("How many of each Sex").fill("")
    click(page, "Write the design")
    click(page, "Plan", "tab")
    for label, text in {"Smallest difference": "2", "SD between cages": "1", "SD between mice": "1"}.items():
        page.get_by_label(label).fill(text)
    page.get_by_label("How many mice for each Cage?").fill("3")
    click(page, "Write the number of mice")
    expect(page.locator(".cm-content")).to_contain_text("unit Mouse: 3 per Cage")
    # R: pf(qf(0.95, 1, 4 * n - 4), 1, 4 * n - 4, ncp = 3 * n, lower.tail = FALSE) is 0.75 for n = 3, and 0.89 for 4.
    expect(region(page, "power")).to_contain_text("need 4 cages for each Diet and Sex")
    click(page, "Write: unit Cage: 4 per Diet:Sex")
    click(page, "Blind", "checkbox")
    expect(region(page, "sheet")).to_contain_text("Keep the key")
    sheet = pd.read_csv(download(page, "Download CSV"))
    sheet.assign(weight=np.random.default_rng(1).normal(20, 1, len(sheet))).to_csv("weights.csv", index=False)
    click(page, "Analyse", "tab")
    upload(page, "Choose your data", "weights.csv")
    other = hasse.parse("treatment Diet: 2\nunit Cage: 6\nrandomize Diet on Cage").blind(seed=1)[1]
    other.to_csv("wrong.csv", index=False)
    upload(page, "Add another table: the key", "wrong.csv")
    click(page, "Take wrong.csv out again")
    click(page, "Unblind it")
    expect(region(page, "analysis")).to_contain_text("Findings")
    click(page, "Start", "tab")
    click(page, "From my spreadsheet", "radio")
    upload(page, "Choose a spreadsheet", "weights.csv")
    expect(region(page, "draft").get_by_role("button", name="Add another table: the key").first).to_be_visible()


def test_planning_the_next_experiment_leaves_the_one_that_is_done(visit):
    page = visit("mice.hasse", "mice.csv")
    expect(region(page, "analysis")).to_contain_text("Findings")
    findings = region(page, "analysis").inner_text()
    click(page, "Plan", "tab")
    expect(page.get_by_label("Smallest difference")).to_have_count(0)
    click(page, "Plan the next experiment")
    expect(page.get_by_role("checkbox", name="Take the variation from the earlier data on")).to_be_checked()
    page.get_by_label("Smallest difference").fill("1")
    region(page, "power").get_by_role("button", name="Write: unit Mouse").click()
    expect(region(page, "sheet")).to_contain_text("The experiment has")
    click(page, "Paper", "tab")
    expect(region(page, "paper")).to_contain_text("leaves out 1 experiment with no data yet")
    click(page, "Open: panel a")
    expect(region(page, "analysis")).to_have_text(findings, use_inner_text=True)


def test_no_choice_is_offered_that_can_only_fail(visit):
    text = "intrinsic Sex: f, m\nunit Mouse: 4 per Sex\nobserve Sex on Mouse\nresponse rank(y)\n"
    Path("sexes.hasse").write_text(text, encoding="utf-8")
    page = visit("sexes.hasse")
    click(page, "Plan", "tab")
    expect(region(page, "power")).to_contain_text("there is no power for")
    expect(region(page, "sheet")).to_contain_text("Download for Excel")
    expect(page.get_by_label("Smallest difference")).to_have_count(0)
    expect(page.get_by_role("checkbox", name="Blind")).to_be_hidden()  # Nothing is assigned, so nothing can be hidden.
    click(page, "Write: response y")
    expect(page.get_by_label("Smallest difference")).to_be_visible()


def test_a_seed_that_is_typed_goes_into_a_design_that_has_one(visit):
    text = "treatment Drug: a, b\nunit Mouse: 4 per Drug\nrandomize Drug on Mouse\nresponse y\nseed 5\n"
    Path("seeded.hasse").write_text(text, encoding="utf-8")
    page = visit("seeded.hasse")
    click(page, "Plan", "tab")
    expect(region(page, "sheet")).to_contain_text("--seed 5 ")
    page.get_by_label("Seed").fill("")
    page.get_by_label("Seed").press_sequentially("2027", delay=150)
    expect(region(page, "sheet")).to_contain_text("--seed 2027 ")
    page.reload()
    expect(region(page, "sheet")).to_contain_text("--seed 2027 ")
    expect(page.locator(".cm-content")).to_contain_text("seed 2027")
