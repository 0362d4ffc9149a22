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
# A trend through fewer responses than this is itself unsure, so its prior is given fewer df than limma gives it.
_SURE_TREND = 150
# Moderation is suggested for this many responses, with fewer error df than this.
_MANY, _FEW_DF = 100, 10


def log_variances(squares: Floats, df: Floats) -> Floats:
    """Return unbiased estimates of the logs of the true variances."""
    return np.log(_off_zero(squares)) - special.digamma(df / 2) + np.log(df / 2)


def _off_zero(squares: Floats) -> Floats:
    return np.maximum(squares, _FLOOR * (np.median(squares) or 1))


def prior(squares: Floats, df: Floats, trend: Floats | None = None) -> tuple[float, Floats]:
    """Return d0 and each response's s0^2, from the mean and the variance of log s^2.

    `trend` has orthonormal columns.
    """
    from scipy import optimize

    logs = log_variances(squares, df)
    centre, spent = (np.full(len(logs), logs.mean()), 1) if trend is None else (trend @ (logs @ trend), trend.shape[1])
    beyond_chance = np.var(logs - centre, ddof=spent) - special.polygamma(1, df / 2).mean()
    if beyond_chance <= 0:
        return np.inf, np.full(len(logs), _off_zero(squares).mean()) if trend is None else np.exp(centre)
    half = np.exp(optimize.brentq(lambda x: np.log(special.polygamma(1, np.exp(x)) / beyond_chance), -30, 60))
    return float(2 * half), np.exp(centre + special.digamma(half)) / half


def shrunk(squares: Floats, df: Floats, trend: Floats | None = None) -> tuple[Floats, Floats, float]:
    """Return the moderated mean squares, their df, and the df that the prior adds."""
    d0, s0 = prior(squares, df, trend)
    added = np.full(len(df), d0)
    if trend is not None and len(df) < _SURE_TREND:
        # A log variance on d df has a variance near 2 / d. That of the trend counts twice, since d0 is as unsure.
        of_trend = np.sum(trend**2, axis=1) * (special.polygamma(1, df / 2).mean() + special.polygamma(1, d0 / 2))
        added = 1 / (1 / d0 + of_trend)
    return s0 + (squares - s0) * df / (added + df), np.minimum(df + added, df.sum()), min(np.median(added), df.sum())


def moderate(table: pd.DataFrame, errors: dict[str, str]) -> dict[str, float]:
    """Moderate the table in place, and return the df added to each error.

    `errors` names each term's error; any other term is left with no test.
    """
    before, added = table[["ms", "f"]].copy(), {}
    table[["den_df", "f", "p"]] = np.nan
    for error in dict.fromkeys(errors.values()):
        error_rows = table[(table["term"] == error) & (table["df"] > 0) & table["ms"].notna()].set_index("response")
        if len(error_rows) < FEWEST:
            continue
        squares, df, added[error] = shrunk(error_rows["ms"].to_numpy(), error_rows["df"].to_numpy(dtype=float))
        rows = table.index[(table["term"].map(errors) == error) & table["response"].isin(error_rows.index)]
        responses = table.loc[rows, "response"]
        raw, new, den_df = (responses.map(pd.Series(x, error_rows.index)) for x in (error_rows["ms"], squares, df))
        f = before.loc[rows, "ms"].fillna(before.loc[rows, "f"] * raw) / new
        f = f.mask(table.loc[rows, "notes"].str.contains("constant-response"))
        table.loc[rows, "f"], table.loc[rows, "den_df"] = f, den_df.where(f.notna())
        table.loc[rows, "p"] = special.fdtrc(table.loc[rows, "df"].astype(float), den_df, f)
        if "se" in table:
            table.loc[rows, "se"] = table.loc[rows, "estimate"].abs() / np.sqrt(f)
    if not added:
        raise fault(f"fewer than {FEWEST} responses have an error to moderate", "leave out --moderate")
    table["notes"] = table["notes"].str.replace("zero-error", "").str.strip()
    add_q(table)
    return added


def moderated_note(added: dict[str, float]) -> Note:
    priors = listing(f"{df:.3g} df to {error}" for error, df in added.items())
    return info("moderated", f"Each error was shrunk toward those of the other responses, which adds {priors}.")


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
