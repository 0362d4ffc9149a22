"""Residuals for checking: one for each unit of a stratum, with its leverage."""

from dataclasses import dataclass

import numpy as np

from hasse.arrays import Bools, Floats
from hasse.fitting.result import Result
from hasse.structure.terms import Term
from hasse.tolerances import NEGLIGIBLE


@dataclass(frozen=True)
class UnitResiduals:
    values: Floats
    shares: Floats  # each one's variance over the stratum's; they add up to the df

    @property
    def df(self) -> int:
        return round(self.shares.sum())

    @property
    def free(self) -> Bools:
        """The units whose residuals the layout does not force to zero, as it does for a variety that is grown once."""
        return self.shares > NEGLIGIBLE


def unit_residuals(result: Result, stratum: Term) -> UnitResiduals:
    by_row, units = result.residuals[stratum.name], result.layout.part(stratum)
    if by_row.share is not None:
        values = by_row.residual if by_row.whitened is None else by_row.whitened * result.y.std()
        return UnitResiduals(values[units.first], by_row.share[units.first] * units.sizes)
    # REML's predictions are shrunken and have no simple distribution. Put back what lies below, and refit.
    terms = result.layout.terms.by_name
    below = np.sum(
        [x.residual for name, x in result.residuals.items() if stratum.factors <= terms[name].factors], axis=0
    )
    projection = result.layout.projection_above(stratum)
    return UnitResiduals(projection.residuals(units.means(below)), projection.shares)
