"""The pages of one portfolio, one receipt and one run."""

from contextlib import suppress
from typing import Any

from fastapi import APIRouter, Request, Response
from sqlalchemy import select

from app.dashboard.forms import Visitor
from app.dashboard.rendering import page
from app.derived.portfolio_views import portfolio_view
from app.exports.dossier import dossier_of
from app.records.loading import load_record
from app.records.portfolios import find_bank, find_portfolio
from app.runs.service import find_run, run_view
from app.storage.tables.runs import Run
from app.storage.tables.verdicts import CurrentVerdict
from app.submissions.service import find_receipt
from app.supervision.work import corrections_by
from app.verdicts.service import current_verdict, history_page
from app.web.context import TheService
from app.web.paging import Paging
from tailwatch.days.periods import parse_period
from tailwatch.problems import NotFound
from tailwatch.schemas.base import BankId, Line, PortfolioId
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
    wanted = parse_period(period.strip() or "latest")
    with service.db.snapshot() as session:
        row = find_portfolio(session, caller, bank, portfolio)
        standings = session.scalars(
            select(CurrentVerdict)
            .filter_by(portfolio=row.number)
            .order_by(CurrentVerdict.ends, CurrentVerdict.period)
        ).all()
        values: dict[str, Any] = {
            "portfolio": portfolio_view(session, row),
            "period": wanted.name,
            "standings": standings,
            "d": None,
        }
        awaited = [
            s.wanted
            for s in standings
            if s.period == wanted.name and s.wanted != s.shown
        ]
        values["bank"] = find_bank(session, caller, bank)
        values["outdated"] = wanted in load_record(session, row).outdated_periods()
        values["awaited"] = session.get(Run, awaited[0]) if awaited else None
        with suppress(NotFound):
            if isinstance(verdict := current_verdict(session, row, wanted), Verdict):
                values["d"] = dossier_of(session, caller, row, verdict, live=True)
                values["earlier"] = history_page(session, row, wanted, Paging(6)).items[
                    1:
                ]
    return page(request, "portfolio.html", **values)


@router.get("/banks/{bank}/submissions/{id}")
def submission_page(
    request: Request, bank: BankId, id: Line, service: TheService, caller: Visitor
) -> Response:
    with service.db.snapshot() as session:
        return page(
            request,
            "receipt.html",
            receipt=find_receipt(session, caller, bank, id),
            corrections=corrections_by(session, caller, bank, id),
        )


@router.get("/runs/{id}")
def run_page(
    request: Request, id: Line, service: TheService, caller: Visitor
) -> Response:
    with service.db.read() as session:
        return page(
            request, "run.html", run=run_view(session, find_run(session, caller, id))
        )
