"""The routes that list, approve and reject proposals."""

from fastapi import APIRouter
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.decisions.approving import approve, reject
from app.records.proposals import find_proposal, proposal_view
from app.storage.tables.proposals import Proposal
from app.web.context import TheCaller, TheService
from app.web.paging import Page, Pages, Paging
from tailwatch.schemas.base import Line
from tailwatch.schemas.four_eyes import Answering, ProposalStatus, ProposalView

router = APIRouter(prefix="/v1/proposals", tags=["Proposals"])

EFFECTS_IN_A_LIST = 10


def proposal_page(
    session: Session, caller: Caller, status: ProposalStatus | None, paging: Paging
) -> Page[ProposalView]:
    """Return one page of the proposals whose banks the caller covers, newest first."""
    caller.require(Action.SUPERVISE)
    query = select(Proposal)
    if status:
        query = query.filter_by(status=status)
    if not caller.sees_every_bank:
        reaches = session.execute(select(Proposal.number, Proposal.banks))
        covered = [number for number, banks in reaches if caller.covers(banks)]
        query = query.where(Proposal.number.in_(covered))

    def view(row: Proposal) -> ProposalView:
        return proposal_view(row, EFFECTS_IN_A_LIST)

    return paging.page(session, query, [Proposal.number], view, newest_first=True)


@router.get("")
def list_proposals(
    paging: Pages,
    service: TheService,
    caller: TheCaller,
    status: ProposalStatus | None = None,
) -> Page[ProposalView]:
    """List the decisions that were proposed under four eyes, newest first."""
    with service.db.read() as session:
        return proposal_page(session, caller, status, paging)


@router.get("/{id}")
def read_proposal(id: Line, service: TheService, caller: TheCaller) -> ProposalView:
    """Read a proposal, with all of its preview."""
    with service.db.read() as session:
        return proposal_view(find_proposal(session, caller, id))


@router.post("/{id}/approve")
def approve_proposal(
    id: Line, service: TheService, caller: TheCaller, body: Answering | None = None
) -> ProposalView:
    """Make the proposed decision. The same person or holder gets a 403.

    If it would no longer do what its preview showed, it lapses, and the answer is 409.
    """
    return approve(service, caller, id, (body or Answering()).reason)


@router.post("/{id}/reject")
def reject_proposal(
    id: Line, service: TheService, caller: TheCaller, body: Answering | None = None
) -> ProposalView:
    """End a proposal without making its decision. You may reject your own."""
    return reject(service, caller, id, (body or Answering()).reason)
