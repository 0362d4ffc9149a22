"""Drafting a design from data: as questions for the app, or as a file with its questions in comments."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from hasse.data.blinding import awaits_key, key_fault
from hasse.data.files.joining import joined
from hasse.data.files.read import tables_beside
from hasse.data.files.table import Table
from hasse.data.tables.drafting.banded.located import pointed_roles
from hasse.data.tables.drafting.comments import roles_in_words, with_comments
from hasse.data.tables.drafting.questions import Draft, Question
from hasse.data.tables.drafting.roles import Named
from hasse.errors import HasseError, Note, Problem, Span, fault, info, warning
from hasse.phrases import as_string, did_you_mean, listing
from hasse.remedies import either, join_sheet
from hasse.tasks.draft_attempts import Attempt, Drafts
from hasse.tasks.draft_weighing import weighed_questions
from hasse.tasks.loading import any_columns
from hasse.tasks.options import Data, Names, ReadOptions

_FLAGS = "--response, --treatments and --units"
_REMARKED = ("missing-data", "replaced", "set-aside", "source-design", "blinded")


def interview(
    data: Data, answers: Mapping[str, str], options: ReadOptions, weighed: Callable[[Question], bool] = lambda _: True
) -> Draft:
    """Draft with questions. Only those that are to be `weighed` get consequences, or are closed for having none."""
    drafts = Drafts(data, options, None, answers)
    base = drafts.attempt()
    questions, error = weighed_questions(drafts, base, weighed), base.error
    if base.outcome.flaw:
        error = _no_answer(drafts, base, "answer the questions")
        questions = [replace(each, open=each.key not in answers) for each in questions]
    names, default_names = base.interview.names, base.interview.default_names
    return Draft(base.text, questions, error, names, _all_notes(drafts, base), default_names, drafts.about.areas)


def infer(
    data: Data, response: Names, units: Names, treatments: Names, answers: Mapping[str, str], options: ReadOptions
) -> str:
    named = Named(
        *([names] if isinstance(names, str) else list(names or ()) for names in (response, units, treatments))
    )
    drafts = Drafts(data, options, named, answers)
    base = drafts.attempt()
    if base.error:
        raise HasseError(*map(_about_the_table, base.error.problems))
    known = [*base.interview.asked, *base.interview.names, *(f"column {header}" for header in base.columns.roles)]
    for key in (key for key in answers if key not in known and not pointed_roles({key: answers[key]})):
        raise fault(f"the draft has no question `{key}`", did_you_mean(key, known))
    if base.outcome.flaw:
        how = f"use {_FLAGS}" if drafts.table else "give other cells with --range, or answer a question"
        raise _no_answer(drafts, base, how + _way_out(weighed_questions(drafts, base)))
    remarks = [note.message for note in _all_notes(drafts, base) if note.remedies or note.code in _REMARKED]
    if base.columns.roles and not all(vars(named).values()):
        roles = roles_in_words(base.columns, len(drafts.further), "\nwide " in base.text)
        remarks.insert(0, f"QUESTION: Are the roles right? It takes {roles}.")

    def is_asked(question: Question) -> bool:
        return question.open or (question.about[0] == "assigned" and question.key not in answers)

    asked = list(filter(is_asked, weighed_questions(drafts, base, is_asked)))
    unnamed = [name for key, name in base.interview.default_names.items() if key not in answers]
    return with_comments(base.text, remarks, asked, base.interview.rivals, unnamed)


def _no_answer(drafts: Drafts, attempt: Attempt, how: str) -> HasseError:
    """Return the error for a draft that fits the table but tests nothing, which asks for the roles."""
    if drafts.table and awaits_key(drafts.table):
        return key_fault(drafts.table, ["the treatments"])
    cause = f"this table gives no valid test as it was read: {attempt.outcome.flaw}"
    roles = roles_in_words(attempt.columns, len(drafts.further))
    fix = f"the draft takes {roles}\n" if roles else ""
    fix += f"say which columns hold what you measured, the groups to compare, and the animal, plot or dish: {how}"
    return fault(cause, fix, Span(drafts.source.file))


def _way_out(questions: list[Question]) -> str:
    """Name one other answer that would give a test, if there is any."""
    for question in (each for each in questions if each.about[0] in ("column", "animal", "group", "same", "plots")):
        for number, then in enumerate(question.consequences, 1):
            if "error df" in then:
                answer = f"--answer {as_string(f'{question.key}={number}')}"
                return f'\n{question.text} If the answer is "{question.choices[number - 1]}", use {answer}'
    return ""


def _all_notes(drafts: Drafts, attempt: Attempt) -> list[Note]:
    notes = [*drafts.about.notes, *(info("replaced", remark) for remark in attempt.remarks), *attempt.notes]
    if drafts.table and awaits_key(drafts.table):
        message = (
            f"{drafts.table.file} is a blind sheet, with codes in place of the treatments. Unless you have copied "
            "those in, add the key that was made with it, using --with."
        )
        notes.append(warning("blinded", message))
    if drafts.table:
        notes += [*_notes(drafts, drafts.table), *_skipped_notes(drafts.table, attempt)]
    return list(dict.fromkeys(notes))


def _skipped_notes(table: Table, attempt: Attempt) -> list[Note]:
    if not attempt.skipped:
        return []
    rows = [at for at, line in enumerate(table.lines) if line in attempt.skipped]
    message = f"Left out {table.where(rows)}, where a label is missing. Fill it in and draft again to use those values."
    return [warning("missing-data", message, table.span_of(rows))]


def _notes(drafts: Drafts, table: Table) -> list[Note]:
    ours = set(map(str.casefold, table.headers))
    others = {name: set(map(str.casefold, headers)) for name, headers in table.other_sheets.items()}
    alike = (name for name, theirs in others.items() if ours & theirs and theirs - ours)
    if not (names := [name for name in alike if _joins(drafts, table, name)]):
        return list(table.notes)
    message = f"The sheet {listing(names, last='or')} has further columns for these rows. To add them, use "
    return [*table.notes, info("sheet", message + either(map(join_sheet, names)) + ".")]


def _joins(drafts: Drafts, table: Table, sheet: str) -> bool:
    """Tell whether a sheet can be joined to the table, and has a row for most of its rows."""
    try:
        (other,) = tables_beside([(drafts.source, sheet)], any_columns(), drafts.about.reading, table)
        return 2 * len(joined(table, other).lines) > len(table.lines)
    except HasseError:
        return False


def _about_the_table(problem: Problem) -> Problem:
    """Reword a problem that points into the draft, whose lines the user has not seen."""
    edits = any(edit.action != "respell" for remedy in problem.remedies for edit in remedy.edits)
    if edits or (problem.span and problem.span.file == "<draft>"):
        cause = f"no design with these roles fits the data: {problem.cause}"
        return Problem(cause, "settle the roles with --response, --units and --treatments")
    return problem
