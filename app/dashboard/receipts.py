"""A submission's receipt, and the forms that withdraw and acknowledge it."""

from fastapi import APIRouter, Request, Response

from app.cases.acknowledging import acknowledge_submission
from app.dashboard.forms import Fields, Visitor, back, see_other
from app.dashboard.rendering import link, page
from app.submissions.service import find_receipt
from app.submissions.withdrawals import withdraw_submission
from app.supervision.work import corrections_by
from app.web.context import TheService
from tailwatch.schemas.base import BankId, Line
from tailwatch.schemas.errors import validated
from tailwatch.schemas.register import SubmissionAcknowledgement
from tailwatch.schemas.submissions import Undoing

router = APIRouter(include_in_schema=False)


@router.get("/banks/{bank}/submissions/{id}")
def submission_page(
    request: Request, bank: BankId, id: Line, service: TheService, caller: Visitor
) -> Response:
    """Show a submission's receipt, with the verdicts that it made better."""
    with service.db.snapshot() as session:
        return page(
            request,
            "receipt.html",
            receipt=find_receipt(session, caller, bank, id),
            corrections=corrections_by(session, caller, bank, id),
        )


@router.post("/banks/{bank}/submissions/{id}/withdraw")
def undo_submission(
    bank: BankId, id: Line, caller: Visitor, fields: Fields, service: TheService
) -> Response:
    """Withdraw a whole submission, and show the withdrawal's receipt."""
    receipt = withdraw_submission(service, caller, bank, id, validated(Undoing, fields))
    return see_other(link("banks", bank, "submissions", receipt.id))


@router.post("/banks/{bank}/submissions/{id}/acknowledge")
def acknowledge_a_submission(
    bank: BankId, id: Line, caller: Visitor, fields: Fields, service: TheService
) -> Response:
    """Acknowledge all that one submission removed or made better."""
    wanted = validated(SubmissionAcknowledgement, {"reason": fields.get("reason")})
    acknowledge_submission(service, caller, bank, id, wanted.reason)
    return back(fields, "acknowledged")
