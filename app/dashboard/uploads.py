"""A bank's page of submissions, and the form on it that takes a file."""

import hashlib

from fastapi import APIRouter, Request, Response
from sqlalchemy import select

from app.dashboard.receipts import STORED, STORED_BEFORE, receipt_link
from app.dashboard.rendering import link, page
from app.dashboard.sent_forms import Form, SentForm
from app.dashboard.visitors import Visitor
from app.records.portfolios import find_bank
from app.storage.base import new_id
from app.storage.tables.portfolios import Portfolio
from app.submissions.drafts import (
    Choices,
    Draft,
    idempotency_key_of,
    keep_draft,
    submitted_as,
)
from app.submissions.layouts import layout_names
from app.submissions.proposals import with_proposals
from app.submissions.refusals import (
    last_file_if_refused,
    refusal_page,
    submit_or_record_refusal,
)
from app.submissions.service import receipt_page
from app.web.context import TheService
from app.web.paging import Cursor, Paging
from tailwatch.problems import Conflict, Fault, Invalid
from tailwatch.schemas.base import BankId
from tailwatch.schemas.documents import fingerprint
from tailwatch.schemas.submissions import Options

router = APIRouter(prefix="/banks/{bank}/submissions", include_in_schema=False)

NO_FILE = "Choose a file."


@router.get("")
def submissions_page(
    request: Request,
    bank: BankId,
    service: TheService,
    caller: Visitor,
    cursor: Cursor = None,
    refused: Cursor = None,
) -> Response:
    """Show a bank's submissions and refused files, and the form that uploads a file."""
    portfolios = select(Portfolio.id).filter_by(bank=bank).order_by(Portfolio.id)
    with service.db.read() as session:
        return page(
            request,
            "submissions.html",
            bank=find_bank(session, caller, bank),
            portfolios=session.scalars(portfolios).all(),
            layouts=layout_names(session, bank),
            receipts=receipt_page(session, bank, Paging(20, cursor)),
            refusals=refusal_page(session, bank, Paging(5, refused)),
            last_refused=last_file_if_refused(session, bank),
        )


@router.post("")
def upload(bank: BankId, form: Form) -> Response:
    """Submit a file, or go to its preview if that was asked for or it is refused."""
    draft = _new_draft(form, bank)
    earlier = submitted_as(form.service, form.caller, bank, draft.id)
    if earlier:
        return form.done(STORED_BEFORE, to=receipt_link(bank, earlier))
    message = "The file is uploaded, and waits for you to submit it."
    if "preview" not in form.fields:
        options = draft.choices.options
        key = idempotency_key_of(draft.id)
        try:
            receipt = submit_or_record_refusal(
                form.service, form.caller, bank, draft.content, options, key
            )
        except (Invalid, Conflict):
            message = "Nothing was stored, because the file needs a look first."
        else:
            return form.done(STORED, to=receipt_link(bank, receipt.id))
    keep_draft(form.service, form.caller, with_proposals(form.service, draft))
    return form.done(message, to=link("banks", bank, "submissions", "drafts", draft.id))


def _new_draft(form: SentForm, bank: str) -> Draft:
    """Return the form's file and options as a draft.

    Its id is a hash of all that was sent, so both halves of a double click get the
    same one. The bodies cannot be compared, as a browser varies their boundaries.
    """
    if form.file is None:
        raise Invalid(NO_FILE, [Fault(field="file", message=NO_FILE)])
    given = form.filled("portfolio", "reason", "layout")
    given |= {"file_name": form.file.name, "check_portfolio": True}
    choices = Choices(options=form.validated(Options, given))
    draft_id = fingerprint(
        form.caller.key_id,
        bank,
        form.nonce or new_id(),
        form.fields,
        hashlib.sha256(form.file.content).hexdigest(),
    )
    return Draft(draft_id, bank, form.file.content, choices)
