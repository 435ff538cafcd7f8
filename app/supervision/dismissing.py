"""A supervisor takes items off the worklist. That changes no verdict, and is in the audit trail."""

import re

from sqlalchemy import Delete, Update, delete, select, tuple_, update

from app.access import Action, Caller
from app.records.alerts import KINDS
from app.records.events import record
from app.records.portfolios import locked
from app.service import Service
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.register import CaseRow
from app.storage.tables.verdicts import Alert
from app.supervision.worklist import EPOCH, TICK
from tailwatch.problems import Invalid, shown
from tailwatch.schemas.supervision import Dismissal

_PART = r"([^/\x00\ud800-\udfff]*)"
ITEM = re.compile(
    rf"({'|'.join(KINDS)}|new_exceptions)/{_PART}/{_PART}/{_PART}/([0-9]{{1,17}})"
)


def dismiss(service: Service, caller: Caller, wanted: Dismissal) -> list[str]:
    caller.require(Action.SUPERVISE)
    items, done = {}, []
    for item in wanted.items:
        if (match := ITEM.fullmatch(item)) is None:
            raise Invalid(
                f"{shown(item)!r} is not the id of an item that can be dismissed."
            )
        items[item] = match.groups()
    with service.db.write() as session:
        owners = tuple_(Portfolio.bank, Portfolio.id).in_(
            {parts[1:3] for parts in items.values()}
        )
        numbers = {
            (p.bank, p.id): p.number
            for p in session.scalars(locked(select(Portfolio).where(owners)))
        }
        for item, (kind, bank, name, period, mark) in items.items():
            number, read_at = numbers.get((bank, name)), EPOCH + int(mark) * TICK
            change: Delete | Update
            if kind in KINDS:
                change = delete(Alert).filter_by(
                    portfolio=number, period=period, kind=kind
                )
                change = change.where(Alert.at <= read_at)
            else:
                change = update(CaseRow).filter_by(
                    portfolio=number, waits_for="open", dismissed=False
                )
                change = change.where(CaseRow.changed_at <= read_at).values(
                    dismissed=True
                )
            if session.connection().execute(change).rowcount:
                details = {
                    "item": kind,
                    "period": period or None,
                    "reason": wanted.reason,
                }
                record(session, "worklist.dismissed", caller, bank, name, **details)
                done.append(item)
    return done
