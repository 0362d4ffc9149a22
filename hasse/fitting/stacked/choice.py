"""The stack that gives a model's own tests, if there is one."""

from collections.abc import Iterator

import numpy as np

from hasse.arrays import Floats
from hasse.data.layout import Layout
from hasse.fitting.generalized.model import PseudoLikelihood
from hasse.fitting.mixed.model import Reml
from hasse.fitting.model import Model
from hasse.fitting.result import Options
from hasse.fitting.stacked.gaps import Gaps
from hasse.fitting.stacked.generalized import GeneralizedStack
from hasse.fitting.stacked.normal import NormalStack
from hasse.fitting.stacked.stack import Stack, Tested


def stack_of(model: Model) -> Stack | None:
    if type(model) is PseudoLikelihood and not (model.unknown or any(e.lacking for e in model.errors.values())):
        stack = GeneralizedStack(model)
        return stack if stack.size and model.layout.n > model.fixed.rank and not model.seeks_least_dispersion else None
    return _normal_stack(model) if isinstance(model, Reml) else None


def _normal_stack(model: Reml) -> NormalStack | None:
    stack = NormalStack(model)
    return stack if stack.size and not (model.unknown or model.options.unbounded) else None


def gaps_of(layout: Layout, options: Options) -> Gaps | None:
    """Return the way to stack responses that each lack some of this layout's rows, if there is one."""
    terms = layout.terms
    if layout.linked or terms.structures or terms.repeated or options.restricted:
        return None
    stack = _normal_stack(Reml(layout, options))
    return gaps if stack and (gaps := Gaps(stack)).possible else None


def in_stacks(stack: Stack, values: Floats) -> Iterator[tuple[int, Tested]]:
    """Yield the tests of each stack of responses, after the place of its first. One that breaks down is left out."""
    for start in range(0, values.shape[1], stack.size):
        try:
            with np.errstate(all="ignore"):  # Responses that are not settled may give anything.
                tested = stack.tests(values[:, start : start + stack.size])
        except np.linalg.LinAlgError:
            continue
        yield start, tested
