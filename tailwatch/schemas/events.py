"""The feed of events, and the audit trail."""

from datetime import datetime
from enum import StrEnum
from typing import Any

from pydantic import Field

from tailwatch.schemas.base import View


class EventKind(StrEnum):
    """What an event announces. The wire has it as text, so that kinds can be added."""

    SUBMISSION_ACCEPTED = "submission.accepted"
    SUBMISSION_REJECTED = "submission.rejected"
    SUBMISSION_WITHDRAWN = "submission.withdrawn"
    SUBMISSION_OVERDUE = "submission.overdue"
    ORIGINAL_SEALED = "original.sealed"
    ORIGINAL_DOWNLOADED = "original.downloaded"
    DAYS_RESTATED = "days.restated"
    DAYS_WITHDRAWN = "days.withdrawn"
    COLUMNS_IGNORED = "columns.ignored"
    LAYOUT_SAVED = "layout.saved"
    LAYOUT_DELETED = "layout.deleted"

    RUN_DONE = "run.done"
    RUN_FAILED = "run.failed"
    VERDICT_UPDATED = "verdict.updated"
    VERDICT_CHANGED = "verdict.changed"
    VERDICT_CORRECTED = "verdict.corrected"
    VERDICT_RETIRED = "verdict.retired"
    ELIGIBILITY_CHANGED = "eligibility.changed"
    WATCH_RAISED = "watch.raised"
    WATCH_CLEARED = "watch.cleared"

    EXCEPTION_OCCURRED = "exception.occurred"
    EXCEPTION_OVERDUE = "exception.overdue"
    EXCEPTION_EXPLAINED = "exception.explained"
    EXCEPTION_ACCEPTED = "exception.accepted"
    EXCEPTION_RETURNED = "exception.returned"
    EXCEPTION_DISREGARDED = "exception.disregarded"
    EXCEPTION_REINSTATED = "exception.reinstated"
    EXCEPTION_REMOVED = "exception.removed"
    EXCEPTION_ACKNOWLEDGED = "exception.acknowledged"

    CORRECTION_ACKNOWLEDGED = "correction.acknowledged"
    WORKLIST_DISMISSED = "worklist.dismissed"
    RULING_MADE = "ruling.made"
    RULING_UNDONE = "ruling.undone"
    CALENDAR_CHANGED = "calendar.changed"
    PERIOD_RERUN = "period.rerun"
    POLICY_CHANGED = "policy.changed"
    PROPOSAL_MADE = "proposal.made"
    PROPOSAL_APPROVED = "proposal.approved"
    PROPOSAL_REJECTED = "proposal.rejected"
    PROPOSAL_LAPSED = "proposal.lapsed"

    BANK_CREATED = "bank.created"
    BANK_CHANGED = "bank.changed"
    PORTFOLIO_REGISTERED = "portfolio.registered"
    PORTFOLIO_CHANGED = "portfolio.changed"
    MODEL_CHANGE_MARKED = "model_change.marked"
    MODEL_CHANGE_WITHDRAWN = "model_change.withdrawn"
    WEBHOOK_CREATED = "webhook.created"
    WEBHOOK_DELETED = "webhook.deleted"
    KEY_ISSUED = "key.issued"
    KEY_ROTATED = "key.rotated"
    KEY_REVOKED = "key.revoked"
    USER_ADDED = "user.added"
    USER_CHANGED = "user.changed"
    USER_DISABLED = "user.disabled"
    USER_ENABLED = "user.enabled"
    USER_UNBOUND = "user.unbound"
    USER_SIGNED_IN = "user.signed_in"
    USER_SIGN_IN_REFUSED = "user.sign_in_refused"


class Actor(View):
    """The key with which something was done."""

    key: str = Field(description="The key's id, never the key")
    role: str
    label: str | None
    holder: str | None = Field(None, description="Who answers for it, if that is known")

    @property
    def name(self) -> str:
        """Return how a page names the actor, or "" if only their role is known."""
        if self.label and self.holder:
            return f"{self.label} ({self.holder})"
        return self.label or self.holder or ""

    @property
    def who(self) -> str:
        """Return the actor's name for a sentence, or else their role and key."""
        return self.name or f"The {self.role} key {self.key}"


class EventView(View):
    """One thing that happened. Events are numbered in the order of their commits."""

    number: int
    at: datetime
    type: str = Field(examples=["verdict.changed"])
    bank: str | None
    portfolio: str | None
    data: dict[str, Any]


class AuditEntry(EventView):
    """An event that somebody caused, with who it was."""

    actor: Actor
    summary: str = Field("", description="What was done, in words")


class AuditHead(View):
    """The newest entry of the chain, whose hash commits to every entry so far."""

    number: int = Field(description="It is 0 while there is no entry")
    at: datetime | None
    hash: str = Field(description="Keep it elsewhere, for `tailwatch verify --head`")


class Feed(View):
    """The events after a given one, oldest first."""

    items: list[EventView]
    next: str = Field(
        description="Pass as `after`. With no new events it stays the same"
    )
