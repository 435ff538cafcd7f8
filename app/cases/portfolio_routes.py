"""The routes that list one portfolio's exceptions, and act on one of them."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query

from app.cases.acknowledging import acknowledge
from app.cases.service import take_step
from app.decisions.disregards import RuleOnDay
from app.decisions.requests import DryRun, TheDecider
from app.records.loading import load_record
from app.records.portfolios import find_portfolio
from app.web.context import PORTFOLIO_PATH, TheCaller, TheService
from app.web.paging import (
    Page,
    Pages,
    Paging,
    as_many_as_fit,
    decode_cursor,
    encode_cursor,
)
from tailwatch.days.periods import FORMS, parse_period
from tailwatch.schemas.base import BankId, Day, PortfolioId
from tailwatch.schemas.previews import Preview
from tailwatch.schemas.register import (
    AcceptOne,
    Acknowledged,
    Acknowledgement,
    CaseId,
    Disregard,
    ExceptionEntry,
    Explanation,
    ReturnOne,
    Ruling,
)
from tailwatch.verdicts.cases import CaseList
from tailwatch.verdicts.notes import NoteKind

router = APIRouter(prefix=PORTFOLIO_PATH + "/exceptions", tags=["Exception register"])


@router.get("")
def list_exceptions(
    bank: BankId,
    portfolio: PortfolioId,
    paging: Pages,
    service: TheService,
    caller: TheCaller,
    period: Annotated[
        str | None, Query(description=f"{FORMS}; by default the whole history")
    ] = None,
    level: Literal["0.99", "0.975"] = "0.99",
    overdue: Annotated[
        bool, Query(description="Only those whose explanation is overdue")
    ] = False,
    acknowledged: Annotated[
        bool, Query(description="Also removed ones that have been acknowledged")
    ] = False,
) -> Page[ExceptionEntry]:
    """List a portfolio's exceptions, newest first.

    The list holds the exceptions as the portfolio's rulebook counts them, and those
    that a correction removed.
    """
    with service.db.read() as session:
        row = find_portfolio(session, caller, bank, portfolio)
        record = load_record(session, row)
        cases = CaseList(record, float(level), with_acknowledged=acknowledged)
        if period:
            wanted = parse_period(period)
            entries = cases.of_period(wanted, record.regulatory_window(wanted))
        else:
            entries = cases.of_whole_history()
    if overdue:
        entries = [entry for entry in entries if entry.overdue]
    return _entry_page(entries, paging)


def _entry_page(entries: list[ExceptionEntry], paging: Paging) -> Page[ExceptionEntry]:
    """Return one page of entries that are sorted newest first."""
    if paging.cursor:
        # The cursor's date stays text: any text is a valid cursor, and ISO dates sort
        # as the days do.
        (last_listed,) = decode_cursor(paging.cursor, [str])
        entries = [entry for entry in entries if entry.date.isoformat() < last_listed]
    items = as_many_as_fit(entries[: paging.limit], paging.limit)
    cursor = None
    if len(entries) > len(items):
        cursor = encode_cursor([str(items[-1].date)])
    return Page(items=items, next=cursor)


@router.post("/acknowledge")
def acknowledge_removed_exceptions(
    bank: BankId,
    portfolio: PortfolioId,
    body: Acknowledgement,
    service: TheService,
    caller: TheCaller,
) -> Acknowledged:
    """Acknowledge what corrections did to a portfolio.

    This covers the exceptions that they removed, and the verdicts that they improved.
    With `dates`, it covers only the removals on those days, and the corrections that
    changed no other day.
    """
    dates = acknowledge(service, caller, bank, portfolio, body.dates, body.reason)
    return Acknowledged(dates=dates)


@router.post("/{date}/explanation")
def explain_exception(
    bank: BankId,
    portfolio: PortfolioId,
    date: Day,
    body: Explanation,
    service: TheService,
    caller: TheCaller,
) -> ExceptionEntry:
    """Give the bank's explanation of an exception.

    A later explanation takes the place of an earlier one, and both are kept.
    """
    case = CaseId(bank=bank, portfolio=portfolio, date=date)
    return take_step(service, caller, [case], body)[0]


@router.post("/{date}/accept")
def accept_explanation(
    bank: BankId,
    portfolio: PortfolioId,
    date: Day,
    service: TheService,
    caller: TheCaller,
    body: AcceptOne | None = None,
) -> ExceptionEntry:
    """Accept the bank's explanation, and close the case. The exception still counts."""
    body = body or AcceptOne()
    case = CaseId(bank=bank, portfolio=portfolio, date=date, version=body.version)
    return take_step(service, caller, [case], body)[0]


@router.post("/{date}/return")
def return_explanation(
    bank: BankId,
    portfolio: PortfolioId,
    date: Day,
    body: ReturnOne,
    service: TheService,
    caller: TheCaller,
) -> ExceptionEntry:
    """Hand the case back to the bank, with a question and a deadline."""
    case = CaseId(bank=bank, portfolio=portfolio, date=date, version=body.version)
    return take_step(service, caller, [case], body)[0]


@router.post("/{date}/disregard", response_model=ExceptionEntry | Preview)
def disregard_exception(
    bank: BankId,
    portfolio: PortfolioId,
    date: Day,
    body: Disregard,
    decider: TheDecider,
) -> ExceptionEntry | DryRun:
    """Leave a day out of the regulatory counts.

    The statistical light still sees the day.
    """
    decision = RuleOnDay(
        bank=bank, portfolio=portfolio, day=date, kind=NoteKind.DISREGARDED, wanted=body
    )
    return decider.answer(decision, body)


@router.post("/{date}/reinstate", response_model=ExceptionEntry | Preview)
def reinstate_exception(
    bank: BankId, portfolio: PortfolioId, date: Day, body: Ruling, decider: TheDecider
) -> ExceptionEntry | DryRun:
    """Undo a ruling to disregard a day, so that its exception counts again."""
    decision = RuleOnDay(
        bank=bank, portfolio=portfolio, day=date, kind=NoteKind.REINSTATED, wanted=body
    )
    return decider.answer(decision, body)
