"""The routes of the worklist, the portfolio list, a bank's overview and market days."""

from typing import Annotated

from fastapi import APIRouter, Query

from app.records.portfolios import find_portfolio
from app.supervision.banks import bank_overview
from app.supervision.dismissing import dismiss
from app.supervision.lines import ListFilters, portfolio_list
from app.supervision.market import MarketFilters, market_days
from app.supervision.peers import peers_of
from app.supervision.worklist import WorkFilters, worklist
from app.web.context import TheCaller, TheService
from app.web.paging import Limit, Page, Paged
from tailwatch.days.periods import FORMS, parse_period
from tailwatch.schemas.base import BankId, PortfolioId
from tailwatch.schemas.peers import Peers
from tailwatch.schemas.supervision import (
    BankOverview,
    Dismissal,
    Dismissed,
    MarketDay,
    PortfolioList,
    Worklist,
)

router = APIRouter(prefix="/v1", tags=["Supervision"])

PeriodName = Annotated[str, Query(description=FORMS, examples=["2024Q4"])]


class WorkQuery(WorkFilters, Paged):
    """The filters and the paging of the worklist."""


class ListQuery(ListFilters, Paged):
    """The filters and the paging of the list of portfolios."""


class MarketQuery(MarketFilters, Paged):
    """The filters and the paging of the market days."""

    limit: Limit = 1000


@router.get("/worklist")
def read_worklist(
    query: Annotated[WorkQuery, Query()], service: TheService, caller: TheCaller
) -> Worklist:
    """List what needs a supervisor today, the most urgent first.

    A bank's key gets what needs the bank.
    """
    with service.db.snapshot() as session:
        return worklist(session, caller, query, query.paging)


@router.post("/worklist/dismiss")
def dismiss_items(body: Dismissal, service: TheService, caller: TheCaller) -> Dismissed:
    """Mark work items as seen, which takes them off the worklist.

    An item that has changed since you read it stays. Dismissing a correction
    acknowledges it. This takes a supervisor's or an admin key.
    """
    return Dismissed(items=dismiss(service, caller, body))


@router.get("/portfolios")
def list_all_portfolios(
    query: Annotated[ListQuery, Query()], service: TheService, caller: TheCaller
) -> PortfolioList:
    """List portfolios with their latest verdicts, or those of a past `period`.

    The answer also says how many ambers chance alone would give among them.
    """
    with service.db.snapshot() as session:
        return portfolio_list(session, caller, query, query.paging)


@router.get("/banks/{bank}/overview")
def read_bank_overview(
    bank: BankId, service: TheService, caller: TheCaller, period: PeriodName = "latest"
) -> BankOverview:
    """Return an overview of a bank as a whole, today or in a past period.

    It holds the bank-level verdicts, the worst desks of each business line, and the
    newest bank-level exceptions with the desks that lost most on those days.
    """
    with service.db.snapshot() as session:
        return bank_overview(session, caller, bank, parse_period(period))


@router.get("/banks/{bank}/portfolios/{portfolio}/peers")
def read_peers(
    bank: BankId,
    portfolio: PortfolioId,
    service: TheService,
    caller: TheCaller,
    period: PeriodName = "latest",
) -> Peers:
    """Return where a portfolio stands among all banks', and in its business line.

    This takes a key that sees every bank.
    """
    with service.db.snapshot() as session:
        row = find_portfolio(session, caller, bank, portfolio)
        return peers_of(session, caller, row, parse_period(period))


@router.get("/market-days")
def list_market_days(
    query: Annotated[MarketQuery, Query()], service: TheService, caller: TheCaller
) -> Page[MarketDay]:
    """List how many portfolios and banks had an exception on each day, oldest first.

    Every day on which anyone reported is listed. A bank's key counts only its own
    portfolios.
    """
    with service.db.snapshot() as session:
        days, cursor = query.paging.part(market_days(session, caller, query))
    return Page(items=list(days), next=cursor)
