"""Working out what hangs on each answer to a draft's questions."""

from collections.abc import Callable
from dataclasses import replace

from hasse.data.tables.drafting.questions import Question
from hasse.tasks.draft_attempts import Attempt, Drafts

# Past this many terms or trials, trying answers takes too long, so the remaining questions are taken to matter.
_MOST_TERMS, _MOST_TRIALS = 15, 24


def weighed_questions(
    drafts: Drafts, base: Attempt, wanted: Callable[[Question], bool] = lambda _: True
) -> list[Question]:
    """Return the draft's questions, each that is `wanted` with the tests that its answers give, where those differ.

    Weighing may close a question, but never opens one.
    """
    interview, tests = base.interview, base.outcome.tests
    questions = dict(interview.asked)
    if (tests is None and not base.error) or len(tests or ()) > _MOST_TERMS:
        return list(questions.values())
    doubted = [key for key, each in questions.items() if each.open and key not in interview.structural]
    trials = 0
    for key in (*interview.structural, *doubted):
        trials += len(interview.rivals[key])
        if trials <= _MOST_TRIALS and wanted(questions[key]):
            attempts = {choice: drafts.attempt({key: choice}) for choice in interview.rivals[key]}
            attempts[questions[key].answer] = base
            questions[key] = _weighed(questions[key], attempts, key in interview.structural)
    return list(questions.values())


def _weighed(question: Question, attempts: dict[str, Attempt], may_close: bool) -> Question:
    """Give each answer its consequence. If they all give the same tests, a question that `may_close` is closed."""
    sound = [each.outcome.tests for each in attempts.values() if each.text and each.outcome.tests is not None]
    if not sound:
        return question
    terms = [term for tests in sound for term in tests if any(other.get(term) != tests[term] for other in sound)]
    if not terms and len(sound) == len(attempts):
        return replace(question, open=question.open and not may_close)
    consequences = (_consequence(attempts[each], terms) if each in attempts else "" for each in question.choices)
    return replace(question, consequences=tuple(consequences))


def _consequence(attempt: Attempt, terms: list[str]) -> str:
    if not attempt.text:
        return "Then this table gives no valid test."
    if (tests := attempt.outcome.tests) is None:
        return ""
    shown = [term for term in tests if term in terms][:1] or list(tests)[:1]
    return f"Then {shown[0]} has {tests[shown[0]]}." if shown else "Then nothing is compared."
