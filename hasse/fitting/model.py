"""What every method is, before it sees a response."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from hasse.arrays import Floats
from hasse.data.layout import Layout
from hasse.errors import Note
from hasse.fitting.methods import Method
from hasse.fitting.result import Result
from hasse.fitting.rows import Label


@dataclass(frozen=True)
class Batch:
    """A way to test many responses at once."""

    method: Method
    notes: list[Note]
    tests: Callable[[Floats], dict[str, Floats]]  # from rows by responses, to columns of lines by responses


class Model(Protocol):
    """All the work that does not depend on the values of the response."""

    layout: Layout

    @property
    def batch(self) -> Batch | None: ...

    def labels(self) -> list[Label]: ...

    def fit(self, y: Floats) -> Result: ...
