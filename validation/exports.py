"""Run the exported R and statsmodels scripts on every example, and compare their F values and comparisons with ours.

    python validation/exports.py [EXAMPLE ...]

Each script is tried twice: reading the CSV file, and with the data written into it. A script that
gives other values must say in a comment that it cannot give the right test; else the exit code is 1.

F must agree to a relative 1e-3, and R's p-values of pairs to 1% or 0.002. aov and statsmodels cannot give tests that
need REML. lmer cannot where a variance estimate is negative, or under a `variance` or `correlation` line, and nlme has
its own df. None gives the tests of repeated measures, or of counts and proportions with random units.
"""

import json
import re
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import hasse

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"
ENDINGS = {
    "R": """
tables <- if (is.data.frame(result)) list(result) else result
if (inherits(result, "summary.aovlist")) tables <- lapply(result, `[[`, 1)
f <- unlist(lapply(tables, function(t) if (is.data.frame(t)) t$`F value`))
p <- if (exists("comparisons")) lapply(comparisons, function(table) I(table$p.value))
cat("\\n", jsonlite::toJSON(list(f = as.numeric(na.omit(f)), p = p), digits = NA))
""",
    "py": """
columns = [c for c in getattr(result, "columns", []) if c in ("f", "F")]
f = result[columns[0]].drop("Intercept", errors="ignore").dropna().tolist() if columns else []
print(str({"f": f, "p": {}}).replace("'", '"'))
""",
}


def printed(script: str, target: str) -> dict:
    """Return the F values of a script, and for each term the p-values of its comparisons."""
    kind, program = ("py", sys.executable) if target == "statsmodels" else ("R", "Rscript")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"script.{kind}")
        path.write_text(script + ENDINGS[kind])
        done = subprocess.run([program, path], capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return json.loads(done.stdout.splitlines()[-1])


def has_pairs(fit: hasse.Fit, script: str, term: str, theirs: list[float]) -> bool:
    """Tell whether a term's comparisons have our p-values. R integrates Dunnett's by simulation, to about 0.001."""
    asked = re.search(rf'\[\["{term}"\]\] <- emmeans::emmeans\(fit, ~ (\w+)(?: \| (\w+))?', script)
    names = {re.sub(r"\W", "_", name).strip("_"): name for text in fit.anova["term"] for name in text.split(":")}
    ours = fit.compare(*(names[name.strip("_")] for name in asked.groups() if name))["p"]
    return len(ours) == len(theirs) and np.allclose(np.sort(ours), np.sort(np.array(theirs, float)), 0.01, 0.002)


def main() -> int:
    warnings.simplefilter("ignore")
    failed = False
    for path in [EXAMPLES / f"{name}.hasse" for name in sys.argv[1:]] or sorted(EXAMPLES.glob("*.hasse")):
        design, file = hasse.load(path), path.with_suffix(".csv")
        response = design.fit(file).responses[-1]
        random = {*design.skeleton(file).query("random")["term"], "lack of fit"}  # No script tests these.
        table = (fit := design.fit(file, response)).anova
        ours = table["f"][~table["term"].isin(random) & (not response.startswith("survival("))].dropna()
        verdicts = []
        for target in ("aov", "lmer", "nlme", "statsmodels"):
            for data in (file, pd.read_csv(file)):
                try:
                    script = design.export(target, data, response=response)
                except hasse.HasseError:
                    verdicts.append(f"{target}: refused")
                    continue
                try:
                    theirs = printed(script, target)
                except RuntimeError as error:
                    if "fit is singular" not in str(error):
                        raise
                    verdicts.append(f"{target}: stops at the empty cells")
                    continue
                same = all(np.isclose(theirs["f"], f, rtol=1e-3).any() for f in ours)
                pairs = [has_pairs(fit, script, term, p) for term, p in (theirs["p"] or {}).items()]
                verdict = (
                    "same" if same and all(pairs) else "says it cannot" if "cannot give" in script else "DIFFERENT"
                )
                verdict += f" ({sum(pairs)} of {len(pairs)} terms' comparisons)" * bool(pairs)
                verdicts.append(f"{target}: {verdict if len(ours) else 'runs'}")
                failed |= verdict.startswith("DIFFERENT")
        print(f"{path.stem:12}", "; ".join(dict.fromkeys(verdicts)), flush=True)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
