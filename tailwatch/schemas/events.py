"""The feed of events, and the audit trail."""

from datetime import datetime
from typing import Any

from pydantic import Field

from tailwatch.schemas.base import View


class Actor(View):
    key: str = Field(description="The key's id, never the key")
    role: str
    label: str | None


class EventView(View):
    number: int
    at: datetime
    type: str = Field(examples=["verdict.changed"])
    bank: str | None
    portfolio: str | None
    data: dict[str, Any]


class AuditEntry(EventView):
    actor: Actor
    summary: str = Field("", description="What was done, in words")


class Feed(View):
    items: list[EventView]
    next: str = Field(
        description="Pass as `after`. With no new events it stays the same"
    )
