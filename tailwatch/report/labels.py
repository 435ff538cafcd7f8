"""Results and amounts in words, for the terminal, the report and the dashboard."""

from collections.abc import Iterable
from typing import Any

from backtests import METHODS
from backtests.catalogue import Question
from backtests.parameters import SAMPLING
from backtests.series import percent
from tailwatch.schemas.methods import ResultView
from tailwatch.schemas.verdicts import Verdict

NO_ES = "No ES was sent, so ES was not tested."


def by_question(
    results: Iterable[ResultView], verdict: Verdict | None = None
) -> dict[str, list[ResultView]]:
    """Where no ES was sent, its question has no results. Tests of VaRs or PITs speak of the tail."""
    no_es = verdict is not None and "es" in verdict.statistical.absent
    groups: dict[str, list[ResultView]] = {question: [] for question in Question}
    for result in results:
        question = METHODS[result.method].question
        groups[
            Question.TAIL if no_es and question is Question.SHORTFALL else question
        ].append(result)
    return {
        question: group
        for question, group in groups.items()
        if group or (no_es and question == Question.SHORTFALL)
    }


def variant(result: ResultView) -> str:
    """The parameters that tell this result from others of its method."""
    defaults, words = METHODS[result.method].defaults, []
    always = {"kernel", "window", "hypothesis", "kind", "version", "cvt"} | (
        {"level"} if "window" not in defaults else set()
    )
    for name, value in result.params.items():
        if (
            name not in SAMPLING
            and value not in (None, "two_sided")
            and (name in always or value != defaults[name])
        ):
            words.append(_words(name, value))
    return ", ".join(filter(None, words))


def _words(name: str, value: Any) -> str:
    if isinstance(value, bool):
        return name * value
    if name == "window":
        return " to ".join(map(percent, value))
    if name in ("level", "levels"):
        return " / ".join(map(percent, value if isinstance(value, list) else [value]))
    return (
        "one-sided"
        if name == "alternative"
        else value
        if isinstance(value, str)
        else f"{name} {value}"
    )


def amount(value: float | None) -> str:
    return (
        "–"
        if value is None
        else f"{value:,.0f}"
        if abs(value) >= 1000
        else f"{value:.4g}"
    )


def exact(value: float | None) -> str:
    """With every digit, where two values may differ only in the last."""
    return "–" if value is None else f"{value:,}".removesuffix(".0")
