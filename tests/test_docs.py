"""Every command and Python block in the README and the docs runs, and prints what the page shows."""

import html
import re
import shutil
from pathlib import Path

import pytest
from cases import EXAMPLES, NAMES, ROOT

import hasse
from hasse.render.explanations import note_entries

README = (ROOT / "README.md").read_text(encoding="utf-8")
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", EXAMPLES / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_the_page_is_true(page, run, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    shutil.copytree(EXAMPLES, "examples")
    text, scope = page.read_text(encoding="utf-8"), {}
    for kind, file, block in re.findall(r"^```(\w*) ?(\S*)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if kind == "python":
            exec(block, scope)
        elif kind == "hasse":
            assert len(hasse.parse(block).skeleton()) > 1
            Path(file or "shown.hasse").write_text(block, encoding="utf-8")
        elif file:
            Path(file).write_text(block, encoding="utf-8")
        elif kind == "sh":
            # The app runs until it is stopped, and has tests of its own.
            for command in re.findall(r"(?:^|bin/)hasse (?!app)(.*)", block, re.MULTILINE):
                assert run(command).code == 0, command
        elif kind == "console":
            for command, shown in re.findall(r"^\$ hasse (.*)\n((?:(?!\$ ).*\n)*)", block, re.MULTILINE):
                done = run(command)
                printed = iter((done.out + done.err).splitlines())
                assert [line for line in shown.splitlines() if line != "..." and line not in printed] == [], command
                assert done.code == 2 * ("error:" in shown)
    for link in re.findall(r"\]\(([^)#:]+)[^)]*\)", text):
        assert (page.parent / link).exists(), link


def test_every_note_code_has_an_entry_and_every_entry_a_code():
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "hasse").rglob("*.py"))
    entries = {code for own in note_entries().values() for code in own}
    found = set(re.findall(r'\b(?:info|warning|Note|Doubt)\(\s*"([a-z-]+)"', source))
    assert len(found) > 100 and found - entries == set()
    assert {code for code in entries if f'"{code}"' not in source} == set()


def test_the_gallery_has_every_example_once():
    listed = re.findall(r"\| \[([\w-]+)\]\(\1\.hasse\) \|", (EXAMPLES / "README.md").read_text(encoding="utf-8"))
    assert sorted(listed) == NAMES


def test_the_readme_shows_the_example_as_it_is():
    shown = re.findall(r"```hasse\n(.*?)```", README, re.DOTALL)[0]
    assert " ".join(shown.split()) in " ".join((EXAMPLES / "cells.hasse").read_text(encoding="utf-8").split())


def test_the_readme_s_picture_has_the_finding_of_its_sheet():
    workbook = EXAMPLES / "study.xlsx"
    finding = hasse.parse(hasse.infer(workbook, sheet="Growth")).fit(workbook).findings[0]
    assert html.escape(finding) in (ROOT / "docs/images/sheet-to-figure.svg").read_text(encoding="utf-8")


def tables(page):
    """Each as its rows, which are dicts by heading."""
    found = []
    for block in re.findall(r"(?:^\|.*\n)+", (ROOT / page).read_text(encoding="utf-8"), re.MULTILINE):
        heading, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in block.splitlines())
        found.append([dict(zip(heading, row, strict=False)) for row in rows])
    return found


def first_row(start, column):
    rows = (row for table in tables("docs/validation.md") for row in table)
    return next(row for row in rows if column in row and next(iter(row.values())).startswith(start))


@pytest.mark.parametrize(
    ("headline", "source", "ours", "theirs"),
    [
        ("Four samples", "Subsampling", "Rejects", "Naive rejects"),
        ("Wells", "Wells in three", "Rejects", "Uncorrected"),
        ("A time course", "Mice differ in slope", "Rejects", "Uncorrected"),
        ("Counts", "Counts near 10: 2 x 3", "hasse", "glmer"),
    ],
)
def test_the_readme_has_the_error_rates_of_the_validation_page(headline, source, ours, theirs):
    (shown,) = (row for row in tables("README.md")[0] if row["Experiment"].startswith(headline))
    row = first_row(source, theirs)
    assert (shown["hasse"], shown["A usual analysis"].split(",")[0]) == (f"{row[ours]}%", f"{row[theirs]}%")


def test_the_readme_has_the_other_figures_of_their_pages():
    text = " ".join(README.split())
    validation = " ".join((ROOT / "docs/validation.md").read_text(encoding="utf-8").split())
    ((layouts, worst),) = re.findall(r"In (\d+) layouts it rejected at most ([\d.]+)%", validation)
    assert f"In {layouts} harder layouts of counts and proportions it rejected at most {worst}%" in text
    agreement = first_row("Kenward–Roger", "Count")
    assert agreement["Result"].startswith("Agree") and f"All {agreement['Count']} Kenward–Roger tests" in text
    ratios = [float(row["Over hasse"]) for row in tables("docs/performance.md")[0] if row["Program"] == "lmerTest"]
    assert f"{min(ratios):.0f} to {max(ratios):.0f} times as fast as lmerTest" in text


def test_the_citation_and_the_page_of_versions_have_this_version():
    assert f"\nversion: {hasse.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert re.findall(r"## (\S+)", (ROOT / "docs/corrections.md").read_text(encoding="utf-8"))[0] == hasse.__version__
