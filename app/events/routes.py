from typing import Annotated

from fastapi import APIRouter, Query
from sqlalchemy import select

from app.events.audit import AuditFilters, audit_page
from app.storage.tables.events import Event
from app.web.context import TheCaller, TheService
from app.web.paging import Limit, Page, Paged
from tailwatch.schemas.events import AuditEntry, EventKind, EventView, Feed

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
    """What changed since a cursor, oldest first. Following `next` misses no event and repeats none."""
    start = int(after or 0)
    query = select(Event).where(
        Event.number > start,
        caller.visible(Event.bank),
        Event.type.not_like("key.%"),
        Event.type != EventKind.WORKLIST_DISMISSED,
    )
    with service.db.read() as session:
        items = list(
            map(
                EventView.model_validate,
                session.scalars(query.order_by(Event.number).limit(limit)),
            )
        )
    return Feed(items=items, next=str(items[-1].number if items else start))


class AuditQuery(AuditFilters, Paged): ...


@router.get("/v1/audit")
def read_audit_trail(
    query: Annotated[AuditQuery, Query()], service: TheService, caller: TheCaller
) -> Page[AuditEntry]:
    """Who submitted, restated, ruled, changed the policy or issued a key, newest first."""
    with service.db.read() as session:
        return audit_page(session, caller, query, query.paging)
