"""Work from other supervisors' decisions: proposals, and lowered multipliers."""

from collections.abc import Iterator
from dataclasses import dataclass

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.records.proposals import pending_proposals, reason_of
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.proposals import Lowering, Proposal
from tailwatch.problems import shown
from tailwatch.schemas.events import Actor
from tailwatch.schemas.supervision import Topic, WorkItem
from tailwatch.wording.display import counted

LONGEST_QUOTE = 300


@dataclass
class Colleagues:
    """A work item on a colleague's decision. It stands alone, before all other work."""

    item: WorkItem

    portfolio = None
    weight = 1

    @property
    def kind(self) -> str:
        """Return the topic, under which the worklist counts and filters the item."""
        return str(self.item.topic)

    @property
    def ranks_as(self) -> str:
        return self.kind

    @property
    def owner(self) -> str:
        return self.item.id

    def as_item(self) -> WorkItem:
        return self.item


def colleagues_work(
    session: Session, caller: Caller, bank: str | None
) -> Iterator[Colleagues]:
    """Yield the items on other supervisors' decisions, for one bank or for all."""
    if not caller.may(Action.SUPERVISE):
        return
    for proposal in pending_proposals(session, caller):
        reaches_bank = not bank or proposal.banks is None or bank in proposal.banks
        if reaches_bank and not caller.is_behind(proposal.proposed_by):
            yield Colleagues(_proposal_item(proposal))

    unseen = (
        select(Lowering, Portfolio)
        .join(Portfolio)
        .where(Lowering.seen_at.is_(None), caller.visible(Portfolio.bank))
        .order_by(Lowering.number)
    )
    if bank:
        unseen = unseen.where(Portfolio.bank == bank)
    for lowering, portfolio in session.execute(unseen):
        if not caller.is_behind(lowering.actor):
            yield Colleagues(_lowering_item(lowering, portfolio))


def _because(reason: str | None) -> str:
    """Return a sentence that quotes a reason, or says that none was given."""
    if reason is None:
        return "No reason was given."
    return f"The reason: {shown(reason, LONGEST_QUOTE)}"


def _proposal_item(row: Proposal) -> WorkItem:
    """Return the item that asks for a proposal to be approved or rejected."""
    who = Actor.model_validate(row.proposed_by).who
    changes = shown(" ".join(row.changes), LONGEST_QUOTE)
    reach = f"It changes {counted(row.affected, 'portfolio')}."
    return WorkItem(
        id=f"{Topic.PROPOSAL}/{row.id}",
        kind="review",
        topic=Topic.PROPOSAL,
        proposal=row.id,
        bank=row.only_bank or "",
        portfolio=None,
        date=row.proposed_at.date(),
        summary=f"{who} proposes: {changes} {reach} {_because(reason_of(row))}",
    )


def _lowering_item(row: Lowering, portfolio: Portfolio) -> WorkItem:
    """Return the item that tells of a multiplier which a colleague lowered."""
    who = Actor.model_validate(row.actor).who
    after = "none"
    if row.after is not None:
        after = f"{row.after:.2f}"
    return WorkItem(
        id=f"{Topic.LOWERED}/{portfolio.bank}/{portfolio.id}/{row.period}/{row.number}",
        kind="corrected",
        topic=Topic.LOWERED,
        bank=portfolio.bank,
        portfolio=portfolio.id,
        period=row.period,
        date=row.at.date(),
        summary=f"{who} lowered the multiplier for {row.period} from {row.before:.2f} "
        f"to {after}. {_because(row.reason)}",
        dismissable=True,
    )
