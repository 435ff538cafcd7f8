"""Adding, finding and changing people."""

import json

from sqlalchemy import or_, select
from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.keys.lockout import keeping_an_admin_key
from app.keys.service import require_banks
from app.keys.sessions import end_sessions_of, end_sessions_of_disabled_holders
from app.records.callers import caller_of
from app.records.events import record_event
from app.storage.base import new_id
from app.storage.database import lock
from app.storage.tables.keys import Key
from app.storage.tables.users import User
from app.web.conditional import check_unchanged, etag_of
from tailwatch.problems import Conflict, Fault, Invalid, NotFound
from tailwatch.schemas.documents import Document
from tailwatch.schemas.errors import validated
from tailwatch.schemas.events import EventKind
from tailwatch.schemas.users import NewUser, UserChange, UserView


def _details(user: User) -> Document:
    """Return a person's name, and what they may do."""
    key = user.key
    return {"name": key.label, "role": key.role, "bank": key.bank, "banks": key.banks}


def user_view(user: User) -> UserView:
    """Return a person as the API shows them. A sign-in leaves the ETag as it is."""
    settings = _details(user) | {"id": user.id, "disabled": user.disabled}
    return UserView(
        **settings,
        email=user.email,
        subject=user.subject,
        created_at=user.key.created_at,
        signed_in_at=user.signed_in_at,
        etag=etag_of(json.dumps(settings).encode()),
    )


def find_user(session: Session, caller: Caller, who: str) -> User:
    """Return the person with this id or e-mail address, for an admin."""
    caller.require(Action.ADMINISTER)
    query = select(User).where(or_(User.id == who, User.email == who.lower()))
    user = session.scalar(query)
    if user is None:
        raise NotFound(f"There is no user {who!r}.")
    return user


def add_user(session: Session, caller: Caller, wanted: NewUser) -> User:
    """Store a new person, and return them."""
    caller.require(Action.ADMINISTER)
    lock(session, "keys")
    require_banks(session, wanted)
    if session.scalar(select(User.id).filter_by(email=wanted.email)):
        message = f"There is a user {wanted.email} already."
        raise Conflict(message, [Fault(field="email", message=message)])
    user_id = new_id()
    key = Key(
        id=user_id,
        sha256=f"no secret for {user_id}",  # no secret has this hash
        is_person=True,
        holder=wanted.email,
    )
    _set_details(key, wanted)
    user = User(email=wanted.email, key=key)
    session.add(user)
    session.flush()
    covered = sorted(caller_of(key).covered_banks or ())
    _record(
        session,
        EventKind.USER_ADDED,
        caller,
        user,
        {"name": wanted.name, "role": wanted.role, "banks": covered},
    )
    return user


def change_user(
    session: Session,
    caller: Caller,
    who: str,
    change: UserChange,
    if_match: str | None = None,
) -> bool:
    """Change a person, and return whether anything is different now.

    Raise `Conflict` if the change could lock the administrators out.
    """
    lock(session, "keys")
    user = find_user(session, caller, who)
    before = user_view(user)
    check_unchanged(if_match, before.etag, "This user")
    if change.email not in (None, user.email):
        raise Invalid(
            "A user's `email` cannot be changed, because their keys and their past "
            "decisions are known by it. Disable this user, and add the new address."
        )
    _refuse_own_lockout(caller, user, change)
    _change_details(session, caller, user, change)
    if change.disabled not in (None, user.disabled):
        _switch(session, caller, user, change.reason)
    if change.unbind and user.subject is not None:
        _unbind(session, caller, user, change.reason)
    return user_view(user) != before


def _refuse_own_lockout(caller: Caller, user: User, change: UserChange) -> None:
    """Raise `Conflict` if the admin would take away their own way in."""
    is_own_address = (caller.holder or "").strip().lower() == user.email
    disables_self = change.disabled and is_own_address
    demotes_self = caller.key_id == user.id and change.role not in (None, "admin")
    if disables_self or demotes_self:
        raise Conflict(
            "You cannot disable yourself, or give up your own role. "
            "Ask another administrator."
        )


def _set_details(key: Key, wanted: NewUser) -> None:
    """Write a person's name, role and banks into their row of `keys`."""
    key.label = wanted.name
    key.role = wanted.role
    key.bank = wanted.bank
    key.banks = None
    if wanted.banks:
        key.banks = sorted(set(wanted.banks))


def _change_details(
    session: Session, caller: Caller, user: User, change: UserChange
) -> None:
    """Apply the change's name, role and banks, and record any difference."""
    before = _details(user)
    given = change.model_dump(include=set(before), exclude_unset=True)
    wanted = validated(NewUser, before | given | {"email": user.email})
    require_banks(session, wanted)
    _set_details(user.key, wanted)
    after = _details(user)
    if after != before:
        data = {"before": before, "after": after, "reason": change.reason}
        _record(session, EventKind.USER_CHANGED, caller, user, data)


def _switch(session: Session, caller: Caller, user: User, reason: str | None) -> None:
    """Disable a person who is enabled, or enable one who is disabled."""
    with keeping_an_admin_key(session):
        user.disabled = not user.disabled
    kind = EventKind.USER_ENABLED
    if user.disabled:
        kind = EventKind.USER_DISABLED
        # These have stopped working already, but must not return with the person.
        end_sessions_of_disabled_holders(session)
    _record(session, kind, caller, user, {"reason": reason})


def _unbind(session: Session, caller: Caller, user: User, reason: str | None) -> None:
    """Forget a person's account at the provider, and end the sessions that it began."""
    data = {"subject": user.subject, "reason": reason}
    user.issuer = None
    user.subject = None
    end_sessions_of(session, user.id)
    _record(session, EventKind.USER_UNBOUND, caller, user, data)


def _record(
    session: Session, kind: EventKind, caller: Caller, user: User, data: Document
) -> None:
    """Record an event about a person.

    A change may name the bank that they have left, so it belongs to no bank.
    """
    bank = user.key.bank
    if kind is EventKind.USER_CHANGED:
        bank = None
    record_event(
        session,
        kind,
        by=caller,
        bank=bank,
        user=user.id,
        email=user.email,
        **data,
    )
