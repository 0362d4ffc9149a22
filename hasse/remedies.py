"""Advice as data: changes to the design, and options, that can be made for the user."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, NamedTuple, Self, TypeVar

from hasse.rows import JsonObject

_Value = TypeVar("_Value")


class Edit(NamedTuple):
    """A change to the text of a design.

    write    puts a line in place of whatever it contradicts, or a response in place of the response `old`
    remove   takes out a line, or its part of a line that lists several, or every line of a keyword
    nest     puts the unit `text` within the unit `parent`
    respell  puts a name in place of the word `old`, on the line that a fault points at
    relabel  puts a label in place of the label `old` of the factor `parent`, wherever the design has that
    extend   puts the cells `text` in place of the cells `old`, of the sheet `parent`, on the `cells` lines
    """

    action: Literal["write", "remove", "nest", "respell", "relabel", "extend"]
    text: str
    parent: str = ""
    old: str = ""


class Remedy(NamedTuple):
    """Edits that go together, or the value of an option."""

    label: str  # of a button
    words: str  # as the command's message has it
    edits: tuple[Edit, ...] = ()
    option: str | None = None  # its name in Python
    value: Any = None  # with a tuple for a list, and pairs for a dict; `replace_in` has its column first
    command: str | None = None  # the one command that it serves, unless it serves all that fit data

    @property
    def options(self) -> JsonObject:
        if self.option is None:
            return {}
        if not isinstance(self.value, tuple):
            return {self.option: self.value}
        if self.option == "replace_in":
            return {self.option: {self.value[0]: dict(self.value[1:])}}
        if self.option == "missing_in":
            return {self.option: {column: [text] for column, text in self.value}}
        return {self.option: dict(self.value) if self.option == "columns" else list(self.value)}

    def as_json(self) -> JsonObject:
        edits = [{key: text for key, text in edit._asdict().items() if text} for edit in self.edits]
        return {"label": self.label, "edits": edits, "options": self.options, "command": self.command}


class Advice(str):
    """Text that carries the remedies that it words. Join it with `+`, since an f-string keeps only the text."""

    remedies: tuple[Remedy, ...]

    def __new__(cls, text: str, remedies: Iterable[Remedy] = ()) -> Self:
        advice = super().__new__(cls, text)
        advice.remedies = tuple(dict.fromkeys(remedies))
        return advice

    def __reduce__(self) -> tuple[type["Advice"], tuple[str, tuple[Remedy, ...]]]:
        return Advice, (str(self), self.remedies)

    def __add__(self, other: str) -> "Advice":
        return Advice(f"{self}{other}", (*self.remedies, *remedies_of(other)))

    def __radd__(self, other: str) -> "Advice":
        return Advice(f"{other}{self}", (*remedies_of(other), *self.remedies))


def with_options(options: Mapping[str, _Value], added: Mapping[str, _Value]) -> dict[str, _Value]:
    """Return the options with more added: lists grow, dicts are merged likewise, and any other value is replaced."""
    return {**options, **{name: _extended(options.get(name), value) for name, value in added.items()}}


def _extended(old: Any, new: Any) -> Any:
    if isinstance(new, Mapping):
        return with_options({} if old is None else old, new)
    return list(dict.fromkeys([*(() if old is None else old), *new])) if isinstance(new, list) else new


def remedies_of(text: str) -> tuple[Remedy, ...]:
    return text.remedies if isinstance(text, Advice) else ()


def reworded(words: str, advice: str) -> Advice:
    """Return other words for the same remedies."""
    return Advice(words, remedies_of(advice))


def only_for(command: str, advice: Advice) -> Advice:
    """Mark advice that would harm any other command, so that no one is offered it as a lasting change."""
    return Advice(advice, [remedy._replace(command=command) for remedy in advice.remedies])


def _editing(label: str, words: str, *edits: Edit) -> Advice:
    return Advice(words, [Remedy(label[0].upper() + label[1:], words, edits)])


def write(line: str, verb: str = "write", label: str = "", instead_of: str = "") -> Advice:
    """Advise writing a line. `instead_of` is the name of the response to replace, since a column may have several."""
    return _editing(label or f"write: {line}", f"{verb} `{line}`".lstrip(), Edit("write", line, old=instead_of))


def remove(line: str) -> Advice:
    words = f"remove `{line}`" if " " in line else f"remove the `{line}` line"
    return _editing(f"remove: {line}", words, Edit("remove", line))


def nest(unit: str, parent: str) -> Advice:
    return _editing(f"put {unit} in it", f"put {unit} `in {parent}`", Edit("nest", unit, parent))


def respell(name: str, word: str) -> Advice:
    return _editing(f"change it to {name}", f"did you mean {name}?", Edit("respell", name, old=word))


def relabel(factor: str, old: str, new: str) -> Advice:
    words = f"write {new} for {old} throughout the design"
    return _editing(f"rename {old} to {new}", words, Edit("relabel", new, factor, old))


def extend_cells(areas: Iterable[tuple[str | None, str, str]], label: str, verb: str = "extend") -> Advice:
    """Advise other areas on the `cells` lines. Each is given by any sheet, the old cells and the new."""
    edits = [Edit("extend", new, sheet or "", old) for sheet, old, new in areas]
    return _editing(label, f"{verb} the `cells` lines to {_listed([edit.text for edit in edits], 'and')}", *edits)


def option(flag: str, label: str, name: str, value: Any, command: str | None = None) -> Advice:
    return Advice(flag, [Remedy(label, flag, (), name, value, command)])


def _listed(items: list[str], last: str) -> str:
    return f" {last} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def either(choices: Iterable[str]) -> Advice:
    listed = list(dict.fromkeys(choices))
    return Advice(_listed(listed, "or"), [remedy for choice in listed for remedy in remedies_of(choice)])


def together(steps: Iterable[str], label: str = "") -> Advice:
    """Make one remedy from edits of which none is any use alone."""
    listed = list(steps)
    remedies = [remedy for step in listed for remedy in remedies_of(step)]
    label = label or "; ".join(remedy.label[0].lower() + remedy.label[1:] for remedy in remedies)
    return _editing(label, _listed(listed, "and"), *(edit for remedy in remedies for edit in remedy.edits))


# The options that several messages offer.

_MOST_LINES = 40  # in the words of a message


def skip_lines(lines: Iterable[int]) -> Advice:
    numbers = tuple(map(int, lines))
    listed = ",".join(map(str, numbers[:_MOST_LINES]))
    if numbers[_MOST_LINES:]:
        words = f"--skip-line {listed},... (all {len(numbers):,} lines)"
        return option(words, f"Leave out these {len(numbers):,} lines", "skip_lines", numbers)
    return option(f"--skip-line {listed}", f"Leave out line{'s' * (len(numbers) > 1)} {listed}", "skip_lines", numbers)


def treat_as_missing(text: str) -> Advice:
    return option(f'--missing "{text}"', f"Treat {text} as missing", "missing", (text,))


def treat_as_missing_in(column: str, text: str) -> Advice:
    flag = f'--missing-in "{column}={text}"'
    return option(flag, f"Treat {text} in {column} as missing", "missing_in", ((column, text),))


def replace_in(column: str, values: Mapping[str, str], label: str) -> Advice:
    flags = " ".join(f'--replace-in "{column}:{text}={value}"' for text, value in values.items())
    return option(flags, label, "replace_in", (column, *values.items()))


def use_sheet(name: str) -> Advice:
    return option(f'--sheet "{name}"', f"Use the sheet {name}", "sheet", name)


def use_range(cells: str, title: str = "") -> Advice:
    words = f"--range {cells}" + (f" ({title})" if title else "")
    return option(words, f"Use the table {title or cells}", "range", cells)


def stack_sheets(name: str) -> Advice:
    flag = f'--sheets-as "{name}"' if " " in name else f"--sheets-as {name}"
    return option(flag, f"Each sheet is one {name}", "sheets_as", name)


def choose_sheets(names: list[str]) -> Advice:
    return option(f'--sheets "{",".join(names)}"', f"Stack {_listed(names, 'and')}", "sheets", tuple(names))


def join_sheet(name: str) -> Advice:
    return option(f'--with "{name}"', f"Add the columns of the sheet {name}", "with_", (name,))


def use_column(name: str, number: int) -> Advice:
    return option(f"--column {name}={number}", f"Use column {number} for {name}", "columns", ((name, number),))


def decimal_mark(mark: str) -> Advice:
    return option(f"--decimal {mark}", f"Decimals are written 1{mark}5", "decimal", mark)


def letter_case(how: str) -> Advice:
    return option(f"--case {how}", "They are one level" if how == "merge" else "They are different levels", "case", how)


FILL_DOWN = option("--fill-down", "Fill blank labels from the row above", "fill_down", True)
TYPE_TWO = option("--ss 2", "Use Type II tests", "ss", 2)
SUMMED_QUASI_F = option("--quasi-f sum", "Use that test", "quasi_f", "sum")
_CODE_PAGES = {"cp1252": "Western", "cp1250": "Central European", "cp1251": "Cyrillic", "mac_roman": "old Mac"}
ENCODING = Advice(
    "--encoding",
    [Remedy(f"Read it as {name}", "--encoding", (), "encoding", page) for page, name in _CODE_PAGES.items()],
)
