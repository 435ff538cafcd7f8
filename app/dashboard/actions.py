"""The forms that start runs."""

from fastapi import APIRouter, Response

from app.dashboard.forms import Fields, Visitor, see_other
from app.dashboard.rendering import link, portfolio_link
from app.runs.groups import request_group_run
from app.runs.service import request_run
from app.web.context import TheService
from tailwatch.schemas.base import BankId, PortfolioId
from tailwatch.schemas.errors import validated
from tailwatch.schemas.runs import NewGroupRun, NewRun

router = APIRouter(prefix="/banks/{bank}", include_in_schema=False)


@router.post("/portfolios/{portfolio}/runs")
def run_period(
    bank: BankId,
    portfolio: PortfolioId,
    caller: Visitor,
    fields: Fields,
    service: TheService,
) -> Response:
    """Ask for a period's verdict, and go to the page that will show it."""
    wanted = validated(NewRun, fields)
    with service.db.write() as session:
        run = request_run(service, session, caller, bank, portfolio, wanted)
    return see_other(portfolio_link(bank, portfolio, period=run.period))


@router.post("/joint-test")
def run_joint_test(
    bank: BankId, caller: Visitor, fields: Fields, service: TheService
) -> Response:
    """Start a joint test over the bank's desks, and go to the run's page."""
    wanted = validated(NewGroupRun, fields | {"bank": bank})
    run = request_group_run(service, caller, wanted)
    return see_other(link("runs", run.id))


@router.post("/comparison")
def run_comparison(
    bank: BankId, caller: Visitor, fields: Fields, service: TheService
) -> Response:
    """Start a comparison of two models of one P&L, and go to the run's page."""
    given = {
        "portfolios": [
            {"bank": bank, "portfolio": fields.get("first")},
            {"bank": bank, "portfolio": fields.get("second")},
        ],
        "period": fields.get("period"),
        "tests": [{"method": "compare"}],
    }
    run = request_group_run(service, caller, validated(NewGroupRun, given))
    return see_other(link("runs", run.id))
