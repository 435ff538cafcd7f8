"""The forms that mark a change of model, and withdraw one."""

from fastapi import APIRouter, Response

from app.dashboard.sent_forms import Form
from app.portfolios.model_changes import mark_model_change, withdraw_model_change
from tailwatch.schemas.base import BankId, Line, PortfolioId
from tailwatch.schemas.models import ModelChangeWithdrawal, NewModelChange

router = APIRouter(
    prefix="/banks/{bank}/portfolios/{portfolio}/model-changes", include_in_schema=False
)


@router.post("")
def mark(bank: BankId, portfolio: PortfolioId, form: Form) -> Response:
    """Mark a change of model."""
    wanted = form.validated(NewModelChange, form.filled("date", "name", "reason"))
    with form.service.db.write() as session:
        mark_model_change(session, form.caller, bank, portfolio, wanted)
    return form.done("The change of model is marked.")


@router.post("/{change}/withdraw")
def withdraw(
    bank: BankId, portfolio: PortfolioId, change: Line, form: Form
) -> Response:
    """Withdraw a change of model."""
    reason = form.validated(ModelChangeWithdrawal, form.filled("reason")).reason
    with form.service.db.write() as session:
        withdraw_model_change(session, form.caller, bank, portfolio, change, reason)
    return form.done("The change of model is withdrawn.")
