"""Issuing, checking and revoking keys."""

import hashlib
import secrets
from datetime import timedelta

from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session

from app.access import OPERATOR, Action, Caller
from app.keys.lockout import keeping_an_admin_key
from app.records.callers import caller_of, in_force, is_disabled
from app.records.events import record_event
from app.service import Service
from app.storage.base import new_id
from app.storage.database import lock
from app.storage.tables.banks import Bank
from app.storage.tables.keys import Key
from tailwatch.days.clock import now
from tailwatch.problems import Conflict, Invalid, NotFound, Unauthenticated
from tailwatch.schemas.events import EventKind
from tailwatch.schemas.keys import Grant, IssuedKey, KeyView, NewKey, Rotation

# A successor's lifetime is capped, so that its expiry stays a valid date.
LONGEST_LIFE = timedelta(days=365_000)

_BY_HASH = select(Key.__table__, is_disabled(Key.holder).label("is_disabled")).where(
    Key.sha256 == bindparam("sha256")
)


def key_hash(secret: str) -> str:
    """Return the hash under which a secret is stored.

    Keys are 256 random bits, so a slow password hash would add nothing.
    """
    return hashlib.sha256(secret.encode()).hexdigest()


def authenticate(service: Service, secret: str) -> Caller:
    """Return the caller who holds this key, or raise `Unauthenticated`."""
    with service.db.engine.connect() as connection:
        key = connection.execute(_BY_HASH, {"sha256": key_hash(secret)}).first()
    if key is None or key.revoked_at:
        raise Unauthenticated("This key is unknown or has been revoked.")
    if key.expires_at and key.expires_at <= now():
        raise Unauthenticated(
            f"This key expired at {key.expires_at:%Y-%m-%d %H:%M} UTC. "
            "Ask for a new one."
        )
    if key.is_disabled:
        raise Unauthenticated("The person who holds this key has been disabled.")
    return caller_of(key)


def require_banks(session: Session, grant: Grant) -> None:
    """Raise `Invalid` unless each bank that a key or a person is given exists."""
    for bank in [grant.bank, *(grant.banks or ())]:
        if bank and session.get(Bank, bank) is None:
            raise Invalid(
                f"There is no bank {bank!r}. Create it first with POST /v1/banks."
            )


def issue(
    session: Session, caller: Caller, wanted: NewKey, secret: str | None = None
) -> IssuedKey:
    """Store a new key, and return it with its secret.

    The secret is random, unless the one from the settings is passed as `secret`.
    """
    caller.require(Action.ADMINISTER)
    require_banks(session, wanted)
    if wanted.holder and session.scalar(select(is_disabled(wanted.holder))):
        raise Conflict(
            f"The `holder` {wanted.holder} is a disabled user, so the key would not "
            "work. Enable them first, or name another holder."
        )
    if wanted.expires_at and wanted.expires_at <= now():
        raise Invalid("`expires_at` is in the past.")
    from_settings = bool(secret)
    if not secret:
        secret = "tw_" + secrets.token_urlsafe(32)
    key = Key(
        id=new_id(),
        sha256=key_hash(secret),
        from_settings=from_settings,
        **wanted.model_dump(),
    )
    key.issued_until = key.expires_at
    session.add(key)
    session.flush()
    record_event(
        session,
        EventKind.KEY_ISSUED,
        by=caller,
        bank=key.bank,
        key=key.id,
        role=key.role,
        label=key.label,
        holder=key.holder,
        banks=key.banks,
    )
    return IssuedKey(key=secret, **KeyView.model_validate(key).model_dump())


def _managed_key(session: Session, caller: Caller, key_id: str) -> Key:
    """Return a key for an admin to change, under the lock that such changes share."""
    caller.require(Action.ADMINISTER)
    lock(session, "keys")
    key = session.get(Key, key_id)
    if key is None or key.is_person:
        raise NotFound(f"There is no key {key_id!r}.")
    return key


def rotate(
    session: Session, caller: Caller, key_id: str, rotation: Rotation
) -> IssuedKey:
    """Issue and return a key's successor. The old key expires after the overlap."""
    old = _managed_key(session, caller, key_id)
    if old.revoked_at:
        raise Conflict("This key has been revoked. Issue a new one.")
    expires_at = rotation.expires_at
    if expires_at is None and old.issued_until:
        lifetime = min(old.issued_until - old.created_at, LONGEST_LIFE)
        expires_at = now() + lifetime
    successor = {
        "role": old.role,
        "bank": old.bank,
        "label": old.label,
        "holder": old.holder,
        "banks": old.banks,
        "expires_at": expires_at,
    }
    overlap_ends = now() + timedelta(hours=rotation.overlap_hours)
    with keeping_an_admin_key(session):
        new = issue(session, caller, NewKey.model_validate(successor))
        if old.expires_at is None or overlap_ends < old.expires_at:
            old.expires_at = overlap_ends
    record_event(
        session,
        EventKind.KEY_ROTATED,
        by=caller,
        bank=old.bank,
        key=old.id,
        successor=new.id,
    )
    return new


def revoke(session: Session, caller: Caller, key_id: str) -> bool:
    """Revoke a key, or return False if it is revoked already.

    Raise `Conflict` if no lasting admin key would be left.
    """
    key = _managed_key(session, caller, key_id)
    if key.revoked_at:
        return False
    with keeping_an_admin_key(session):
        key.revoked_at = now()
    record_event(session, EventKind.KEY_REVOKED, by=caller, bank=key.bank, key=key.id)
    return True


def ensure_admin_key(service: Service) -> str | None:
    """Make sure that somebody can administer the service.

    Return the secret of a new admin key if one had to be made up, and otherwise None.

    A new TAILWATCH_ADMIN_KEY replaces the one that the setting gave before. That is
    also the way back in after losing every admin key.
    """
    with service.db.write() as session:
        lock(session, "keys")
        if service.settings.admin_key is None:
            return _issue_admin_key_if_none(session)
        _adopt_admin_key(session, service.settings.admin_key.get_secret_value())
        return None


def _issue_admin_key_if_none(session: Session) -> str | None:
    """Issue an admin key and return its secret, unless one is in force already."""
    admins = select(Key.id).where(Key.role == "admin", ~Key.is_person, in_force(now()))
    if session.scalar(admins.limit(1)):
        return None
    return issue(session, OPERATOR, NewKey(role="admin", label="first admin key")).key


def _adopt_admin_key(session: Session, secret: str) -> None:
    """Store the key from the settings if it is new, and revoke those it replaces."""
    stored = select(Key.id).where(Key.sha256 == key_hash(secret))
    if session.scalar(stored) is not None:
        return
    from_settings = select(Key.id).where(Key.from_settings, in_force(now()))
    replaced = session.scalars(from_settings).all()
    issue(session, OPERATOR, NewKey(role="admin", label="TAILWATCH_ADMIN_KEY"), secret)
    for key_id in replaced:
        revoke(session, OPERATOR, key_id)
