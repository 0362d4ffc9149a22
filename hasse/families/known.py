"""The families that a design file may name."""

from functools import cache

from hasse.families.change import Change
from hasse.families.family import Family


@cache
def families() -> dict[str, Family]:
    # Imported late, since they bring in numpy, which a design of measurements does not need until it has data.
    from hasse.families.count import Count
    from hasse.families.fraction import Fraction
    from hasse.families.ordinal import Ordinal
    from hasse.families.proportion import Proportion
    from hasse.families.rank import Rank

    return {family.name: family for family in (Count(), Proportion(), Fraction(), Ordinal(), Rank(), Change())}
