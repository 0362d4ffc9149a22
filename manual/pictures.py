"""Redraw the pictures in docs/images, each by the command on its page."""

import re
import shlex
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

import opening

from hasse.cli.main import main

ROOT = Path(__file__).resolve().parent.parent
OPENING = "sheet-to-figure.svg"
# These have no command in a block of their page.
COMMANDS = {"cells-diagram.svg": "draw cells.hasse", "oats-all.svg": "draw oats.hasse --diagram all"}


def redraw(page: str) -> None:
    scope: dict[str, object] = {}
    for kind, file, block in re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", page, re.MULTILINE | re.DOTALL):
        if file:
            Path(file).write_text(block, encoding="utf-8")
        elif kind == "python":
            exec(block, scope)
        for command in re.findall(
            r"^(?:\$ )?hasse (.*svg.*|(?:infer|project) .* -o .*\.hasse.*)$", block, re.MULTILINE
        ):
            main(shlex.split(command))


if __name__ == "__main__":
    opening.draw(ROOT / "docs/images" / OPENING)
    for page in (path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]):
        if not (shown := set(re.findall(r"images/([\w-]+\.svg)", page)) - {OPENING}):
            continue
        with tempfile.TemporaryDirectory() as work, chdir(work):
            shutil.copytree(ROOT / "examples", work, dirs_exist_ok=True)
            shutil.copytree(ROOT / "examples", "examples")
            redraw(page)
            for name in shown:
                if name in COMMANDS:
                    main([*COMMANDS[name].split(), "-o", name])
                # A picture that no command names is the figure of the page's paper.
                shutil.copy(name if Path(name).exists() else "paper/figure.svg", ROOT / "docs/images" / name)
