"""A bank's saved layouts, so that a daily job says its reading options once."""

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.records.events import record_event
from app.records.portfolios import find_bank
from app.storage.database import lock
from app.storage.tables.submissions import SavedLayout
from app.web.conditional import check_unchanged
from app.web.paging import Page, Paging
from tailwatch.days.clock import now
from tailwatch.problems import Conflict, Invalid, NotFound
from tailwatch.schemas.documents import etag_of
from tailwatch.schemas.events import EventKind
from tailwatch.schemas.layouts import Layout, LayoutView
from tailwatch.schemas.submissions import Options

MOST_LAYOUTS = 1000


class LayoutExists(Conflict):
    """Saving a layout would replace another, and nobody asked for that."""


def layout_view(row: SavedLayout) -> LayoutView:
    """Return a saved layout as the API shows it."""
    etag = etag_of(row.options)
    return LayoutView(name=row.name, saved_at=row.saved_at, etag=etag, **row.options)


def find_layout(session: Session, caller: Caller, bank: str, name: str) -> SavedLayout:
    """Return a layout of a bank that the caller may see, or raise `NotFound`."""
    find_bank(session, caller, bank)
    row = session.get(SavedLayout, (bank, name))
    if row is None:
        raise NotFound(f"The bank {bank!r} has no layout {name!r}.")
    return row


def layout_names(session: Session, bank: str) -> list[str]:
    """Return the names of a bank's layouts, in order."""
    names = select(SavedLayout.name).filter_by(bank=bank).order_by(SavedLayout.name)
    return list(session.scalars(names))


def layout_page(session: Session, bank: str, paging: Paging) -> Page[LayoutView]:
    """Return one page of a bank's layouts, in the order of their names."""
    query = select(SavedLayout).filter_by(bank=bank)
    return paging.page(
        session, query, [SavedLayout.name], layout_view, may_be_large=True
    )


def with_layout(session: Session, bank: str, options: Options) -> Options:
    """Return the options, filled in from the saved layout that they name, if any."""
    if options.layout is None:
        return options
    row = session.get(SavedLayout, (bank, options.layout))
    if row is None:
        raise Invalid(
            f"The bank has no layout {options.layout!r}. "
            "Save it first, or check its spelling."
        )
    return options.over(layout_view(row))


def _lock_layouts(session: Session, caller: Caller, bank: str) -> None:
    """Check that the caller may change the bank's layouts, and lock them."""
    find_bank(session, caller, bank)
    caller.require(Action.REGISTER)
    lock(session, f"layouts of {bank}")


def save_layout(
    session: Session,
    caller: Caller,
    bank: str,
    name: str,
    layout: Layout,
    if_match: str | None = None,
    may_replace: bool = True,
) -> tuple[LayoutView, bool]:
    """Save a layout, and return it with whether its name is new.

    Another layout of that name is replaced, or refused unless `may_replace`.
    """
    _lock_layouts(session, caller, bank)
    options = layout.model_dump(include=set(Layout.model_fields), exclude_defaults=True)
    row = session.get(SavedLayout, (bank, name))
    etag = layout_view(row).etag if row else None
    check_unchanged(if_match, etag, f"The layout {name!r}")
    if row is None:
        _check_room(session, bank)
        row = SavedLayout(bank=bank, name=name)
        session.add(row)
        before = None
    else:
        before = row.options
    if options != before:
        if before is not None and not may_replace:
            raise LayoutExists(f"The bank has another layout named {name!r}.")
        row.options = options
        row.saved_at = now()
        record_event(
            session,
            EventKind.LAYOUT_SAVED,
            by=caller,
            bank=bank,
            layout=name,
            before=before,
            after=options,
        )
    return layout_view(row), before is None


def _check_room(session: Session, bank: str) -> None:
    """Raise `Invalid` if the bank has as many layouts as it may keep."""
    count = session.scalar(select(func.count()).where(SavedLayout.bank == bank)) or 0
    if count >= MOST_LAYOUTS:
        raise Invalid(f"A bank may keep {MOST_LAYOUTS:,} layouts. Delete one first.")


def delete_layout(
    session: Session, caller: Caller, bank: str, name: str, if_match: str | None = None
) -> None:
    """Delete a layout, and record in the event what it held."""
    _lock_layouts(session, caller, bank)
    row = find_layout(session, caller, bank, name)
    check_unchanged(if_match, layout_view(row).etag, f"The layout {name!r}")
    record_event(
        session,
        EventKind.LAYOUT_DELETED,
        by=caller,
        bank=bank,
        layout=name,
        before=row.options,
    )
    session.delete(row)
