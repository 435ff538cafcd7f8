"""The pages across portfolios: today's worklist, the list of portfolios, and market days."""

from fastapi import APIRouter, Request, Response
from sqlalchemy import select

from app.dashboard.forms import Fields, Visitor, back
from app.dashboard.rendering import asked_for, link, page
from app.records.portfolios import visible_banks
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.verdicts import CurrentVerdict
from app.supervision.dismissing import dismiss
from app.supervision.lines import ListFilters, portfolio_list
from app.supervision.market import MarketFilters, market_days
from app.supervision.worklist import WorkFilters, worklist
from app.web.context import TheService
from app.web.paging import Cursor, Paging
from tailwatch.schemas.errors import validated
from tailwatch.schemas.supervision import Dismissal, WorkItem

router = APIRouter(include_in_schema=False)

WORST_DAYS = 15


@router.get("/")
def today_page(
    request: Request, service: TheService, caller: Visitor, cursor: Cursor = None
) -> Response:
    filters = validated(WorkFilters, asked_for(request))
    begun = (
        select(CurrentVerdict.shown)
        .join(Portfolio)
        .where(caller.visible(Portfolio.bank))
        .limit(1)
    )
    with service.db.snapshot() as session:
        work, banks = (
            worklist(session, caller, filters, Paging(100, cursor)),
            visible_banks(session, caller),
        )
        has_days = session.execute(begun).first() is not None
    groups: dict[tuple[str, str | None], list[WorkItem]] = {}
    for item in work.items:
        groups.setdefault((item.bank, item.portfolio), []).append(item)
    return page(
        request, "today.html", work=work, groups=groups, banks=banks, has_days=has_days
    )


@router.post("/seen")
def mark_as_seen(caller: Visitor, fields: Fields, service: TheService) -> Response:
    items = [value for name, value in fields.items() if name.startswith("item-")]
    dismiss(service, caller, validated(Dismissal, {"items": items}))
    return back(fields, "seen")


@router.get("/portfolios")
def portfolios_page(
    request: Request, service: TheService, caller: Visitor, cursor: Cursor = None
) -> Response:
    filters = validated(ListFilters, asked_for(request))
    with service.db.snapshot() as session:
        found = portfolio_list(session, caller, filters, Paging(50, cursor))
        return page(
            request,
            "portfolios.html",
            found=found,
            filters=filters,
            banks=visible_banks(session, caller),
        )


@router.get("/market-days")
def market_page(request: Request, service: TheService, caller: Visitor) -> Response:
    filters = validated(MarketFilters, asked_for(request))
    with service.db.snapshot() as session:
        days, banks = (
            market_days(session, caller, filters),
            visible_banks(session, caller),
        )
    worst = sorted(
        (day for day in days if day.portfolios_with_exception),
        key=lambda day: (
            day.reading is not None,
            day.portfolios_with_exception,
            day.date,
        ),
        reverse=True,
    )
    chart = {
        "days": [day.model_dump(mode="json") for day in days],
        "link": link("exceptions", bank=filters.bank),
    }
    return page(
        request,
        "market.html",
        days=days,
        worst=worst[:WORST_DAYS],
        chart=chart,
        banks=banks,
    )
