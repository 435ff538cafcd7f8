"""Results and amounts in words, for the terminal, the report and the dashboard."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

from backtests import METHODS
from backtests.catalogue import Question
from backtests.parameters import SAMPLING
from backtests.series import percent
from tailwatch.schemas.methods import ResultView
from tailwatch.schemas.verdicts import Verdict

NO_ES = "No ES was sent, so ES was not tested."
# The parameters that a variant names even when they have their default values.
ALWAYS_NAMED = frozenset({"kernel", "window", "hypothesis", "kind", "version", "cvt"})


def by_question(
    results: Iterable[ResultView], verdict: Verdict | None = None
) -> dict[str, list[ResultView]]:
    """Group results by the question that they answer, leaving out empty groups.

    If no ES was sent, the question about ES stays as an empty group. Its tests then
    had only VaRs or PITs to go on, so their results are put under the tail.
    """
    no_es = verdict is not None and "es" in verdict.statistical.absent
    groups: dict[str, list[ResultView]] = {question: [] for question in Question}
    for result in results:
        question = METHODS[result.method].question
        if no_es and question is Question.SHORTFALL:
            question = Question.TAIL
        groups[question].append(result)
    return {
        question: group
        for question, group in groups.items()
        if group or (no_es and question == Question.SHORTFALL)
    }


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


def doubt_words(codes: Iterable[str]) -> str:
    """Return the codes of a verdict's doubts as words, such as "unread column"."""
    words = ", ".join(codes).replace("_", " ")
    return words.replace("pit ", "PIT ").replace(" var", " VaR")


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
