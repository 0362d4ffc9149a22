"""The user's own words for the unit that a summary of curves makes. Frames, JSON and options call it Curve."""

import re
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

from hasse.errors import HasseError, Note
from hasse.language.series import series_spec
from hasse.language.spec import Spec
from hasse.render.document import Block, Details, Grid, Heading, Output, Paragraph
from hasse.render.maths import Maths

if TYPE_CHECKING:
    from hasse.data.dataset import Dataset
    from hasse.structure.diagrams import Poset


@dataclass(frozen=True)
class OwnWords:
    """Rewords finished output. It changes nothing unless the design has such a unit."""

    unit: str = ""
    factors: tuple[str, ...] = ()  # it is one combination of these

    @classmethod
    def of(cls, spec: Spec) -> Self:
        whole = spec.summarized or spec
        try:
            overs = dict.fromkeys(response.over for response in whole.responses if response.over)
            designs = [spec] if spec.summarized else [series_spec(whole, over) for over in overs]
        except HasseError:  # The analysis says what is wrong.
            return cls()
        made = {
            cls(unit, (*each.carried_by(unit), *each.factors[unit].parents))
            for each in designs
            for unit in each.units - whole.units
        }
        if len(made) != 1:
            return cls()
        return made.pop().sparing(re.sub(r"(?m)^\s*#.*", "", whole.text), *(x.name for x in whole.responses))

    @classmethod
    def of_data(cls, data: "Dataset") -> Self:
        words = cls.of(data.spec)
        labels = (str(name) for each in data.whole.labels.values() for name in each.names)
        return words.sparing(*labels, *data.whole.table.headers, data.whole.table.file) if words.unit else words

    def sparing(self, *theirs: str) -> Self:
        """Give up if a label, title or name of the user's has that word too, since the two cannot be told apart."""
        return self if all(self.text(text) == text for text in theirs) else type(self)()

    @property
    def name(self) -> str:
        return " × ".join(self.factors) if self.factors[1:] else f"{''.join(self.factors) or 'Whole'} series"

    def text(self, text: str) -> str:
        if isinstance(text, Maths):
            return text.reworded(self.text)
        return re.sub(rf"\b{re.escape(self.unit)}\b", lambda _: self.name, text) if self.unit else text

    def block(self, block: Block) -> Block:
        match block:
            case Heading() | Paragraph():
                return replace(block, text=self.text(block.text))
            case Grid():
                rows = [list(map(self.text, row)) for row in block.rows]
                return replace(block, headers=list(map(self.text, block.headers)), rows=rows)
            case Details():
                return replace(block, blocks=list(map(self.block, block.blocks)))
            case Note():
                return replace(block, message=self.text(block.message))
        return block

    def blocks(self, blocks: list[Block]) -> list[Block]:
        return list(map(self.block, blocks)) if self.unit else blocks

    def output(self, output: Output) -> Output:
        """Reword what people read, and leave what programs do."""
        return replace(output, blocks=self.blocks(output.blocks))

    def poset(self, poset: "Poset") -> "Poset":
        def pairs(edges: list[tuple[str, str]]) -> list[tuple[str, str]]:
            return [(self.text(above), self.text(below)) for above, below in edges]

        nodes = {
            self.text(name): replace(
                node,
                stratum=node.stratum and self.text(node.stratum),
                denominator=node.denominator and {self.text(error): k for error, k in node.denominator.items()},
            )
            for name, node in poset.nodes.items()
        }
        return replace(poset, nodes=nodes, edges=pairs(poset.edges), partial=pairs(poset.partial))
