"""Stops a change of keys or people from locking the administrators out."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.records.callers import is_disabled
from app.storage.tables.keys import Key
from tailwatch.days.clock import now
from tailwatch.problems import Conflict
from tailwatch.schemas.keys import LONGEST_OVERLAP


@contextmanager
def keeping_an_admin_key(session: Session) -> Iterator[None]:
    """Raise `Conflict` if the block's change of keys leaves no admin key that lasts.

    An admin key must outlast the longest overlap of a rotation, so one that is being
    rotated out is never enough. Where none lasted that long before, the change must
    not bring the last expiry forward.

    A person with the role does not count, since the identity provider can fail.

    The session must hold the lock of keys. The error undoes its transaction.
    """
    before = _last_admin_expiry(session)
    yield
    session.flush()
    after = _last_admin_expiry(session)
    if after is None or after > now() + LONGEST_OVERLAP:
        return
    if before is not None and after >= before:
        return
    if after > now():
        outcome = f"no admin key after {after:%Y-%m-%d %H:%M} UTC"
    else:
        outcome = "no admin key"
    raise Conflict(
        f"This would leave the service with {outcome}. First issue an admin key that "
        f"lasts more than {LONGEST_OVERLAP.days} days."
    )


def _last_admin_expiry(session: Session) -> datetime | None:
    """Return when the last admin key stops working, or None if one never does.

    If every admin key is revoked, that is a time long past.
    """
    query = (
        select(Key.expires_at)
        .filter_by(role="admin", revoked_at=None, is_person=False)
        .where(~is_disabled(Key.holder))
    )
    last = datetime.min.replace(tzinfo=UTC)
    for expiry in session.scalars(query).all():
        if expiry is None:
            return None
        last = max(last, expiry)
    return last
