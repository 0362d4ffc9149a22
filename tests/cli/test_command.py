import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from cases import EXAMPLES, NAMES, ROOT

import hasse
from hasse.cli import commands
from hasse.cli.arguments import build_parser

# The app runs until it is stopped.
COMMANDS = re.findall(r"^    (?!app)(\w+)", build_parser().format_help(), re.MULTILINE)
PYTHON = [sys.executable, "-m", "hasse"]


@pytest.mark.parametrize("command", COMMANDS)
def test_the_example_in_each_help_runs(run, command):
    example = run(f"{command} --help").out.split("example:\n  hasse ")[1].split(" > ")[0]
    for name in re.findall(r"(\w+)\.hasseproject ", example):
        assert run(f"project {name}.hasse {name}.csv -o {name}.hasseproject").code == 0
    done = run(example)
    assert done.code == 0, done.err


@pytest.mark.parametrize("name", NAMES)
def test_every_example_copies_and_runs(run, name):
    assert run(f"example {name} -o copy").code == 0
    for command in ("check", "draw", "analyse", "diagnose"):
        done = run(f"{command} copy/{name}.hasse copy/{name}.csv")
        assert done.code == 0 and done.out


def test_an_edited_example_is_not_overwritten(run):
    Path("oats.hasse").write_text("mine", encoding="utf-8")
    assert run("example oats").code == 2 and Path("oats.hasse").read_text(encoding="utf-8") == "mine"


def test_exit_codes(run):
    assert run("analyze machines.hasse machines.csv").code == 0
    assert run("analyze machines.hasse machines.csv --strict").code == 1
    assert run("analyze oats.hasse oats.csv --strict").code == 0


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("analize oats.hasse oats.csv", "did you mean analyze?"),
        ("analyze oats.hasse oat.csv", "did you mean oats.csv?"),
        ("analyze oats.csv oats.hasse", "design file first"),
        ("analyze oats.hasse .", "cannot read"),
        ("analyze oats.hasse oats.csv -o oats.csv", "never overwrites"),
        ("analyze oats.hasse oats.csv -o nowhere/x.txt", "cannot write"),
        ("draw oats.hasse -o x.jpg", ".svg"),
        ("diagnose barley.hasse barley.csv --plot x.png", "--response"),
        ("compare oats.hasse oats.csv Variety --adjust dunnett", "--control"),
        ("power oats.hasse Variety --variance Plot", "NAME=VALUE"),
        ("analyze machines.hasse machines.csv --restricted", "strata method only"),
    ],
)
def test_faults_exit_with_2(run, line, words):
    done = run(line)
    assert (done.code, done.out) == (2, "")
    assert words in done.err


def test_a_failed_write_leaves_the_old_file(run, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    Path("out.txt").write_text("old", encoding="utf-8")
    monkeypatch.setattr(os, "fsync", full_disk)
    assert run("check oats.hasse -o out.txt").code == 2
    assert Path("out.txt").read_text(encoding="utf-8") == "old" and not list(Path().glob(".*part"))


def test_json_has_the_promised_keys(run):
    def keys(line, *path):
        found = json.loads(run(line + " --format json").out)
        for step in path:
            found = found[step]
        return set(found)

    oats = "oats.hasse oats.csv"
    assert keys("check oats.hasse", "terms", 2) >= {
        "term",
        "random",
        "levels",
        "df",
        "stratum",
        "ems",
        "denominator",
        "den_df",
    }
    assert keys(f"analyze {oats}", "responses", 0, "anova", 0) >= {
        "term",
        "stratum",
        "df",
        "ss",
        "ms",
        "denominator",
        "den_df",
        "f",
        "p",
        "eta2",
        "f2",
    }
    assert keys(f"analyze {oats}", "notes", 0) >= {"code", "severity", "message"}
    assert keys(f"means {oats} Variety", "responses", 0, "means", 0) >= {
        "levels",
        "estimate",
        "se",
        "df",
        "lower",
        "upper",
    }
    assert keys(f"compare {oats} Variety", "responses", 0, "comparisons", 0) >= {
        "first",
        "second",
        "by",
        "estimate",
        "se",
        "df",
        "p",
        "lower",
        "upper",
    }
    assert keys("power drugs.hasse Drug --means -1,1,0,0 --variance Mouse=1 --solve Mouse") >= {
        "term",
        "df",
        "den_df",
        "ncp",
        "power",
        "count",
    }


@pytest.mark.parametrize(
    "line",
    [
        "means oats.hasse oats.csv Variety:Nitrogen",
        "compare oats.hasse oats.csv Variety --by Nitrogen",
        "diagnose mice.hasse mice.csv",
        "power drugs.hasse Drug --f2 0.2 --solve Mouse",
    ],
)
def test_each_table_command_takes_every_format_and_a_plot(run, line):
    outputs = [run(f"{line} --format {name}").out for name in ("text", "json", "csv", "markdown", "latex")]
    assert len(set(filter(None, outputs))) == 5
    assert run(f"{line} --plot p.svg").code == 0 and "<svg" in Path("p.svg").read_text(encoding="utf-8")


def test_colour_only_on_a_terminal_and_never_with_no_color(run, monkeypatch):
    monkeypatch.delenv("NO_COLOR", raising=False)
    monkeypatch.setenv("TERM", "xterm")
    assert "\x1b" not in run("check oats.hasse").out
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setattr("hasse.cli.terminal._takes_escapes", lambda stream: True)  # It is no real console.
    assert "\x1b[1m" in run("check oats.hasse").out
    monkeypatch.setenv("NO_COLOR", "1")
    assert "\x1b" not in run("check oats.hasse").out


def test_ctrl_c_is_quiet(run, monkeypatch):
    def interrupted(args):
        raise KeyboardInterrupt

    monkeypatch.setattr(commands, "check", interrupted)
    done = run("check oats.hasse")
    assert (done.code, done.err) == (130, "")


def test_a_closed_pipe_is_quiet(tmp_path):
    (tmp_path / "big.hasse").write_text("unit U: 200000", encoding="utf-8")
    with subprocess.Popen(
        [*PYTHON, "randomize", tmp_path / "big.hasse", "--seed", "1"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        assert process.stdout.readline() == b"U\n"
        process.stdout.close()
        assert process.stderr.read() == b""


def test_version_and_an_ascii_terminal():
    assert (
        subprocess.run([*PYTHON, "--version"], capture_output=True, text=True).stdout == f"hasse {hasse.__version__}\n"
    )
    plain = os.environ | {"PYTHONIOENCODING": "ascii"}
    assert (
        b"Variety 3/2"
        in subprocess.run([*PYTHON, "draw", EXAMPLES / "oats.hasse"], capture_output=True, env=plain).stdout
    )


def test_the_editor_grammar_knows_every_keyword():
    patterns = json.loads((ROOT / "grammar/hasse.tmLanguage.json").read_text(encoding="utf-8"))["patterns"]
    keywords = re.findall(r"^\w+\.3: /(.*?)/i", (ROOT / "grammar/hasse.lark").read_text(encoding="utf-8"), re.MULTILINE)
    matchers = [re.compile(p["match"]) for p in patterns if p["name"].startswith(("keyword", "storage"))]
    assert len(keywords) > 20
    for word in keywords:
        assert any(m.search(word.replace("[sz]", "z") + " x") or m.search(f"unit U {word} x") for m in matchers), word


def test_the_fits_warnings_go_with_its_means(run):
    found = run("means mice.hasse mice.csv Drug --skip-line 5").out
    assert "warning [missing-data]" in found and "[rows-skipped]" not in found


def test_a_line_that_stops_short_is_marked_at_its_end(run, tmp_path):
    (tmp_path / "d.hasse").write_text("treatment Drug: 2\nunit Mouse: 4\nrandomize Drug on", encoding="utf-8")
    assert run("check d.hasse").err.startswith("d.hasse:3:18:")
    (tmp_path / "d.hasse").write_text("unit = 2\nunit Mouse: 4", encoding="utf-8")
    assert run("check d.hasse").err.startswith("d.hasse:1:6:")


def test_an_upper_level_is_a_fraction(run):
    assert "makes no sense" in run("power oats.hasse Variety --difference 15 --pilot oats.csv --upper 1.5").err
