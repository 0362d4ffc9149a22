"""Full disks, long names, and what a killed process leaves."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest

from hasse.files import write_whole
from hasse.part_files import part_file

OATS = "oats.hasse oats.csv"
WRITERS = [
    f"analyze {OATS} -o @.txt", f"means {OATS} Variety --plot @.png", "draw oats.hasse -o @.svg",
    "randomize oats.hasse -o @.xlsx", "randomize oats.hasse --blind @.csv", "simulate oats.hasse -o @.csv",
    "report oats.hasse -o @.html", f"report {OATS} -o @.xlsx", f"project {OATS} -o @.hasseproject", "example oats -o @",
    "infer oats.csv -o @.hasse", "export oats.hasse --to aov -o @.R", "draw oats.hasse -o @.dot",
]  # fmt: skip


@pytest.mark.parametrize("line", WRITERS)
def test_a_full_disk_is_named_and_leaves_no_file(run, monkeypatch, line):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    before = set(Path().rglob("*.*"))
    monkeypatch.setattr(os, "fsync", full)
    done = run(line.replace("@", "new"))
    assert done.code == 2 and "free some space" in done.err and set(Path().rglob("*.*")) == before


@pytest.mark.parametrize("line", WRITERS)
def test_a_name_may_be_as_long_as_the_disk_allows(run, line):
    ending = line.partition("@")[2]
    longest = 220 - len(os.getcwd()) if os.name == "nt" else 255  # Windows limits the whole path, inside a folder too.
    assert run(line.replace("@", name := "n" * (longest - len(ending)))).code == 0 and Path(name + ending).exists()
    done = run(line.replace("@", "n" * 300))
    assert done.code == 2 and "shorter name" in done.err


@pytest.mark.parametrize(
    "line",
    [
        "check @",
        "check oats.hasse @",
        f"check {OATS} --with @",
        f"check {OATS} --with @:Key",
        "report @.hasseproject -o r.html",
        "check @/x",
    ],
)
def test_an_input_with_too_long_a_name_is_refused(run, line):
    done = run(line.replace("@", "n" * 300))
    assert done.code == 2 and "shorter name" in done.err


def test_inputs_with_long_names_go_through_a_project(run):
    Path("oats.csv").rename(name := "é" * 125 + ".csv")
    assert run(f"project oats.hasse {name} -o p.hasseproject").code == run("project p.hasseproject -o out").code == 0
    assert next(Path("out").glob("*.csv")).read_bytes() == Path(name).read_bytes()


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize("line", ["explain", "--help", "explain --help", "check nosuch --format json"])
def test_standard_output_may_be_full(line):
    with open("/dev/full", "w") as full:
        done = subprocess.run(
            [sys.executable, "-m", "hasse", *line.split()], stdout=full, stderr=subprocess.PIPE, text=True, check=False
        )
    assert done.returncode == 2 and "Exception" not in done.stderr and "Traceback" not in done.stderr
    assert "free some space" in done.stderr or "nosuch" in line


def test_the_next_write_removes_what_a_killed_process_left(tmp_path):
    killed = "import os, sys, hasse.files as f; os.fsync = lambda _: os._exit(9); f.write_whole(sys.argv[1], 'x')"
    assert subprocess.run([sys.executable, "-c", killed, tmp_path / "a"], check=False).returncode == 9
    (left,) = tmp_path.glob(".*.part")
    if os.name == "nt":  # There, only its age shows that no one is writing it.
        os.utime(left, (0, 0))
    write_whole(tmp_path / "b", "y")
    assert os.listdir(tmp_path) == ["b"]


def test_files_of_others_and_of_live_writers_stay(tmp_path):
    old = [tmp_path / name for name in ("film.part", ".hasse-notes.part", ".hasse-0123456789ab.part")]
    recent = [tmp_path / name for name in (".hasse-ba9876543210.part", ".hasse-00000000-0123456789ab.part")]
    with part_file(tmp_path / "a") as (live, file):
        file.write(b"whole")
        file.flush()
        for path in (*old, *recent):
            path.write_text("x", encoding="utf-8")
        for path in (*old, live):
            os.utime(path, (0, 0))
        write_whole(tmp_path / "b", "y")
    assert (tmp_path / "a").read_text(encoding="utf-8") == "whole"
    assert [path.exists() for path in (*old, *recent)] == [True, True, False, True, True]
