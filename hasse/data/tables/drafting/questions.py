"""What data cannot tell, as questions with a choice of answers."""

import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from hasse.errors import HasseError, Note, fault
from hasse.phrases import listing
from hasse.text import clean

Meaning = TypeVar("Meaning")


@dataclass(frozen=True)
class Question:
    key: str
    text: str
    choices: tuple[str, ...]
    answer: str  # as given, or else the cautious guess
    open: bool = False  # the tests depend on the answer, and none was given
    consequences: tuple[str, ...] = ()  # for each choice, where they differ
    about: tuple[str, ...] = ()  # its topic, such as "column", and then the names that it concerns


class TableAreas(NamedTuple):
    """Where the table that was drafted lies. Each area is an address, such as B5:E9."""

    sheet: str
    range: str
    values: tuple[str, ...]
    labels: tuple[str, ...]
    ignored: tuple[str, ...]


@dataclass(frozen=True)
class Draft:
    text: str
    questions: list[Question]
    error: HasseError | None = None
    names: dict[str, str] = field(default_factory=dict)  # what the table does not name, by the key that renames it
    notes: list[Note] = field(default_factory=list)
    default_names: dict[str, str] = field(default_factory=dict)  # as `names`, before any renaming
    table: TableAreas | None = None  # None for plates, and where the file is read as one plain table


class Interview:
    """The questions that arise while a design is drafted. An answer to one that no longer arises is ignored."""

    def __init__(self, answers: Mapping[str, str], headers: Iterable[str]) -> None:
        self.answers, self._taken = answers, set(map(str.casefold, headers))
        self.asked: dict[str, Question] = {}
        self.structural: list[str] = []  # the questions on how the experiment was done
        self.rivals: dict[str, list[str]] = {}  # by key, where only some of a long menu are likely
        self.names: dict[str, str] = {}
        self.default_names: dict[str, str] = {}
        self._first_names: dict[str, str] = {}

    def choose(
        self,
        about: Sequence[str],
        text: str,
        menu: Mapping[Meaning, str],
        guess: Meaning,
        sure: bool | None = None,
        rivals: Sequence[Meaning] = (),
    ) -> Meaning:
        """Record a question, and return the meaning of its answer, or the guess if it has none yet.

        `menu` gives the words for each meaning; users answer by those words or by their number. `about` makes the
        question's key. `sure` says whether the guess can stand unasked. If it is None, the guess stands only where
        every answer gives the same tests. `rivals` are the other answers worth trying, if not all are.
        """
        key, choices = self._key(about), tuple(menu.values())
        answer = self.answers.get(key, menu[guess])
        if answer not in choices and answer.isdecimal() and 1 <= int(answer) <= len(choices):
            answer = choices[int(answer) - 1]
        if answer not in choices:
            raise fault(f"{answer} is no answer to `{key}`", f"use {listing((f'`{c}`' for c in choices), last='or')}")
        self.asked[key] = Question(key, text, choices, answer, not (sure or key in self.answers), about=tuple(about))
        self.structural += [key] if sure is None and key not in self.structural else []
        self.rivals[key] = [menu[each] for each in rivals or menu if menu[each] != answer]
        return list(menu)[choices.index(answer)]

    def _key(self, about: Sequence[str]) -> str:
        return " ".join(self._first_names.get(word, word) for word in about)

    def has_answer(self, about: Sequence[str]) -> bool:
        return self._key(about) in self.answers

    def whether(
        self, about: Sequence[str], text: str, yes: str, no: str, guess: bool, sure: bool | None = None
    ) -> bool:
        """Ask a question that has two answers, in the way of `choose`."""
        return self.choose(about, text, {True: yes, False: no}, bool(guess), sure)

    def claim(self, name: str) -> str:
        """Take a name that the table gives, so that nothing else gets it."""
        self._taken.add(name.casefold())
        return name

    def name(self, *wishes: str) -> str:
        """Name something that the table does not: by the user's answer, or else by the first wish that is free."""
        numbered = (f"{wishes[0]}_{count}" for count in itertools.count(2))
        first = next(name for name in itertools.chain(wishes, numbered) if name.casefold() not in self._taken)
        name = clean(self.answers.get(f"name {first}", "")) or first
        self.names[f"name {first}"], self.default_names[f"name {first}"] = name, first
        if name.casefold() in self._taken or re.search("[:`]", name):
            raise fault(f"{name} cannot be a name here", "choose one that is not in use, with no colon or backtick")
        self._taken |= {first.casefold(), name.casefold()}
        self._first_names[name] = first
        return name
