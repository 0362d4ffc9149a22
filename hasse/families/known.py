"""The families that a design file may name."""

from functools import cache

from hasse.families.change import Change
from hasse.families.family import Family


@cache
def families() -> dict[str, Family]:
    # Imported late, since they bring in numpy, which a design of measurements does not need until it has data.
    from hasse.families.count import Count
    from hasse.families.proportion import Proportion

    return {family.name: family for family in (Count(), Proportion(), Change())}
