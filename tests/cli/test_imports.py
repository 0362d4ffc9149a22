"""A command loads only what its work needs. On a small table, imports are most of the wait."""

import os
import subprocess
import sys

import pandas as pd
import pytest
from cases import EXAMPLES

HEAVY = ("scipy.sparse", "scipy.stats", "scipy.linalg", "scipy.optimize", "networkx", "matplotlib", "threadpoolctl")
HEAVY += ("openpyxl", "python_calamine", "tqdm")
OF_OTHER_WORK = (
    "api", "app", "planning", "tasks.diagrams", "tasks.figures", "tasks.projects", "tasks.reports",
    "data.files.workbooks.choose", "data.files.workbooks.guards", "data.series.curves", "data.series.summaries",
    "data.tables.finding", "data.tables.reading.source_data", "data.tables.reading.stated",
    "fitting.anatomy.actual_skeleton", "fitting.generalized", "fitting.mixed", "fitting.repeated.model",
    "fitting.survival",
    "inference.audit", "inference.many", "inference.randomization", "inference.surfaces.described",
    "inference.survival.hazards", "inference.survival.kaplan_meier",
    "render.check", "render.diagram", "render.explanations", "render.export", "render.methods", "render.paper",
)  # fmt: skip
OATS = [EXAMPLES / "oats.hasse", EXAMPLES / "oats.csv"]


def after(words, then, **variables):
    """Run a command as its own process would, and return what the code that follows it prints."""
    code = f"import sys; from hasse.cli.main import main; assert main() == 0; print(); {then}"
    command = [sys.executable, "-c", code, *words]
    done = subprocess.run(command, capture_output=True, check=True, env=os.environ | variables)
    return done.stdout.splitlines()[-1].decode().split()


def loaded(*words):
    return set(after(words, "print(*sys.modules)"))


def test_check_without_data_imports_nothing_heavy():
    modules = loaded("check", OATS[0])
    assert "lark" in modules and modules & {"numpy", "pandas", "scipy", *HEAVY} == set()


def test_check_with_data_needs_no_scipy():
    modules = loaded("check", *OATS)
    assert "pandas" in modules and modules & {"scipy", "hasse.inference", *HEAVY} == set()


@pytest.mark.parametrize("words", [["analyze", *OATS], ["compare", *OATS, "Variety"]], ids=lambda words: words[0])
def test_a_balanced_analysis_loads_nothing_of_other_work(words):
    modules = loaded(*words)
    assert "hasse.fitting.strata" in modules
    assert modules & {*HEAVY, *(f"hasse.{name}" for name in OF_OTHER_WORK)} == set()


def test_a_workbook_loads_only_its_own_reader(tmp_path):
    pd.read_csv(OATS[1]).to_excel(tmp_path / "oats.xlsx", index=False)
    modules = loaded("analyze", OATS[0], tmp_path / "oats.xlsx")
    others = {f"hasse.data.files.workbooks.{name}" for name in ("ods", "prism", "xls", "xlsx_sparse")}
    assert "python_calamine" in modules and modules & {"openpyxl", "urllib.request", *others} == set()


def test_threads_are_limited_though_an_argument_loads_numpy():
    then = "import threadpoolctl; print(*(pool['num_threads'] for pool in threadpoolctl.threadpool_info()), 1)"
    words = ["compare", *OATS, "Variety", "--adjust", "holm"]
    assert set(after(words, then, OPENBLAS_NUM_THREADS="2", HASSE_THREADS="1")) == {"1"}
