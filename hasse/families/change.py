"""A measurement less its baseline, which is in a second column."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from hasse.families.family import Cells
from hasse.families.normal import Normal

if TYPE_CHECKING:
    from hasse.arrays import Floats
    from hasse.families.response import Response


@dataclass(frozen=True)
class Change(Normal):
    name, joiner, forms, needs_second = "change", "from", ("change({y} from baseline)",), True
    transformable = as_it_stands = False

    def read(self, cells: Cells, response: "Response") -> "Floats":
        return cells.numbers() - cells.sizes()

    def written(self, response: "Response") -> str:
        return f"change({response.column} from {response.size})"

    def formula(self, first: str, second: str) -> str:
        return f"{first} - {second}"

    def axis(self, response: "Response") -> str:
        return f"Change in {response.column}"
