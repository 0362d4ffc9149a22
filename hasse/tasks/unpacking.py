"""A project as ordinary files that give the same numbers."""

from dataclasses import dataclass
from typing import Any

from hasse.errors import HasseError
from hasse.files import join_text, joins
from hasse.language.edits import without_line
from hasse.language.read import parse_spec
from hasse.language.reading import read_lines
from hasse.tasks.loading import reading_from
from hasse.tasks.options import ReadOptions
from hasse.tasks.projects import Project, distinct_names

DESIGN, COMMANDS = "design.hasse", "commands.txt"


@dataclass(frozen=True)
class Unpacked:
    files: dict[str, bytes]
    data: str | None
    pilot: str | None
    options: Any  # those that the design cannot hold


def unpacked(project: Project) -> Unpacked:
    tables = list(filter(None, [project.data, *project.joined, project.pilot]))
    names = distinct_names([DESIGN, COMMANDS, *(name for name, _ in tables)])[2:]
    data, pilot = names[0] if project.data else None, names[-1] if project.pilot else None
    options = {name: value for name, value in project.options.items() if value is not None}
    design, options = _with_read_lines(project.design, options)
    if project.data:
        order = joins(options.pop("with_", None), project.data[0], [name for name, _ in project.joined])
        options |= {"with_": [join_text(join, names[1:]) for join in order]} if order else {}
    files = {DESIGN: design.encode()} | {name: content for name, (_, content) in zip(names, tables, strict=True)}
    return Unpacked(files, data, pilot, options)


def _with_read_lines(design: str, options: Any) -> tuple[str, Any]:
    """Return the design with the reading options in it, and the options that are left."""
    kept: Any = {name: value for name, value in options.items() if any(read_lines({name: value}))}
    if not kept:
        return design, options
    try:
        reading = reading_from(kept, parse_spec(design))
        lines = read_lines({name: getattr(reading, name, None) for name in ReadOptions.__annotations__})
        text = without_line(design, "read").rstrip() + "\n" + "".join(f"{line}\n" for line in lines)
        parse_spec(text)
    except HasseError:
        return design, options  # The app saves unfinished work too, and its options then stay flags.
    return text, {name: value for name, value in options.items() if name not in kept}
