"""The routes that read the feed of events and the audit trail."""

from typing import Annotated

from fastapi import APIRouter, Query

from app.events.audit import AuditFilters, audit_page
from app.events.head import audit_head
from app.records.feed import feed_after
from app.web.context import TheCaller, TheService
from app.web.paging import Limit, Page, Paged, as_many_as_fit
from tailwatch.schemas.events import AuditEntry, AuditHead, EventView, Feed

router = APIRouter(tags=["Events"])


@router.get("/v1/events")
def read_events(
    service: TheService,
    caller: TheCaller,
    after: Annotated[
        str, Query(pattern="^[0-9]{0,18}$", description="The `next` of your last call")
    ] = "0",
    limit: Limit = 100,
) -> Feed:
    """List what has changed since a cursor, oldest first.

    If you pass each answer's `next` as `after`, you miss no event and get none twice.
    """
    start = int(after or 0)
    with service.db.read() as session:
        events = session.scalars(feed_after(caller, start).limit(limit)).all()
        items = as_many_as_fit(map(EventView.model_validate, events), limit)
    if not items:
        return Feed(items=[], next=str(start))
    return Feed(items=items, next=str(items[-1].number))


class AuditQuery(AuditFilters, Paged):
    """The filters and the paging of the audit trail."""


@router.get("/v1/audit")
def read_audit_trail(
    query: Annotated[AuditQuery, Query()], service: TheService, caller: TheCaller
) -> Page[AuditEntry]:
    """List who did what, newest first.

    The trail shows, among other things, who submitted, restated, ruled, changed the
    policy or issued a key. Reading it takes a supervisor's or an admin key.
    """
    with service.db.read() as session:
        return audit_page(session, caller, query, query.paging)


@router.get("/v1/audit/head")
def read_audit_head(service: TheService, caller: TheCaller) -> AuditHead:
    """Return the hash that commits to every entry and every stored file so far.

    If you keep it elsewhere, `tailwatch verify --audit --head` can later prove that
    none of them has changed. It takes a supervisor or an admin who sees every bank.
    """
    with service.db.read() as session:
        return audit_head(session, caller)
