"""Stores proposals, and finds those that a caller may see."""

from collections.abc import Collection, Iterator

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.records.events import record_event
from app.storage.base import new_id
from app.storage.tables.proposals import Proposal
from tailwatch.days.clock import now
from tailwatch.problems import NotFound, TooMany
from tailwatch.schemas.documents import Document
from tailwatch.schemas.events import EventKind
from tailwatch.schemas.four_eyes import ProposalStatus, ProposalView
from tailwatch.schemas.previews import Preview

MOST_PENDING_EACH = 100  # for one proposer


def pending_proposals(session: Session, caller: Caller) -> Iterator[Proposal]:
    """Yield the proposals that wait and whose banks the caller covers, in order."""
    query = select(Proposal).filter_by(status=ProposalStatus.PENDING)
    for row in session.scalars(query.order_by(Proposal.number)):
        if caller.covers(row.banks):
            yield row


def add_proposal(
    session: Session,
    caller: Caller,
    decision: Document,
    banks: Collection[str] | None,
    preview: Preview,
) -> Proposal:
    """Store a proposal, or return the caller's own that waits with the same preview."""
    waiting = pending_proposals(session, caller)
    own = [row for row in waiting if caller.is_behind(row.proposed_by)]
    for row in own:
        if row.changes == preview.changes and row.preview["preview"] == preview.preview:
            return row
    if len(own) >= MOST_PENDING_EACH:
        raise TooMany(
            f"{MOST_PENDING_EACH} of your proposals are waiting, which is the limit. "
            "Have some approved, or reject them yourself."
        )
    row = Proposal(
        id=new_id(),
        status=ProposalStatus.PENDING,
        decision=decision,
        banks=None,
        preview=preview.model_dump(mode="json"),
        changes=preview.changes,
        affected=sum(effect.changes_anything for effect in preview.effects),
        proposed_by=caller.actor(),
        proposed_at=now(),
    )
    if banks is not None:
        row.banks = sorted(banks)
    session.add(row)
    _record(session, caller, row, EventKind.PROPOSAL_MADE, reason_of(row))
    return row


def end_proposal(
    session: Session,
    caller: Caller,
    row: Proposal,
    status: ProposalStatus,
    reason: str | None,
) -> None:
    """Give a pending proposal its outcome. The caller holds the lock of decisions."""
    row.status = status
    row.ended_by = caller.actor()
    row.ended_at = now()
    row.ended_because = reason
    _record(session, caller, row, EventKind(f"proposal.{status}"), reason)


def _record(
    session: Session, caller: Caller, row: Proposal, kind: EventKind, reason: str | None
) -> None:
    """Record an event on a proposal. It is a bank's if it reaches that bank alone."""
    details = {"proposal": row.id, "proposed_by": row.proposed_by, "reason": reason}
    record_event(
        session, kind, caller, row.only_bank, None, does=row.changes, **details
    )


def find_proposal(session: Session, caller: Caller, proposal_id: str) -> Proposal:
    """Return a proposal whose banks the caller covers, or raise `NotFound`."""
    caller.require(Action.SUPERVISE)
    row = session.scalar(select(Proposal).filter_by(id=proposal_id))
    if row is None or not caller.covers(row.banks):
        raise NotFound(f"There is no proposal {proposal_id!r}.")
    return row


def reason_of(row: Proposal) -> str | None:
    """Return the reason that the proposer gave."""
    reason: str | None = row.decision["fields"]["wanted"].get("reason")
    return reason


def proposal_view(row: Proposal, most_effects: int | None = None) -> ProposalView:
    """Return a proposal as the API shows it."""
    stored = {name: getattr(row, name, None) for name in ProposalView.model_fields}
    return ProposalView.model_validate(
        stored
        | {
            "kind": row.decision["kind"],
            "reason": reason_of(row),
            "effects": row.preview["effects"][:most_effects],
        }
    )
