"""A measurement that is normal, after any steps that derive it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from hasse.families.family import Cells, Declared, Family
from hasse.families.wording import GEOMETRIC_MEANS, ODDS, Wording

if TYPE_CHECKING:
    from hasse.arrays import Floats


@dataclass(frozen=True)
class Normal(Family):
    name = "measurement"
    transformable = shares_variance = True

    def written(self, first: str, second: str | None) -> str:
        return first

    def wording(self, response: Declared) -> Wording:
        return Wording(
            axis=response.name,
            ratio=ODDS if response.transform == "logit" else GEOMETRIC_MEANS,
            back_sentence="Back-transformed means estimate medians on the original scale, not arithmetic means.",
        )

    def read(self, cells: Cells, response: Declared) -> "Floats":
        return cells.derived()


NORMAL = Normal()
