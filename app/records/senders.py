"""Says who sent a submission."""

from typing import Any

from app.storage.tables.keys import Key
from app.storage.tables.submissions import Submission
from tailwatch.schemas.documents import Document
from tailwatch.schemas.events import Actor

# The arguments of `sender_of`, for a query that joins submissions to their keys.
SENDER: tuple[Any, ...] = (Submission.actor, Key.id, Key.role, Key.label, Key.holder)


def sender_of(
    actor: Document | None, key: str, role: str, label: str | None, holder: str | None
) -> Actor:
    """Return a submission's sender, as they were when they sent it.

    An early submission has no `actor`. A key sent it, and a key never changes.
    """
    if actor is None:
        return Actor(key=key, role=role, label=label, holder=holder)
    return Actor.model_validate(actor)
