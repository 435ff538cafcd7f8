"""The pages on which a second supervisor approves or rejects a proposal."""

from fastapi import APIRouter, Request, Response

from app.dashboard.paged_lists import list_page
from app.dashboard.rendering import page
from app.dashboard.sent_forms import Form
from app.dashboard.visitors import Visitor
from app.decisions.approving import approve, reject
from app.decisions.proposal_routes import proposal_page
from app.records.policy import current_policy
from app.records.proposals import find_proposal, proposal_view
from app.web.context import TheService
from app.web.paging import Cursor, Paging
from tailwatch.schemas.base import Line
from tailwatch.schemas.four_eyes import Answering

router = APIRouter(prefix="/proposals", include_in_schema=False)


@router.get("")
def proposals_page(
    request: Request, service: TheService, caller: Visitor, cursor: Cursor = None
) -> Response:
    """Show a page of the proposals, newest first."""
    with service.db.read() as session:
        found = proposal_page(session, caller, None, Paging(50, cursor))
        four_eyes = current_policy(session).four_eyes
    return list_page(
        request, "proposals.html", found.items, found=found, four_eyes=four_eyes
    )


@router.get("/{id}")
def one_proposal_page(
    request: Request, id: Line, service: TheService, caller: Visitor
) -> Response:
    """Show a proposal with its preview, and the forms that answer it."""
    with service.db.read() as session:
        row = find_proposal(session, caller, id)
        proposal = proposal_view(row)
    is_own = caller.is_behind(row.proposed_by)
    return page(request, "proposed_decision.html", proposal=proposal, is_own=is_own)


@router.post("/{id}/approve")
def approve_in_browser(id: Line, form: Form) -> Response:
    """Make the proposed decision."""
    wanted = form.validated(Answering, form.filled("reason"))
    approve(form.service, form.caller, id, wanted.reason)
    return form.done("Approved. Any verdict that it changes is being recomputed.")


@router.post("/{id}/reject")
def reject_in_browser(id: Line, form: Form) -> Response:
    """End the proposal without making its decision."""
    wanted = form.validated(Answering, form.filled("reason"))
    reject(form.service, form.caller, id, wanted.reason)
    return form.done("Rejected. Nothing was changed.")
