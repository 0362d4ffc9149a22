"""Build a zip that runs the app on Windows, with no installation, network or administrator.

    python windows/build_zip.py hasse-windows.zip

It runs on any system, and needs micromamba and uv. Python is conda-forge's, and the libraries are wheels from PyPI.
"""

import json
import shutil
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from importlib.metadata import distributions
from pathlib import Path

from parts import PYTHON, install_hasse, install_python, require

# These serve only to build or test other programs.
UNUSED = ("conda-meta", "include", "libs", "Scripts", "Tools", "Library/include", "Lib/test", "Lib/site-packages")
UNUSED += ("bin", f"lib/python{PYTHON}")  # micromamba makes these on other systems.
UNUSED_ENDINGS = (".pdb", ".lib")
# -I keeps out the libraries and settings of any other Python on the computer.
START = r"""@echo off
setlocal
set "PATH=%~dp0python;%~dp0python\Library\bin;%PATH%"
if not exist "%~dp0python\python.exe" (
    echo Unpack the whole zip first: right-click it, and choose Extract All.
    pause
    exit /b 1
)
echo Starting hasse. The first time may take a minute.
"%~dp0python\python.exe" -I -m hasse app %*
if errorlevel 1 pause
"""
READ_ME = """Unpack the whole zip, and double-click "Start hasse". The app opens in your browser.
Leave the black window open while you work. To remove hasse, delete this folder.

Nothing is installed, and nothing leaves your computer. LICENCES.txt lists all that is in here.
"""


def fetch_python(folder: Path, cache: Path) -> list[str]:
    """Install Python, copy the licences of its packages, and return a line on each."""
    install_python(folder / "python", cache)
    lines = []
    for record in sorted((folder / "python/conda-meta").glob("*.json")):
        package = json.loads(record.read_text(encoding="utf-8"))
        if package["name"] not in ("pip", "setuptools", "wheel", "packaging"):  # They go with site-packages.
            if (texts := Path(package["extracted_package_dir"], "info/licenses")).is_dir():
                shutil.copytree(texts, folder / "licences" / package["name"])
            lines.append(f"{package['name']} {package['version']}: {package['license']}")
    for name in UNUSED:
        shutil.rmtree(folder / "python" / name, ignore_errors=True)
    return lines


def fetch_libraries(folder: Path) -> list[str]:
    """Install hasse and its libraries, whose licences come with them, and return a line on each."""
    site = install_hasse(folder / "python", "app")
    shutil.rmtree(site / "bin", ignore_errors=True)
    for origin in site.glob("*.dist-info/direct_url.json"):  # It names a folder of the builder's computer.
        origin.unlink()
    lines = []
    for each in distributions(path=[str(site)]):
        listed = (text.split(" :: ")[-1] for text in each.metadata.get_all("Classifier", []) if "License ::" in text)
        licence = each.metadata.get("License-Expression") or ", ".join(listed) or each.metadata.get("License", "")
        lines.append(f"{each.name} {each.version}: {licence.splitlines()[0] if licence else 'see its folder'}")
    return sorted(lines, key=str.casefold)


def members(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.rglob("*")):
        parts = path.relative_to(folder).parts
        is_test = "tests" in parts and parts[3:4] in (("numpy",), ("pandas",), ("scipy",), ("matplotlib",))
        if path.is_file() and not (is_test or "__pycache__" in parts or path.suffix in UNUSED_ENDINGS):
            yield path


def build(target: Path) -> None:
    with tempfile.TemporaryDirectory() as work:
        (folder := Path(work, "hasse")).mkdir()
        of_python, of_libraries = fetch_python(folder, Path(work, "cache")), fetch_libraries(folder)
        licences = ["Python and its parts. The texts are in the folder licences.", "", *of_python, ""]
        licences += [
            r"Libraries. The texts are in python\Lib\site-packages, in each NAME.dist-info.",
            "",
            *of_libraries,
        ]
        for name, text in (("Start hasse.cmd", START), ("READ ME.txt", READ_ME), ("LICENCES.txt", "\n".join(licences))):
            (folder / name).write_text(text, encoding="utf-8", newline="\r\n")
        with zipfile.ZipFile(
            whole := Path(work, "whole.zip"), "w", zipfile.ZIP_DEFLATED, strict_timestamps=False
        ) as archive:
            for path in members(folder):
                archive.write(path, path.relative_to(work))
        shutil.move(whole, target)
    print(f"{target}: {target.stat().st_size / 1e6:.0f} MB")


if __name__ == "__main__":
    if len(sys.argv) != 2 or not sys.argv[1].endswith(".zip"):
        sys.exit(__doc__)
    require("micromamba", "uv")
    build(Path(sys.argv[1]))
