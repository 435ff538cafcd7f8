"""The page of one portfolio."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from fastapi import APIRouter, Request, Response
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.dashboard.rendering import page
from app.dashboard.visitors import Visitor
from app.derived.portfolio_views import portfolio_view
from app.exports.dossier import dossier_of
from app.portfolios.comparisons import comparison_of
from app.portfolios.model_changes import may_withdraw, model_changes_of
from app.records.loading import load_record
from app.records.portfolios import find_bank, find_portfolio
from app.storage.tables.runs import Run
from app.storage.tables.verdicts import CurrentVerdict
from app.supervision.peers import peers_of
from app.verdicts.service import current_verdict, history_page
from app.web.context import TheService
from app.web.paging import Paging
from tailwatch.days.periods import Period, parse_period
from tailwatch.problems import Forbidden, NotFound
from tailwatch.schemas.base import BankId, PortfolioId
from tailwatch.schemas.verdicts import Verdict

router = APIRouter(include_in_schema=False)


@router.get("/banks/{bank}/portfolios/{portfolio}")
def portfolio_page(
    request: Request,
    bank: BankId,
    portfolio: PortfolioId,
    service: TheService,
    caller: Visitor,
    period: str = "",
) -> Response:
    """Show a portfolio's verdict for one period, by default the latest."""
    wanted = parse_period(period.strip() or "latest")
    with service.db.snapshot() as session:
        row = find_portfolio(session, caller, bank, portfolio)
        current_verdicts = session.scalars(
            select(CurrentVerdict)
            .filter_by(portfolio=row.number)
            .order_by(CurrentVerdict.ends, CurrentVerdict.period)
        ).all()
        values: dict[str, Any] = {
            "portfolio": portfolio_view(session, row),
            "bank": find_bank(session, caller, bank),
            "period": wanted.name,
            "current_verdicts": current_verdicts,
            "outdated": wanted in load_record(session, row).outdated_periods(),
            "comparison": comparison_of(session, row, wanted),
            "model_changes": model_changes_of(session, row),
            "awaited": _awaited_run(session, current_verdicts, wanted),
            "may_withdraw": may_withdraw,
            "dossier": None,
            "peers": None,
        }
        with suppress(NotFound):
            verdict = current_verdict(session, row, wanted)
            if isinstance(verdict, Verdict):
                values["dossier"] = dossier_of(session, caller, row, verdict, live=True)
                history = history_page(session, row, wanted, Paging(6))
                values["earlier"] = history.items[1:]
        with suppress(Forbidden, NotFound):
            values["peers"] = peers_of(session, caller, row, wanted)
    return page(request, "portfolio.html", **values)


def _awaited_run(
    session: Session, current_verdicts: Iterable[CurrentVerdict], period: Period
) -> Run | None:
    """Return the period's newest run, unless its verdict is already the one shown."""
    for current in current_verdicts:
        if current.period == period.name and current.wanted != current.shown:
            return session.get(Run, current.wanted)
    return None
