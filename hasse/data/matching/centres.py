"""The values of the covariates at which to test and give means."""

import numbers
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from hasse.data.dataset import Dataset
from hasse.data.matching.numbers import LARGEST, on_scale
from hasse.errors import fault, warning
from hasse.phrases import did_you_mean


def centred(data: Dataset, at: Mapping[str, float] | None) -> Dataset:
    """Return the dataset with its covariates centred at the given values.

    A value is on the scale of the column, unless it is given for a transformed name such as `log(x)`.
    """
    if not at:
        return data
    covariates, notes = data.spec.first_powers, list(data.notes)
    centres: dict[str, float] = {}
    for text, value in at.items():
        named = [name for name, x in covariates.items() if text in (name, x.column)]
        if not named:
            fix = did_you_mean(str(text), covariates) if covariates else "declare it with `covariate`, or use --by"
            raise fault(f"--at needs a covariate, and {text} is not one", fix)
        for name in named:
            if not isinstance(value, numbers.Real) or not abs(value) < LARGEST:
                raise fault(f"{text} cannot be {value!r}", "give a number")
            centre = float(value if text == name else on_scale(np.array(float(value)), covariates[name]))
            if not np.isfinite(centre):
                raise fault(f"{name} does not exist at {text} = {value:g}", "give a value within the range of the data")
            if centre < np.fmin.reduce(data.covariates[name]) or centre > np.fmax.reduce(data.covariates[name]):
                message = (
                    f"{text} = {value:g} is outside the data, so these results rest on the lines staying straight."
                )
                notes.append(warning("extrapolation", message))
            centres[name] = centre
    return replace(data, spec=replace(data.spec, at=centres), notes=tuple(notes))
