"""The head of the audit trail, for those who may know it."""

from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.storage.chain import head_of
from tailwatch.problems import Forbidden
from tailwatch.schemas.events import AuditHead


def audit_head(session: Session, caller: Caller) -> AuditHead:
    """Return the head, or raise `Forbidden` unless the caller supervises every bank.

    The head moves with each bank's events, so it would tell of banks that are hidden.
    """
    caller.require(Action.SUPERVISE)
    if not caller.sees_every_bank:
        raise Forbidden(
            "The head of the audit trail covers every bank, so it takes a key that "
            "sees every bank."
        )
    return head_of(session)
