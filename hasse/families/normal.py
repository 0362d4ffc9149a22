"""A measurement that is normal, after any transformation."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from hasse.families.family import Cells, Family

if TYPE_CHECKING:
    from hasse.arrays import Floats
    from hasse.families.response import Response


@dataclass(frozen=True)
class Normal(Family):
    shares_variance = True
    name = "measurement"
    transformable = as_it_stands = True

    def read(self, cells: Cells, response: "Response") -> "Floats":
        return cells.transformed()

    def written(self, response: "Response") -> str:
        return f"{response.transform}({response.shifted})" if response.transform else response.shifted

    def scale(self, response: "Response") -> str | None:
        return response.transform

    def axis(self, response: "Response") -> str:
        return response.name

    def ratio_noun(self, response: "Response") -> str:
        return "odds" if response.transform == "logit" else "geometric mean"

    def ratio_title(self) -> str:
        return "Ratio"

    def back_sentence(self, response: "Response") -> str:
        return "Back-transformed means estimate medians on the original scale, not arithmetic means."


NORMAL = Normal()
