"""One line for each question that the single tests ask.

The pages, the report, the command line, the API and the library all show these lines.
"""

from collections import Counter
from collections.abc import Iterable

from backtests.catalogue import Question
from backtests.result import AMBER_AT
from tailwatch.report.answers import NO_ES, answer_text, count_text
from tailwatch.report.evidence import with_evidence
from tailwatch.report.labels import by_question
from tailwatch.schemas.methods import Evidence, QuestionView, ResultView, Strength
from tailwatch.schemas.verdicts import Verdict

# Chance alone often makes this share of a question's tests reject a correct model.
CHANCE_SHARE = 0.1


def question_lines(
    results: Iterable[ResultView], verdict: Verdict | None = None
) -> list[QuestionView]:
    """Return an answer to each question that the results of one run bear on.

    The questions share one significance of 5%, so that a correct model seldom gets a
    clear answer against it to any of them.
    """
    groups = by_question(with_evidence(results, verdict), verdict)
    tested = [group for group in groups.values() if _p_values(group)]
    significance = AMBER_AT / max(len(tested), 1)
    return [_line(question, group, significance) for question, group in groups.items()]


def _line(
    question: Question, group: list[ResultView], significance: float
) -> QuestionView:
    """Return the answer that these results give to their question."""
    counts = Counter(result.evidence for result in group)
    tests = len(group) - counts[Evidence.NO_TEST]
    against = counts[Evidence.AGAINST]
    prudent = counts[Evidence.PRUDENT]
    strength = _strength(group, tests, significance)
    basis = NO_ES  # only the question about ES is kept without results
    if group:
        basis = count_text(question, tests, against, prudent)
    return QuestionView(
        question=question.value,
        evidence=strength,
        answer=answer_text(question, strength),
        basis=basis,
        tests=tests,
        against=against,
        prudent=prudent,
    )


def _strength(group: list[ResultView], tests: int, significance: float) -> Strength:
    """Return what these results say together. `tests` of them gave an answer."""
    if not tests:
        return Strength.NOT_TESTED
    if _is_beyond_chance(group, significance):
        return Strength.CLEAR
    against = [result for result in group if result.evidence is Evidence.AGAINST]
    is_any_red = any(result.light == "red" for result in against)
    if is_any_red or len(against) > CHANCE_SHARE * tests:
        return Strength.WEAK
    prudent = [result for result in group if result.evidence is Evidence.PRUDENT]
    if len(prudent) > CHANCE_SHARE * tests:
        return Strength.PRUDENT
    if against:
        return Strength.CHANCE
    return Strength.NOTHING_FOUND


def _p_values(group: list[ResultView]) -> list[float]:
    """Return the p-values as evidence of a fault, the smallest first.

    A prudent result counts as 1. So does one with a warning, unless it is red.
    """
    p_values = []
    for result in group:
        if result.p_value is None:
            continue
        is_reliable = "warning" not in result.details or result.light == "red"
        if result.evidence is Evidence.AGAINST and is_reliable:
            p_values.append(result.p_value)
        else:
            p_values.append(1.0)
    return sorted(p_values)


def _is_beyond_chance(group: list[ResultView], significance: float) -> bool:
    """Return whether the tests reject the model together, by Simes's rule.

    Of m p-values, the k-th smallest must be at most k / m of the significance, for
    some k.
    """
    p_values = _p_values(group)
    return any(
        p_value <= significance * rank / len(p_values)
        for rank, p_value in enumerate(p_values, start=1)
    )
