"""Starting from a spreadsheet: its sheet to point at, and the questions about the table that is chosen."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from nicegui import ui

from hasse.app import jobs
from hasse.app.choices import Choices
from hasse.app.document import Document
from hasse.app.drafting import Drafting
from hasse.app.messages import Message
from hasse.app.session import Fields
from hasse.app.views import widgets
from hasse.app.views.context import Context, Region
from hasse.app.views.new_file import take_spreadsheet
from hasse.app.views.pointing import Pointing
from hasse.app.views.reading import reading_choices
from hasse.app.views.unblinding import ask_for_key
from hasse.app.views.widgets import Form, box, button, heading, hint
from hasse.language.offers import Offer
from hasse.phrases import listing

if TYPE_CHECKING:
    from hasse.data.tables.drafting.questions import Draft, Question

# Past this many questions on one topic, only a few are shown, with this many of those that wait for an answer.
_MOST_ALIKE, _MOST_WAITING = 12, 4
_WHY = "A table cannot show that, and the tests depend on it. Check each guess, and answer the marked questions."


class FromTable:
    def __init__(self, context: Context) -> None:
        take = partial(take_spreadsheet, context)

        def with_answers(document: Document, answers: Choices) -> Document:
            return replace(document, drafting=replace(document.drafting, answers=answers))

        self.context = context
        self.answers = Fields(context.session, "answers", lambda document: document.drafting.answers, with_answers)
        self._drafted: tuple[Drafting, str] | None = None  # all that the questions on show depend on
        self._focus = ""  # the question last answered
        self._called_up: dict[str, str] = {}  # by topic, the one on show of its many questions
        hint("An Excel, OpenDocument, Prism or CSV file, as it is. It stays on this computer.")
        widgets.drop_zone("Choose a spreadsheet", take)
        widgets.paste_zone(take)
        self.pointing = Pointing(context)
        self.draft = Region(context, "draft", "Reading the table", of_draft=True)

    def _state(self) -> tuple[Drafting, str]:
        return self.context.document.drafting, self.pointing.shown

    def outdate(self) -> None:
        if self._drafted != self._state():
            self._drafted = None
            self.draft.outdate()
            self.pointing.long.outdate()

    def refresh(self, show: Callable[[jobs.Drafted], None] | None = None) -> None:
        if self._drafted == self._state():
            return
        self._drafted = drafting, shown = self._state()
        if drafting.table.data:
            self.pointing.long.outdate()
            given = drafting.answers.plain(), shown
            self.draft.fill(
                show or self._show, jobs.drafted, *given, failed=lambda m: self._show(jobs.Drafted(None, m))
            )
        else:
            self.pointing.show(None)
            self.draft.clear()

    def _accept(self, drafted: jobs.Drafted, another: bool) -> None:
        """Take the draft, once it has any names that were typed since it was made."""
        if self._drafted != self._state():
            self.refresh(partial(self._accept, another=another))
        elif drafted.draft and drafted.draft.text and not any(question.open for question in drafted.draft.questions):
            self.context.take_written(self.context.document.with_draft(drafted.draft.text, another))
        else:
            self._show(drafted)

    def _show(self, drafted: jobs.Drafted) -> None:
        self.pointing.show(drafted)
        draft, messages = drafted.draft, drafted.messages
        say = partial(self.context.messages, of_draft=True)
        if drafted.outline and (names := [drafted.outline.names[sheet] for sheet in drafted.outline.left_out]):
            say([Message("warning", f"You left out {listing(names)}. If a repeat was dropped, say why in your report")])
        if draft is None:
            for message in messages:
                if drafted.outline and any(map(_is_a_place, message.offers)):
                    self._ask_for_table(drafted.outline, message)
                else:
                    say([message])
            reading_choices(self.context, of_draft=True)
            return
        if (place := self.context.document.redrafted) is not None:
            title = self.context.document.experiments[place].title
            hint(f"You have analysed this table already, as {title}. For a further one, choose a sheet or table above.")
        say([message for message in messages if message.lines or message.kind != "error"])
        if any(message.code == "blinded" for message in messages):
            ask_for_key(self.context, of_draft=True)
        if drafted.as_read:
            widgets.cells(drafted.as_read)
        reading_choices(self.context, of_draft=True)
        if draft.questions:
            heading("How was it done?", 3)
            hint(_WHY)
            self._questions(draft.questions)
        say([message for message in messages if not message.lines and message.kind == "error"])
        self._names(draft)
        if left := sum(question.open for question in draft.questions):
            ui.label(f"Answer {left} more question{'s' * (left > 1)} to go on.").classes("asked")
        elif draft.text:
            document = self.context.document
            with box("row-of"):
                button("Write the design and analyse", partial(self._accept, drafted, False), main=True)
                if document.redrafted is not None:
                    button("Add it as another experiment", partial(self._accept, drafted, True))
            if (place := document.redrafted) is not None:
                hint(f"The first button revises {document.experiments[place].title}, and keeps your choices.")
            elif not all(each.is_blank or each.is_plain_example for each in document.experiments):
                hint("It is added to the experiments that you have. The Paper tab shows them all.")

    def _ask_for_table(self, outline: jobs.SheetOutline, message: Message) -> None:
        """Ask for a table in place of the error that lists them, since the pickers have them all."""
        if "range" in self.context.document.drafting.table.options:
            self.context.messages([Message("error", message.text)])
        other = ", or choose another sheet" if len(outline.names) > 1 else ""
        how = "Click the table that you want to analyse" if outline.tables else "Drag over the cells of your table"
        ui.label(f"{how}{other}.").classes("asked")
        with box("offers"):
            for offer in (offer for offer in message.offers if not _is_a_place(offer)):
                button(offer.label, partial(self.context.try_in_draft, offer))

    def _questions(self, questions: list["Question"]) -> None:
        topics: dict[tuple[str, ...], list[Question]] = {}
        for question in questions:
            topics.setdefault(question.about[:1], []).append(question)
        roles = box("fields roles")
        for question in questions:
            alike = topics[question.about[:1]]
            if len(alike) > _MOST_ALIKE:
                if question is alike[0]:
                    self._many(alike)
            elif question.about[:1] == ("column",) and not question.open:
                with roles:
                    self._question(question, listed=True)
            else:
                self._question(question, listed=False)

    def _many(self, alike: list["Question"]) -> None:
        """Of many questions on one topic, show the rare answers and the first that wait. The rest can be called up."""
        guesses, waiting = ([each for each in alike if each.open == wanted] for wanted in (False, True))
        counts = Counter(question.answer for question in guesses)
        rare = [question for question in guesses if counts[question.answer] <= _MOST_ALIKE][:_MOST_ALIKE]
        with box("fields roles"):
            for question in rare:
                self._question(question, listed=True)
        if rest := {question.key: question for question in guesses if question not in rare}:
            self._call_up(rest, alike[0].about[0])
        for question in waiting[:_MOST_WAITING]:
            self._question(question, listed=False)
        if later := len(waiting[_MOST_WAITING:]):
            hint(f"{later:,} more like these will follow. To have fewer, drag over just the columns that you need.")

    def _call_up(self, questions: dict[str, "Question"], topic: str) -> None:
        def show() -> None:
            one.clear()
            with one:
                self._question(questions[self._called_up[topic]], listed=True)

        tally = Counter(question.answer for question in questions.values())
        hint(" ".join(f"{count:,} are taken as: {answer}." for answer, count in tally.most_common()))
        with box("fields roles"):
            names = {key: " ".join(question.about[1:]) for key, question in questions.items()}
            Form(self._called_up, show).choice(topic, "Check or change one of them", names)
            one = box("fields called-up")
        show()

    def _question(self, question: "Question", listed: bool) -> None:
        shown = {question.key: question.answer}

        def answered() -> None:
            self.answers.enter(question.key, shown[question.key], typed=False)
            self._focus = question.key
            self.refresh()

        form, then = Form(shown, answered), dict(zip(question.choices, question.consequences, strict=False))
        choices = {choice: f"{choice}. {then[choice]}" if then else choice for choice in question.choices}
        field = (
            form.choice(question.key, question.text, choices)
            if listed
            else form.radio(question.key, question.text, choices, question.open)
        )
        if question.key == self._focus:
            self._focus = ""
            widgets.focus(field, "input, [aria-checked=true]" if listed else "[aria-checked=true]")

    def _names(self, draft: "Draft") -> None:
        typed = dict(draft.names)

        def rename(key: str) -> None:
            self.answers.enter(key, typed[key], typed=True)

        if typed:
            heading("Names for the figures and the report", 3)
            with box("fields"):
                for key, default in draft.default_names.items():
                    field = Form(typed, partial(rename, key)).text(key, f"Your word for {default}")
                    field.on("keydown.enter", lambda: self.refresh())
                    if not draft.text:  # The name may be what is wrong, and there is no button to try again.
                        field.on("blur", lambda: self.refresh())


def _is_a_place(offer: Offer) -> bool:
    return bool(offer.options) and offer.options.keys() <= {"sheet", "range"}
