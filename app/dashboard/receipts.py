"""A submission's receipt, and the forms that withdraw and acknowledge it."""

from fastapi import APIRouter, Request, Response

from app.cases.acknowledging import acknowledge_submission
from app.dashboard.rendering import link, page
from app.dashboard.sent_forms import Form
from app.dashboard.visitors import Visitor
from app.submissions.service import find_receipt
from app.submissions.withdrawals import withdraw_submission
from app.supervision.work import corrections_by
from app.web.context import TheService
from tailwatch.schemas.base import BankId, Line
from tailwatch.schemas.register import SubmissionAcknowledgement
from tailwatch.schemas.submissions import Undoing

router = APIRouter(include_in_schema=False)

STORED = "The file is stored."
STORED_BEFORE = "This file has been submitted already. It was not stored again."


def receipt_link(bank: str, submission: str | None) -> str:
    """Return the address of a submission's receipt."""
    return link("banks", bank, "submissions", submission)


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
def undo_submission(bank: BankId, id: Line, form: Form) -> Response:
    """Withdraw a whole submission, and show the withdrawal's receipt."""
    wanted = form.validated(Undoing, form.filled("reason"))
    receipt = withdraw_submission(form.service, form.caller, bank, id, wanted)
    return form.done("It is withdrawn.", to=receipt_link(bank, receipt.id))


@router.post("/banks/{bank}/submissions/{id}/acknowledge")
def acknowledge_a_submission(bank: BankId, id: Line, form: Form) -> Response:
    """Acknowledge all that one submission removed or made better."""
    wanted = form.validated(SubmissionAcknowledgement, form.filled("reason"))
    result = acknowledge_submission(form.service, form.caller, bank, id, wanted.reason)
    if not (result.corrections or result.removed_exceptions):
        return form.unchanged()
    return form.done("Nothing of this submission awaits acknowledgement now.")
