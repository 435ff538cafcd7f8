"""Adding a bank, and setting its defaults."""

from typing import Any

from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.records.events import record_event
from app.records.portfolios import find_bank, lock_names
from app.storage.database import lock
from app.storage.tables.banks import Bank
from tailwatch.problems import Conflict
from tailwatch.schemas.banks import BankSettings, NewBank
from tailwatch.schemas.events import EventKind


def add_bank(session: Session, caller: Caller, wanted: NewBank) -> Bank:
    """Add a bank and return it. Raise `Conflict` if its id is taken."""
    caller.require(Action.ADMINISTER)
    lock(session, f"bank {wanted.id}")
    if session.get(Bank, wanted.id):
        raise Conflict(f"The bank {wanted.id!r} exists already.")
    bank = Bank(id=wanted.id, name=wanted.name)
    session.add(bank)
    session.flush()
    record_event(
        session, EventKind.BANK_CREATED, by=caller, bank=bank.id, name=bank.name
    )
    return bank


def change_bank(
    session: Session, caller: Caller, bank_id: str, wanted: BankSettings
) -> Bank:
    """Change a bank's name or defaults, and return the bank.

    Portfolios that exist already keep their settings.
    """
    bank = find_bank(session, caller, bank_id)
    caller.require(Action.SUPERVISE)
    lock_names(session, bank_id)
    session.refresh(bank)
    changes = _changed_fields(bank, wanted)
    if changes:
        record_event(
            session,
            EventKind.BANK_CHANGED,
            by=caller,
            bank=bank.id,
            before={field: getattr(bank, field) for field in changes},
            after=changes,
        )
        for field, value in changes.items():
            setattr(bank, field, value)
    return bank


def _changed_fields(bank: Bank, wanted: BankSettings) -> dict[str, Any]:
    """Return the new value of each field that the request changes."""
    changes: dict[str, Any] = {}
    if wanted.name and wanted.name != bank.name:
        changes["name"] = wanted.name
    if "defaults" in wanted.model_fields_set:
        defaults = {}
        if wanted.defaults:
            defaults = wanted.defaults.model_dump(
                mode="json", exclude_unset=True, exclude_none=True
            )
        if defaults != bank.defaults:
            changes["defaults"] = defaults
    return changes
