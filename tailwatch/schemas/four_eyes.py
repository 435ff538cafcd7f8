"""Decisions that wait for a second supervisor."""

from datetime import datetime
from enum import StrEnum

from pydantic import Field

from tailwatch.schemas.base import Body, Prose, View
from tailwatch.schemas.events import Actor
from tailwatch.schemas.previews import PortfolioEffect


class ProposalStatus(StrEnum):
    """Where a proposal stands. Only one that is approved has changed anything."""

    PENDING = "pending"
    APPROVED = "approved"
    REJECTED = "rejected"
    LAPSED = "lapsed"  # it would no longer have done what its preview showed


class Proposed(View):
    """The answer to a decision under four eyes. Nothing has changed yet."""

    proposal: str = Field(description="The id by which another supervisor approves it")
    changes: list[str] = Field(description="What it would do, in sentences")


class Answering(Body):
    """A supervisor's approval or rejection of a proposal."""

    reason: Prose | None = None


class ProposalView(View):
    """A proposed decision, with its preview and what became of it."""

    id: str
    status: ProposalStatus
    kind: str = Field(examples=["ruling", "policy"])
    reason: str | None
    banks: list[str] | None = Field(description="Those that it reaches. Null for all")
    changes: list[str] = Field(description="What it does, in sentences")
    affected: int = Field(description="The number of portfolios that change")
    effects: list[PortfolioEffect] = Field(
        description="As they were when it was proposed. A list gives only the first ten"
    )
    proposed_by: Actor
    proposed_at: datetime
    ended_by: Actor | None = Field(
        description="Who approved, rejected or last tried it"
    )
    ended_at: datetime | None
    ended_because: str | None
