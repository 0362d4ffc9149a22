"""Every command and Python block in the README and the docs runs, and prints what the page shows."""

import inspect
import re
import shutil
from pathlib import Path

import pytest
from cases import EXAMPLES, NAMES, ROOT

import hasse
from hasse.render.explanations import note_entries

PAGES = [ROOT / "README.md", EXAMPLES / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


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


def test_every_example_is_listed():
    assert [name for name in NAMES if f"`{name}`" not in (EXAMPLES / "README.md").read_text(encoding="utf-8")] == []


def test_the_readme_shows_the_oats_example_as_it_is():
    shown = re.findall(r"```hasse\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.DOTALL)[0]
    assert " ".join(shown.split()) in " ".join((EXAMPLES / "oats.hasse").read_text().split())


def test_the_signatures_on_the_python_page_are_the_real_ones():
    page = (ROOT / "docs/python.md").read_text()
    shown = re.findall(r"`(\w+)\(([^`]*)\)`", page[page.index("## Design") : page.index("## Many responses")])
    methods = vars(hasse.Design) | vars(hasse.Fit)
    checked = [(name, listed) for name, listed in shown if name in methods and "..." not in listed]
    assert len(checked) > 20
    for name, listed in checked:
        before, _, after = (re.findall(r"(\w+)(?:=[^,]*)?", part) for part in listed.partition("*"))
        real = list(inspect.signature(methods[name]).parameters.values())[1:]
        assert before == [each.name for each in real if each.kind == each.POSITIONAL_OR_KEYWORD], name
        assert after == [each.name for each in real if each.kind == each.KEYWORD_ONLY], name
