from typing import Annotated

from fastapi import APIRouter, Path, Query, Response

from app.portfolios.lookup import find_portfolio
from app.verdicts.periods import FORMS, parse_period
from app.verdicts.schemas import PendingVerdict, Verdict
from app.verdicts.service import current_verdict, history_page, verdict_page
from app.web.context import PORTFOLIO_PATH, TheCaller, TheService
from app.web.fields import BankId, PortfolioId
from app.web.paging import Page, Pages
from backtests.result import Light

router = APIRouter(tags=["Verdicts"])

PeriodName = Annotated[str, Path(description=FORMS, examples=["latest", "2008Q4"])]


@router.get(
    PORTFOLIO_PATH + "/verdicts/{period}",
    responses={202: {"model": PendingVerdict, "description": "The first run is pending"}},
)
def read_verdict(
    bank: BankId,
    portfolio: PortfolioId,
    period: PeriodName,
    response: Response,
    service: TheService,
    caller: TheCaller,
) -> Verdict | PendingVerdict:
    with service.db.read() as session:
        verdict = current_verdict(
            session, find_portfolio(session, caller, bank, portfolio), parse_period(period)
        )
    if isinstance(verdict, PendingVerdict):
        response.status_code = 202
    return verdict


@router.get(PORTFOLIO_PATH + "/verdicts/{period}/history")
def list_verdict_history(
    bank: BankId,
    portfolio: PortfolioId,
    period: PeriodName,
    paging: Pages,
    service: TheService,
    caller: TheCaller,
) -> Page[Verdict]:
    """Every verdict that the period has had, newest first. The superseded ones are marked `stale`."""
    with service.db.read() as session:
        return history_page(
            session, find_portfolio(session, caller, bank, portfolio), parse_period(period), paging
        )


@router.get(PORTFOLIO_PATH + "/verdicts")
def list_portfolio_verdicts(
    bank: BankId, portfolio: PortfolioId, paging: Pages, service: TheService, caller: TheCaller
) -> Page[Verdict]:
    """The verdict that stands for each period of one portfolio."""
    with service.db.read() as session:
        find_portfolio(session, caller, bank, portfolio)
        return verdict_page(session, caller, paging, bank=bank, portfolio=portfolio)


@router.get("/v1/verdicts")
def list_verdicts(
    paging: Pages,
    service: TheService,
    caller: TheCaller,
    period: Annotated[str | None, Query(description=FORMS)] = None,
    bank: BankId | None = None,
    light: Light | None = None,
) -> Page[Verdict]:
    """The verdicts that stand, over every portfolio that the key may see."""
    name = period and parse_period(period).name
    with service.db.read() as session:
        return verdict_page(session, caller, paging, bank=bank, period=name, light=light)
