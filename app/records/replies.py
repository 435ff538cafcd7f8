"""Makes sure that a request with an idempotency key changes things only once.

The request holds a `Ticket`. The first transaction that changes something for it stores
the ticket too. Of two requests with the same key, only one can therefore commit.
"""

from contextvars import ContextVar
from dataclasses import dataclass
from datetime import timedelta

from sqlalchemy import delete, insert, select, update
from sqlalchemy.orm import Session

from app.service import Service
from app.storage.database import after_commit, lock
from app.storage.tables.replies import Reply
from tailwatch.days.clock import now
from tailwatch.problems import Conflict

KEPT_FOR = timedelta(days=7)


@dataclass
class Ticket:
    """One request's right to make its change."""

    name: str  # a hash of the caller and the idempotency key
    request: str  # a hash of what is asked for
    is_spent: bool = False  # this very request has committed its change


TICKET: ContextVar[Ticket | None] = ContextVar("ticket", default=None)


def spend_ticket(session: Session) -> None:
    """Store the request's ticket, if it has one, in a transaction that makes a change.

    Raise `Conflict`, which undoes the change, if a twin of the request was quicker.
    """
    ticket = TICKET.get()
    if ticket is None or ticket.is_spent or Ticket in session.info:
        return
    lock(session, f"ticket {ticket.name}")
    if session.scalar(select(Reply.name).filter_by(name=ticket.name)):
        raise Conflict("Another request with this Idempotency-Key has made the change.")
    row = {"name": ticket.name, "request": ticket.request}
    session.connection().execute(insert(Reply), row)
    session.info[Ticket] = ticket

    def mark_as_spent() -> None:
        ticket.is_spent = True

    # It goes first, since the other actions may open transactions of their own.
    after_commit(session, mark_as_spent, first=True)


def find_reply(service: Service, ticket: Ticket) -> Reply | None:
    """Return the row of the request that has spent a ticket of this name, if any."""
    with service.db.read() as session:
        return session.get(Reply, ticket.name)


def store_reply(service: Service, ticket: Ticket, content: bytes) -> None:
    """Keep the reply of the request that spent the ticket."""
    with service.db.write() as session:
        own = update(Reply).filter_by(name=ticket.name)
        session.execute(own.values(content=content))


def forget_old_replies(service: Service) -> None:
    """Delete the replies that nobody will ask for again."""
    is_old = Reply.at < now() - KEPT_FOR
    with service.db.read() as session:
        if session.scalar(select(Reply.name).where(is_old).limit(1)) is None:
            return
    with service.db.write() as session:
        session.execute(delete(Reply).where(is_old))
