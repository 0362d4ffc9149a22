"""Compare REML tests on random unbalanced designs with lmerTest and pbkrtest.

    python validation/against_r.py [--cases 300] [--store tests/reference/lmer.json]

Every F and denominator df of Types I, II and III is compared. A difference beyond 1e-4 must have
a cause that the script can confirm; otherwise it exits with 1.

The designs are nested, crossed, split and strip plots, with fixed blocks, incomplete blocks, random factors or a
covariate. A third have the response multiplied by 1e-6, and a third by 1e6. The first 30, with R's answers, are in the
tests.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from random_designs import Case, make_case

import hasse

TOLERANCE = 1e-4
METHODS = [(ddf, ss) for ddf in ("kenward-roger", "satterthwaite") for ss in (1, 2, 3)]


def ours(case: Case) -> dict[str, Any]:
    design = hasse.parse(case.design)
    found: dict[str, Any] = {}
    for ddf, ss in METHODS:
        fit = design.fit(case.data, method="reml", ddf=ddf, ss=ss, quasi_f="difference")
        found[f"{ddf} {ss}"] = {row.term: [row.df, row.den_df, row.f] for row in fit.anova.itertuples()}
        found[f"{ddf} {ss} notes"] = [note.code for note in fit.notes]
    variances = dict(zip(fit.variances["term"], fit.variances["estimate"], strict=True))
    return found | {"ratios": [variances[name] / fit.variances["estimate"].iloc[-1] for name in case.random]}


def from_r(requests: list[dict[str, Any]]) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        question, answer = Path(folder, "cases.json"), Path(folder, "answers.json")
        question.write_text(json.dumps(requests))
        subprocess.run(["Rscript", Path(__file__).with_suffix(".R"), question, answer], check=True)
        return json.loads(answer.read_text())


def agree(first: list[float], second: list[Any] | None) -> bool:
    return bool(second) and "NA" not in (second or []) and np.allclose(first, np.array(second, float), TOLERANCE, 1e-7)


def verdict(mine: dict[str, Any], theirs: dict[str, Any], method: str, term: str) -> str:
    value, unscaled = mine[method][term], theirs["unscaled"]
    if agree(value, theirs["given"].get(method, {}).get(term)):
        return "agree"
    if agree(value, unscaled.get(method, {}).get(term)):
        return "R's answer changes with the response's units; we agree with its answer in plain units"
    if method.startswith("satterthwaite"):
        same_rows = unscaled[f"orthonormal {method[-1]}"][term]
        if agree(value, same_rows):
            return "lmerTest's Satterthwaite df depend on how the hypothesis is written; we agree for orthonormal rows"
        if same_rows[1] == 2 > value[1] and agree(value[::2], same_rows[::2]):
            return "an axis has under 2 df; lmerTest reports 2 and we report that axis's df"
    if unscaled["shortfall"] > 1e-7:
        return "lmer stopped short: its own criterion is better at our estimates"
    if "few-df" in mine[f"{method} notes"]:
        return "pbkrtest's scaling breaks down at so few df; we say so and fall back"
    return "UNEXPLAINED"


def main() -> int:
    warnings.simplefilter("ignore", hasse.HasseWarning)
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--cases", type=int, default=300)
    parser.add_argument("--store", type=Path, help="write the first 30 cases with R's answers here")
    args = parser.parse_args()
    cases = [make_case(seed) for seed in range(args.cases)]
    results = [ours(case) for case in cases]
    requests = [
        vars(case) | {"data": case.data.to_dict("list"), "ratios": mine["ratios"]}
        for case, mine in zip(cases, results, strict=True)
    ]
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(from_r, [requests[: len(cases) // 2], requests[len(cases) // 2 :]])
    answers = first["answers"] + second["answers"]
    tally: Counter[tuple[str, str]] = Counter()
    for case, mine, theirs in zip(cases, results, answers, strict=True):
        for ddf, ss in METHODS:
            for term, value in mine[method := f"{ddf} {ss}"].items():
                tally[ddf, found := verdict(mine, theirs, method, term)] += 1
                if found == "UNEXPLAINED":
                    unscaled = theirs["unscaled"]
                    print(case.name, method, term, value, unscaled.get(method, {}).get(term), unscaled["shortfall"])
    at_zero = sum(0 in mine["ratios"] for mine in results)
    print(f"{len(cases)} designs, {at_zero} with a variance at zero; {first['versions']}")
    for (ddf, found), count in sorted(tally.items()):
        print(f"{ddf:14}{count:6}  {found}")
    if args.store:
        stored = [
            {key: request[key] for key in ("name", "design", "scale", "data")} | {"r": theirs["unscaled"]}
            for request, theirs in zip(requests[:30], answers, strict=False)
        ]
        source = f"Simulated data. Answers from validation/against_r.py with {first['versions']}, on y / scale."
        lines = ",\n".join(json.dumps(case, separators=(",", ":")) for case in stored)
        args.store.write_text(f'{{"source": {json.dumps(source)}, "cases": [\n{lines}\n]}}\n')
    return int(any(found == "UNEXPLAINED" for _, found in tally))


if __name__ == "__main__":
    sys.exit(main())
