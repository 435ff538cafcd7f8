"""The caller behind a row of `keys`, and whether that key or person may call."""

from datetime import datetime
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Row,
    SQLColumnExpression,
    exists,
    func,
    or_,
)

from app.access import Caller
from app.storage.tables.keys import Key
from app.storage.tables.users import User


def is_disabled(holder: SQLColumnExpression[str | None] | str) -> ColumnElement[bool]:
    """Return the SQL condition that a holder is the address of a disabled person.

    A person is the holder of their own row of `keys`, so this one condition stops both
    the person and the keys that they answer for.
    """
    address = func.lower(func.trim(holder))
    return exists().where(User.disabled, User.email == address).correlate_except(User)


def in_force(at: datetime | ColumnElement[datetime]) -> ColumnElement[bool]:
    """Return the SQL condition that a key or a person may call at a time."""
    is_unexpired = or_(Key.expires_at.is_(None), Key.expires_at > at)
    return Key.revoked_at.is_(None) & is_unexpired & ~is_disabled(Key.holder)


def caller_of(key: Key | Row[*tuple[Any, ...]]) -> Caller:
    """Return the caller that a row of `keys` stands for."""
    banks = None
    if key.banks is not None:
        banks = frozenset(key.banks)
    return Caller(
        key.id, key.role, key.bank, key.label, banks, key.holder, key.is_person
    )
