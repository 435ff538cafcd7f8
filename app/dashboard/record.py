"""The pages and forms that show a portfolio's record, and put it right."""

from typing import Any

from fastapi import APIRouter, Request, Response

from app.access import Action
from app.cases.acknowledging import acknowledge
from app.dashboard.dated_settings import entry_key
from app.dashboard.field_values import faults_beside
from app.dashboard.rendering import link, page
from app.dashboard.sent_forms import Form, SentForm
from app.dashboard.visitors import (
    Visitor,
)
from app.decisions.reruns import RerunPeriods
from app.derived.portfolio_views import portfolio_view
from app.observations.service import change_page, revision_page
from app.records.corrections import open_corrections
from app.records.loading import load_record
from app.records.portfolios import find_portfolio
from app.storage.tables.portfolios import Portfolio
from app.submissions.withdrawals import withdraw_days
from app.web.context import TheService
from app.web.paging import Cursor, Paging
from tailwatch.problems import Conflict, Invalid
from tailwatch.schemas.base import BankId, PortfolioId
from tailwatch.schemas.register import Acknowledgement
from tailwatch.schemas.submissions import Withdrawal
from tailwatch.schemas.terms import NewRerun

router = APIRouter(include_in_schema=False)
PORTFOLIO = "/banks/{bank}/portfolios/{portfolio}"


def _series_lines(portfolio: Portfolio) -> str:
    """Return when each series is owed, as the lines that `series_of` reads back."""
    lines = []
    for field, span in portfolio.series.items():
        if span:
            first = span["from"] or ""
            last = span["to"] or ""
            lines.append(f"{field}={first}..{last}")
        else:
            lines.append(f"{field}=none")
    return "\n".join(lines)


@router.get(PORTFOLIO + "/record")
def record_page(
    request: Request,
    bank: BankId,
    portfolio: PortfolioId,
    service: TheService,
    caller: Visitor,
    cursor: Cursor = None,
) -> Response:
    """Show a portfolio's settings and a page of its revisions."""
    with service.db.read() as session:
        row = find_portfolio(session, caller, bank, portfolio)
        record = load_record(session, row)
        return page(
            request,
            "record.html",
            portfolio=row,
            view=portfolio_view(session, row),
            record=record,
            entry_key=entry_key,
            series_lines=_series_lines(row),
            stored_series=sorted(set().union(*record.values.values())),
            revisions=revision_page(session, row, Paging(20, cursor)),
            outdated=[period.name for period in record.outdated_periods()],
        )


@router.get(PORTFOLIO + "/revisions/{revision}")
def revision_page_of(
    request: Request,
    bank: BankId,
    portfolio: PortfolioId,
    revision: int,
    service: TheService,
    caller: Visitor,
    cursor: Cursor = None,
) -> Response:
    """Show a page of the values that one revision changed."""
    with service.db.read() as session:
        row = find_portfolio(session, caller, bank, portfolio)
        return page(
            request,
            "revision.html",
            portfolio=row,
            revision=revision,
            days=change_page(session, row, revision, Paging(100, cursor)),
        )


@router.post(PORTFOLIO + "/withdrawals")
def withdraw_from_portfolio(
    bank: BankId, portfolio: PortfolioId, form: Form
) -> Response:
    """Withdraw a range of days, or one of their fields, and show the receipt."""
    given = form.filled("from", "to", "reason")
    if form.fields.get("fields"):
        # The form offers one field, where the API takes a list.
        given["fields"] = [form.fields["fields"]]
    wanted = form.validated(Withdrawal, given)
    receipt = withdraw_days(form.service, form.caller, bank, portfolio, wanted)
    receipt_url = link("banks", bank, "submissions", receipt.id)
    return form.done("The withdrawal is stored.", to=receipt_url)


@router.post(PORTFOLIO + "/acknowledge")
def acknowledge_removed(bank: BankId, portfolio: PortfolioId, form: Form) -> Response:
    """Acknowledge one removed exception, or with no date all of the corrections."""
    given: dict[str, Any] = {"reason": form.fields.get("text")}
    if form.fields.get("date"):
        given["dates"] = [form.fields["date"]]
    with faults_beside(form, "text"):
        wanted = form.validated(Acknowledgement, given)
    if not _awaits_acknowledgement(form, bank, portfolio):
        return form.unchanged()
    acknowledge(form.service, form.caller, bank, portfolio, wanted.dates, wanted.reason)
    return form.done("Acknowledged.")


def _awaits_acknowledgement(form: SentForm, bank: str, portfolio: str) -> bool:
    """Return whether anything does. Refuse a form that showed an earlier revision."""
    with form.service.db.read() as session:
        row = find_portfolio(session, form.caller, bank, portfolio)
        form.caller.require(Action.SUPERVISE)
        if form.seen and form.seen != str(row.revision):
            raise Conflict(
                "Nothing was acknowledged, because the days have changed since you "
                "opened the page. Check them, and send it again."
            )
        removals = load_record(session, row).amendments.awaiting_supervisor()
        return bool(removals or open_corrections(session, row))


@router.post(PORTFOLIO + "/reruns")
def rerun_periods(bank: BankId, portfolio: PortfolioId, form: Form) -> Response:
    """Preview a rerun of the ticked periods, apart from any that no longer needs it."""
    with form.service.db.read() as session:
        row = find_portfolio(session, form.caller, bank, portfolio)
        form.caller.require(Action.SUPERVISE)
        outdated = load_record(session, row).outdated_periods()
    ticked = form.with_prefix("period-")
    if not ticked:
        raise Invalid("Tick at least one period.")
    periods = [period.name for period in outdated if period.name in ticked]
    if not periods:
        return form.unchanged()
    wanted = form.validated(NewRerun, {"periods": periods} | form.filled("reason"))
    return form.decide(RerunPeriods(bank=bank, portfolio=portfolio, wanted=wanted))
