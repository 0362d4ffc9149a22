"""Each error mean square, shrunk toward those of the other responses in its stratum (Smyth 2004).

A stratum's true variances are taken as draws from a scaled inverse chi-square with d0 df and scale s0^2. A mean square
s^2 on d df then becomes (d0 s0^2 + d s^2) / (d0 + d), on d0 + d df. The numbers are those of limma's eBayes.
"""

import numpy as np
import pandas as pd
from scipy import special

from hasse.arrays import Floats
from hasse.errors import Note, fault, info
from hasse.inference.many.table import add_q
from hasse.phrases import listing

FEWEST = 10  # responses, from which to judge how their variances differ
# As in limma, a mean square of zero counts as this share of the median.
_FLOOR = 1e-5
# Moderation is suggested for this many responses, with fewer error df than this.
_MANY, _FEW_DF = 100, 10


def prior(squares: Floats, df: Floats) -> tuple[float, float]:
    """d0 and s0^2, from the mean and the variance of log s^2."""
    from scipy import optimize

    squares = np.maximum(squares, _FLOOR * (np.median(squares) or 1))
    logs = np.log(squares) - special.digamma(df / 2) + np.log(df / 2)
    beyond_chance = logs.var(ddof=1) - special.polygamma(1, df / 2).mean()
    if beyond_chance <= 0:
        return np.inf, float(squares.mean())
    half = np.exp(optimize.brentq(lambda x: np.log(special.polygamma(1, np.exp(x)) / beyond_chance), -30, 60))
    return float(2 * half), float(np.exp(logs.mean() + special.digamma(half)) / half)


def moderate(table: pd.DataFrame, errors: dict[str, str]) -> list[Note]:
    """In place. `errors` names the error of each term; any other term is left with no test."""
    before, priors = table[["ms", "f"]].copy(), []
    table[["den_df", "f", "p"]] = np.nan
    for error in dict.fromkeys(errors.values()):
        own = table[(table["term"] == error) & (table["df"] > 0) & table["ms"].notna()].set_index("response")
        if len(own) < FEWEST:
            continue
        squares, df = own["ms"], own["df"].astype(float)
        d0, s0 = prior(squares.to_numpy(), df.to_numpy())
        shrunk = s0 + (squares - s0) * df / (d0 + df)
        rows = table.index[(table["term"].map(errors) == error) & table["response"].isin(own.index)]
        responses = table.loc[rows, "response"]
        raw, new, den_df = (responses.map(x) for x in (squares, shrunk, np.minimum(df + d0, df.sum())))
        f = before.loc[rows, "ms"].fillna(before.loc[rows, "f"] * raw) / new
        f = f.mask(table.loc[rows, "notes"].str.contains("constant-response"))
        table.loc[rows, "f"], table.loc[rows, "den_df"] = f, den_df.where(f.notna())
        table.loc[rows, "p"] = special.fdtrc(table.loc[rows, "df"].astype(float), den_df, f)
        if "se" in table:
            table.loc[rows, "se"] = table.loc[rows, "estimate"].abs() / np.sqrt(f)
        priors.append(f"{min(d0, df.sum()):.3g} df to {error}")
    if not priors:
        raise fault(f"fewer than {FEWEST} responses have an error to moderate", "leave out --moderate")
    table["notes"] = table["notes"].str.replace("zero-error", "").str.strip()
    add_q(table)
    message = f"Each error was shrunk toward those of the other responses, which adds {listing(priors)}."
    return [info("moderated", message)]


def suggestion(table: pd.DataFrame) -> list[Note]:
    if len(table) < _MANY or "epsilon" in table or table["ms"].isna().all():
        return []
    df = table["den_df"][(table["term"] != table["stratum"]) & (table["den_df"] < _FEW_DF)]
    if table["response"][df.index].nunique() < _MANY:
        return []
    message = (
        f"With only {df.median():.3g} error df, each response's variance is poorly known, and many real effects will "
        "be missed. If the responses are on one scale, --moderate borrows strength across them."
    )
    return [info("moderated", message)]
