"""The forms that rename a bank and change its defaults."""

from collections.abc import Mapping
from typing import Any

from fastapi import APIRouter, Response

from app.dashboard.field_values import edited_settings
from app.dashboard.sent_forms import Form, SentForm
from app.decisions.bank_settings import SetBank, bank_view
from app.records.portfolios import find_bank
from tailwatch.schemas.banks import BankSettings, BankView
from tailwatch.schemas.base import BankId
from tailwatch.schemas.portfolios import Defaults

router = APIRouter(prefix="/banks/{bank}", include_in_schema=False)

APPLY = "apply:"  # begins the name of a box that applies a default to all portfolios


@router.post("/name")
def rename(bank: BankId, form: Form) -> Response:
    """Give a bank another name. Its id stays."""
    wanted = form.validated(BankSettings, {"name": form.fields.get("name", "")})
    return form.decide(SetBank(bank=bank, wanted=wanted, if_match=form.seen))


@router.post("/defaults")
def save_defaults(bank: BankId, form: Form) -> Response:
    """Change the defaults that the visitor edited, and apply those that are ticked."""
    changes = edited_settings(form, Defaults.model_fields)
    return change_defaults(form, stored_bank(form, bank), changes)


def stored_bank(form: SentForm, bank: str) -> BankView:
    """Return the bank that a form is about, as it stands now."""
    with form.service.db.read() as session:
        return bank_view(find_bank(session, form.caller, bank))


def change_defaults(
    form: SentForm, bank: BankView, changes: Mapping[str, Any]
) -> Response:
    """Decide on changes to some of a bank's defaults. An empty value removes one.

    The existing portfolios take the defaults whose boxes are ticked in the form.
    """
    merged = {**bank.defaults, **changes}
    defaults = {
        name: value for name, value in merged.items() if value not in (None, [])
    }
    given = {"defaults": defaults, "apply_to_existing": list(form.with_prefix(APPLY))}
    wanted = form.validated(BankSettings, given | form.filled("reason"))
    seen = form.seen or bank.etag
    return form.decide(SetBank(bank=bank.id, wanted=wanted, if_match=seen))
