"""The preview of an uploaded file, which corrects how it is read and submits it."""

from dataclasses import replace

from fastapi import APIRouter, Request, Response

from app.dashboard.receipts import STORED, STORED_BEFORE, receipt_link
from app.dashboard.rendering import page
from app.dashboard.sent_forms import Form, SentForm
from app.dashboard.upload_choices import (
    FIELD,
    as_field_value,
    changes_the_reading,
    edited_choices,
)
from app.dashboard.visitors import Visitor
from app.submissions.drafts import Draft, keep_choices, load_draft, submitted_as
from app.submissions.layouts import LayoutExists, layout_names
from app.submissions.previews import (
    conventions_of_refused,
    filled_in,
    preview,
    submit_as_previewed,
    survey_of,
)
from app.submissions.proposals import with_proposals
from app.web.context import TheService
from tailwatch.days.fields import SCALARS
from tailwatch.problems import (
    Changed,
    Conflict,
    Fault,
    Forbidden,
    Invalid,
    NotFound,
    Problem,
)
from tailwatch.remedies import Voice
from tailwatch.schemas.base import BankId, Line
from tailwatch.schemas.layouts import LOSS_FIELDS, ROLES

router = APIRouter(prefix="/banks/{bank}/submissions/drafts", include_in_schema=False)

# What the preview offers to read a column as, with the most usual first.
OFFERED = [
    *ROLES[:2],
    *SCALARS[:3],
    *LOSS_FIELDS,
    "var_99",
    "var_97.5",
    "var_95",
    "es_97.5",
    "es_99",
    *SCALARS[3:],
    *ROLES[2:],
]
EDITED = (
    "Nothing was stored, because you changed how the file is read. This is the new "
    "preview. Check it, and submit it."
)
OVERTAKEN = (
    "Nothing was stored, because days or settings changed after the preview was made. "
    "This is the new preview. Check it, and submit it."
)


@router.get("/{id}")
def preview_page(
    request: Request, bank: BankId, id: Line, service: TheService, caller: Visitor
) -> Response:
    """Show how a draft is read and what it would store, or that it is submitted."""
    submission = submitted_as(service, caller, bank, id)
    if submission:
        return page(request, "submitted.html", bank=bank, submission=submission)
    draft = load_draft(service, caller, bank, id)
    outcome = preview(service, caller, draft)
    columns, reading = survey_of(service, draft)
    problem = None
    conventions = {}
    proposal = None
    if outcome.receipt:
        proposal = outcome.receipt.read_as.proposal
    if outcome.problem:
        proposal = outcome.problem.proposal
        problem = outcome.problem.document().worded(Voice.FORM)
        conventions = conventions_of_refused(service, draft, reading)
    with service.db.read() as session:
        layouts = layout_names(session, bank)
    return page(
        request,
        "preview.html",
        bank=bank,
        draft=draft,
        filled_in=filled_in(service, draft),
        outcome=outcome,
        problem=problem,
        proposal=proposal,
        as_field_value=as_field_value,
        known_conventions=conventions,
        columns=columns,
        offered=OFFERED,
        layouts=layouts,
    )


@router.post("/{id}")
def review(bank: BankId, id: Line, form: Form) -> Response:
    """Take the edits to a draft's preview, or submit the draft as it was previewed."""
    try:
        return _review(form, load_draft(form.service, form.caller, bank, id))
    except (NotFound, Conflict):
        submission = submitted_as(form.service, form.caller, bank, id)
        if submission is None:
            raise
    return form.done(STORED_BEFORE, to=receipt_link(bank, submission))


def _review(form: SentForm, draft: Draft) -> Response:
    """Keep the visitor's edits. Submit only if none of them outdates the preview."""
    draft = replace(draft, choices=edited_choices(form, draft.choices))
    is_outdated = changes_the_reading(form)
    if is_outdated:
        draft = with_proposals(form.service, draft, seen=form.with_prefix(FIELD))
    keep_choices(form.service, draft)
    if "update" in form.fields:
        return form.done("The preview is up to date.")
    if is_outdated:
        return _preview_again(form, EDITED)
    try:
        receipt = submit_as_previewed(form.service, form.caller, draft, form.seen)
    except (Changed, Conflict, Forbidden, Invalid) as problem:
        return _not_submitted(form, draft, problem)
    message = STORED
    if draft.choices.save_as:
        message += f" Its layout is saved as {draft.choices.save_as}."
    return form.done(message, to=receipt_link(draft.bank, receipt.id))


def _not_submitted(form: SentForm, draft: Draft, problem: Problem) -> Response:
    """Show the new preview if it has changed, or else raise an error for a field."""
    outcome = preview(form.service, form.caller, draft)
    if outcome.receipt is None or outcome.token != form.seen:
        if submitted_as(form.service, form.caller, draft.bank, draft.id):
            raise Conflict(STORED_BEFORE)
        return _preview_again(form, OVERTAKEN)
    options = draft.choices.options
    registers = any(each.registered for each in outcome.receipt.portfolios)
    faults = []
    if registers and not options.register_new:
        message = "Tick this, or correct the portfolios' names."
        faults.append(Fault(field="register", message=message))
    if outcome.receipt.restatements and not options.reason:
        faults.append(Fault(field="reason", message="Say why the days are restated."))
    if isinstance(problem, LayoutExists):
        message = (
            f"{problem.detail} Choose another name, or tick the box to replace it."
        )
        faults.append(Fault(field="save_as", message=message))
    if faults:
        raise Invalid(faults[0].message, faults)
    raise problem


def _preview_again(form: SentForm, reason: str) -> Response:
    """Go back to the preview, and say why. The draft holds all that was typed."""
    return replace(form, offered={}).refused(Conflict(reason).document())
