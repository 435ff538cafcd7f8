"""Results in words, for the terminal and the dashboard."""

from collections.abc import Iterable

from app.methods.schemas import ResultView
from backtests import METHODS
from backtests.catalogue import Question
from backtests.parameters import SAMPLING


def by_question(results: Iterable[ResultView]) -> dict[str, list[ResultView]]:
    groups: dict[str, list[ResultView]] = {question: [] for question in Question}
    for result in results:
        groups[METHODS[result.method].question].append(result)
    return {question: group for question, group in groups.items() if group}


def variant(result: ResultView) -> str:
    """The parameters that tell this result from others of its method."""
    defaults = METHODS[result.method].defaults
    always = ("level", "kernel", "hypothesis", "kind", "version", "cvt")
    return ", ".join(
        f"{name} {_plain(value)}"
        for name, value in result.params.items()
        if name not in SAMPLING
        and value is not None
        and (name in always or _plain(value) != _plain(defaults[name]))
    )


def _plain(value: object) -> str:
    return "/".join(map(_plain, value)) if isinstance(value, list | tuple) else str(value)


def p_text(p_value: float | None) -> str:
    if p_value is None:
        return "–"
    return f"{p_value:.3f}" if p_value >= 0.001 else f"{p_value:.1e}"
