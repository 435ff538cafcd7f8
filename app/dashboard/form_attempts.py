"""Keeps a sent form for the page that its redirect leads to."""

from datetime import timedelta

from cryptography.fernet import InvalidToken
from fastapi import Request
from pydantic import BaseModel, Field
from sqlalchemy import delete, select

from app.keys.sessions import COOKIE
from app.service import Service
from app.storage.base import new_id
from app.storage.database import OUTAGES
from app.storage.tables.attempts import AttemptRow
from app.web.ciphers import cipher_of
from tailwatch.days.clock import now
from tailwatch.schemas.documents import Document

KEPT_FOR = timedelta(days=1)
MOST_KEPT = 100  # for each owner
SECRET_SECONDS = 600


class Attempt(BaseModel):
    """One sending of a form, and what came of it."""

    form: str  # its name, by which a page knows it
    page: str  # the address of the page that holds it
    # The fields that the sender changed, and what the page had offered in them.
    typed: dict[str, str] = {}
    offered: dict[str, str] = {}

    message: str | None = None  # what was done, or that nothing was
    errors: list[str] = []  # about the form as a whole
    field_errors: dict[str, str] = {}
    decision: Document | None = None  # one that waits to be confirmed
    # What to show only to this browser, and only for a few minutes, such as a new key.
    secret: str | None = Field(None, exclude=True)


def store_attempt(request: Request, owner: str, attempt: Attempt) -> str:
    """Store an attempt and return its id. Old ones are deleted on the way."""
    service: Service = request.app.state.service
    row = AttemptRow(id=new_id(), owner=owner, content=attempt.model_dump())
    if attempt.secret is not None:
        cipher = cipher_of(request.cookies[COOKIE])
        row.secret = cipher.encrypt(attempt.secret.encode())
    own = select(AttemptRow.id).filter_by(owner=owner).order_by(AttemptRow.at.desc())
    is_surplus = AttemptRow.id.in_(own.offset(MOST_KEPT - 1))
    is_old = AttemptRow.at < now() - KEPT_FOR
    # The lock keeps two writers from deleting the same rows in different orders.
    with service.db.write(holding="form attempts") as session:
        session.connection().execute(delete(AttemptRow).where(is_surplus | is_old))
        session.add(row)
    return row.id


def take_attempt(
    request: Request, owner: str, attempt_id: str | None
) -> Attempt | None:
    """Delete and return one of the owner's attempts, or None if it is not there."""
    if attempt_id is None:
        return None
    service: Service = request.app.state.service
    taking = delete(AttemptRow).filter_by(id=attempt_id, owner=owner)
    with service.db.write(holding="form attempts") as session:
        content = session.connection().scalar(taking.returning(AttemptRow.content))
    if content is None:
        return None
    return Attempt.model_validate(content)


def close_attempt(request: Request, attempt_id: str, message: str) -> None:
    """Note that an attempt's decision has been applied, in a message for its page."""
    service: Service = request.app.state.service
    with service.db.write() as session:
        row = session.get(AttemptRow, attempt_id)
        if row:
            row.content = row.content | {"message": message}


def load_attempt(request: Request, attempt_id: str | None) -> Attempt | None:
    """Return an attempt of the signed-in caller, or None if they have no such one."""
    caller = getattr(request.state, "caller", None)
    if caller is None or not attempt_id or not attempt_id.isalnum():
        return None
    service: Service = request.app.state.service
    try:
        with service.db.read() as session:
            row = session.get(AttemptRow, attempt_id)
    except OUTAGES:  # the page that reports an outage must not need the database
        return None
    if row is None or row.owner != caller.key_id:
        return None
    attempt = Attempt.model_validate(row.content)
    if row.secret:
        attempt.secret = _opened(request, row.secret)
    return attempt


def _opened(request: Request, secret: bytes) -> str | None:
    """Return a stored secret, unless it is too old or was meant for another session."""
    cipher = cipher_of(request.cookies.get(COOKIE, ""))
    try:
        return cipher.decrypt(secret, ttl=SECRET_SECONDS).decode()
    except InvalidToken:
        return None
