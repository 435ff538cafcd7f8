"""Making, listing and deleting webhooks."""

from sqlalchemy import Select, func, select
from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.hosts import allowed_url, listed_origins, site_of
from app.records.events import record_event
from app.records.feed import kinds_in_feed
from app.settings import Settings
from app.storage.base import new_id
from app.storage.database import lock
from app.storage.tables.webhooks import Delivery, Webhook
from app.web.paging import Page, Paging
from app.webhooks.owners import owner_name, sending_key
from app.webhooks.progress import last_event_number, state_of
from app.webhooks.sending import new_secret
from tailwatch.days.clock import now
from tailwatch.problems import Conflict, Fault, Invalid, NotFound
from tailwatch.schemas.events import EventKind
from tailwatch.schemas.webhooks import (
    CreatedWebhook,
    DeliveryView,
    NewWebhook,
    WebhookView,
)

MOST_FOR_AN_OWNER = 10


def create(
    session: Session, settings: Settings, caller: Caller, wanted: NewWebhook
) -> CreatedWebhook:
    """Store a webhook that gets the events from now on, and return it with a secret."""
    caller.require(Action.MANAGE_WEBHOOKS)
    webhook = Webhook(
        id=new_id(),
        owner=owner_name(session, caller),
        key=caller.key_id,
        bank=caller.bank,
        url=_checked_url(settings, wanted.url),
        events=_checked_kinds(wanted.events),
        secret=new_secret(),
        created_at=now(),
        position=last_event_number(session),
        due_at=now(),
    )
    _require_room(session, webhook.owner)
    session.add(webhook)
    session.flush()
    _record(session, EventKind.WEBHOOK_CREATED, caller, webhook)
    view = _view(session, settings, webhook)
    return CreatedWebhook(secret=webhook.secret, **view.model_dump())


def delete(session: Session, caller: Caller, webhook_id: str) -> None:
    """Delete a webhook and its log. The audit trail says how far it had come."""
    lock(session, "webhooks")
    webhook = _find(session, caller, webhook_id)
    session.delete(webhook)
    _record(session, EventKind.WEBHOOK_DELETED, caller, webhook)


def read(
    session: Session, settings: Settings, caller: Caller, webhook_id: str
) -> WebhookView:
    """Return one of the caller's webhooks."""
    return _view(session, settings, _find(session, caller, webhook_id))


def webhooks_page(
    session: Session, settings: Settings, caller: Caller, paging: Paging
) -> Page[WebhookView]:
    """Return one page of the caller's webhooks."""
    query = _visible(session, caller)
    order = [Webhook.owner, Webhook.id]
    return paging.page(session, query, order, lambda row: _view(session, settings, row))


def deliveries_page(
    session: Session, caller: Caller, webhook_id: str, paging: Paging
) -> Page[DeliveryView]:
    """Return one page of a webhook's latest attempts, newest first."""
    webhook = _find(session, caller, webhook_id)
    query = select(Delivery).filter_by(webhook=webhook.id)
    view = DeliveryView.model_validate
    return paging.page(session, query, [Delivery.number], view, newest_first=True)


def _visible(session: Session, caller: Caller) -> Select[Webhook]:
    """Return the query for the caller's own webhooks. An admin has all of them."""
    caller.require(Action.MANAGE_WEBHOOKS)
    if caller.may(Action.ADMINISTER):
        return select(Webhook)
    return select(Webhook).filter_by(owner=owner_name(session, caller))


def _find(session: Session, caller: Caller, webhook_id: str) -> Webhook:
    """Return a webhook. Somebody else's looks like one that does not exist."""
    webhook = session.scalar(_visible(session, caller).filter_by(id=webhook_id))
    if webhook is None:
        raise NotFound(f"There is no webhook {webhook_id!r}.")
    return webhook


def _view(session: Session, settings: Settings, webhook: Webhook) -> WebhookView:
    retry_at = None
    if webhook.failures:
        retry_at = webhook.due_at
    return WebhookView(
        id=webhook.id,
        url=webhook.url,
        events=webhook.events,
        bank=webhook.bank,
        key=webhook.key,
        created_at=webhook.created_at,
        state=state_of(webhook, sending_key(session, webhook), settings),
        position=webhook.position,
        failures=webhook.failures,
        retry_at=retry_at,
    )


def _checked_url(settings: Settings, address: str) -> str:
    """Return the address as the sender reads it, or raise `Invalid`."""
    if not listed_origins(settings.webhook_hosts):
        raise _invalid(
            "url",
            "must be on an allowed host, and this service has none. "
            "Ask the operator to set TAILWATCH_WEBHOOK_HOSTS",
        )
    try:
        return str(allowed_url(address, settings.webhook_hosts))
    except ValueError as error:
        raise _invalid("url", str(error)) from None


def _checked_kinds(kinds: list[str] | None) -> list[str] | None:
    """Return the types once each, or raise `Invalid` if the feed never has one."""
    if kinds is None:
        return None
    known = kinds_in_feed()
    for kind in kinds:
        if kind not in known:
            choices = ", ".join(known)
            message = f"must not hold {kind!r}. The types that are sent are {choices}"
            raise _invalid("events", message)
    return sorted(set(kinds))


def _invalid(field: str, message: str) -> Invalid:
    return Invalid(f"`{field}` {message}.", [Fault(field=field, message=message)])


def _require_room(session: Session, owner: str) -> None:
    """Raise `Conflict` if the owner may have no more webhooks."""
    lock(session, "webhooks")
    count = session.scalars(select(func.count()).where(Webhook.owner == owner)).one()
    if count >= MOST_FOR_AN_OWNER:
        raise Conflict(
            f"You have {count} webhooks, which is the most allowed. Delete one first."
        )


def _record(
    session: Session, kind: EventKind, caller: Caller, webhook: Webhook
) -> None:
    """Add an entry about a webhook to the audit trail."""
    record_event(
        session,
        kind,
        by=caller,
        bank=webhook.bank,
        webhook=webhook.id,
        site=site_of(webhook.url),
        events=webhook.events,
        position=webhook.position,
    )
