"""Mean squares for responses that have lost values from an orthogonal layout, so that they too can be moderated.

Each lost value gets a covariate of its own (Bartlett 1937), which is fitted in the finest stratum that has information
on it. Tests in the finest stratum are then exact. Those above use the values estimated below, so that a mouse with a
lost sample counts by the mean of its others. A whole unit that is lost costs one df in its own stratum.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from hasse.arrays import Bools, Floats, Ints
from hasse.data.partition import Partition
from hasse.fitting.model import Model
from hasse.fitting.rows import Label
from hasse.inference.many.contrast import Weights
from hasse.inference.many.table import Rows, error_of

# A combination of the covariates, of length 1, has no information in a stratum if its part there is shorter.
_NO_PART = 1e-7


@dataclass(frozen=True)
class Sweeps:
    lines: list[Label]
    parts: dict[str, Partition]  # the coarsest first
    method: str

    @classmethod
    def of(cls, model: Model) -> Self | None:
        """Return the model's sweeps, or None unless sweeping out each term's means in turn gives its table."""
        layout, lines = model.layout, model.labels()
        df = {line["term"]: line["df"] for line in lines}
        if not (model.batch and model.batch.method.by_strata) or not df.keys() <= layout.terms.by_name.keys():
            return None
        parts = {name: layout.part(layout.terms.by_name[name]) for name in df}
        held = {name: sum(df[other] for other in df if part.refines(parts[other])) for name, part in parts.items()}
        if len(df) < len(lines) or any(held[name] != part.count - 1 for name, part in parts.items()):
            return None
        return cls(lines, dict(sorted(parts.items(), key=lambda each: each[1].count)), model.batch.method.name)

    def rows(self, values: Floats, present: Bools, members: Ints, contrast: Weights | None) -> Rows:
        count, lost = len(members), np.flatnonzero(~present)
        # The responses, and then the covariates.
        whole = np.hstack([np.where(present[:, None], values, 0), np.arange(len(present))[:, None] == lost])
        rest, effects = whole - whole.mean(axis=0), {}
        for name, part in self.parts.items():
            effects[name] = part.means(rest)[part.codes]
            rest = rest - effects[name]
        lines = {line["term"]: line.copy() for line in self.lines} | (
            {contrast.name: contrast.line} if contrast else {}
        )
        columns = {key: {name: np.full(count, np.nan) for name in lines} for key in ("ss", "estimate")}
        responses, free = np.split(np.eye(count + len(lost)), [count], axis=1)
        errors = [name for name in self.parts if lines[name]["stratum"] == name]
        for error in errors[::-1]:
            filled, left, spread = _fitted(effects[error], responses, free)
            columns["ss"][error] = residual = np.sum((effects[error] @ filled) ** 2, axis=0)
            lines[error]["df"] -= free.shape[1] - left.shape[1]
            for name in (name for name in self.parts if name not in errors and error_of(lines[name]) == error):
                both = effects[name] + effects[error]
                without, still_left, _ = _fitted(both, responses, free)
                if still_left.shape[1] == left.shape[1]:  # Otherwise a group is empty.
                    columns["ss"][name] = np.maximum(np.sum((both @ without) ** 2, axis=0) - residual, 0)
            if (
                contrast
                and contrast.error == error
                and np.abs((on := contrast.weights @ whole) @ left).sum() < _NO_PART
            ):
                columns["estimate"][contrast.name] = estimate = on @ filled
                columns["ss"][contrast.name] = estimate**2 / (contrast.size + np.sum((on @ spread) ** 2))
            responses, free = filled, left
        return self._table(lines, columns, members, int(present.sum()), errors)

    def _table(
        self, lines: dict[str, Label], columns: dict[str, dict[str, Floats]], members: Ints, n: int, errors: list[str]
    ) -> Rows:
        names, ss = list(lines), np.array(list(columns["ss"].values()))
        df = np.array([[float(line["df"]) or np.nan] for line in lines.values()])
        against = [names.index(error_of(lines[name]) or name) for name in names]
        untested = np.array([[name in errors or not error_of(lines[name])] for name in names])
        with np.errstate(all="ignore"):
            f = np.where(untested, np.nan, ss / df / (ss / df)[against])
        numbers = {
            "ss": ss,
            "ms": ss / df,
            "f": f,
            "den_df": df[against] + 0 * f,
            "p": special.fdtrc(df, df[against], f),
        }
        if len(lines) > len(self.lines):
            numbers["estimate"] = np.array(list(columns["estimate"].values()))
        codes = np.where(np.isnan(ss) & ~untested, "missing-data not-estimable", "missing-data").astype(object)
        return Rows(members, list(lines.values()), numbers, n, self.method, codes)


def _fitted(part: Floats, responses: Floats, free: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the responses adjusted by the free covariates, those still free, and a root of the others' variance.

    All are combinations of the columns of `part`.
    """
    left, lengths, right = np.linalg.svd(part @ free, full_matrices=False)
    known = lengths > _NO_PART
    spread = free @ (right[known].T / lengths[known])
    return responses - spread @ (left[:, known].T @ (part @ responses)), free @ right[~known].T, spread
