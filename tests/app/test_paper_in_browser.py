"""From one workbook to a paper's files, with changes of mind on the way. The data are simulated."""

import re
import zipfile
from pathlib import Path

import workbooks
from browsing import answer, cell, click, download, expect, region, upload

import hasse


def analyse(page, groups):
    expect(region(page, "long")).to_contain_text(f"{groups.size} rows")
    answer(page, "Do the values in one row belong together", re.compile("^no"))
    answer(page, "Does each value come from a different", re.compile("^yes"))
    region(page, "draft").get_by_label("Your word for Measurement").fill(f"size{groups.size}")
    click(page, "Write the design and analyse")
    expect(region(page, "analysis")).to_contain_text(f"ize{groups.size}")
    assert_f(page, groups)


def assert_f(page, groups):
    expect(region(page, "tests")).to_contain_text(f"{workbooks.one_way_f(groups)[0]:#.4g}")


def test_a_revised_file_keeps_each_correction_with_its_row(visit, run):
    page, lines = visit("cells.hasse", "cells.csv"), Path("cells.csv").read_text(encoding="utf-8").splitlines(True)
    region(page, "cells").get_by_role("row", name=re.compile("^4 ")).get_by_role("cell").last.click()
    click(page, "Exclude it")
    expect(region(page, "tests")).to_contain_text("35 observations")
    Path("cells.csv").write_text("".join([lines[0], *lines[2:], lines[1]]), encoding="utf-8")
    upload(page, "Choose your data", "cells.csv")
    click(page, "each with its own row")
    expect(region(page, "cells").get_by_role("button", name="Undo: exclude line 3, viability")).to_be_visible()
    Path("cells.csv").write_text("".join([*lines[:3], *lines[4:]]), encoding="utf-8")
    upload(page, "Choose your data", "cells.csv")
    expect(page.get_by_role("dialog")).to_contain_text("found in the new file: viability in line 3")


def test_table_after_table_becomes_a_paper(visit, run):
    path, values = workbooks.panels("book.xlsx")
    first, second = values["Fig. 2b"], values["Fig. 2c"]
    page = visit(path)
    page.get_by_role("combobox", name="Sheet", exact=True).click()
    click(page, "Figure 2", "option")
    expect(cell(page, "F2")).to_have_text("Vehicle")
    cell(page, "G4").click()
    analyse(page, first)
    region(page, "cells").get_by_role("row", name=re.compile("^4 ")).get_by_role("cell").nth(1).click()
    page.get_by_label("The right value").fill("14")
    click(page, "Correct it")
    (corrected := first.copy())[1, 1] = 14
    assert_f(page, corrected)
    for button, groups in (("^Undo$", first), ("^Redo$", corrected)):
        click(page, re.compile(button))
        assert_f(page, groups)

    # The next workbook opens, and leaves this experiment as it was.
    Path("next.xlsx").write_bytes(Path(path).read_bytes())
    upload(page, "Choose your data", "next.xlsx")
    click(page, "Another experiment")
    expect(page.get_by_role("combobox", name="Sheet", exact=True)).to_be_visible()
    click(page, "Analyse", "tab")
    assert_f(page, corrected)

    click(page, "Take a further table from this file")
    cell(page, "B13").click()
    analyse(page, second)
    click(page, "Paper", "tab")
    expect(region(page, "paper").get_by_role("img")).to_have_attribute(
        "alt", re.compile(r"^\(a\) size18.*\(b\) size10")
    )
    click(page, "Earlier: panel b")
    expect(region(page, "paper").get_by_role("img")).to_have_attribute(
        "alt", re.compile(r"^\(a\) size10.*\(b\) size18")
    )
    # Moving a panel makes the form anew, so it is filled in only after that.
    page.get_by_label("Width (mm)").last.fill("120")
    files, saved = zipfile.ZipFile(download(page, "Download the paper's files")), download(page, "Save project")
    assert run(f"paper {saved} -o again").code == 0 and len(files.namelist()) == 5
    assert all(files.read(name) == Path("again", name).read_bytes() for name in files.namelist())
    assert hasse.open_project(saved).paper == {"width": 120}
    page.server.kill()

    page = visit()
    click(page, re.compile("^2 experiments: .*1 correction"))
    expect(page.get_by_label("Width (mm)").last).to_have_value("120")
    click(page, "Open: panel b")
    assert_f(page, corrected)
