"""The pages and forms that show a portfolio's record, and put it right."""

from typing import Any, cast

from fastapi import APIRouter, Request, Response

from app.cases.acknowledging import acknowledge
from app.dashboard.forms import (
    Fields,
    Visitor,
    as_number,
    back,
    filled,
    see_other,
    with_prefix,
)
from app.dashboard.rendering import link, page, portfolio_link
from app.decisions.bank_settings import SetBank, bank_view
from app.decisions.deciding import decide
from app.decisions.deciding import dry_run as try_out
from app.decisions.portfolio_settings import SetPortfolio
from app.decisions.reruns import RerunPeriods
from app.derived.portfolio_views import portfolio_view
from app.observations.service import change_page, revision_page
from app.records.loading import load_record
from app.records.portfolios import find_bank, find_portfolio
from app.runs.cancelling import cancel
from app.storage.tables.portfolios import Portfolio
from app.submissions.withdrawals import withdraw_days
from app.web.context import TheService
from app.web.paging import Cursor, Paging
from tailwatch.schemas.banks import BankSettings
from tailwatch.schemas.base import BankId, Line, PortfolioId
from tailwatch.schemas.discretion import Member
from tailwatch.schemas.errors import validated
from tailwatch.schemas.portfolios import PortfolioChange, series_of
from tailwatch.schemas.register import Acknowledgement
from tailwatch.schemas.submissions import Withdrawal
from tailwatch.schemas.terms import NewRerun, Rerun

router = APIRouter(include_in_schema=False)
PORTFOLIO = "/banks/{bank}/portfolios/{portfolio}"


def _settings(fields: dict[str, str]) -> dict[str, Any]:
    """Return a form's text as the API's settings. An empty field clears its setting."""
    values: dict[str, Any] = {
        name: value or None for name, value in fields.items() if name != "then"
    }
    if "due_within" in fields:
        values["due_within"] = as_number(fields["due_within"])
    if "starts_eligible" in fields:
        values["starts_eligible"] = fields["starts_eligible"] == "in"
    if "series" in fields:
        values["series"] = series_of(fields["series"].splitlines())
    return values


def _series_lines(portfolio: Portfolio) -> str:
    """Return when each series is owed, as the lines that `series_of` reads back."""
    lines = []
    for field, span in portfolio.series.items():
        if span:
            first = span["from"] or ""
            last = span["to"] or ""
            lines.append(f"{field}={first}..{last}\n")
        else:
            lines.append(f"{field}=none\n")
    return "".join(lines)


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
            series_lines=_series_lines(row),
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


@router.post(PORTFOLIO + "/settings")
def save_settings(
    bank: BankId,
    portfolio: PortfolioId,
    caller: Visitor,
    fields: Fields,
    service: TheService,
) -> Response:
    """Change the settings of a portfolio that exists."""
    with service.db.read() as session:
        find_portfolio(session, caller, bank, portfolio)
    wanted = validated(PortfolioChange, _settings(fields))
    decide(service, caller, SetPortfolio(bank=bank, portfolio=portfolio, wanted=wanted))
    return back(fields, "saved")


@router.post("/banks/{bank}/portfolios")
def add_portfolio(
    bank: BankId, caller: Visitor, fields: Fields, service: TheService
) -> Response:
    """Register a new portfolio, and refuse an id that is taken."""
    name = validated(Member, {"bank": bank, "portfolio": fields.get("id")}).portfolio
    settings = validated(
        PortfolioChange, filled(fields, "name", "business_line", "level")
    )
    decision = SetPortfolio(
        bank=bank, portfolio=name, wanted=settings, must_be_new=True
    )
    decide(service, caller, decision)
    return back(fields, "saved")


@router.post(PORTFOLIO + "/withdrawals")
def withdraw_from_portfolio(
    bank: BankId,
    portfolio: PortfolioId,
    caller: Visitor,
    fields: Fields,
    service: TheService,
) -> Response:
    """Withdraw a range of days, or one of their fields, and show the receipt."""
    given: dict[str, Any] = {name: value for name, value in fields.items() if value}
    if "fields" in given:
        # The form offers one field, where the API takes a list.
        given["fields"] = [given["fields"]]
    withdrawal = validated(Withdrawal, given)
    receipt = withdraw_days(service, caller, bank, portfolio, withdrawal)
    return see_other(link("banks", bank, "submissions", receipt.id))


@router.post(PORTFOLIO + "/acknowledge")
def acknowledge_removed(
    bank: BankId,
    portfolio: PortfolioId,
    caller: Visitor,
    fields: Fields,
    service: TheService,
) -> Response:
    """Acknowledge one removed exception, or with no date all of the corrections."""
    dates = None
    if fields.get("date"):
        dates = [fields["date"]]
    wanted = validated(Acknowledgement, {"reason": fields.get("text"), "dates": dates})
    acknowledge(service, caller, bank, portfolio, wanted.dates, wanted.reason)
    return back(fields, "saved")


@router.post(PORTFOLIO + "/reruns")
def rerun_periods(
    request: Request,
    bank: BankId,
    portfolio: PortfolioId,
    caller: Visitor,
    fields: Fields,
    service: TheService,
) -> Response:
    """Preview a rerun of the outdated periods, or rerun those that are confirmed."""
    dry_run = "confirmed" not in fields
    periods = None
    if not dry_run:
        periods = list(with_prefix(fields, "period-"))
    given = {"reason": fields.get("reason"), "periods": periods, "dry_run": dry_run}
    wanted = validated(NewRerun, given)
    decision = RerunPeriods(bank=bank, portfolio=portfolio, wanted=wanted)
    if dry_run:
        result = cast(Rerun, try_out(service, caller, decision))
        return page(
            request,
            "rerun.html",
            bank=bank,
            name=portfolio,
            reason=wanted.reason,
            periods=result.periods,
        )
    decide(service, caller, decision)
    return see_other(portfolio_link(bank, portfolio))


@router.post("/runs/{id}/cancel")
def stop_run(id: Line, caller: Visitor, _: Fields, service: TheService) -> Response:
    """Cancel a run."""
    with service.db.write() as session:
        cancel(session, caller, id)
    return see_other(link("runs", id))


@router.post("/banks/{bank}/defaults")
def save_defaults(
    bank: BankId, caller: Visitor, fields: Fields, service: TheService
) -> Response:
    """Change the bank's defaults that the form shows, and keep the others."""
    with service.db.read() as session:
        stored = bank_view(find_bank(session, caller, bank))
    merged = stored.defaults | _settings(fields)
    defaults = {name: value for name, value in merged.items() if value is not None}
    wanted = validated(BankSettings, {"defaults": defaults})
    decide(service, caller, SetBank(bank=bank, wanted=wanted, if_match=stored.etag))
    return back(fields, "saved")
