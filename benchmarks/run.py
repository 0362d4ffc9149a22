"""Time hasse and its peers on the same data, from a loaded table to the finished F-table. Linux only.

    python benchmarks/run.py [--alone] [WORKLOAD ...]

To time another version of hasse, put its checkout on PYTHONPATH.

Install hasse with `pip install .`, since an editable install may compile its source at every start.
Needs R with lmerTest, pbkrtest, glmmTMB, ordinal and jsonlite, and `pip install mixedlm statsmodels`. Prints Markdown,
and exits with 1 if a peer's answer differs from ours by more than 1%. The maize trials are run if MAIZE_CSV names a
CSV file of agridat's barrero.maize.
"""

import argparse
import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from workloads import SAMPLE, WORKLOADS

HERE = Path(__file__).resolve().parent
# These have another method, and glmer no dispersion. With yes/no answers, pseudo-likelihood draws effects toward zero.
TOLERANCES = {"glmer": 0.1, "glmer binomial": 0.25, "clmm": 0.1}
OATS = [HERE.parent / "examples/oats.hasse", HERE.parent / "examples/oats.csv"]


def measured(command: list[Any], setting: dict[str, str] | None = None) -> dict[str, Any]:
    environment = os.environ | (setting or {})
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, env=environment).stdout)


def compare(name: str, folder: Path, alone: bool) -> bool:
    work, pickled, text = WORKLOADS[name], folder / "table.pickle", folder / "table.csv"
    table = work.make()
    table.to_pickle(pickled)
    ours = measured([sys.executable, HERE / "worker.py", "hasse", name, pickled])
    checks = f"{ours['checks']:.2f}" if ours["checks"] else ""
    print(f"| {work.title} | hasse | {ours['seconds']:.3g} | | {ours['megabytes']:.0f} | | {checks} |", flush=True)
    agreed = True
    for peer, formula in {} if alone else work.peers.items():
        if peer in ("mixedlm", "statsmodels"):
            theirs = measured([sys.executable, HERE / "worker.py", peer, name, pickled])
        else:
            table.to_csv(text, index=False)
            theirs = measured(["Rscript", HERE / "worker.R", peer, formula, work.term, text, str(SAMPLE)])
        gaps = [abs(theirs[key] / ours[key] - 1) for key in ("f", "variance") if theirs.get(key) is not None]
        agreed &= max(gaps, default=math.inf) < TOLERANCES.get(peer, 0.01)
        ratio = theirs["seconds"] / ours["seconds"]
        print(
            f"| | {peer} | {theirs['seconds']:.3g} | {ratio:.1f} | {theirs['megabytes']:.0f} | {max(gaps):.0e} | |",
            flush=True,
        )
    return agreed


def start_up(folder: Path, alone: bool) -> None:
    """Whole processes, taken in turn so that they share the machine's moods."""
    hasse = Path(sys.executable).with_name("hasse")
    (folder / "billion.hasse").write_text("treatment T: 4\nunit M: 250000000 per T\nunit S: 10 per M\nrandomize T on M")
    (folder / "varieties.hasse").write_text(
        "treatment V: 100\nunit B: 3\nunit P: 100 per B\nrandomize V on P\nresponse y"
    )
    varieties = [folder / "varieties.hasse", folder / "varieties.csv"]
    subprocess.run(
        [hasse, "simulate", varieties[0], "--seed", "1", "-o", varieties[1]], check=True, capture_output=True
    )
    aov = "d <- read.csv(commandArgs(TRUE)); summary(aov(yield ~ variety * factor(nitrogen) + Error(block/variety), d))"
    commands: dict[str, list[Any]] = {
        "Importing pandas, scipy.special, networkx and lark": [
            sys.executable,
            "-c",
            "import pandas, scipy.special, networkx, lark",
        ],
        "`hasse analyze`, oats": [hasse, "analyze", *OATS],
        "`hasse check`, oats without data": [hasse, "check", OATS[0]],
        "`hasse check`, a billion mice": [hasse, "check", folder / "billion.hasse"],
        "`hasse compare`, Tukey with letters for 100 varieties": [hasse, "compare", *varieties, "V"],
    } | ({} if alone else {"Rscript with aov, oats": ["Rscript", "-e", aov, OATS[1]]})
    times: dict[str, list[float]] = {title: [] for title in commands}
    for _ in range(11):
        for title, command in commands.items():
            start = time.perf_counter()
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
            times[title].append(time.perf_counter() - start)
    medians = {title: statistics.median(values) for title, values in times.items()}
    print("\n| Whole process | Seconds | Over the imports |\n|---|--:|--:|")
    for title, seconds in medians.items():
        print(f"| {title} | {seconds:.2f} | {seconds / next(iter(medians.values())):.2f} |")


def threads(folder: Path) -> None:
    """hasse's default beside one thread set from outside, and beside a thread for each core."""
    settings = [{}, {"OPENBLAS_NUM_THREADS": "1"}, {"HASSE_THREADS": str(os.cpu_count())}]
    print(
        "\n| Work | Other process | Default | One thread | Default over that | All cores |\n|---|---|--:|--:|--:|--:|"
    )
    for name in ("crossed-6k", "crossed", "many-lost"):
        WORKLOADS[name].make().to_pickle(pickled := folder / "table.pickle")
        for title, other in (("none", "pass"), ("one, busy", "while True: pass")):
            with subprocess.Popen([sys.executable, "-c", other]) as neighbour:
                try:
                    command = [sys.executable, HERE / "worker.py", "hasse", name, pickled]
                    # In turn, so that they share the machine's moods.
                    rounds = [[measured(command, setting)["seconds"] for setting in settings] for _ in range(3)]
                    default, one, every = map(statistics.median, zip(*rounds, strict=True))
                finally:
                    neighbour.kill()
            cells = f"{default:.3g} | {one:.3g} | {default / one:.2f} | {every:.3g}"
            print(f"| {WORKLOADS[name].title} | {title} | {cells} |", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="WORKLOAD", help=", ".join([*WORKLOADS, "threads", "start-up"]))
    parser.add_argument("--alone", action="store_true", help="leave out the peers")
    args = parser.parse_args()
    names = args.names or [
        name for name in [*WORKLOADS, "threads", "start-up"] if name != "maize" or "MAIZE_CSV" in os.environ
    ]
    print("| Work | Program | Seconds | Over hasse | Peak MB | Answers differ by | Checks over fit |")
    print("|---|---|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        agreed = [compare(name, Path(folder), args.alone) for name in names if name in WORKLOADS]
        if "threads" in names:
            threads(Path(folder))
        if "start-up" in names:
            start_up(Path(folder), args.alone)
    return int(not all(agreed))


if __name__ == "__main__":
    sys.exit(main())
