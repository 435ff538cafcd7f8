"""Says in plain words what a run is, and what a joint test or a comparison found."""

from backtests import METHODS
from backtests.result import AMBER_AT
from backtests.series import percent
from tailwatch.schemas.methods import ResultView
from tailwatch.schemas.runs import RequestedRun, RunView
from tailwatch.wording.display import p_text


def title_of(run: RunView | RequestedRun) -> str:
    """Return what kind of run this is, in a word or two."""
    methods = {test.method for test in run.tests or ()}
    if methods == {"compare"}:
        return "Comparison"
    if run.kind == "group":
        return "Joint test"
    if methods:
        return "Chosen tests"
    return "Standard suite"


def conclusion_of(result: ResultView) -> str | None:
    """Return the conclusion of a test of several portfolios, or None for another."""
    method = METHODS[result.method]
    if not method.takes_group:
        return None
    if result.status != "ok":
        return f"{method.title}: there is no conclusion ({result.reason})."
    if result.method == "es_multivariate":
        return _all_together(result)
    if result.method == "es_holm":
        return _one_by_one(result)
    return _comparison(result)


def _all_together(result: ResultView) -> str:
    """Return whether the portfolios share an understated ES."""
    portfolios = f"the {len(result.details['portfolios']):,} portfolios"
    measure = f"ES at {percent(result.params['level'])}"
    evidence = f"p-value {p_text(result.p_value)}"
    if result.light in ("amber", "red"):
        return (
            f"Taken together, {portfolios} understate their {measure}: their large "
            f"losses are worse than chance would explain ({evidence})."
        )
    return (
        f"There is no evidence that {portfolios}, taken together, understate their "
        f"{measure} ({evidence})."
    )


def _one_by_one(result: ResultView) -> str:
    """Return which portfolios understate their ES on their own."""
    culprits = ", ".join(result.details["culprits"])
    standard = f"at a significance of {percent(AMBER_AT)}"
    allowance = "allowing for how many were tested"
    if culprits:
        return f"ES is understated in {culprits}, {standard}, {allowance}."
    return f"No single portfolio stands out {standard}, {allowance}."


def _comparison(result: ResultView) -> str:
    """Return which of two models forecasts better, if the data can tell."""
    first, second = result.details["mean_scores"]
    return (
        f"{first} and {second} were compared on {result.n:,} days. "
        f"{result.details['conclusion']} The p-value is {p_text(result.p_value)}."
    )
