"""Build the manual as a site that works offline. Any warning fails the build.

    python manual/build.py [FOLDER]

The Markdown is copied as it lies in the repository, so that its links hold in both places. The gallery and the
reference pages are generated beside it.
"""

import posixpath
import re
import shutil
import sys
import tempfile
import tomllib
from pathlib import Path

import gallery
import reference
from sphinx.cmd.build import build_main

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
# In the repository a link goes to the source of a generated page, and on the site to that page.
PAGES = {
    "README.md": "index.md",
    "examples/README.md": "examples/index.md",
    "hasse/api": "docs/api.rst",
    "hasse/cli/arguments.py": "docs/options.md",
    "hasse/render/explanations/glossary.toml": "docs/glossary.md",
    "hasse/render/explanations/notes.toml": "docs/notes.md",
}
DOWNLOADS = ["LICENSE", "CITATION.cff", "grammar/hasse.lark", "grammar/hasse.tmLanguage.json"]


def relinked(page: str) -> str:
    folder = posixpath.dirname(page) or "."

    def link(found: re.Match[str]) -> str:
        target = PAGES.get(posixpath.normpath(f"{folder}/{found[1]}"))
        return f"]({posixpath.relpath(target, folder)}" if target else found[0]

    return re.sub(r"\]\(([^)#]+)", link, (ROOT / page).read_text(encoding="utf-8"))


def contents() -> str:
    sections = tomllib.loads((HERE / "contents.toml").read_text(encoding="utf-8"))
    trees = (["```{toctree}", ":hidden:", f":caption: {name}", "", *pages, "```"] for name, pages in sections.items())
    return "".join("\n" + "\n".join(lines) + "\n" for lines in trees)


def write_sources(folder: Path) -> None:
    shutil.copytree(ROOT / "docs/images", folder / "docs/images")
    (folder / "grammar").mkdir()
    for name in DOWNLOADS:
        shutil.copy(ROOT / name, folder / name)
    pages = {name: relinked(name) for name in ["CONTRIBUTING.md", *(f"docs/{p.name}" for p in ROOT.glob("docs/*.md"))]}
    pages |= {
        "index.md": relinked("README.md") + contents(),
        "docs/api.rst": reference.api(),
        "docs/options.md": reference.commands(),
        "docs/glossary.md": reference.terms(),
        "docs/notes.md": reference.notes(),
    }
    for name, text in (pages | gallery.pages(ROOT / "examples", folder / "examples")).items():
        (folder / name).write_text(text, encoding="utf-8")


def main(site: str = "site") -> int:
    with tempfile.TemporaryDirectory() as work:
        write_sources(sources := Path(work, "sources"))
        status = build_main(["-q", "-W", "-c", str(HERE), "-d", f"{work}/cache", str(sources), site])
    print("The manual has faults; see above." if status else f"Open {Path(site, 'index.html')}")
    return status


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
