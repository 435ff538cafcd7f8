"""The forms that start and cancel runs."""

from fastapi import APIRouter, Response

from app.dashboard.chosen_tests import parameters_of, ticked_tests
from app.dashboard.field_values import faults_beside, period_of, wrong
from app.dashboard.rendering import link, portfolio_link
from app.dashboard.sent_forms import Form, SentForm
from app.runs.cancelling import cancel
from app.runs.groups import request_group_run
from app.runs.service import request_run
from app.storage.tables.runs import Run
from tailwatch.schemas.base import BankId, Line, PortfolioId
from tailwatch.schemas.discretion import Member
from tailwatch.schemas.methods import ChosenTest
from tailwatch.schemas.runs import NewGroupRun, NewRun

router = APIRouter(include_in_schema=False)

PORTFOLIO = "/banks/{bank}/portfolios/{portfolio}"
UNDER_WAY = "The run is under way. You can find it again under My runs."
DONE_BEFORE = "These results were there already, so nothing was run again."


@router.post(PORTFOLIO + "/runs")
def run_period(bank: BankId, portfolio: PortfolioId, form: Form) -> Response:
    """Ask for a period's verdict, and go to the page that will show it."""
    wanted = NewRun(period=period_of(form))
    with faults_beside(form, "period"):
        run = _request(form, bank, portfolio, wanted)
    return _show(form, run, portfolio_link(bank, portfolio, period=run.period))


@router.post(PORTFOLIO + "/tests")
def run_chosen_tests(bank: BankId, portfolio: PortfolioId, form: Form) -> Response:
    """Start the ticked tests on a period, and go to the run's page."""
    wanted = NewRun(period=period_of(form), tests=ticked_tests(form))
    return _show(form, _request(form, bank, portfolio, wanted))


@router.post("/banks/{bank}/joint-test")
def run_joint_test(bank: BankId, form: Form) -> Response:
    """Start a joint test over the bank's desks, and go to the run's page."""
    wanted = NewGroupRun(bank=bank, period=period_of(form))
    # The usual joint tests take the same parameters, so the form asks only once.
    params = parameters_of(form, "es_multivariate")
    wanted.tests = [
        ChosenTest(method=test.method, params=params) for test in wanted.tests
    ]
    return _show(form, request_group_run(form.service, form.caller, wanted))


@router.post("/banks/{bank}/comparison")
def run_comparison(bank: BankId, form: Form) -> Response:
    """Start a comparison of two models of one P&L, and go to the run's page."""
    first = _member(form, bank, "first")
    second = _member(form, bank, "second")
    if first == second:
        raise wrong("second", "Choose two different portfolios.")
    test = ChosenTest(method="compare", params=parameters_of(form, "compare"))
    wanted = NewGroupRun(
        portfolios=[first, second], period=period_of(form), tests=[test]
    )
    return _show(form, request_group_run(form.service, form.caller, wanted))


@router.post("/runs/{id}/cancel")
def cancel_run(id: Line, form: Form) -> Response:
    """Cancel a run."""
    with form.service.db.write() as session:
        cancelled = cancel(session, form.caller, id)
    if cancelled.is_new:
        return form.done("The run is cancelled.")
    return form.unchanged()


def _member(form: SentForm, bank: str, field: str) -> Member:
    """Return the bank's portfolio that a field names."""
    with faults_beside(form, field):
        given = {"bank": bank, "portfolio": form.fields.get(field)}
        return form.validated(Member, given)


def _request(form: SentForm, bank: str, portfolio: str, wanted: NewRun) -> Run:
    """Ask for a run of one portfolio, and return it."""
    with form.service.db.write() as session:
        return request_run(form.service, session, form.caller, bank, portfolio, wanted)


def _show(form: SentForm, run: Run, page: str | None = None) -> Response:
    """Go to a page that shows the run, by default its own."""
    page = page or link("runs", run.id)
    if run.status == "done":
        return form.done(DONE_BEFORE, to=page)
    return form.done(UNDER_WAY, to=page)
