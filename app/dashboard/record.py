"""The pages and forms that show a portfolio's record, and put it right."""

from typing import Any

from fastapi import APIRouter, Request, Response

from app.banks.service import change_bank
from app.cases.rulings import acknowledge, acknowledge_submission
from app.dashboard.forms import Fields, Visitor, as_number, back, filled, see_other
from app.dashboard.rendering import link, page, portfolio_link
from app.derived.portfolio_views import portfolio_view
from app.observations.service import change_page, revision_page
from app.portfolios.service import register
from app.records.loading import load_record
from app.records.portfolios import find_bank, find_portfolio
from app.runs.cancelling import cancel
from app.runs.reruns import rerun
from app.submissions.withdrawals import withdraw_days, withdraw_submission
from app.web.context import TheService
from app.web.paging import Cursor, Paging
from tailwatch.problems import Conflict
from tailwatch.schemas.banks import BankSettings
from tailwatch.schemas.base import BankId, Line, PortfolioId
from tailwatch.schemas.discretion import Member
from tailwatch.schemas.errors import validated
from tailwatch.schemas.portfolios import PortfolioSettings, series_of
from tailwatch.schemas.register import Acknowledgement, SubmissionAcknowledgement
from tailwatch.schemas.submissions import Undoing, Withdrawal
from tailwatch.schemas.terms import NewRerun

router = APIRouter(include_in_schema=False)
PORTFOLIO = "/banks/{bank}/portfolios/{portfolio}"


def _settings(fields: dict[str, str]) -> dict[str, Any]:
    """A form's text as the API's values. An empty field empties its setting."""
    values: dict[str, Any] = {
        name: value or None for name, value in fields.items() if name != "then"
    }
    if "due_within" in fields:
        values["due_within"] = as_number(fields["due_within"])
    if "starts_eligible" in fields:
        values["starts_eligible"] = fields["starts_eligible"] == "in"
    return values | (
        {"series": series_of(fields["series"].splitlines())}
        if "series" in fields
        else {}
    )


@router.get(PORTFOLIO + "/record")
def record_page(
    request: Request,
    bank: BankId,
    portfolio: PortfolioId,
    service: TheService,
    caller: Visitor,
    cursor: Cursor = None,
) -> Response:
    with service.db.read() as session:
        row = find_portfolio(session, caller, bank, portfolio)
        record = load_record(session, row)
        return page(
            request,
            "record.html",
            portfolio=row,
            view=portfolio_view(session, row),
            record=record,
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
    with service.db.write() as session:
        find_portfolio(session, caller, bank, portfolio)
        register(
            service,
            session,
            caller,
            bank,
            portfolio,
            validated(PortfolioSettings, _settings(fields)),
        )
    return back(fields, "saved")


@router.post("/banks/{bank}/portfolios")
def add_portfolio(
    bank: BankId, caller: Visitor, fields: Fields, service: TheService
) -> Response:
    name = validated(Member, {"bank": bank, "portfolio": fields.get("id")}).portfolio
    settings = validated(
        PortfolioSettings, filled(fields, "name", "business_line", "level")
    )
    with service.db.write() as session:
        if not register(service, session, caller, bank, name, settings)[1]:
            raise Conflict(f"The bank has a portfolio {name!r} already.")
    return back(fields, "saved")


@router.post(PORTFOLIO + "/withdrawals")
def withdraw_from_portfolio(
    bank: BankId,
    portfolio: PortfolioId,
    caller: Visitor,
    fields: Fields,
    service: TheService,
) -> Response:
    given: dict[str, Any] = {
        name: [value] if name == "fields" else value
        for name, value in fields.items()
        if value
    }
    receipt = withdraw_days(
        service, caller, bank, portfolio, validated(Withdrawal, given)
    )
    return see_other(link("banks", bank, "submissions", receipt.id))


@router.post("/banks/{bank}/submissions/{id}/withdraw")
def undo_submission(
    bank: BankId, id: Line, caller: Visitor, fields: Fields, service: TheService
) -> Response:
    receipt = withdraw_submission(service, caller, bank, id, validated(Undoing, fields))
    return see_other(link("banks", bank, "submissions", receipt.id))


@router.post(PORTFOLIO + "/acknowledge")
def acknowledge_removed(
    bank: BankId,
    portfolio: PortfolioId,
    caller: Visitor,
    fields: Fields,
    service: TheService,
) -> Response:
    wanted = validated(
        Acknowledgement,
        {
            "reason": fields.get("text"),
            "dates": [day] if (day := fields.get("date")) else None,
        },
    )
    acknowledge(service, caller, bank, portfolio, wanted.dates, wanted.reason)
    return back(fields, "saved")


@router.post("/banks/{bank}/submissions/{id}/acknowledge")
def acknowledge_a_submission(
    bank: BankId, id: Line, caller: Visitor, fields: Fields, service: TheService
) -> Response:
    wanted = validated(SubmissionAcknowledgement, {"reason": fields.get("reason")})
    acknowledge_submission(service, caller, bank, id, wanted.reason)
    return back(fields, "acknowledged")


@router.post(PORTFOLIO + "/reruns")
def rerun_periods(
    request: Request,
    bank: BankId,
    portfolio: PortfolioId,
    caller: Visitor,
    fields: Fields,
    service: TheService,
) -> Response:
    periods = [
        name.removeprefix("period-") for name in fields if name.startswith("period-")
    ]
    dry_run = "confirmed" not in fields
    wanted = validated(
        NewRerun,
        {
            "reason": fields.get("reason"),
            "periods": None if dry_run else periods,
            "dry_run": dry_run,
        },
    )
    result = rerun(service, caller, bank, portfolio, wanted)
    if dry_run:
        return page(
            request,
            "rerun.html",
            bank=bank,
            name=portfolio,
            reason=wanted.reason,
            periods=result.periods,
        )
    return see_other(portfolio_link(bank, portfolio))


@router.post("/runs/{id}/cancel")
def stop_run(id: Line, caller: Visitor, _: Fields, service: TheService) -> Response:
    with service.db.write() as session:
        cancel(session, caller, id)
    return see_other(link("runs", id))


@router.post("/banks/{bank}/defaults")
def save_defaults(
    bank: BankId, caller: Visitor, fields: Fields, service: TheService
) -> Response:
    """The form shows some of the defaults, and leaves the others as they are."""
    with service.db.write() as session:
        merged = find_bank(session, caller, bank).defaults | _settings(fields)
        defaults = {name: value for name, value in merged.items() if value is not None}
        change_bank(
            session, caller, bank, validated(BankSettings, {"defaults": defaults})
        )
    return back(fields, "saved")
