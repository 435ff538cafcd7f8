"""The pages across portfolios: today's work, the list of them, and market days."""

from datetime import date

from fastapi import APIRouter, Request, Response
from sqlalchemy import select

from app.dashboard.paged_lists import list_page
from app.dashboard.rendering import asked_for, link, page
from app.dashboard.sent_forms import Form
from app.dashboard.visitors import Visitor
from app.records.portfolios import visible_banks
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.verdicts import CurrentVerdict
from app.supervision.dismissing import dismiss
from app.supervision.lines import ListFilters, portfolio_list
from app.supervision.market import MarketFilters, market_days, rulings_on
from app.supervision.worklist import WorkFilters, worklist
from app.web.context import TheService
from app.web.paging import Cursor, Paging
from tailwatch.schemas.errors import validated
from tailwatch.schemas.supervision import Dismissal, MarketDay, WorkItem

router = APIRouter(include_in_schema=False)

WORST_DAYS = 15
# The kinds of work item that stand for cases, and so lead to the list of exceptions.
CASE_KINDS = ("removed_exceptions", "overdue", "returned", "review", "new_exceptions")


@router.get("/")
def today_page(
    request: Request, service: TheService, caller: Visitor, cursor: Cursor = None
) -> Response:
    """Show the visitor's work items, grouped by portfolio."""
    filters = validated(WorkFilters, asked_for(request))
    any_verdict = (
        select(CurrentVerdict.shown)
        .join(Portfolio)
        .where(caller.visible(Portfolio.bank))
        .limit(1)
    )
    with service.db.snapshot() as session:
        work = worklist(session, caller, filters, Paging(100, cursor))
        banks = visible_banks(session, caller)
        has_days = session.execute(any_verdict).first() is not None
    groups: dict[tuple[str, str | None], list[WorkItem]] = {}
    for item in work.items:
        groups.setdefault((item.bank, item.portfolio), []).append(item)
    return list_page(
        request,
        "today.html",
        work.items,
        work=work,
        groups=groups,
        banks=banks,
        has_days=has_days,
        item_link=_item_link,
        CASE_KINDS=CASE_KINDS,
    )


def _item_link(item: WorkItem) -> str:
    """Return the address of the page on which a work item can be dealt with."""
    if item.proposal:
        return link("proposals", item.proposal)
    if item.submission:
        return link("banks", item.bank, "submissions", item.submission)
    if item.dates:
        return link("banks", item.bank, "submissions")
    if item.kind == "late":
        return link("portfolios", bank=item.bank, sort="late")
    if item.kind in CASE_KINDS:
        return link(
            "exceptions", bank=item.bank, portfolio=item.portfolio, work=item.kind
        )
    period = item.period
    if period == "latest":
        period = None
    return link("banks", item.bank, "portfolios", item.portfolio, period=period)


@router.post("/seen")
def mark_as_seen(form: Form) -> Response:
    """Dismiss the work items in the fields named "item-<number>"."""
    items = list(form.with_prefix("item-").values())
    wanted = form.validated(Dismissal, {"items": items})
    marked = dismiss(form.service, form.caller, wanted)
    if len(marked) == len(items):
        return form.done("Marked as seen.")
    why = "changed or left the list after the page was opened"
    if not marked:
        return form.done(f"Nothing was marked, because it {why}.")
    return form.done(f"Marked {len(marked)} of {len(items)} as seen. The rest {why}.")


@router.get("/portfolios")
def portfolios_page(
    request: Request, service: TheService, caller: Visitor, cursor: Cursor = None
) -> Response:
    """Show a page of the portfolios that match the filters in the address."""
    filters = validated(ListFilters, asked_for(request))
    with service.db.snapshot() as session:
        found = portfolio_list(session, caller, filters, Paging(50, cursor))
        return list_page(
            request,
            "portfolios.html",
            found.items,
            found=found,
            filters=filters,
            banks=visible_banks(session, caller),
        )


@router.get("/market-days")
def market_page(request: Request, service: TheService, caller: Visitor) -> Response:
    """Show each day's share of portfolios with an exception, and the worst days."""
    filters = validated(MarketFilters, asked_for(request))
    with service.db.snapshot() as session:
        days = market_days(session, caller, filters)
        rulings = rulings_on(session, caller, days, filters.bank)
        banks = visible_banks(session, caller)
    bad_days = [day for day in days if day.portfolios_with_exception]
    worst = sorted(bad_days, key=_severity, reverse=True)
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
        rulings=rulings,
        banks=banks,
    )


def _severity(day: MarketDay) -> tuple[bool, int, date]:
    """Rank a day by whether it is beyond chance, then by its exceptions and date."""
    return day.reading is not None, day.portfolios_with_exception, day.date
