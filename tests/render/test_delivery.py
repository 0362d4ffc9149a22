"""Results survive their way into files, pipes, other processes and other programs."""

import logging
import multiprocessing
import os
import pickle
import shutil
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor

import matplotlib.image
import matplotlib.style
import numpy as np
import pandas as pd
import pytest
import scipy.linalg
from cases import EXAMPLES, LOST, MICE, NAMES, close, crossing, data, design, fit, mice
from threadpoolctl import threadpool_info

import hasse
from hasse.fitting.parallel import _prepare_worker

OATS = [str(EXAMPLES / "oats.hasse"), str(EXAMPLES / "oats.csv")]
LABELS = ["TNF-α", "10 μM", "≥5", "CO₂", "café", "對照", "[x]", "Ω_1 & 5%"]
ONE_WAY = "treatment Drug; unit Mouse; randomize Drug on Mouse; response y"


def command(*words, env=(), **options):
    return subprocess.run([sys.executable, "-m", "hasse", *words], env=os.environ | dict(env), check=True, **options)


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


def one_way(labels):
    return crossing(Mouse=3, Drug=len(labels)).drop(columns="Mouse").assign(Drug=labels * 3)


@pytest.mark.skipif(os.name != "posix", reason="Windows has no /dev/stdout")
def test_output_to_a_log_that_is_being_appended_to(tmp_path):
    (log := tmp_path / "log").write_text("earlier\n", encoding="utf-8")
    with log.open("a") as stream:
        command("analyze", *OATS, "-o", "/dev/stdout", stdout=stream)
        stream.write("later\n")
    assert (
        log.read_text(encoding="utf-8").startswith("earlier\n")
        and "Nitrogen" in log.read_text(encoding="utf-8")
        and log.read_text(encoding="utf-8").endswith("later\n")
    )


@pytest.mark.skipif(os.name != "posix", reason="Windows has no permission bits")
@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_a_replaced_file_keeps_its_permissions(run, tmp_path, mode):
    (path := tmp_path / "out.txt").touch()
    path.chmod(mode)
    assert run("analyze oats.hasse oats.csv -o out.txt").code == 0
    assert path.stat().st_mode & 0o777 == mode and "Nitrogen" in path.read_text(encoding="utf-8")


def test_tables_go_to_parquet_with_their_notes(tmp_path):
    found = fit("tumours")
    tables = [found.anova, found.variances, found.contrasts, found.residuals, found.means("Drug"), found.compare("Day")]
    for table in tables:
        table.to_parquet(tmp_path / "t.parquet")
        back = pd.read_parquet(tmp_path / "t.parquet")
        assert back.shape == table.shape
        assert [note["code"] for note in back.attrs.get("notes", [])] == [n.code for n in table.attrs.get("notes", [])]
    assert found.means("Drug").attrs["notes"]


FITS = {name: lambda name=name: fit(name) for name in NAMES} | {
    "reml": lambda: design("oats").fit(data("oats").drop(LOST)),
    "lost times": lambda: design("tumours").fit(data("tumours").drop(LOST)),
    "unit means": lambda: hasse.parse(MICE).fit(mice()[1:], method="unit-means"),
}


@pytest.mark.parametrize("name", FITS)
def test_fits_can_be_pickled(name):
    found = FITS[name]()
    before, words = pickle.dumps(found), str(found)
    for copy in map(pickle.loads, (before, pickle.dumps(found))):
        assert str(copy) == words and [note.code for note in copy.notes] == [note.code for note in found.notes]
        close(copy[found.responses[0]].residuals, found[found.responses[0]].residuals)


def test_latex_spells_out_symbols_and_cuts_long_tables(run, tmp_path):
    (tmp_path / "d.hasse").write_text(ONE_WAY.replace("; ", "\n"), encoding="utf-8")
    one_way([*LABELS[:5], *"abcdef"]).to_csv(tmp_path / "d.csv", index=False)
    body = run("compare d.hasse d.csv Drug --format latex").out
    assert body.isascii() and r"TNF-$\alpha$" in body and r"$\geq$5" in body
    assert max(table.count(r"\\") for table in body.split(r"\end{tabular}")) == 41


@needs("pdflatex")
def test_latex_compiles_and_stays_on_the_page(run, tmp_path):
    (tmp_path / "d.hasse").write_text(ONE_WAY.replace("; ", "\n"), encoding="utf-8")
    one_way([*LABELS, *"abcdefgh"]).to_csv(tmp_path / "d.csv", index=False)
    body = (
        run("compare d.hasse d.csv Drug --format latex").out
        + run("analyze tumours.hasse tumours.csv --format latex").out
    )
    (tmp_path / "d.tex").write_text(rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}", "utf-8")
    log = subprocess.run(["pdflatex", "-halt-on-error", "d.tex"], capture_output=True, check=True).stdout
    assert b"Overfull \\vbox" not in log and b"in alignment" not in log


@needs("dot")
def test_brackets_in_dot(run, tmp_path):
    (tmp_path / "d.hasse").write_text(
        "treatment `a]`: 2\nunit `]`: 6\nunit `[u]`: 2 per `]`\nrandomize `a]` on `]`", encoding="utf-8"
    )
    assert run("draw d.hasse -o d.dot").code == 0
    assert b">a]<" in subprocess.run(["dot", "-Tsvg", "d.dot"], capture_output=True, check=True).stdout


def test_inch_marks_are_kept_from_r(tmp_path):
    text = (EXAMPLES / "oats.csv").read_text(encoding="utf-8").splitlines()
    lines = [line + (',6" lodged' if i in (3, 10) else ",remark") for i, line in enumerate(text)]
    (path := tmp_path / "oats.csv").write_text("\n".join(lines), encoding="utf-8")
    assert "read.csv" not in design("oats").export("lmer", path)
    assert "stopifnot(nrow(raw) == 72)" in design("oats").export("lmer", OATS[1])


def test_sas_is_told_the_line_ends_and_never_sees_a_unit_called_int(tmp_path):
    mice().rename(columns={"mouse": "Int"}).to_csv(path := tmp_path / "m.csv", index=False, lineterminator="\r\n")
    text = hasse.parse(MICE.replace("Mouse", "Int")).export("sas", path)
    assert "termstr=crlf" in text and "random Drug*Int_;" in text


def test_a_dark_style(tmp_path):
    with matplotlib.style.context("dark_background"):
        figure = fit("oats").plot_means("Nitrogen")
        colours = [line.get_color() for line in figure.axes[0].lines]
        design("oats").diagram().save(tmp_path / "d.png")
    assert colours and all(max(matplotlib.colors.to_rgb(colour)) > 0.5 for colour in colours)
    assert np.median(matplotlib.image.imread(tmp_path / "d.png")) == 1


def test_the_font_logger_is_left_as_it_was(run, caplog):
    caplog.set_level(logging.INFO, "matplotlib.font_manager")
    assert run("draw oats.hasse -o oats.png").code == 0
    assert logging.getLogger("matplotlib.font_manager").level == logging.INFO


def test_strict_counts_a_picture_that_lacks_a_character(run, tmp_path):
    (tmp_path / "d.hasse").write_text(MICE.replace("Drug", "`Drug\U00016e40`"), "utf-8")
    assert [run(f"draw d.hasse -o d.png {flag}").code for flag in ("", "--strict", "--strict")] == [0, 1, 1]


def test_labels_stay_distinct_in_a_narrow_encoding(tmp_path):
    (tmp_path / "d.hasse").write_text(ONE_WAY.replace("; ", "\n"), encoding="utf-8")
    one_way(["α", "β"]).to_csv(tmp_path / "d.csv", index=False)
    done = command(
        "means", "d.hasse", "d.csv", "Drug", env={"PYTHONIOENCODING": "ascii"}, cwd=tmp_path, capture_output=True
    )
    assert rb"\u03b1" in done.stdout and rb"\u03b2" in done.stdout


def test_a_spawned_worker_has_one_blas_thread(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    ends = multiprocessing.Pipe(duplex=False)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _prepare_worker, ends[:1]) as pool:
        pool.submit(scipy.linalg.det, [[1.0]]).result()
        assert {found["num_threads"] for found in pool.submit(threadpool_info).result()} == {1}
