"""Effect sizes of the fixed terms, each against its own error."""

from hasse.arrays import Row
from hasse.fitting.result import Result
from hasse.inference.distributions import increasing_root, noncentral_f_tail
from hasse.inference.means import check_level

SIZE_COLUMNS = (
    "term", "stratum", "eta2", "omega2", "partial_eta2", "partial_eta2_lower", "partial_eta2_upper",
    "f2", "f2_lower", "f2_upper",
)  # fmt: skip


def effect_sizes(result: Result, level: float = 0.95) -> list[Row]:
    check_level(level)
    random = {term.name for term in result.layout.terms.random}
    total = float(result.y.var()) * len(result.y)
    table = []
    for row in (row for row in result.anova if row["term"] not in random):
        sizes = dict.fromkeys(SIZE_COLUMNS) | {key: row[key] for key in ("term", "stratum", "eta2")}
        table.append(sizes)
        if (f := row["f"]) is None:
            continue
        df, den_df = row["df"], row["den_df"]
        found = {"": f * df / den_df}
        if row["ss"] is not None and f:
            error = row["ms"] / f
            sizes["omega2"] = (row["ss"] - df * error) / (total + error)
        # Only an exact test has a noncentral F distribution to invert.
        exact = row["f2"] is not None and (row.get("epsilon") or 1) == 1
        for end, tail in (("_lower", (1 - level) / 2), ("_upper", (1 + level) / 2)) if exact else ():
            found[end] = _noncentrality(f, df, den_df, tail) / den_df
        for end, f2 in found.items():
            sizes |= {f"f2{end}": f2, f"partial_eta2{end}": f2 / (1 + f2)}
    return table


def _noncentrality(f: float, df: int, den_df: float, tail: float) -> float:
    return increasing_root(lambda ncp: noncentral_f_tail(f, df, den_df, ncp), tail)
