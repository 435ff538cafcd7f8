"""The list of banks, and each bank's overview and settings."""

from fastapi import APIRouter, Request, Response
from sqlalchemy import Select, func, select

from app.banks.service import add_bank
from app.dashboard.chosen_tests import parameter_fields
from app.dashboard.dated_settings import entry_key
from app.dashboard.rendering import link, page
from app.dashboard.sent_forms import Form
from app.dashboard.visitors import Visitor
from app.decisions.bank_settings import bank_view
from app.derived.list_filters import IS_CHALLENGER
from app.derived.portfolio_views import as_view, portfolio_views
from app.derived.served import in_trade
from app.exports.review import quarters_of_bank, review_of
from app.records.portfolios import find_bank, visible_banks
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.runs import Run
from app.storage.tables.verdicts import CurrentVerdict
from app.submissions.refusals import last_file_if_refused
from app.supervision.banks import bank_overview
from app.supervision.lines import is_of_period
from app.web.context import TheService
from app.web.paging import Cursor, Paging
from tailwatch.days.periods import LATEST, parse_period
from tailwatch.schemas.banks import NewBank
from tailwatch.schemas.base import BankId
from tailwatch.schemas.portfolios import Defaults

router = APIRouter(prefix="/banks", include_in_schema=False)


@router.get("")
def banks_page(request: Request, service: TheService, caller: Visitor) -> Response:
    """Show the banks, each with how many of its open portfolios have each light."""
    counts = (
        select(Portfolio.bank, CurrentVerdict.light, func.count())
        .outerjoin(CurrentVerdict, is_of_period(LATEST))
        .where(caller.visible(Portfolio.bank), in_trade(), ~IS_CHALLENGER)
        .group_by(Portfolio.bank, CurrentVerdict.light)
    )
    lights: dict[str, dict[str, int]] = {}
    with service.db.read() as session:
        for bank, light, count in session.execute(counts):
            tally = lights.setdefault(bank, {})
            tally[light or "none"] = count
        banks = visible_banks(session, caller)
        return page(request, "banks.html", banks=banks, lights=lights)


@router.post("")
def new_bank(form: Form) -> Response:
    """Add a bank, and go to its settings."""
    wanted = form.validated(NewBank, form.filled("id", "name"))
    with form.service.db.write() as session:
        add_bank(session, form.caller, wanted)
    settings = link("banks", wanted.id, "settings")
    return form.done("The bank is added. Now set its defaults.", to=settings)


@router.get("/{bank}")
def bank_page(
    request: Request,
    bank: BankId,
    service: TheService,
    caller: Visitor,
    period: str = "",
) -> Response:
    """Show how a bank stands in a period, with its five newest joint runs."""
    joint_runs = (
        select(Run)
        .where(Run.portfolio.is_(None), Run.bank == bank)
        .order_by(Run.number.desc())
        .limit(5)
    )
    with service.db.snapshot() as session:
        return page(
            request,
            "bank.html",
            bank=find_bank(session, caller, bank),
            view=bank_overview(
                session, caller, bank, parse_period(period or LATEST.name)
            ),
            quarters=quarters_of_bank(session, bank),
            portfolios=session.scalars(_portfolio_ids(bank)).all(),
            joint_runs=session.scalars(joint_runs).all(),
            parameter_fields=parameter_fields,
            last_refused=last_file_if_refused(session, bank),
        )


@router.get("/{bank}/review")
def review_page(
    request: Request,
    bank: BankId,
    service: TheService,
    caller: Visitor,
    period: str = "",
) -> Response:
    """Show a bank's review of a quarter, by default the newest that has closed."""
    with service.db.snapshot() as session:
        row = find_bank(session, caller, bank)
        quarters = quarters_of_bank(session, bank)
        review = None
        if quarters:
            review = review_of(session, caller, bank, period)
        return page(
            request, "bank_review.html", bank=row, review=review, quarters=quarters
        )


def _portfolio_ids(bank: str) -> Select[str]:
    """Return the query for the ids of a bank's portfolios, in order."""
    return select(Portfolio.id).filter_by(bank=bank).order_by(Portfolio.id)


@router.get("/{bank}/settings")
def bank_settings_page(
    request: Request,
    bank: BankId,
    service: TheService,
    caller: Visitor,
    cursor: Cursor = None,
) -> Response:
    """Show a bank's defaults, and a page of its portfolios."""
    query = portfolio_views().where(Portfolio.bank == bank)
    with service.db.read() as session:
        view = bank_view(find_bank(session, caller, bank))
        return page(
            request,
            "bank_settings.html",
            bank=view,
            defaults=Defaults.model_validate(view.defaults),
            entry_key=entry_key,
            portfolios=Paging(100, cursor).page(
                session, query, [Portfolio.id], as_view
            ),
        )
