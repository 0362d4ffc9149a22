"""Windows's Python from conda-forge, and hasse with its libraries from PyPI, fetched on any system."""

import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PYTHON = "3.11"
PATIENCE = 900  # seconds for one download


def require(*programs: str) -> None:
    if lacking := [program for program in programs if not shutil.which(program)]:
        sys.exit(f"Install {' and '.join(lacking)} first.")


def install_python(folder: Path, cache: Path) -> None:
    command = ["micromamba", "create", "-q", "-y", "-r", cache, "-p", folder, "--platform", "win-64"]
    subprocess.run([*command, "-c", "conda-forge", "--always-copy", f"python={PYTHON}"], check=True, timeout=PATIENCE)


def install_hasse(python: Path, extras: str) -> Path:
    """Install this checkout for the Python in a folder, and return the folder of its libraries."""
    site = python / "Lib/site-packages"
    command = ["uv", "pip", "install", "-q", "--python", sys.executable, "--target", site, "--link-mode", "copy"]
    command += ["--python-platform", "windows", "--python-version", PYTHON, "--reinstall-package", "hasse-doe"]
    subprocess.run([*command, f".[{extras}]"], cwd=ROOT, check=True, timeout=PATIENCE)
    return site
