"""A bank's saved layouts, so that a daily job says its reading options once."""

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.records.events import record_event
from app.records.portfolios import find_bank
from app.storage.database import lock
from app.storage.tables.submissions import SavedLayout
from tailwatch.days.clock import now
from tailwatch.problems import Invalid, NotFound
from tailwatch.schemas.events import EventKind
from tailwatch.schemas.layouts import Layout, LayoutView
from tailwatch.schemas.submissions import Options

MOST_LAYOUTS = 1000


def layout_view(row: SavedLayout) -> LayoutView:
    return LayoutView(name=row.name, saved_at=row.saved_at, **row.options)


def find_layout(session: Session, caller: Caller, bank: str, name: str) -> SavedLayout:
    find_bank(session, caller, bank)
    if (row := session.get(SavedLayout, (bank, name))) is None:
        raise NotFound(f"The bank {bank!r} has no layout {name!r}.")
    return row


def with_layout(session: Session, bank: str, options: Options) -> Options:
    if options.layout is None:
        return options
    if (row := session.get(SavedLayout, (bank, options.layout))) is None:
        raise Invalid(
            f"The bank has no layout {options.layout!r}. Save it first, or check its spelling."
        )
    return options.over(layout_view(row))


def _take_charge(session: Session, caller: Caller, bank: str) -> None:
    find_bank(session, caller, bank)
    caller.require(Action.REGISTER)
    lock(session, f"layouts of {bank}")


def save_layout(
    session: Session, caller: Caller, bank: str, name: str, layout: Layout
) -> tuple[LayoutView, bool]:
    """The layout, and whether it is new. It replaces any other of that name."""
    _take_charge(session, caller, bank)
    options = layout.model_dump(include=set(Layout.model_fields), exclude_defaults=True)
    row = session.get(SavedLayout, (bank, name))
    before = row.options if row else None
    if row is None:
        if (
            session.scalar(select(func.count()).where(SavedLayout.bank == bank)) or 0
        ) >= MOST_LAYOUTS:
            raise Invalid(
                f"A bank may keep {MOST_LAYOUTS:,} layouts. Delete one first."
            )
        session.add(row := SavedLayout(bank=bank, name=name))
    if options != before:
        row.options, row.saved_at = options, now()
        record_event(
            session,
            EventKind.LAYOUT_SAVED,
            caller,
            bank,
            layout=name,
            before=before,
            after=options,
        )
    return layout_view(row), before is None


def delete_layout(session: Session, caller: Caller, bank: str, name: str) -> None:
    _take_charge(session, caller, bank)
    row = find_layout(session, caller, bank, name)
    record_event(
        session, EventKind.LAYOUT_DELETED, caller, bank, layout=name, before=row.options
    )
    session.delete(row)
