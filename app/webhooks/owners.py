"""Says who owns a webhook, and whose events it gets, as keys come and go."""

from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.records.callers import caller_of
from app.records.rotations import first_key, working_key
from app.storage.tables.keys import Key
from app.storage.tables.webhooks import Webhook


def owner_name(session: Session, caller: Caller) -> str:
    """Return the name under which a caller's webhooks are kept and counted.

    A bank's keys share the bank's name. Any other key shares its name with the keys
    that it replaced.
    """
    if caller.bank is not None:
        return f"bank:{caller.bank}"
    return f"key:{first_key(session, caller.key_id)}"


def sending_key(session: Session, webhook: Webhook) -> Key | None:
    """Return the key or person whose events a webhook gets, or None if it has ended.

    A person who has moved to another bank or role must not take its receiver along.
    """
    key = working_key(session, webhook.key)
    if key is None or key.bank != webhook.bank:
        return None
    if not caller_of(key).may(Action.MANAGE_WEBHOOKS):
        return None
    return key
