"""A measured column, with its family or transformation."""

from typing import TYPE_CHECKING, NamedTuple

from hasse.errors import Span
from hasse.families.family import Family
from hasse.families.normal import NORMAL

if TYPE_CHECKING:
    from hasse.families.linked import LinkedFamily

TRANSFORMS = ("log", "log10", "log2", "sqrt", "logit", "asin_sqrt")


class Response(NamedTuple):
    """Also a covariate. It is a tuple, since there may be tens of thousands."""

    column: str
    transform: str | None = None
    shift: float = 0.0
    on: tuple[str, ...] = ()
    span: Span | None = None
    divisor: float = 1.0
    family: Family = NORMAL
    size: str | None = None  # the column of exposures or trials; or their number, if it is `constant`
    constant: bool = False
    event: str | None = None  # the column that says whether a time ended in the event
    power: int = 1  # of a covariate, about its centre

    @property
    def second(self) -> str | None:
        """The other column that it needs."""
        return self.event or (None if self.constant else self.size)

    @property
    def linked(self) -> "LinkedFamily | None":
        return self.family.linked

    @property
    def scale(self) -> str | None:
        """The transformation or link on whose scale effects add."""
        return self.family.scale(self)

    @property
    def shifted(self) -> str:
        """What is transformed."""
        divided = self.column if self.divisor == 1 else f"{self.column} / {self.divisor:g}"
        return f"{divided} + {self.shift:g}" if self.shift else divided

    @property
    def name(self) -> str:
        return self.family.written(self) + (f"^{self.power}" if self.power > 1 else "")

    @property
    def base(self) -> str:
        """The covariate of which it is a power."""
        return self._replace(power=1).name
