"""The roles that a user may give to a column, and how a response of each kind is written."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Form:
    """How a `response` line writes a column: bare, or inside a function such as `log` or `count`."""

    function: str | None = None
    suffix: str = ""  # what follows the column inside the brackets, such as ` of Total`

    def of(self, name: str) -> str:
        """Write the response for a column, whose name is already quoted as a design needs."""
        return f"{self.function}({name}{self.suffix})" if self.function else name


PLAIN, LOG = Form(), Form("log")


@dataclass(frozen=True)
class Role:
    """One answer to the question of what a column is."""

    words: str  # in the menu
    form: Form | None = None  # None unless the column is a response


MEASURED = Role("a measurement to analyse", PLAIN)
COUNTED = Role("a count to analyse", Form("count"))
OUTCOME = Role("a yes or no to analyse", Form("proportion"))
TREATMENT = Role("groups to compare (drug, sex, time)")
UNIT = Role("which animal, plot, batch or sample")
COVARIATE = Role("a number to adjust for")
UNUSED = Role("not needed")
TOTAL = Role("the total that a count is out of")
FREQUENCY = Role("how many individuals the row stands for")
SCORE = Role("a score on a few grades, to analyse", Form("ordinal"))
SHARE = Role("a percentage with no total, to analyse", Form("fraction", " / 100"))
RANKED = Role("values to analyse by their ranks", Form("rank"))
EVENT = Role("whether the event had happened by the time that is analysed")

# An answer may be given by its number, so new roles go last.
MENU = (MEASURED, COUNTED, OUTCOME, TREATMENT, UNIT, COVARIATE, UNUSED, TOTAL, FREQUENCY, SCORE, SHARE, RANKED, EVENT)


@dataclass(frozen=True)
class Columns:
    """The role of each column of a table, by its header and in the table's order."""

    roles: dict[str, Role]

    def having(self, *roles: Role) -> list[str]:
        """Return the headers of the columns that have any of these roles."""
        return [header for header, role in self.roles.items() if role in roles]

    @property
    def responses(self) -> list[str]:
        """The headers of the columns to analyse, of whatever kind."""
        return [header for header, role in self.roles.items() if role.form]
