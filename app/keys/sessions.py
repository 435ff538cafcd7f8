"""Signing in to the dashboard. A session lasts SESSION_HOURS, if its caller does."""

import secrets
from datetime import timedelta

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from app.access import Caller
from app.keys.service import authenticate, key_hash
from app.records.callers import caller_of, in_force, is_disabled
from app.records.events import record_event
from app.service import Service
from app.storage.tables.keys import BrowserSession, Key
from tailwatch.days.clock import now
from tailwatch.schemas.events import EventKind

COOKIE = "tailwatch_session"
SESSION_HOURS = 12


def new_token() -> str:
    """Return a random value for a browser's cookie."""
    return secrets.token_urlsafe(32)


def form_token(cookie: str) -> str:
    """Return the token that a form must send back with this cookie.

    Another site can make a browser send the cookie, but cannot read it. So it cannot
    work out the token.
    """
    return key_hash("form " + cookie)


def sign_in(service: Service, secret: str) -> str:
    """Start a session for a key, and return the token for its cookie."""
    caller = authenticate(service, secret)
    with service.db.write() as session:
        return start_session(session, caller)


def start_session(session: Session, caller: Caller, subject: str | None = None) -> str:
    """Start and record a session, and return the token for its cookie.

    `subject` is a person's account at the identity provider. Sessions that have expired
    are deleted on the way.
    """
    token = new_token()
    session.execute(delete(BrowserSession).where(BrowserSession.expires_at < now()))
    ends = now() + timedelta(hours=SESSION_HOURS)
    session.add(
        BrowserSession(sha256=key_hash(token), key=caller.key_id, expires_at=ends)
    )
    means = "a key"
    if caller.is_person:
        means = "single sign-on"
    record_event(
        session,
        EventKind.USER_SIGNED_IN,
        by=caller,
        bank=caller.bank,
        means=means,
        subject=subject,
    )
    return token


def end_sessions_of(session: Session, key_id: str) -> None:
    """End all the sessions of a key or a person."""
    session.execute(delete(BrowserSession).filter_by(key=key_id))


def end_sessions_of_disabled_holders(session: Session) -> None:
    """End the sessions of disabled people, and of the keys that they hold."""
    stopped = select(Key.id).where(is_disabled(Key.holder))
    session.execute(delete(BrowserSession).where(BrowserSession.key.in_(stopped)))


def sign_out(service: Service, token: str) -> None:
    """End the session that has this token."""
    with service.db.write() as session:
        session.execute(delete(BrowserSession).filter_by(sha256=key_hash(token)))


def signed_in(service: Service, token: str) -> Caller | None:
    """Return a session's caller, or None if the session or its key is not in force."""
    query = (
        select(Key)
        .join(BrowserSession)
        .where(
            BrowserSession.sha256 == key_hash(token),
            BrowserSession.expires_at > now(),
            in_force(now()),
        )
    )
    with service.db.read() as session:
        key = session.scalar(query)
    if key is None:
        return None
    return caller_of(key)
