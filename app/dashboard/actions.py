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
    with service.db.write() as session:
        run = request_run(
            service,
            session,
            caller,
            bank,
            portfolio,
            validated(NewRun, fields),
            anew=False,
        )
    return see_other(portfolio_link(bank, portfolio, period=run.period))


@router.post("/joint-test")
def run_joint_test(
    bank: BankId, caller: Visitor, fields: Fields, service: TheService
) -> Response:
    return see_other(
        link(
            "runs",
            request_group_run(
                service, caller, validated(NewGroupRun, fields | {"bank": bank})
            ).id,
        )
    )


@router.post("/comparison")
def run_comparison(
    bank: BankId, caller: Visitor, fields: Fields, service: TheService
) -> Response:
    members = [
        {"bank": bank, "portfolio": fields.get(side)} for side in ("first", "second")
    ]
    wanted = {
        "portfolios": members,
        "period": fields.get("period"),
        "tests": [{"method": "compare"}],
    }
    return see_other(
        link(
            "runs",
            request_group_run(service, caller, validated(NewGroupRun, wanted)).id,
        )
    )
