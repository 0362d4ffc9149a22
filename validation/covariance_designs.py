"""Random designs with variances by group, correlations and slopes, each with the same model for R."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

COURSE = "treatment A; intrinsic T; unit M; unit V in M; randomize A on M; observe T on V; response y; "
BLOCKED = COURSE.replace("unit M;", "unit B; unit M in B;") + "model - T:B; "
LINES = "treatment A; unit M; unit V in M; randomize A on M; covariate x; response y; "
SAMPLES = "treatment A; unit M; unit V in M; randomize A on M; response y; "


@dataclass(frozen=True)
class Kind:
    design: str
    fixed: str
    nlme: str = ""  # the arguments of lme or gls
    lmer: str = ""  # the random terms, for pbkrtest
    gaps: bool = False


KINDS = {
    "ar1": Kind(COURSE + "correlation ar1 over T", "A*T", "random = ~1|M, correlation = corAR1(0.3, form = ~t|M)"),
    "ar1 alone": Kind(
        COURSE + "correlation ar1 over T; model A*T - M", "A*T", "correlation = corAR1(0.3, form = ~t|M)"
    ),
    "ar1, unequal gaps": Kind(
        COURSE + "correlation ar1 over T", "A*T", "random = ~1|M, correlation = corCAR1(0.5, form = ~t|M)", gaps=True
    ),
    "ar1 in blocks": Kind(
        BLOCKED + "correlation ar1 over T", "A*T", "random = ~1|B/M, correlation = corAR1(0.3, form = ~t|B/M)"
    ),
    "heterogeneous ar1": Kind(
        COURSE + "correlation ar1 over T; variance by T; model A*T - M",
        "A*T",
        "correlation = corAR1(0.3, form = ~t|M), weights = varIdent(form = ~1|T)",
    ),
    "unstructured": Kind(
        COURSE + "correlation unstructured over T",
        "A*T",
        "correlation = corSymm(form = ~t|M), weights = varIdent(form = ~1|T)",
    ),
    "variance by group": Kind(
        SAMPLES + "variance by A",
        "A",
        "random = ~1|M, weights = varIdent(form = ~1|A)",
        "(1|M) + (0 + a1|row) + (0 + a2|row)",
    ),
    "unit variance by group": Kind(
        SAMPLES + "variance M by A", "A", "random = list(M = pdDiag(~0 + A))", "(0 + a0|M) + (0 + a1|M) + (0 + a2|M)"
    ),
    "random slopes": Kind(LINES + "model A*x + M:x", "A*x", "random = ~x|M", "(x|M)"),
    "random slopes, crossed": Kind(
        "treatment A; unit M; unit I; randomize A on M; covariate x; response y; model A*x + M:x - A:I",
        "A*x",
        lmer="(x|M) + (1|I)",
    ),
}


def draw(seed: int) -> tuple[str, pd.DataFrame]:
    """The kinds take turns. Between 5% and 20% of the rows are lost."""
    rng, name = np.random.default_rng(seed), list(KINDS)[seed % len(KINDS)]
    units, times = 3 * int(rng.integers(5, 10)), int(rng.integers(4, 6 if name == "unstructured" else 8))
    unit, step = np.divmod(np.arange(units * times), times)
    t = 1 + np.arange(times) * 1.0
    if KINDS[name].gaps:
        t = 1 + np.cumsum([0, 1, *rng.choice([1.5, 2, 3.25], times - 2)])
    group = unit % 3
    errors = rng.standard_normal((units, times))
    if "correlation" in KINDS[name].design:
        errors = errors @ np.linalg.cholesky(rng.uniform(0.2, 0.7) ** np.abs(t[:, None] - t)).T
        errors *= np.exp(0.2 * t) if name in ("heterogeneous ar1", "unstructured") else 1
    x = step + rng.uniform(-0.4, 0.4, len(step)) * (seed % 4 < 2)
    y = errors.ravel() * (1 + group if name == "variance by group" else 1) + 0.4 * group + 0.1 * group * step
    y += rng.uniform(0.3, 1.5) * rng.standard_normal(units)[unit] * (1 + group if name.startswith("unit") else 1)
    y += rng.standard_normal(units)[unit // 3] if "blocks" in name else 0
    y += rng.uniform(0.05, 0.6) * rng.standard_normal(units)[unit] * x if "slopes" in name else 0
    y += rng.standard_normal(times)[step] if "crossed" in name else 0
    columns = {"A": group, "B": unit // 3, "M": unit, "I": step, "T": t[step], "x": x.round(3), "y": y.round(3)}
    frame = pd.DataFrame(columns)
    return name, frame[rng.random(len(frame)) > rng.uniform(0.05, 0.2)].reset_index(drop=True)
