"""Issuing, checking and revoking keys."""

import hashlib
import secrets
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import ColumnElement, Row, bindparam, or_, select
from sqlalchemy.orm import Session

from app.access import OPERATOR, Action, Caller
from app.records.events import record_event
from app.service import Service
from app.storage.base import new_id
from app.storage.database import lock
from app.storage.tables.banks import Bank
from app.storage.tables.keys import Key
from tailwatch.days.clock import now
from tailwatch.problems import Conflict, Invalid, NotFound, Unauthenticated
from tailwatch.schemas.events import EventKind
from tailwatch.schemas.keys import IssuedKey, KeyView, NewKey, Rotation

LONGEST_LIFE = timedelta(days=365_000)

_BY_HASH = select(Key.__table__).where(Key.sha256 == bindparam("sha256"))


def key_hash(secret: str) -> str:
    # Keys are 256 random bits, so a slow password hash would add nothing.
    return hashlib.sha256(secret.encode()).hexdigest()


def in_force(at: datetime | ColumnElement[datetime]) -> ColumnElement[bool]:
    return Key.revoked_at.is_(None) & or_(Key.expires_at.is_(None), Key.expires_at > at)


def authenticate(service: Service, secret: str) -> Caller:
    with service.db.engine.connect() as connection:
        key = connection.execute(_BY_HASH, {"sha256": key_hash(secret)}).first()
    if key is None or key.revoked_at:
        raise Unauthenticated("This key is unknown or has been revoked.")
    if key.expires_at and key.expires_at <= now():
        raise Unauthenticated(
            f"This key expired at {key.expires_at:%Y-%m-%d %H:%M} UTC. Ask for a new one."
        )
    return caller_of(key)


def caller_of(key: Key | Row[*tuple[Any, ...]]) -> Caller:
    return Caller(key.id, key.role, key.bank, key.label)


def issue(
    session: Session, caller: Caller, wanted: NewKey, secret: str | None = None
) -> IssuedKey:
    caller.require(Action.ADMINISTER)
    if wanted.bank and session.get(Bank, wanted.bank) is None:
        raise Invalid(
            f"There is no bank {wanted.bank!r}. Create it first with POST /v1/banks."
        )
    if wanted.expires_at and wanted.expires_at <= now():
        raise Invalid("`expires_at` is in the past.")
    chosen = secret or "tw_" + secrets.token_urlsafe(32)
    key = Key(
        id=new_id(),
        sha256=key_hash(chosen),
        from_settings=bool(secret),
        **wanted.model_dump(),
    )
    key.issued_until = key.expires_at
    session.add(key)
    session.flush()
    record_event(
        session,
        EventKind.KEY_ISSUED,
        caller,
        key.bank,
        key=key.id,
        role=key.role,
        label=key.label,
    )
    return IssuedKey(key=chosen, **KeyView.model_validate(key).model_dump())


def _managed_key(session: Session, caller: Caller, key_id: str) -> Key:
    caller.require(Action.ADMINISTER)
    lock(session, "keys")
    key = session.get(Key, key_id)
    if key is None:
        raise NotFound(f"There is no key {key_id!r}.")
    return key


def rotate(
    session: Session, caller: Caller, key_id: str, rotation: Rotation
) -> IssuedKey:
    old = _managed_key(session, caller, key_id)
    if old.revoked_at:
        raise Conflict("This key has been revoked. Issue a new one.")
    until = rotation.expires_at or (
        old.issued_until
        and now() + min(old.issued_until - old.created_at, LONGEST_LIFE)
    )
    successor = {
        "role": old.role,
        "bank": old.bank,
        "label": old.label,
        "expires_at": until,
    }
    new = issue(session, caller, NewKey.model_validate(successor))
    ends = now() + timedelta(hours=rotation.overlap_hours)
    old.expires_at = min(ends, old.expires_at or ends)
    record_event(
        session, EventKind.KEY_ROTATED, caller, old.bank, key=old.id, successor=new.id
    )
    return new


def revoke(session: Session, caller: Caller, key_id: str) -> None:
    key = _managed_key(session, caller, key_id)
    if key.revoked_at:
        return
    others = select(Key.id).where(
        Key.role == "admin", Key.id != key.id, in_force(now())
    )
    if key.role == "admin" and session.scalar(others.limit(1)) is None:
        raise Conflict("This is the last admin key. Issue another before revoking it.")
    key.revoked_at = now()
    record_event(session, EventKind.KEY_REVOKED, caller, key.bank, key=key.id)


def ensure_admin_key(service: Service) -> str | None:
    """Make sure that somebody can administer the service. Returns a key if it had to make one up.

    A new TAILWATCH_ADMIN_KEY replaces the one that the setting gave before, which is also the way back in
    after losing every admin key.
    """
    with service.db.write() as session:
        lock(session, "keys")
        if service.settings.admin_key is None:
            if session.scalar(
                select(Key.id).where(Key.role == "admin", in_force(now())).limit(1)
            ):
                return None
            return issue(
                session, OPERATOR, NewKey(role="admin", label="first admin key")
            ).key
        secret = service.settings.admin_key.get_secret_value()
        if session.scalar(select(Key.id).where(Key.sha256 == key_hash(secret))) is None:
            earlier = session.scalars(
                select(Key.id).where(Key.from_settings, in_force(now()))
            ).all()
            issue(
                session,
                OPERATOR,
                NewKey(role="admin", label="TAILWATCH_ADMIN_KEY"),
                secret,
            )
            for key_id in earlier:
                revoke(session, OPERATOR, key_id)
        return None
