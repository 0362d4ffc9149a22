"""Ranks, scaled so that a mean is a relative effect (Brunner and Puri 2001)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hasse.arrays import Floats
from hasse.families.family import Cells, Extra
from hasse.families.normal import Normal
from hasse.families.response import Response


@dataclass(frozen=True)
class Rank(Normal):
    shares_variance = False
    name, forms = "rank", ("rank({y})",)
    transformable = as_it_stands = False
    scripted = "(mid-rank - 1/2) / n for each value"
    order_only = ranked = True
    interaction_caveat = (
        "An interaction of ranks is not one of the values: effects that simply add can give one, and a real one can "
        "be hidden"
    )
    no_power = "a difference in ranks depends on the shape of the values; for normal ones the power is nearly the same"

    def read(self, cells: Cells, response: Response) -> Floats:
        """(Mid-rank - 1/2) / n: the share of the values that are smaller, with ties counted as half."""
        values = cells.numbers()
        ordered = np.sort(values[cells.once() & ~np.isnan(values)])
        below, upto = np.searchsorted(ordered, values, "left"), np.searchsorted(ordered, values, "right")
        return np.where(np.isnan(values), np.nan, (below + upto) / (2 * max(len(ordered), 1)))

    def written(self, response: Response) -> str:
        return f"rank({response.column})"

    def back_sentence(self, response: Response) -> str:
        return (
            f"Each mean is a relative effect: the chance that a {response.column} from that group is above one from "
            "the whole experiment. The medians are those of the values themselves."
        )

    def beside_means(
        self, estimates: Floats, groups: list[Floats], raw: Callable[[], list[Floats]]
    ) -> dict[Extra, Floats]:
        return {Extra("median", "Median"): np.array([np.median(values) if len(values) else np.nan for values in raw()])}
