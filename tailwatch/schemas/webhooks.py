"""Webhooks, and the log of their deliveries."""

from datetime import datetime
from enum import StrEnum

from pydantic import Field

from tailwatch.schemas.base import Body, Line, View


class WebhookState(StrEnum):
    """Whether a webhook's events get through. The wire has it as text."""

    ACTIVE = "active"
    FAILING = "failing"
    HOST_NOT_ALLOWED = "host_not_allowed"
    KEY_ENDED = "key_ended"


class NewWebhook(Body):
    """Where to push events, and which."""

    url: str = Field(max_length=2000, examples=["https://hooks.example.org/tailwatch"])
    events: list[Line] | None = Field(
        None,
        min_length=1,
        max_length=200,
        description="The types to send. Leave it out for all, including future ones",
        examples=[["verdict.changed"]],
    )


class WebhookView(View):
    """A webhook, without its secret."""

    id: str
    url: str
    events: list[str] | None = Field(description="Null stands for every type")
    bank: str | None = Field(description="The bank that owns it, if one does")
    key: str = Field(description="The id of the key that made it")
    created_at: datetime
    state: str = Field(description=f"One of {', '.join(WebhookState)}")
    position: int = Field(description="No event up to this number is still owed")
    failures: int = Field(description="The attempts that failed since the last success")
    retry_at: datetime | None = Field(description="The next attempt, after a failure")


class CreatedWebhook(WebhookView):
    """A new webhook, with the secret that signs its messages."""

    secret: str = Field(description="It is shown only here", repr=False)


class DeliveryView(View):
    """One attempt to deliver an event."""

    number: int
    at: datetime
    event: int = Field(description="The event's number")
    type: str
    delivered: bool
    status: int | None = Field(description="The receiver's HTTP status, if it answered")
    error: str | None
