"""The routes that withdraw a submission, days or values."""

from fastapi import APIRouter

from app.submissions import withdrawals
from app.web.context import PORTFOLIO_PATH, TheCaller, TheService
from tailwatch.schemas.base import BankId, Line, PortfolioId
from tailwatch.schemas.submissions import Receipt, Undoing, Withdrawal

router = APIRouter(tags=["Withdrawals"])


@router.post("/v1/banks/{bank}/submissions/{id}/withdraw")
def withdraw_submission(
    bank: BankId, id: Line, body: Undoing, service: TheService, caller: TheCaller
) -> Receipt:
    """Undo what a submission or a withdrawal changed, as a new revision.

    The answer is 409 if any of its days has changed again since.
    """
    return withdrawals.withdraw_submission(service, caller, bank, id, body)


@router.post(PORTFOLIO_PATH + "/withdrawals")
def withdraw_days(
    bank: BankId,
    portfolio: PortfolioId,
    body: Withdrawal,
    service: TheService,
    caller: TheCaller,
) -> Receipt:
    """Withdraw days, or some of their values, as a new revision.

    Earlier revisions stay readable.
    """
    return withdrawals.withdraw_days(service, caller, bank, portfolio, body)
