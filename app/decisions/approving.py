"""A second supervisor approves or rejects a proposal."""

from sqlalchemy.orm import Session

from app.access import Caller
from app.decisions.deciding import Trial, apply, check_effects
from app.decisions.kinds import from_document
from app.records.callers import caller_of
from app.records.decisions import lock_decisions
from app.records.proposals import end_proposal, find_proposal, proposal_view
from app.records.rotations import first_key, working_key
from app.service import Service
from app.storage.tables.proposals import Proposal
from tailwatch.problems import Changed, Conflict, Forbidden, Invalid, NotFound
from tailwatch.schemas.four_eyes import ProposalStatus, ProposalView

# What a decision raises if it is no longer possible, or no longer as it was previewed.
OUTDATED = (Changed, Conflict, Forbidden, Invalid, NotFound)


def approve(
    service: Service, caller: Caller, proposal_id: str, reason: str | None
) -> ProposalView:
    """Make a proposed decision in its proposer's name, and return the proposal.

    If the decision would not do what its preview showed, the proposal lapses, and this
    raises `Conflict`.
    """
    with service.db.read() as session:
        row = _pending(session, caller, proposal_id)
        proposers_key = row.proposed_by["key"]
        own_first_key = first_key(session, caller.key_id)
        is_same_key = first_key(session, proposers_key) == own_first_key
        if is_same_key or caller.is_behind(row.proposed_by):
            raise Forbidden(
                "This is your own proposal. Another person must approve it."
            )
        decision = from_document(row.decision)
        token = row.preview["preview"]
        key = working_key(session, proposers_key)
    try:
        if key is None:
            raise Conflict("Its proposer no longer has access.")
        proposer = caller_of(key)
        premises = check_effects(Trial(service, proposer, decision), token)
        with service.db.write() as session:
            lock_decisions(session)
            row = _pending(session, caller, proposal_id)
            apply(service, session, proposer, decision, premises, is_approved=True)
            end_proposal(session, caller, row, ProposalStatus.APPROVED, reason)
            return proposal_view(row)
    except OUTDATED as problem:
        # If a colleague has ended it meanwhile, this raises that news instead.
        _end(service, caller, proposal_id, ProposalStatus.LAPSED, problem.detail)
        raise Conflict(
            f"The proposal has lapsed, and must be made again. {problem.detail}"
        ) from None


def reject(
    service: Service, caller: Caller, proposal_id: str, reason: str | None
) -> ProposalView:
    """End a proposal without making its decision. Its own proposer may do so too."""
    return _end(service, caller, proposal_id, ProposalStatus.REJECTED, reason)


def _end(
    service: Service,
    caller: Caller,
    proposal_id: str,
    status: ProposalStatus,
    reason: str | None,
) -> ProposalView:
    """Give a pending proposal an outcome that changes nothing else."""
    with service.db.write() as session:
        lock_decisions(session)
        row = _pending(session, caller, proposal_id)
        end_proposal(session, caller, row, status, reason)
        return proposal_view(row)


def _pending(session: Session, caller: Caller, proposal_id: str) -> Proposal:
    """Return a proposal that waits, or raise `Conflict` with what became of it."""
    row = find_proposal(session, caller, proposal_id)
    if row.status != ProposalStatus.PENDING:
        raise Conflict(f"The proposal no longer waits. Its status is {row.status}.")
    return row
