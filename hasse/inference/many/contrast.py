"""One contrast's estimate for each of many responses."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from hasse.arrays import Floats, Ints
from hasse.errors import HasseError, fault
from hasse.fitting.estimates import Estimates
from hasse.fitting.model import Model
from hasse.fitting.rows import Label
from hasse.inference.contrasts import Question, answer, contrast_questions
from hasse.inference.many.table import Rows, error_of
from hasse.language.spec import Contrast

_LEVEL = 0.95


@dataclass(frozen=True)
class Weights:
    """A contrast that lies in one stratum, as a weight for each row."""

    name: str
    weights: Floats
    error: str

    @property
    def size(self) -> float:
        """Its variance, over the mean square of its error."""
        return float(self.weights @ self.weights)

    @property
    def line(self) -> Label:
        return Label(term=self.name, stratum=self.error, df=1, denominator={self.error: 1})


def _questions(estimates: Estimates, contrast: Contrast) -> list[Question]:
    questions = contrast_questions(estimates.fixed, contrast)
    if questions[1:] or len(questions[0].weights) > 1:
        raise fault(f'"{contrast.name}" has several df, and so no one estimate', "give a single contrast")
    return questions


def _trial(model: Model) -> Floats:
    return np.random.default_rng(0).standard_normal(model.layout.n)


def weights_of(model: Model, contrast: Contrast) -> Weights | None:
    """Return the contrast's weights, or None unless the model's tests are exact.

    That does not depend on the response, so any will do to find out.
    """
    if not model.batch or not (result := model.fit(_trial(model))).has_estimates:
        return None
    questions, fixed = _questions(result.estimates, contrast), result.estimates.fixed
    (row,) = answer(result.estimates, questions)[0]
    if not (row["ss"] and row["f"]) or "epsilon" in row:
        return None
    errors = [
        line["term"] for line in result.anova if line["ms"] and np.isclose(line["ms"], row["ss"] / row["f"], 1e-9, 0)
    ]
    weights = fixed.matrix.times(fixed.white @ (questions[0].rows[0] @ fixed.white))
    return Weights(contrast.name, weights, errors[0]) if errors else None


def exact_contrast(contrast: Weights, tested: Rows, values: Floats) -> Rows:
    """Return the contrast's row for all the responses at once. `tested` has the table of the same responses."""
    error = [line["term"] for line in tested.lines].index(contrast.error)
    estimate, df = contrast.weights @ values, tested.lines[error]["df"]
    ms = estimate**2 / contrast.size
    with np.errstate(all="ignore"):
        f = np.where(tested.numbers["ms"][error] > 0, ms / tested.numbers["ms"][error], np.nan)
    numbers = {"estimate": estimate, "ss": ms, "ms": ms, "f": f, "den_df": df + 0 * f, "p": special.fdtrc(1, df, f)}
    numbers["se"] = np.sqrt(contrast.size * tested.numbers["ms"][error])
    return Rows(tested.members, [contrast.line], {k: x[None] for k, x in numbers.items()}, tested.n, tested.method, "")


def fitted_contrast(model: Model, contrast: Contrast, values: Floats, members: Ints) -> Rows:
    """Return the contrast's row for each response, fitting one at a time."""
    numbers = {
        key: np.full((1, len(members)), np.nan) for key in ("estimate", "se", "lower", "upper", "den_df", "f", "p")
    }
    line, method = Label(term=contrast.name, stratum="", df=1, denominator=None), None
    for i, y in enumerate(values.T):
        try:
            estimates = (result := model.fit(y)).estimates
        except (HasseError, np.linalg.LinAlgError):
            continue  # Its other rows say why.
        (row,), method = answer(estimates, _questions(estimates, contrast), _LEVEL)[0], result.method.name
        for key, column in numbers.items():
            column[0, i] = row.get(key)
        term_rows = [each for each in result.anova if each["term"] == row["term"] and each["den_df"] == row["den_df"]]
        if term_rows and len(contrast.factors) == 1 and (error := error_of(term_rows[0])):
            line = Label(term=contrast.name, stratum=term_rows[0]["stratum"], df=1, denominator={error: 1})
    return Rows(members, [line], numbers, model.layout.n, method, "")


def add_limits(table: pd.DataFrame, anew: bool) -> None:
    """Add confidence limits to the table, in place. Unless `anew`, those that a fit gave are kept."""
    with np.errstate(all="ignore"):
        half = special.stdtrit(table["den_df"], (1 + _LEVEL) / 2) * table["se"]
    for key, limit in (("lower", table["estimate"] - half), ("upper", table["estimate"] + half)):
        table[key] = limit if anew else table[key].fillna(limit)
