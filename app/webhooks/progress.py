"""Moves each webhook along the feed, one event at a time, from any number of processes.

A webhook has a position in the feed and a lease. Whoever takes the lease tries the next
event, and the position passes that event only once the receiver has accepted it.
"""

from dataclasses import dataclass, field
from datetime import timedelta

from sqlalchemy import delete, func, select, update
from sqlalchemy.orm import Session

from app.hosts import allowed_url
from app.records.callers import caller_of
from app.records.feed import feed_after
from app.service import Service
from app.settings import Settings
from app.storage.tables.events import Event
from app.storage.tables.keys import Key
from app.storage.tables.webhooks import Delivery, Webhook
from app.webhooks.owners import sending_key
from app.webhooks.sending import Outcome
from tailwatch.days.clock import now
from tailwatch.schemas.events import EventView
from tailwatch.schemas.webhooks import WebhookState

KEPT_DELIVERIES = 200
LONGEST_PAUSE_SECONDS = 600


@dataclass(frozen=True)
class Attempt:
    """The right to try one event on one webhook, until the lease ends."""

    webhook: str
    number: int
    url: str
    secret: str = field(repr=False)
    state: WebhookState
    failures: int
    event: EventView


def last_event_number(session: Session) -> int:
    """Return the number of the last event. No lower one can still be committed."""
    return session.scalar(select(func.max(Event.number))) or 0


def state_of(webhook: Webhook, key: Key | None, settings: Settings) -> WebhookState:
    """Return a webhook's state, given the key that `sending_key` found for it."""
    if key is None:
        return WebhookState.KEY_ENDED
    try:
        allowed_url(webhook.url, settings.webhook_hosts)
    except ValueError:
        return WebhookState.HOST_NOT_ALLOWED
    if webhook.failures:
        return WebhookState.FAILING
    return WebhookState.ACTIVE


def pause_after(failures: int) -> timedelta:
    """Return the pause after this many failures in a row. It doubles from 1 second."""
    return timedelta(seconds=min(2 ** (failures - 1), LONGEST_PAUSE_SECONDS))


def webhooks_with_work(service: Service) -> list[str]:
    """Return the ids of the webhooks that owe an event, and may try it now.

    Those for which all the new events are of no concern are moved past them, together.
    """
    owing = []
    unconcerned = []
    with service.db.read() as session:
        last = last_event_number(session)
        behind = select(Webhook).where(Webhook.position < last, Webhook.due_at <= now())
        for webhook in session.scalars(behind).all():
            if _next_event(session, webhook, sending_key(session, webhook)):
                owing.append(webhook.id)
            else:
                unconcerned.append(webhook.id)
    if unconcerned:
        _pass_over(service, unconcerned, last)
    return owing


def _pass_over(service: Service, webhook_ids: list[str], last: int) -> None:
    """Move webhooks on to the event `last`, unless another process got them further."""
    behind = update(Webhook).where(Webhook.id.in_(webhook_ids), Webhook.position < last)
    # The lock keeps two processes from taking the same rows in different orders.
    with service.db.write(holding="webhooks") as session:
        session.execute(behind.values(position=last))


def _next_event(session: Session, webhook: Webhook, key: Key | None) -> Event | None:
    """Return the first event that a webhook owes.

    If no key works any more, it is the first that the webhook's own key would have got.
    """
    reader = caller_of(key or session.get_one(Key, webhook.key))
    query = feed_after(reader, webhook.position)
    if webhook.bank is not None:  # whatever has become of the person who made it
        query = query.where(Event.bank == webhook.bank)
    if webhook.events is not None:
        query = query.where(Event.type.in_(webhook.events))
    return session.scalar(query.limit(1))


def begin_attempt(service: Service, webhook_id: str) -> Attempt | None:
    """Take a webhook's lease, or return None if it is not due or owes nothing."""
    settings = service.settings
    with service.db.read() as session:
        webhook = session.get(Webhook, webhook_id)
        if webhook is None or webhook.due_at > now():
            return None
        key = sending_key(session, webhook)
        event = _next_event(session, webhook, key)
    if event is None:
        return None
    attempt = Attempt(
        webhook=webhook.id,
        number=webhook.attempts + 1,
        url=webhook.url,
        secret=webhook.secret,
        state=state_of(webhook, key, settings),
        failures=webhook.failures,
        event=EventView.model_validate(event),
    )
    lease = timedelta(seconds=settings.webhook_seconds + settings.lease_seconds)
    as_read = update(Webhook).filter_by(
        id=webhook.id, attempts=webhook.attempts, due_at=webhook.due_at
    )
    with service.db.write() as session:
        taking = as_read.values(attempts=attempt.number, due_at=now() + lease)
        if not session.connection().execute(taking).rowcount:
            return None
    return attempt


def end_attempt(service: Service, attempt: Attempt, outcome: Outcome) -> None:
    """Log an attempt and give up its lease, unless a later attempt has taken over."""
    ours = update(Webhook).filter_by(id=attempt.webhook, attempts=attempt.number)
    if outcome.error is None:
        ending = ours.values(position=attempt.event.number, failures=0, due_at=now())
    else:
        failures = attempt.failures + 1
        ending = ours.values(failures=failures, due_at=now() + pause_after(failures))
    delivery = Delivery(
        webhook=attempt.webhook,
        number=attempt.number,
        at=now(),
        event=attempt.event.number,
        type=attempt.event.type,
        status=outcome.status,
        error=outcome.error,
    )
    forgetting = delete(Delivery).where(
        Delivery.webhook == attempt.webhook,
        Delivery.number <= attempt.number - KEPT_DELIVERIES,
    )
    with service.db.write() as session:
        if session.connection().execute(ending).rowcount:
            session.add(delivery)
            session.execute(forgetting)
