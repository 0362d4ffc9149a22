"""What every kind of response answers: how its cells are read, and what its results are called."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Protocol, Self

if TYPE_CHECKING:
    from collections.abc import Callable

    from hasse.arrays import Bools, Floats
    from hasse.families.linked import LinkedFamily
    from hasse.families.response import Response


class Extra(NamedTuple):
    """A further column of a table of means."""

    key: str  # in each row
    title: str
    is_share: bool = False


class Cells(Protocol):
    """A response's column in the data. Blank and missing cells are NaN or None."""

    def numbers(self) -> "Floats": ...

    def transformed(self) -> "Floats":
        """The numbers, after the response's transformation."""

    def outcomes(self) -> "Floats":
        """Numbers, or words such as yes and no as 1 and 0."""

    def texts(self) -> list[str | None]: ...

    def grades(self, listed: dict[str, float]) -> "Floats":
        """The number that is `listed` for each cell's grade; with no list, the cells must be numbers."""

    def if_missing(self, bad: "Bools", column: str = "") -> str:
        """The fix for an impossible value in the first of these rows, which may be a mark such as -99."""

    def bounds(self) -> "tuple[Floats, Floats]":
        """The numbers after the transformation; and -1 for a cell such as <0.05, 1 for >100, and else 0."""

    def events(self) -> "Floats | None":
        """From the column after `unless`: 1 where the event was seen, and 0 where it was not."""

    def once(self) -> "Bools":
        """One row for each unit on which the response was measured."""

    def sizes(self) -> "Floats":
        """The response's second column, such as exposures or trials. All 1 if it names none."""

    def refuse(self, bad: "Bools", cause: str, fix: str) -> None:
        """Raises an error at the first of these rows, if there is any."""


class Family(ABC):
    shares_variance = False  # whether its errors can be moderated by those of other responses
    name: ClassVar[str]  # as in `response count(y)`
    joiner: ClassVar[str | None] = None  # the word before a second column: per or of
    forms: ClassVar[tuple[str, ...]] = ()  # the ways to write it, with {y} for the column
    needs_second: ClassVar[bool] = False  # that column may not be left out
    may_be_constant: ClassVar[bool] = False  # a whole number may stand in its place
    # The numbers in one observation. Past one, observations are an array of rows by numbers.
    width: ClassVar[int] = 1
    transformable: ClassVar[bool] = False  # it may be of log(y), and so on
    as_it_stands: ClassVar[bool] = False  # its observations are the numbers in its column, after any transformation
    order_only: ClassVar[bool] = False  # only the order of its values counts, so none is an outlier
    ranked: ClassVar[bool] = False  # its observations are the ranks of the numbers in its column
    scripted: ClassVar[str] = ""  # what a script is given in place of its column, where no `formula` will do
    interaction_caveat: ClassVar[str] = ""  # why an interaction on its scale may mislead
    no_power: ClassVar[str] = ""  # why it has no power, if it has none
    figure: ClassVar[str] = "means"  # how its groups are best drawn; a key of `OF_GROUPS` in tasks/figures.py

    @property
    def over(self) -> str | None:
        """The factor or covariate along which it summarizes each series."""
        return None

    @property
    def listed(self) -> tuple[str, ...]:
        """The values that the design lists for it. None of them is ever taken as missing."""
        return ()

    @property
    def happened(self) -> tuple[str, ...]:
        """The values of its column after `unless` that the design says are events."""
        return ()

    @property
    def counts_events(self) -> bool:
        return bool(self.linked and self.linked.counted)

    @property
    def noun(self) -> str:
        return f"a {self.name}"

    def configured(self, settings: list[str]) -> Self | None:
        """With what follows its joiner, unless that is a second column. Raises ValueError with the reason."""
        return None

    @property
    def linked(self) -> "LinkedFamily | None":
        """Itself, if it is fitted on a link scale rather than as it stands."""
        return None

    @property
    def simulated(self) -> "Family":
        """The family from which its values are drawn."""
        return self

    @abstractmethod
    def read(self, cells: Cells, response: "Response") -> "Floats":
        """The observations, with NaN in a row that has none."""

    def unstacked(self, cells: Cells) -> "Floats":
        """One column of a wide table, as numbers or texts that `read` will take."""
        return cells.numbers()

    def formula(self, first: str, second: str) -> str:
        """What is analysed, in any language's arithmetic, from the variables of its two columns."""
        return first

    def plain(self, y: "Floats") -> "Floats":
        """One number for each observation, to draw or to quote."""
        return y

    def beside_means(
        self, estimates: "Floats", groups: "list[Floats]", raw: "Callable[[], list[Floats]]"
    ) -> "dict[Extra, Floats]":
        """Further columns for a table of means. `groups` has each one's observations, and `raw` gives its numbers."""
        return {}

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
