"""How often everyday experiments give a false result, or a needless warning. Run by error_rates.py."""

from collections import Counter
from dataclasses import replace

import numpy as np
from experiments import FALSE_ASSUMPTION, NULL, POWER, SOUND, Experiment

from hasse.data.layout import Layout
from hasse.errors import Note
from hasse.fitting.analysis import Analysis
from hasse.fitting.choice import choose_model
from hasse.fitting.model import Model
from hasse.fitting.parallel import Workers
from hasse.fitting.result import Options
from hasse.inference.assumptions.checks import Checks
from hasse.inference.compare import compare
from hasse.inference.contrasts import planned_contrasts
from hasse.inference.diagnose import diagnose
from hasse.inference.record import Record
from hasse.inference.request import Request, View
from hasse.language.read import parse_spec
from hasse.planning.plans.sheet import as_dataset

BATCH = 250
TABLES = {
    "null": (NULL, {"rejects": "Rejects", "before": "Uncorrected"}),
    "power": (POWER, {"rejects": "Power", "before": "Uncorrected"}),
    "false": (FALSE_ASSUMPTION, {"rejects": "Rejects", "unwarned": "With no warning"}),
    "sound": (SOUND, {"rejects": "Power", "analyze": "analyze", "compare": "compare", "diagnose": "diagnose"}),
}


def model_for(experiment: Experiment, x: np.ndarray | None, extra: str | None = None) -> Model:
    line = "" if extra in (None, "reml") else extra
    spec = parse_spec(f"{experiment.design}; response y; {line}".replace("; ", "\n"))
    frame = experiment.frame.assign(y=0.0, x=0.0 if x is None else x)
    return choose_model(Layout(as_dataset(spec, frame)), Options("reml" if extra == "reml" else "auto"))[0]


def rejects(analysis: Analysis, test: str) -> bool:
    if test == "last":
        p = compare(analysis, View(("Drug",), ("Time",)), Request(family="each")).rows[-1]["p"]
    elif " " in test:
        p = next(row["p"] for row in planned_contrasts(analysis)[0] if row["name"] == test)
    else:
        p = (analysis.result.row(test) or {}).get("p")
    return p is not None and p < 0.05


def warns(notes: list[Note]) -> bool:
    # That an interaction is significant is a result, not a doubt about one.
    return any(note.severity == "warning" and note.code != "interaction" for note in notes)


def batch(table: str, index: int, start: int) -> Counter[str]:
    experiments, columns = TABLES[table]
    experiment, rng = experiments[index], np.random.default_rng([list(TABLES).index(table), index, start])
    tally: Counter[str] = Counter()
    model, before = None, None
    for _ in range(BATCH):
        y, x = experiment.draw(rng)
        if model is None or x is not None:
            model = model_for(experiment, x)
        analysis = Analysis(model.layout.spec.responses[0], Options(), model.fit(y), "", [])
        checks, rejected = Checks(analysis), rejects(analysis, experiment.test)
        tally["rejects"] += rejected
        if "before" in columns:
            before = before or model_for(experiment, x, experiment.before)
            tally["before"] += rejects(replace(analysis, result=before.fit(y)), experiment.test)
        if "unwarned" in columns:
            tally["unwarned"] += rejected and not warns(checks.table_notes())
        if "analyze" in columns:
            tally["analyze"] += warns(checks.table_notes(planned_contrasts(analysis)[0]))
            tally["compare"] += warns(Record(checks, Request(experiment.test)).alone.notes)
            tally["diagnose"] += warns(diagnose(analysis).notes)
    return tally


def report(runs: int, jobs: int) -> bool:
    """Prints the tables. False if a test rejects, or a command warns, more than it may."""
    starts = range(0, runs, BATCH)
    total, holds = BATCH * len(starts), True
    for table, (experiments, columns) in TABLES.items():
        print(f"\n| Experiment | Test | {' | '.join(columns.values())} |\n|---|---|{'--:|' * len(columns)}")
        limits = {"unwarned": 0.06, "analyze": 0.1, "compare": 0.1, "diagnose": 0.1}
        limits |= {"rejects": 0.06} if table == "null" else {}
        for index, experiment in enumerate(experiments):
            tally: Counter[str] = Counter()
            for outcome in Workers(jobs).run(batch, [(table, index, start) for start in starts]):
                if isinstance(outcome, Exception):
                    raise outcome
                tally += outcome
            test = "Drug at the last time" if experiment.test == "last" else experiment.test
            rates = " | ".join(f"{100 * tally[key] / total:.1f}" for key in columns)
            print(f"| {experiment.title} | {test} | {rates} |", flush=True)
            holds &= all(tally[key] / total <= most + 3 * (most / total) ** 0.5 for key, most in limits.items())
    return holds
