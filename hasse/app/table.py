"""A file of data, with the tables that are joined to it and the choices on how to read it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hasse.app.choices import NONE, Choices
from hasse.files import join_text, joins
from hasse.remedies import with_options

# These name cells or lines, and so may not hold for another version of the file.
BY_PLACE = ("corrections", "skip_lines")


@dataclass(frozen=True)
class Table:
    data: Path | None = None  # in the session's folder, where equal files have one path
    options: Choices = NONE
    joined: tuple[Path, ...] = ()

    def with_options(self, added: Mapping[str, Any]) -> "Table":
        return replace(self, options=Choices(with_options(self.options.plain(), added)))

    def with_data(self, data: Path) -> "Table":
        return Table(data, self.options.without(*BY_PLACE), self.joined)

    def without_option(self, name: str) -> "Table":
        return replace(self, options=self.options.without(name, *["sheets"] * (name == "sheets_as")))

    def without_correction(self, place: str) -> "Table":
        left = {other: new for other, new in self.options.get("corrections", {}).items() if other != place}
        return (
            replace(self, options=self.options | {"corrections": left}) if left else self.without_option("corrections")
        )

    def with_joined(self, path: Path) -> "Table":
        """Join a further table. It takes the place of one with the same name, as a corrected key does."""
        if path.name in (each.name for each in self.joined):
            return replace(self, joined=tuple(path if each.name == path.name else each for each in self.joined))
        return replace(self, joined=(*self.joined, path))

    def without_joined(self, path: Path) -> "Table":
        """Remove a further table, with any mention of it or its sheets in the options."""
        names, options = [each.name for each in self.joined], self.options.without("with_")
        if self.data and (listed := self.options.get("with_")):
            order = joins(listed, self.data.name, names)[: len(listed)]
            kept = [join_text(join, names) for join in order if join.file is None or self.joined[join.file] != path]
            options |= {"with_": kept} if kept else {}
        return Table(self.data, options, tuple(each for each in self.joined if each != path))
