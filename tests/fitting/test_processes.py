"""Threads, and processes that are interrupted or die."""

import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from cases import LOST, data, design, error_of, undrawn
from interrupting import OWN_TERMINAL, press_ctrl_c, until, wait_for_two_workers
from threadpoolctl import ThreadpoolController, threadpool_limits

from hasse.fitting import parallel
from hasse.fitting.anatomy import actual_skeleton
from hasse.fitting.fixed.hypotheses import FixedPart


@cache
def pools():
    import_module("scipy.linalg")  # It brings a pool of its own.
    return ThreadpoolController().select(user_api="blas")


def threads():
    return {pool["num_threads"] for pool in pools().info()}


def with_two():
    with threadpool_limits(2):
        return threads()


@pytest.fixture
def seen(monkeypatch):
    """The numbers of threads under which matrices were factored, where the caller has set 2."""
    found = set()
    for name in ("cholesky", "eigh", "svd"):
        real = getattr(np.linalg, name)
        monkeypatch.setattr(np.linalg, name, lambda *a, real=real, **k: found.update(threads()) or real(*a, **k))
    with pools().limit(limits=2):
        if threads() != {2}:
            pytest.skip("this linear algebra has no threads to set")
        yield found
        assert threads() == {2}


def test_the_library_uses_one_thread_and_restores_the_callers(seen):
    frame = data("oats").drop(index=LOST)
    fit = design("oats").fit(frame)
    assert all(len(table) for table in (fit.anova, fit.compare("Variety"), fit.residuals, repr(fit), fit.diagnose()))
    design("oats").check(frame)
    assert "no response" in error_of(lambda: design("oats").fit(frame, "absent"))
    assert seen == {1}


def test_calls_that_overlap_restore_them_too():
    before = threads()
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(design("oats").fit, [data("oats").drop(index=LOST)] * 12))
    assert threads() == before
    with ThreadPoolExecutor(1) as pool:  # No thread is left in charge of the setting.
        assert pool.submit(with_two).result() == with_two()


def test_so_does_the_command(seen, run):
    assert run("analyze oats.hasse oats.csv --method reml").code == 0 and seen == {1}


def test_more_threads_can_be_asked_for(seen, monkeypatch):
    monkeypatch.setenv("HASSE_THREADS", "3")
    design("oats").fit(data("oats"), method="reml")
    assert seen == {3}
    monkeypatch.setenv("HASSE_THREADS", "all")
    assert "HASSE_THREADS" in error_of(lambda: design("oats").fit(data("oats")))


@pytest.mark.parametrize("command", ["diagnose", "report -o r.html"])
@undrawn()
def test_a_layout_is_worked_out_once(run, monkeypatch, command):
    data("oats").drop(index=LOST).to_csv("lost.csv", index=False)
    surveyed, built, survey, build = [], [], actual_skeleton._surveyed, FixedPart.__init__
    monkeypatch.setattr(actual_skeleton, "_surveyed", lambda *given: surveyed.append(1) or survey(*given))
    monkeypatch.setattr(FixedPart, "__init__", lambda *given: built.append(1) or build(*given))
    assert run(f"{command} oats.hasse lost.csv").code == 0
    # The report also fits the design that one of its checks would advise.
    assert (len(surveyed), len(built)) == (1, 1 if command == "diagnose" else 2)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_process_that_dies_loses_only_its_own_task():
    parallel.Workers(2).run(abs, [(0,), (1,)])  # Some systems start a helper at first, which stays.
    before = psutil.Process().children(recursive=True)
    # A spawned process could not import a function from this file.
    found = parallel.Workers(2).run(
        eval, [("__import__('os')._exit(1)" if x == 3 else f"{x} * {x}",) for x in range(8)]
    )
    assert isinstance(found.pop(3), Exception) and found == [0, 1, 4, 16, 25, 36, 49]
    assert psutil.Process().children(recursive=True) == before


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def genes(count):
    values = pd.DataFrame(np.random.default_rng(0).standard_normal((72, count))).add_prefix("g")
    return pd.concat([data("oats"), values], axis=1).drop(index=LOST)


@pytest.mark.parametrize(("how", "code"), [("ctrl-c", 130), ("killed", 1 if os.name == "nt" else -9)])
def test_stopping_the_command_leaves_no_process_and_no_file(run, how, code):
    genes(3000).to_csv("genes.csv", index=False)
    Path("out.json").write_text("earlier work", encoding="utf-8")
    files = set(os.listdir())
    line = "analyze oats.hasse genes.csv --response g* --jobs 2 --format json -o out.json"
    options = {"stderr": subprocess.PIPE, **OWN_TERMINAL}
    # A shell that runs the tests in the background may have turned Ctrl-C off.
    start = "import signal, sys; from hasse.cli.main import main; signal.signal(2, signal.default_int_handler)"
    with subprocess.Popen([sys.executable, "-c", f"{start}; sys.exit(main())", *line.split()], **options) as command:
        wait_for_two_workers(command)
        workers = psutil.Process(command.pid).children(recursive=True)
        press_ctrl_c(command) if how == "ctrl-c" else command.kill()
        assert command.wait(120) == code and command.stderr.read() == b""
    until(lambda: all(map(gone, workers)))
    assert set(os.listdir()) == files and Path("out.json").read_text(encoding="utf-8") == "earlier work"


# Windows and macOS spawn their workers, each of which first imports this. It keeps them there until the key is pressed.
SLOW_TO_START = """
import multiprocessing, os, signal, sys, time
from hasse.cli.main import main
if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)
    multiprocessing.set_start_method("spawn")
    sys.exit(main())
open(f"{os.getpid()}.starting", "w").close()
while not os.path.exists("pressed"):
    time.sleep(0.05)
"""


def test_ctrl_c_while_the_workers_start_prints_nothing(run):
    genes(3000).to_csv("genes.csv", index=False)
    Path("slow.py").write_text(SLOW_TO_START, encoding="utf-8")
    line = "slow.py analyze oats.hasse genes.csv --response g* --jobs 2 -o out.csv"
    with subprocess.Popen([sys.executable, *line.split()], stderr=subprocess.PIPE, **OWN_TERMINAL) as command:
        until(lambda: len(list(Path().glob("*.starting"))) == 2)
        press_ctrl_c(command)
        Path("pressed").touch()
        assert command.communicate(timeout=120)[1] == b"" and command.returncode == 130


def test_a_dask_worker_that_dies_loses_nothing_and_leaves_nothing(tmp_path):
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    frame, killed = genes(1200), []
    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None, "host": "127.0.0.1"}
    with distributed.Client(**options, local_directory=tmp_path) as client:
        executor, (first,) = client.get_executor(), client.run(os.getpid).values()
        submit = executor.submit

        def submit_and_kill(*task):
            future = submit(*task)
            if not killed:
                killed.append(psutil.Process(first))
                until(lambda: any(client.processing().values()))
                killed[0].kill()
            return future

        executor.submit = submit_and_kill
        table = design("oats").fit_many(frame, "g*", executor=executor)
        workers = [*killed, *map(psutil.Process, client.run(os.getpid).values())]
    pd.testing.assert_frame_equal(table, design("oats").fit_many(frame, "g*"))
    assert len({worker.pid for worker in workers}) == 2
    until(lambda: all(map(gone, workers)))
    assert [path for path in tmp_path.rglob("*") if path.is_file() and path.suffix != ".lock"] == []


def test_ctrl_c_takes_the_waiting_tasks_from_a_callers_executor():
    started = []

    def interrupt(done, total):
        raise KeyboardInterrupt

    with ThreadPoolExecutor(1) as pool, pytest.raises(KeyboardInterrupt):
        parallel.Workers(executor=pool, progress=interrupt).run(lambda: started.append(time.sleep(0.05)), [()] * 200)
    assert len(started) < 200
