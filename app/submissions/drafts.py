"""Keeps an uploaded file for a while, as a draft that only its sender can read.

The sender can then correct how the file is read, and submit it without a new upload.
"""

from dataclasses import dataclass

from pydantic import BaseModel
from sqlalchemy import delete, insert, select, update
from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.records.drafts import DRAFTS_LOCK, LIFE
from app.records.portfolios import find_bank
from app.service import Service
from app.storage.database import retire_after
from app.storage.tables.submissions import Draft as DraftRow
from app.storage.tables.submissions import Submission
from tailwatch.days.clock import now
from tailwatch.problems import NotFound
from tailwatch.proposals import Choice
from tailwatch.schemas.base import LayoutName
from tailwatch.schemas.submissions import Options

MOST_DRAFTS = 10  # of one sender; a new one pushes out the oldest


class Choices(BaseModel):
    """All that the sender has chosen for a draft so far."""

    options: Options
    proposed: list[str] = []  # the columns whose meaning is the reader's guess
    reasons: list[Choice] = []  # the reader's choices that were taken for the sender
    save_as: LayoutName | None = None
    replace_layout: bool = False


@dataclass(frozen=True)
class Draft:
    """An uploaded file, and its sender's choices."""

    id: str
    bank: str
    content: bytes
    choices: Choices


def idempotency_key_of(draft_id: str) -> str:
    """Return the key under which a draft is submitted, and so is submitted once."""
    return f"upload {draft_id}"


def check_sender(session: Session, caller: Caller, bank: str) -> None:
    """Raise an error unless the bank exists and the caller may submit for it."""
    find_bank(session, caller, bank)
    caller.require(Action.SUBMIT)


def keep_draft(service: Service, caller: Caller, draft: Draft) -> None:
    """Store a new draft, and delete the sender's oldest ones if there are too many.

    A draft that is kept already, as after a double click, starts afresh.
    """
    with service.db.write(holding=DRAFTS_LOCK) as session:
        check_sender(session, caller, draft.bank)
        drop_draft(session, draft.id)
        surplus = (
            select(DraftRow.id)
            .filter_by(sender=caller.key_id)
            .order_by(DraftRow.created_at.desc())
            .offset(MOST_DRAFTS - 1)
        )
        session.connection().execute(delete(DraftRow).where(DraftRow.id.in_(surplus)))
        row = {
            "id": draft.id,
            "bank": draft.bank,
            "sender": caller.key_id,
            "created_at": now(),
            "content": draft.content,
            "choices": draft.choices.model_dump(mode="json"),
        }
        session.connection().execute(insert(DraftRow), row)
        retire_after(session, draft.content)


def keep_choices(service: Service, draft: Draft) -> None:
    """Store a draft's choices in place of its earlier ones."""
    choices = draft.choices.model_dump(mode="json")
    with service.db.write() as session:
        own = update(DraftRow).filter_by(id=draft.id)
        session.connection().execute(own.values(choices=choices))


def load_draft(service: Service, caller: Caller, bank: str, draft_id: str) -> Draft:
    """Return one of the caller's drafts, or raise `NotFound` if it is gone."""
    with service.db.read() as session:
        check_sender(session, caller, bank)
        live = (
            select(DraftRow.content, DraftRow.choices)
            .filter_by(bank=bank, id=draft_id, sender=caller.key_id)
            .where(DraftRow.created_at >= now() - LIFE)
        )
        row = session.execute(live).first()
        if row is None:
            raise NotFound(
                "This file is no longer waiting, and nothing of it was stored. "
                "Upload it again."
            )
        retire_after(session, row.content)
    return Draft(draft_id, bank, row.content, Choices.model_validate(row.choices))


def submitted_as(
    service: Service, caller: Caller, bank: str, draft_id: str
) -> str | None:
    """Return the id of the submission that the caller made of a draft, if any."""
    query = select(Submission.id).filter_by(
        bank=bank, key=caller.key_id, idempotency_key=idempotency_key_of(draft_id)
    )
    with service.db.read() as session:
        check_sender(session, caller, bank)
        return session.scalar(query)


def drop_draft(session: Session, draft_id: str) -> None:
    """Delete a draft, if it exists."""
    session.connection().execute(delete(DraftRow).filter_by(id=draft_id))
