"""Adds a bank."""

from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.records.events import record_event
from app.storage.database import lock
from app.storage.tables.banks import Bank
from tailwatch.problems import Conflict, Fault
from tailwatch.schemas.banks import NewBank
from tailwatch.schemas.events import EventKind


def add_bank(session: Session, caller: Caller, wanted: NewBank) -> Bank:
    """Add a bank and return it. Raise `Conflict` if its id is taken."""
    caller.require(Action.ADMINISTER)
    lock(session, f"bank {wanted.id}")
    if session.get(Bank, wanted.id):
        message = f"The bank {wanted.id!r} exists already."
        raise Conflict(message, [Fault(field="id", message=message)])
    bank = Bank(id=wanted.id, name=wanted.name)
    session.add(bank)
    session.flush()
    record_event(
        session, EventKind.BANK_CREATED, by=caller, bank=bank.id, name=bank.name
    )
    return bank
