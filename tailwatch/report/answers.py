"""The words for what the single tests say, one by one and for each question."""

from typing import NamedTuple

from backtests.catalogue import Question
from tailwatch.schemas.methods import Evidence, Strength

NO_ES = "No ES was sent, so ES was not tested."
EVIDENCE_WORDS = {
    Evidence.NOTHING_FOUND: "nothing found",
    Evidence.AGAINST: "rejects",
    Evidence.PRUDENT: "prudent",
    Evidence.NO_TEST: "no test",
}


class _Words(NamedTuple):
    """One question's answers, and the fault that its tests look for."""

    clear: str
    weak: str
    prudent: str
    nothing_found: str
    fault: str


_WORDS = {
    Question.FREQUENCY: _Words(
        clear="Yes.",
        weak="Possibly. The evidence is not conclusive.",
        prudent="No. The model errs on the prudent side.",
        nothing_found="No sign of it.",
        fault="too many",
    ),
    Question.TAIL: _Words(
        clear="No.",
        weak="Possibly not. The evidence is not conclusive.",
        prudent="It errs on the prudent side.",
        nothing_found="No sign that it is wrong.",
        fault="a misfit",
    ),
    Question.CLUSTERING: _Words(
        clear="Yes, or there are too many of them.",
        weak="Possibly. The evidence is not conclusive.",
        prudent="No sign of it. The model errs on the prudent side.",
        nothing_found="No sign of it.",
        fault="runs or too many losses",
    ),
    Question.SHORTFALL: _Words(
        clear="No.",
        weak="Possibly not. The evidence is not conclusive.",
        prudent="Yes. It errs on the prudent side.",
        nothing_found="No sign that it falls short.",
        fault="that it falls short",
    ),
    Question.GROUP: _Words(
        clear="Yes, at least one of them does.",
        weak="Possibly. The evidence is not conclusive.",
        prudent="No. They err on the prudent side.",
        nothing_found="No sign of it.",
        fault="understated risk",
    ),
    Question.COMPARISON: _Words(
        clear="Yes, one of the two models is better.",
        weak="Possibly. The evidence is not conclusive.",
        prudent="Yes, but this one errs on the prudent side.",
        nothing_found="No sign of it.",
        fault="a better model",
    ),
    Question.DATA: _Words(
        clear="No.",
        weak="Not on every day.",
        prudent="No sign that they disagree.",
        nothing_found="No sign that they disagree.",
        fault="figures that disagree",
    ),
}


def answer_text(question: Question, strength: Strength) -> str:
    """Return the plain answer to a question, given the strength of the evidence."""
    words = _WORDS[question]
    answers = {
        Strength.CLEAR: words.clear,
        Strength.WEAK: words.weak,
        Strength.CHANCE: "No more sign of a fault than chance gives.",
        Strength.PRUDENT: words.prudent,
        Strength.NOTHING_FOUND: words.nothing_found,
        Strength.NOT_TESTED: "Not tested.",
    }
    return answers[strength]


def count_text(question: Question, tests: int, against: int, prudent: int) -> str:
    """Return a sentence on how many of a question's tests find a fault or prudence."""
    if not tests:
        return "No test gave a p-value on these days."
    if tests > 1 and not (against or prudent):
        return f"None of the {tests} tests finds a fault."
    if against:
        number = against
        found = _WORDS[question].fault
    elif prudent:
        number = prudent
        found = "prudence"
    else:
        number = 0
        found = "nothing"
    if tests == 1:
        return f"The one test finds {found}."
    sentence = f"{number} of {tests} tests {_find(number)} {found}"
    if against and prudent:
        sentence += f", and {prudent} {_find(prudent)} prudence"
    return f"{sentence}."


def _find(tests: int) -> str:
    """Return the verb "find" as this number of tests takes it."""
    if tests == 1:
        return "finds"
    return "find"
