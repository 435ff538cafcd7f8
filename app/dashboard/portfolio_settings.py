"""The forms that register a portfolio, change its settings, and close it."""

from collections.abc import Mapping
from typing import Any

from fastapi import APIRouter, Response

from app.dashboard.field_values import edited_settings, faults_beside, wrong
from app.dashboard.form_errors import FILL_IN
from app.dashboard.sent_forms import Form, SentForm
from app.decisions.portfolio_settings import SetPortfolio
from app.records.portfolios import find_portfolio
from tailwatch.schemas.base import BankId, PortfolioId
from tailwatch.schemas.discretion import Member
from tailwatch.schemas.portfolios import PortfolioChange, PortfolioSettings, series_of

router = APIRouter(prefix="/banks/{bank}/portfolios", include_in_schema=False)


@router.post("")
def register(bank: BankId, form: Form) -> Response:
    """Register a new portfolio, and refuse an id that is taken."""
    with faults_beside(form, "id"):
        given = {"bank": bank, "portfolio": form.fields.get("id")}
        name = form.validated(Member, given).portfolio
    settings = form.filled("name", "business_line", "level", "challenger_of")
    wanted = form.validated(PortfolioChange, settings)
    return form.decide(
        SetPortfolio(bank=bank, portfolio=name, wanted=wanted, must_be_new=True)
    )


@router.post("/{portfolio}/settings")
def save_settings(bank: BankId, portfolio: PortfolioId, form: Form) -> Response:
    """Change the settings that the visitor edited."""
    settings = edited_settings(form, PortfolioSettings.model_fields)
    if "series" in settings:
        settings["series"] = series_of(form.fields["series"].splitlines())
    if "ignored_columns" in settings:
        lines = map(str.strip, form.fields["ignored_columns"].splitlines())
        settings["ignored_columns"] = [line for line in lines if line]
    return _change(form, bank, portfolio, settings)


@router.post("/{portfolio}/closing")
def close(bank: BankId, portfolio: PortfolioId, form: Form) -> Response:
    """Close a portfolio on the form's date."""
    if not form.fields.get("closed"):
        raise wrong("closed", FILL_IN)
    return _change(form, bank, portfolio, form.filled("closed"))


def _change(
    form: SentForm, bank: str, portfolio: str, settings: Mapping[str, Any]
) -> Response:
    """Decide on new settings for a portfolio, which must exist already."""
    with form.service.db.read() as session:
        find_portfolio(session, form.caller, bank, portfolio)
    wanted = form.validated(PortfolioChange, {**settings, **form.filled("reason")})
    return form.decide(
        SetPortfolio(bank=bank, portfolio=portfolio, wanted=wanted, if_match=form.seen)
    )
