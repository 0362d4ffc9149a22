"""The app as a user meets it. Its numbers are held to the command's, which other tests hold to R's."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from browsing import answer, click, download, expect, region, upload
from cases import MICE, data


def type_design(page, text):
    page.locator(".cm-content").click()
    page.keyboard.press("ControlOrMeta+a")
    page.keyboard.insert_text(text)


def commands(page, name):
    expect(region(page, name).locator(".command pre")).to_be_attached()
    return region(page, name).locator(".command pre").text_content().splitlines()


def assert_the_commands_numbers(page, run):
    """The commands that the page shows give its tables, and the very report that it gives."""
    report, design = download(page, "Download the report"), download(page, "Download design")
    for path in (design, download(page, "Save project")):
        path.replace(path.name)
    analyze, write = (line.removeprefix("hasse ") for line in commands(page, "tests"))
    assert run(write).code == 0 and report.read_text(encoding="utf-8") == Path("report.html").read_text(
        encoding="utf-8"
    )
    compare = commands(page, "comparison")[0].removeprefix("hasse ")
    for name, line in (("tests", analyze), ("comparison", compare)):
        cells = re.findall(r"<td[^>]*>(?:&emsp;)*([-0-9.]+)</td>", run(f"{line} --format html").out)
        shown = [cell.strip() for cell in region(page, name).locator(".tables td").all_text_contents()]
        assert len(cells) > 5 and cells == [cell for cell in shown if re.fullmatch("[-0-9.]+", cell)]
    return report.read_text(encoding="utf-8")


def test_from_an_example(visit, run):
    page = visit()
    click(page, "From an example", "radio")
    click(page, "Oats in a split plot")
    expect(region(page, "outline")).to_contain_text("Variety is tested against Plot, n = 6 a group.")
    click(page, "Analyse data")
    page.get_by_label("Compare the levels of").click()
    click(page, re.compile("^Variety$"), "option")
    expect(region(page, "figure")).to_contain_text("Yield by Variety.")
    region(page, "levels").get_by_label("Which pairs").click()
    click(page, "each against Victory", "option")
    expect(region(page, "comparison")).to_contain_text("Dunnett")
    assert "37.69" in assert_the_commands_numbers(page, run)  # Nitrogen's F, from R's aov
    assert download(page, "Download figure as PDF").read_bytes().startswith(b"%PDF")
    expect(region(page, "checks").get_by_role("img")).to_have_attribute("alt", re.compile("residual"))


def test_from_a_spreadsheet(visit, run):
    frame = data("mice")
    frame.assign(Mouse=frame.groupby("Drug")["Mouse"].rank(method="dense")).to_excel("my mice.xlsx", index=False)
    page = visit()
    click(page, "From my spreadsheet", "radio")
    upload(page, "Choose a spreadsheet", "my mice.xlsx")
    answer(page, "Mouse 1 occurs with more than one Drug", "the labels start again")
    answer(page, "Sample 1 occurs with more than one Mouse", "the labels start again")
    click(page, "they came with it", "radio")
    expect(region(page, "draft").get_by_role("radio", name="they came with it")).to_be_focused()
    click(page, "Write the design and analyse")
    expect(region(page, "outline")).to_contain_text("Drug is tested against Mouse, n = 8 a group.")
    click(page, "Show the design file")
    expect(page.locator(".cm-content")).to_contain_text("observe Drug on Mouse")
    assert_the_commands_numbers(page, run)
    f = re.search(r"Drug +3 +\S+ +\S+ +(\S+)", run("analyze mice.hasse mice.csv").out)[1]
    expect(region(page, "tests")).to_contain_text(f)


def test_from_questions_through_the_plan(visit, run):
    page = visit()
    answers = {"Name of the treatment": "Drug", "Its levels": "none, =2+2", "One of them is called": "Mouse"}
    for label, text in (answers | {"How many got each": "8"}).items():
        page.get_by_label(label).fill(text)
    click(page, "Write the design")
    expect(page.get_by_role("alert")).to_contain_text("name what you measured")
    page.get_by_label("Name of the measurement").fill("enzyme")
    click(page, "Several samples", "checkbox")
    page.get_by_label("One sample is called").fill("Slice")
    page.get_by_label("How many samples").fill("3")
    click(page, "Write the design")
    expect(region(page, "outline")).to_have_text("Drug is tested against Mouse, n = 8 a group.")
    download(page, "Download design").replace("design.hasse")
    click(page, "Plan", "tab")
    for label, text in {"Smallest difference": "1", "SD between mice": "1", "SD between slices": "0"}.items():
        page.get_by_label(label).fill(text)
    # R's power.t.test(delta = 1, sd = 1) gives a power of 0.46 for n = 8, and n = 16.7 for 0.8; for delta = 2, 5.09.
    expect(region(page, "power")).to_contain_text(re.compile("16 mice.*is 46%.*need 17 mice for each Drug, .*34 mice"))
    page.get_by_label("Smallest difference").fill("2")
    expect(region(page, "power")).to_contain_text("need 6 mice")
    expect(region(page, "power").get_by_role("img")).to_be_visible()
    assert re.search(r"Mouse per Drug +6\n", run(commands(page, "power")[0].removeprefix("hasse ")).out)
    sheet = download(page, "Download for Excel")
    expect(page.locator(".cm-content")).to_contain_text(f"seed {page.get_by_label('Seed').input_value()}")
    text = download(page, "Download CSV")
    assert "16 mice give a power of 96%" in download(page, "Download the plan as a report").read_text(encoding="utf-8")
    assert run(commands(page, "sheet")[0].removeprefix("hasse ")).code == 0
    assert sheet.read_bytes() == Path("sheet.xlsx").read_bytes() and "'=2+2" in text.read_text(encoding="utf-8")
    filled = pd.read_excel(sheet, engine="openpyxl").assign(enzyme=np.random.default_rng(1).normal(size=48))
    filled.to_csv("filled.csv", index=False)
    click(page, "Analyse", "tab")
    upload(page, "Choose your data", "filled.csv")
    assert "with =2+2" in assert_the_commands_numbers(page, run)


def test_a_simulated_curve_is_drawn_on_request_and_goes_when_out_of_date(visit):
    page = visit("mice.hasse")
    type_design(page, "treatment Drug: a, b\nunit Mouse: 3 per Drug\nrandomize Drug on Mouse\nresponse count(y)")
    click(page, "Plan", "tab")
    page.get_by_label("Expected mean count").fill("5 20")
    page.get_by_label("SD between mice").fill("0.2")
    click(page, "Draw the curve")
    expect(region(page, "curve")).to_contain_text("two standard errors")
    page.get_by_label("Expected mean count").fill("")
    expect(region(page, "curve")).to_be_empty()


def test_errors_are_marked_and_mended_and_a_reload_loses_nothing(visit):
    page = visit("mice.hasse")
    type_design(page, MICE.replace("on Mouse", "on Muose"))
    expect(page.locator(".fault")).to_have_text("Muose")
    expect(page.get_by_role("alert")).to_contain_text("Error in line 5 of the design")
    expect(page.locator(".storage-type").first).to_have_text("treatment")
    page.reload()
    click(page, "Change it to Mouse")
    expect(region(page, "outline")).to_have_text("Drug is tested against Mouse, n = 3 a group.")
    expect(region(page, "design").get_by_role("row", name="Drug fixed")).to_contain_text("Mouse (4)")
    page.locator(".cm-line", has_text="unit Mouse").click()
    page.keyboard.press("End")
    page.keyboard.type("0 # sixty mice in all", delay=15)
    expect(region(page, "outline")).to_contain_text("n = 30 a group")
    page.reload()
    expect(page.locator(".cm-content")).to_contain_text("unit Mouse: 60 # sixty mice in all")
    other = page.context.new_page()
    other.goto(page.server.address)
    expect(page.get_by_role("dialog")).to_contain_text("open in another tab")
    page.server.terminate()
    assert "unit Mouse: 60" in page.server.stdout.read() and "Mouse: 8" in Path("mice.hasse").read_text(
        encoding="utf-8"
    )


def test_faulty_rows_and_reading_questions(visit, run):
    frame = data("mice").astype(str).rename(columns={"enzyme": "U/l"})
    frame.loc[4, "U/l"] = "lost"
    frame.to_csv("messy.csv", index=False)
    page = visit("mice.hasse", "messy.csv")
    click(page, "It is the column U/l")
    expect(region(page, "cells").locator("tr.error")).to_contain_text("6 Fault")
    expect(page.get_by_role("button", name="Download the report")).to_have_count(0)
    click(page, "Treat lost as missing")
    expect(region(page, "cells").locator("tr.warning")).to_contain_text("lost")
    click(page, "Show the design file")
    expect(page.locator(".cm-content")).to_contain_text('read missing "lost"')
    assert_the_commands_numbers(page, run)
    click(page, "Undo")
    expect(region(page, "cells").locator("tr.error")).to_be_visible()


def test_labels_stay_text(visit):
    hostile = '<img src=x onerror="document.title=1">{{ 6*7 }} ${7*8} $x$'
    frame = data("mice").replace("D1", hostile).rename(columns={"enzyme": "<b>y</b>"})
    frame.to_csv("labels.csv", index=False)
    page = visit("labels.csv")
    answer(page, "Sample 1 occurs with more than one Mouse", "the labels start again")
    click(page, "Write the design and analyse")
    expect(region(page, "comparison")).to_contain_text(hostile)
    page.reload()
    expect(region(page, "analysis")).to_contain_text("<b>y</b> depends on")
    page.get_by_label("Which pairs").click()
    expect(page.get_by_role("option", name=hostile)).to_be_visible()
    assert page.title() == "hasse" and page.locator("img[src=x], b").count() == 0


def test_long_work_can_be_cancelled_and_leaves_the_page_alive(visit):
    lines = "treatment V: 900; unit Rep: 3; unit Block: 90 per Rep; unit Plot: 10 per Block; randomize V on Plot"
    Path("large.hasse").write_text(lines.replace("; ", "\n"), encoding="utf-8")
    page = visit("large.hasse")
    click(page, "Plan", "tab")
    expect(page.get_by_role("status")).to_contain_text("Building the run sheet")
    workers = set(psutil.Process(page.server.pid).children())
    click(page, "Design", "tab")
    expect(region(page, "design").get_by_role("img")).to_be_visible()
    click(page, "Plan", "tab")
    click(page, "Cancel")
    expect(region(page, "sheet")).to_contain_text("cancelled")
    assert len(workers - set(psutil.Process(page.server.pid).children())) == 1
    type_design(page, MICE)
    expect(region(page, "sheet")).to_contain_text("12 rows")


def test_by_keyboard_at_a_narrow_width(visit):
    page = visit(width=380)

    def tab_to(name):
        for _ in range(60):
            page.keyboard.press("Tab")
            if name in page.evaluate("document.activeElement.ariaLabel ?? document.activeElement.textContent"):
                return
        raise AssertionError(f"Tab never reaches {name}")

    for label, text in {"treatment": "Drug", "Its levels": "a, b", "One of them": "Pot", "How many": "4"}.items():
        tab_to(label)
        page.keyboard.type(text)
    tab_to("Name of the measurement")
    page.keyboard.type("y")
    tab_to("Write the design")
    page.keyboard.press("Enter")
    expect(region(page, "outline")).to_contain_text("n = 4 a group")
    tab_to("Plan the experiment")
    page.keyboard.press("Enter")
    expect(region(page, "sheet").get_by_role("img")).to_be_visible()
    tab_to("Download CSV")
    with page.expect_download():
        page.keyboard.press("Enter")
    for tab in ("Start", "Design", "Plan", "Analyse"):
        click(page, tab, "tab")
        expect(page.get_by_role("tab", name=tab)).to_have_attribute("aria-selected", "true")
        assert page.evaluate("document.documentElement.scrollWidth") <= 380


def test_a_large_upload_is_refused(visit):
    with open("large.csv", "wb") as file:
        file.truncate(51 * 2**20)
    page = visit("mice.hasse")
    click(page, "Analyse", "tab")
    upload(page, "Choose your data", "large.csv")
    expect(page.get_by_text("A file may have at most 50 MB")).to_be_visible()
