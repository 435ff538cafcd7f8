"""Marks, lists and withdraws the changes of a portfolio's model.

They are no part of a portfolio's record, so no count or verdict can depend on them.
"""

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.records.events import record_event
from app.records.portfolios import find_portfolio
from app.storage.tables.derived import Summary
from app.storage.tables.model_changes import ModelChangeRow, WithdrawnModelChange
from app.storage.tables.portfolios import Portfolio
from tailwatch.days.clock import today
from tailwatch.days.periods import between
from tailwatch.problems import Conflict, Fault, Forbidden, Invalid, NotFound
from tailwatch.schemas.events import EventKind
from tailwatch.schemas.models import ModelChange, NewModelChange, Withdrawn

# For one portfolio. The second limit also counts those that were withdrawn.
MOST_STANDING = 100
MOST_EVER = 500


def model_changes_of(session: Session, portfolio: Portfolio) -> list[ModelChange]:
    """Return a portfolio's changes of model by date, including the withdrawn ones."""
    query = (
        select(ModelChangeRow, WithdrawnModelChange, Summary.last_date)
        .select_from(ModelChangeRow)
        .join(Summary, Summary.portfolio == ModelChangeRow.portfolio)
        .outerjoin(WithdrawnModelChange)
        .where(ModelChangeRow.portfolio == portfolio.number)
        .order_by(ModelChangeRow.date, ModelChangeRow.number)
    )
    changes = []
    for row, withdrawal, last_date in session.execute(query):
        change = ModelChange.model_validate(row)
        if withdrawal:
            change.withdrawn = Withdrawn.model_validate(withdrawal)
        elif last_date and change.date <= last_date:
            change.period = between(change.date, last_date).name
        changes.append(change)
    return changes


def mark_model_change(
    session: Session, caller: Caller, bank: str, name: str, wanted: NewModelChange
) -> ModelChange:
    """Add a change of model, and return it."""
    portfolio = find_portfolio(session, caller, bank, name, lock=True)
    caller.require(Action.MARK_MODEL_CHANGE)
    _check(wanted, model_changes_of(session, portfolio))
    details = wanted.model_dump()
    row = ModelChangeRow(portfolio=portfolio.number, actor=caller.actor(), **details)
    session.add(row)
    session.flush()
    record_event(
        session, EventKind.MODEL_CHANGE_MARKED, caller, bank, name, id=row.id, **details
    )
    return _find(session, portfolio, row.id)


def withdraw_model_change(
    session: Session, caller: Caller, bank: str, name: str, change_id: str, reason: str
) -> ModelChange:
    """Take a change of model back, and return it. It stays in the list."""
    portfolio = find_portfolio(session, caller, bank, name, lock=True)
    caller.require(Action.MARK_MODEL_CHANGE)
    change = _find(session, portfolio, change_id)
    if not may_withdraw(caller, change):
        raise Forbidden("Only a supervisor can withdraw what the bank did not mark.")
    if change.withdrawn:
        raise Conflict(f"The change of model on {change.date} is withdrawn already.")
    number = session.scalar(select(ModelChangeRow.number).filter_by(id=change.id))
    session.add(
        WithdrawnModelChange(change=number, reason=reason, actor=caller.actor())
    )
    session.flush()
    details = change.model_dump(include={"id", "date", "name"}) | {"reason": reason}
    kind = EventKind.MODEL_CHANGE_WITHDRAWN
    record_event(session, kind, caller, bank, name, **details)
    return _find(session, portfolio, change.id)


def may_withdraw(caller: Caller, change: ModelChange) -> bool:
    """Return whether the caller may withdraw a change. A bank may only its own."""
    if caller.may(Action.SUPERVISE):
        return True
    return caller.may(Action.MARK_MODEL_CHANGE) and change.actor.role == "bank"


def _find(session: Session, portfolio: Portfolio, change_id: str) -> ModelChange:
    """Return one of a portfolio's changes of model, or raise `NotFound`."""
    for change in model_changes_of(session, portfolio):
        if change.id == change_id:
            return change
    raise NotFound(f"{portfolio.id!r} has no change of model {change_id!r}.")


def _check(wanted: NewModelChange, earlier: list[ModelChange]) -> None:
    """Raise an error unless the change can be marked beside the earlier ones."""
    if wanted.date > today():
        message = f"{wanted.date} is in the future. Mark a change once it is made."
        raise Invalid(message, [Fault(field="date", message=message)])
    standing = [change for change in earlier if not change.withdrawn]
    if any(change.date == wanted.date for change in standing):
        message = (
            f"A change of model is marked on {wanted.date} already. "
            "To replace it, withdraw it first."
        )
        raise Conflict(message, [Fault(field="date", message=message)])
    if len(earlier) >= MOST_EVER:
        raise Conflict(
            f"A portfolio can have {MOST_EVER} changes of model in all, "
            "including those that were withdrawn."
        )
    if len(standing) >= MOST_STANDING:
        raise Conflict(
            f"A portfolio can have {MOST_STANDING} changes of model. "
            "Withdraw one first."
        )
