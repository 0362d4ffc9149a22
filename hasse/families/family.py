"""What every kind of response answers: how its cells are read, and what its results are called."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, ClassVar, Protocol

if TYPE_CHECKING:
    from hasse.arrays import Bools, Floats
    from hasse.families.linked import LinkedFamily
    from hasse.families.response import Response


class Cells(Protocol):
    """A response's column in the data. Blank and missing cells are NaN or None."""

    def numbers(self) -> "Floats": ...

    def transformed(self) -> "Floats":
        """The numbers, after the response's transformation."""

    def outcomes(self) -> "Floats":
        """Numbers, or words such as yes and no as 1 and 0."""

    def texts(self) -> list[str | None]: ...

    def sizes(self) -> "Floats":
        """The response's second column, such as exposures or trials. All 1 if it names none."""

    def refuse(self, bad: "Bools", cause: str, fix: str) -> None:
        """Raises an error at the first of these rows, if there is any."""


class Family(ABC):
    name: ClassVar[str]  # as in `response count(y)`
    joiner: ClassVar[str | None] = None  # the word before a second column: per or of
    forms: ClassVar[tuple[str, ...]] = ()  # the ways to write it, with {y} for the column
    needs_second: ClassVar[bool] = False  # that column may not be left out
    may_be_constant: ClassVar[bool] = False  # a whole number may stand in its place
    # The numbers in one observation. Past one, observations are an array of rows by numbers.
    width: ClassVar[int] = 1

    @property
    def linked(self) -> "LinkedFamily | None":
        """Itself, if it is fitted on a link scale rather than as it stands."""
        return None

    @abstractmethod
    def read(self, cells: Cells, response: "Response") -> "Floats":
        """The observations, with NaN in a row that has none."""

    def unstacked(self, cells: Cells) -> "Floats":
        """One column of a wide table, as numbers that `read` will take."""
        return cells.numbers()

    def formula(self, first: str, second: str) -> str:
        """What is analysed, in any language's arithmetic, from the variables of its two columns."""
        return first

    def plain(self, y: "Floats") -> "Floats":
        """One number for each observation, to draw or to quote."""
        return y

    @abstractmethod
    def written(self, response: "Response") -> str:
        """As in the design file."""

    @abstractmethod
    def scale(self, response: "Response") -> str | None:
        """The transformation or link on whose scale effects add."""

    @abstractmethod
    def axis(self, response: "Response") -> str:
        """The label of an axis that shows it."""

    @abstractmethod
    def ratio_noun(self, response: "Response") -> str:
        """What a ratio compares, as in "twice the rate"."""

    @abstractmethod
    def ratio_title(self) -> str:
        """The heading of a column of ratios."""

    @abstractmethod
    def back_sentence(self, response: "Response") -> str:
        """What its means are, once they are turned back from its scale."""
