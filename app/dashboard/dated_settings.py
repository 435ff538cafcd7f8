"""The forms for the settings that are lists of dated entries.

Each adds one entry to a list, or removes one. A portfolio has such lists, and so have a
bank's defaults.
"""

from collections.abc import Sequence
from typing import Literal

from fastapi import APIRouter, Response

from app.dashboard.bank_settings import change_defaults, stored_bank
from app.dashboard.field_values import wrong
from app.dashboard.sent_forms import Form, SentForm
from app.decisions.portfolio_settings import SetPortfolio
from app.derived.portfolio_views import portfolio_view
from app.records.portfolios import find_portfolio
from tailwatch.schemas.base import BankId, PortfolioId
from tailwatch.schemas.discretion import Dated, DatedRulebook, Discretion, KeptInModel
from tailwatch.schemas.documents import fingerprint
from tailwatch.schemas.portfolios import Defaults, PortfolioChange

router = APIRouter(prefix="/banks/{bank}", include_in_schema=False)

ENTRIES: dict[str, type[Dated]] = {
    "rulebooks": DatedRulebook,
    "discretions": Discretion,
    "kept_in_model": KeptInModel,
}


@router.post("/portfolios/{portfolio}/dated/{setting}")
def change_portfolios_list(
    bank: BankId,
    portfolio: PortfolioId,
    setting: Literal["rulebooks", "discretions", "kept_in_model"],
    form: Form,
) -> Response:
    """Add a later rulebook or a discretion to a portfolio, or remove one."""
    with form.service.db.read() as session:
        row = find_portfolio(session, form.caller, bank, portfolio)
        view = portfolio_view(session, row)
    entries = _edited(form, ENTRIES[setting], getattr(view, setting))
    wanted = form.validated(PortfolioChange, {setting: entries} | form.filled("reason"))
    seen = form.seen or view.etag
    return form.decide(
        SetPortfolio(bank=bank, portfolio=portfolio, wanted=wanted, if_match=seen)
    )


@router.post("/dated/{setting}")
def change_banks_list(
    bank: BankId, setting: Literal["rulebooks", "discretions"], form: Form
) -> Response:
    """Add a later rulebook or a discretion to a bank's defaults, or remove one."""
    stored = stored_bank(form, bank)
    defaults = Defaults.model_validate(stored.defaults)
    entries = _edited(form, ENTRIES[setting], getattr(defaults, setting))
    return change_defaults(form, stored, {setting: entries})


def entry_key(entry: Dated) -> str:
    """Return the text by which a form names the entry to remove.

    It is made of the entry's content, not its place in the list, so that a page that
    is out of date removes nothing else.
    """
    return fingerprint(entry.model_dump(mode="json"))[:16]


def _edited(form: SentForm, model: type[Dated], stored: Sequence[Dated]) -> list[Dated]:
    """Return the list with the form's entry added or removed. None is added twice."""
    if "remove" in form.fields:
        return [entry for entry in stored if entry_key(entry) != form.fields["remove"]]
    names = [field.alias or name for name, field in model.model_fields.items()]
    new = form.validated(model, form.filled(*names))
    if entry_key(new) in map(entry_key, stored):
        return list(stored)
    if model is DatedRulebook and any(entry.first == new.first for entry in stored):
        raise wrong("from", "Another rulebook starts on that day. Remove it first.")
    return [*stored, new]
