"""Results and amounts in words, for the terminal, the report and the dashboard."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

from backtests import METHODS
from backtests.catalogue import Question
from backtests.parameters import SAMPLING
from backtests.series import percent
from tailwatch.schemas.methods import Evidence, ResultView
from tailwatch.schemas.verdicts import Verdict

# The parameters that a variant names even when they have their default values.
ALWAYS_NAMED = frozenset({"kernel", "window", "hypothesis", "kind", "version", "cvt"})


def _lacks_es(verdict: Verdict | None) -> bool:
    """Return whether the results belong to a verdict for which no ES was sent."""
    return verdict is not None and "es" in verdict.statistical.absent


def question_of(result: ResultView, verdict: Verdict | None) -> Question:
    """Return the question that a result answers.

    If no ES was sent, the tests of ES had only VaRs or PITs to go on, so they answer
    the question about the tail.
    """
    question = METHODS[result.method].question
    if question is Question.SHORTFALL and _lacks_es(verdict):
        return Question.TAIL
    return question


def by_question(
    results: Iterable[ResultView], verdict: Verdict | None = None
) -> dict[Question, list[ResultView]]:
    """Group results by the question that they answer, leaving out empty groups.

    If no ES was sent, the question about ES stays as an empty group.
    """
    groups: dict[Question, list[ResultView]] = {question: [] for question in Question}
    for result in results:
        groups[question_of(result, verdict)].append(result)
    return {
        question: group
        for question, group in groups.items()
        if group or (question is Question.SHORTFALL and _lacks_es(verdict))
    }


def shown_warning(result: ResultView) -> str | None:
    """Return a result's warning, if the test rejects the model.

    A warning says that the p-value may be too small, which changes nothing for a test
    that found nothing.
    """
    if result.evidence in (Evidence.AGAINST, Evidence.PRUDENT):
        return result.details.get("warning")
    return None


def warning_numbers(results: Iterable[ResultView]) -> dict[str, int]:
    """Return a number from 1 up for each warning to show, so that it is said once."""
    distinct = dict.fromkeys(filter(None, map(shown_warning, results)))
    return {warning: number for number, warning in enumerate(distinct, start=1)}


def variant(result: ResultView) -> str:
    """Return in words the parameters that tell a result from others of its method."""
    defaults = METHODS[result.method].defaults
    always_named = set(ALWAYS_NAMED)
    if "window" not in defaults:
        always_named.add("level")
    words = []
    for name, value in result.params.items():
        if name in SAMPLING or value in (None, "two_sided"):
            continue
        if name in always_named or value != defaults[name]:
            words.append(_words(name, value))
    return ", ".join(word for word in words if word)


def _words(name: str, value: Any) -> str:
    """Return one parameter in words. A switch that is off has none."""
    if value is True:
        return name
    if value is False:
        return ""
    if name == "window":
        return " to ".join(map(percent, value))
    if name in ("level", "levels"):
        if isinstance(value, list):
            return " / ".join(map(percent, value))
        return percent(value)
    if name == "alternative":
        return "one-sided"
    if isinstance(value, str):
        return value
    return f"{name} {value}"


def moment(at: datetime) -> str:
    """Return a time in UTC, to the minute."""
    return f"{at:%Y-%m-%d %H:%M} UTC"


def amount(value: float | None) -> str:
    """Return an amount in whole units from 1,000 up, and to four digits below that."""
    if value is None:
        return "–"
    if abs(value) >= 1000:
        return f"{value:,.0f}"
    return f"{value:.4g}"


def exact(value: float | None) -> str:
    """Return an amount with every digit, since two may differ only in the last."""
    if value is None:
        return "–"
    return f"{value:,}".removesuffix(".0")
