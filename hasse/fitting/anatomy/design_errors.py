"""What the design tests each term against, for fits that have no mean squares of their own."""

from dataclasses import dataclass

from hasse.data.layout import Layout
from hasse.fitting.anatomy.actual_skeleton import survey
from hasse.fitting.error_df import TermDf
from hasse.fitting.fixed.hypotheses import FixedPart
from hasse.fitting.rows import Weights


@dataclass(frozen=True)
class Error:
    denominator: Weights | None
    df: TermDf
    lacking: tuple[str, ...]  # the random terms that it needs, and that have no df


def design_errors(layout: Layout, fixed: FixedPart, strata: dict[str, str]) -> dict[str, Error]:
    """Return the error of each fixed term. `layout` may have only some of the rows of `fixed`."""
    lines = survey(layout, fixed=fixed if layout is fixed.layout else None).by_name
    errors = {}
    for name in fixed.tested:
        line, stratum, columns = lines.get(name), lines[strata[name]], fixed.columns[name]
        if line and not line.term.random and (line.denominator or line.lacking):
            fewest = min((lines[error].df or 1 for error in line.denominator or ()), default=1)
            errors[name] = Error(line.denominator, TermDf(columns, line.den_df or None, fewest), line.lacking)
        else:
            error = stratum.term.name
            df = TermDf(columns, stratum.df or None, stratum.df or 1)
            errors[name] = Error({error: 1}, df, () if stratum.df else (error,))
    return errors
