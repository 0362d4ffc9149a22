"""What every kind of response answers: how its cells are read, how it is fitted, and its wording."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Protocol

from hasse.errors import Span
from hasse.families.keywords import Keyword
from hasse.families.wording import Choice, Quantity, Wording

if TYPE_CHECKING:
    from collections.abc import Callable

    from hasse.arrays import Bools, Floats


class Extra(NamedTuple):
    """A further column of a table of means."""

    key: str  # in each row
    title: str
    is_share: bool = False


class Declared(Protocol):
    """What a family may know of the `Response` that it serves."""

    @property
    def name(self) -> str: ...

    @property
    def column(self) -> str: ...

    @property
    def size(self) -> str | None: ...

    @property
    def event(self) -> str | None: ...

    @property
    def transform(self) -> str | None: ...

    @property
    def span(self) -> Span | None: ...


class Cells(Protocol):
    """A response's column in the data. Blank and missing cells are NaN or None."""

    def numbers(self) -> "Floats": ...

    def derived(self) -> "Floats":
        """Return the numbers after each of the response's steps."""

    def outcomes(self) -> "Floats":
        """Return the numbers, with words such as yes and no as 1 and 0."""

    def texts(self) -> list[str | None]: ...

    def grades(self, listed: dict[str, float]) -> "Floats":
        """Return the number that is `listed` for each cell's grade. With no list, the cells must be numbers."""

    def if_missing(self, bad: "Bools", column: str = "") -> str:
        """Return the fix for an impossible value in the first of these rows, which may be a mark such as -99."""

    def bounds(self) -> "tuple[Floats, Floats]":
        """Return the derived numbers, and their sides: -1 for a cell such as <0.05, 1 for >100, and else 0."""

    def events(self) -> "Floats | None":
        """Return 1 where the column after `unless` says that the event was seen, and 0 where it was not."""

    def once(self) -> "Bools":
        """Mark one row for each unit on which the response was measured."""

    def sizes(self) -> "Floats":
        """Return the exposures or trials, which are all 1 if the response names none."""

    def refuse(self, bad: "Bools", cause: str, fix: str) -> None:
        """Raise an error at the first of these rows, if there is any."""


class Family(Keyword, ABC):
    """A distribution of observations. Unless it is a `LinkedFamily`, they are fitted as normal."""

    on_link: ClassVar[bool] = False  # it is a `LinkedFamily`; this can be asked without loading numpy
    # The numbers in one observation. Past one, observations are an array of rows by numbers.
    width: ClassVar[int] = 1
    transformable: ClassVar[bool] = False  # it may be of log(y), and so on
    shares_variance: ClassVar[bool] = False  # its errors can be moderated by those of other responses
    order_only: ClassVar[bool] = False  # only the order of its values counts, so none is an outlier
    ranked: ClassVar[bool] = False  # its observations are the ranks of the numbers in its column
    of_hazards: ClassVar[bool] = False  # it has log-rank tests, medians and hazard ratios, and no means
    counted: ClassVar[bool] = False  # it counts events, so a dispersion of 1 is that of pure chance
    scripted: ClassVar[str] = ""  # what a script is given in place of its column, where no `formula` will do
    interaction_caveat: ClassVar[str] = ""  # why an interaction on its scale may mislead
    no_power: ClassVar[str] = ""  # why it has no power, if it has none
    has_surface: ClassVar[bool] = True  # whether it has a mean whose optimum is worth finding
    figure: ClassVar[str] = "means"  # how its groups are best drawn; a key of `OF_GROUPS` in figure_kinds.py
    model_title: ClassVar[str] = ""  # what a legend calls its model, as in "Logistic mixed model"

    @property
    def scale(self) -> str | None:
        """The link on whose scale effects add, if it has one."""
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
    def simulated(self) -> "Family":
        """The family from which its values are drawn."""
        return self

    @property
    def choices(self) -> tuple[Choice, ...]:
        """Its entries in the menus of the app and the drafts."""
        return (Choice(self.noun.capitalize(), f"{self.noun} to analyse"),)

    @abstractmethod
    def wording(self, response: Declared) -> Wording:
        """Return the words for this response's results."""

    def quantity(self, column: Quantity, size: str) -> Quantity:
        """Return what a sentence calls a response with this column. `size` names any exposure or trials."""
        return column

    @abstractmethod
    def read(self, cells: Cells, response: Declared) -> "Floats":
        """Return the observations, with NaN in a row that has none."""

    def unstacked(self, cells: Cells) -> "Floats":
        """Return one column of a wide table, as numbers or texts that `read` will take."""
        return cells.numbers()

    def formula(self, variable: str) -> str:
        """Write what is analysed, in any language's arithmetic, from the variable of its column."""
        return variable

    def plain(self, y: "Floats") -> "Floats":
        """Return one number for each observation, to draw or to quote."""
        return y

    def beside_means(
        self, estimates: "Floats", groups: "list[Floats]", raw: "Callable[[], list[Floats]]"
    ) -> "dict[Extra, Floats]":
        """Return more columns for a table of means, from each group's observations or its `raw` numbers."""
        return {}
