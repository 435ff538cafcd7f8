"""Signing in to the dashboard. A session ends with its key, or after SESSION_HOURS."""

import secrets
from datetime import timedelta

from sqlalchemy import delete, select

from app.access import Caller
from app.keys.service import authenticate, caller_of, in_force, key_hash
from app.service import Service
from app.storage.tables.keys import BrowserSession, Key
from tailwatch.days.clock import now

COOKIE = "tailwatch_session"
SESSION_HOURS = 12


def new_token() -> str:
    return secrets.token_urlsafe(32)


def form_token(cookie: str) -> str:
    """What a form must send back. Another site can make a browser send the cookie, but cannot read it."""
    return key_hash("form " + cookie)


def sign_in(service: Service, secret: str) -> str:
    caller, token = authenticate(service, secret), new_token()
    with service.db.write() as session:
        session.execute(delete(BrowserSession).where(BrowserSession.expires_at < now()))
        ends = now() + timedelta(hours=SESSION_HOURS)
        session.add(
            BrowserSession(sha256=key_hash(token), key=caller.key_id, expires_at=ends)
        )
    return token


def sign_out(service: Service, token: str) -> None:
    with service.db.write() as session:
        session.execute(delete(BrowserSession).filter_by(sha256=key_hash(token)))


def signed_in(service: Service, token: str) -> Caller | None:
    live = (
        BrowserSession.sha256 == key_hash(token),
        BrowserSession.expires_at > now(),
        in_force(now()),
    )
    with service.db.read() as session:
        key = session.scalar(select(Key).join(BrowserSession).where(*live))
    return caller_of(key) if key else None
