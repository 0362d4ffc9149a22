"""The words that a design puts around a response's column, such as `count` and `change`."""

from typing import ClassVar, Self


class Keyword:
    """How a family, or an operation on two columns, is written on a `response` line."""

    name: ClassVar[str]  # as in `response count(y)`
    joiner: ClassVar[str | None] = None  # the word before a second column: per or of
    forms: ClassVar[tuple[str, ...]] = ()  # the ways to write it, with {y} for the column
    needs_second: ClassVar[bool] = False  # that column may not be left out
    may_be_constant: ClassVar[bool] = False  # a whole number may stand in its place

    @property
    def noun(self) -> str:
        """What a message calls such a response, with its article."""
        return f"a {self.name}"

    def configured(self, settings: list[str]) -> Self | None:
        """Return a copy with the settings that follow its joiner, or None if a second column is expected there.

        Settings that it cannot have raise a ValueError with the reason.
        """
        return None

    def written(self, first: str, second: str | None) -> str:
        """Write it as a design file does, around its one or two arguments."""
        return f"{self.name}({first} {self.joiner} {second})" if second else f"{self.name}({first})"
