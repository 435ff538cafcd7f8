"""What each single test says of a model: nothing, a fault, or prudence.

A result's `light` follows from its p-value alone, so it is amber or red for a prudent
model too. Whatever shows a result to a person shows its `evidence` instead.
"""

from collections.abc import Iterable

from backtests import METHODS
from backtests.catalogue import Question
from tailwatch.schemas.methods import Evidence, ResultView
from tailwatch.schemas.verdicts import Verdict

# A test of one of these can reject for a reason other than the level of the forecasts,
# whichever way the data lean. So its direction alone does not show prudence.
_NOT_ABOUT_THE_LEVEL = (Question.CLUSTERING, Question.COMPARISON)


def with_evidence(
    results: Iterable[ResultView], verdict: Verdict | None = None
) -> list[ResultView]:
    """Return all the results of one run, each with its `evidence` filled in."""
    results = list(results)
    rejections = list(filter(_rejects, results))
    is_prudent = _is_model_prudent(rejections, verdict)
    has_runs = any(map(_tests_only_independence, rejections))
    return [
        result.model_copy(update={"evidence": _evidence(result, is_prudent, has_runs)})
        for result in results
    ]


def _rejects(result: ResultView) -> bool:
    """Return whether a test rejects the model, in either direction."""
    return result.light in ("amber", "red")


def _tests_only_independence(result: ResultView) -> bool:
    """Return whether a test looks for runs of exceptions, whatever their number."""
    return result.method == "duration" or result.params.get("hypothesis") == "ind"


def _leans_to_prudence(result: ResultView) -> bool:
    """Return whether a test of the forecasts' level found them to be too high."""
    if METHODS[result.method].question in _NOT_ABOUT_THE_LEVEL:
        return False
    return result.direction == "conservative"


def _is_model_prudent(rejections: list[ResultView], verdict: Verdict | None) -> bool:
    """Return whether something shows prudence, and no test shows understated risk."""
    if any(result.direction == "understated" for result in rejections):
        return False
    if verdict and verdict.statistical.conservative:
        return True
    return any(map(_leans_to_prudence, rejections))


def _evidence(result: ResultView, is_prudent: bool, has_runs: bool) -> Evidence:
    """Return what one result says, given what the other tests found of the model."""
    if result.status != "ok":
        return Evidence.NO_TEST
    if METHODS[result.method].question is Question.DATA and result.p_value is None:
        # The statistic of a screen is the number of figures that it picked out.
        if result.statistic:
            return Evidence.AGAINST
        return Evidence.NOTHING_FOUND
    if result.p_value is None:
        return Evidence.NO_TEST
    if not _rejects(result):
        return Evidence.NOTHING_FOUND
    if _is_due_to_prudence(result, is_prudent, has_runs):
        return Evidence.PRUDENT
    return Evidence.AGAINST


def _is_due_to_prudence(result: ResultView, is_prudent: bool, has_runs: bool) -> bool:
    """Return whether prudence explains why a test rejects the model."""
    method = METHODS[result.method]
    if result.direction == "understated" or method.takes_group:
        return False
    if result.params.get("alternative") == "understated":
        return False
    if _leans_to_prudence(result):
        return True
    if method.question is not Question.CLUSTERING:
        return is_prudent
    # Most tests of clustering also assume the promised number of exceptions, so they
    # reject a model that has too few.
    if result.details.get("exceptions") == 0:
        return True
    return is_prudent and not has_runs
