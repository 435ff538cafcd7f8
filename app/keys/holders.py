"""The tie between a key and the person who holds it."""

from sqlalchemy import ColumnElement, SQLColumnExpression, exists, func

from app.storage.tables.users import User


def is_disabled(holder: SQLColumnExpression[str | None] | str) -> ColumnElement[bool]:
    """Return the SQL condition that a holder is the address of a disabled person.

    A person is the holder of their own row of `keys`, so this one condition stops both
    the person and the keys that they answer for.
    """
    address = func.lower(func.trim(holder))
    return exists().where(User.disabled, User.email == address).correlate_except(User)
