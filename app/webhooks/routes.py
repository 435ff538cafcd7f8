"""The routes that make, list and delete webhooks, and show their deliveries."""

from fastapi import APIRouter, Response

from app.web.context import TheCaller, TheService
from app.web.paging import Page, Pages
from app.webhooks.service import create, delete, deliveries_page, read, webhooks_page
from tailwatch.schemas.base import Line
from tailwatch.schemas.webhooks import (
    CreatedWebhook,
    DeliveryView,
    NewWebhook,
    WebhookView,
)

router = APIRouter(tags=["Webhooks"])


@router.post("/v1/webhooks", status_code=201)
def create_webhook(
    body: NewWebhook, response: Response, service: TheService, caller: TheCaller
) -> CreatedWebhook:
    """Have your events pushed to an address, on a host that the operator allows.

    The answer is the only place where the webhook's secret is shown.
    """
    response.headers["Cache-Control"] = "no-store"
    with service.db.write() as session:
        return create(session, service.settings, caller, body)


@router.get("/v1/webhooks")
def list_webhooks(
    paging: Pages, service: TheService, caller: TheCaller
) -> Page[WebhookView]:
    """List your webhooks. An admin key lists everybody's."""
    with service.db.read() as session:
        return webhooks_page(session, service.settings, caller, paging)


@router.get("/v1/webhooks/{id}")
def read_webhook(id: Line, service: TheService, caller: TheCaller) -> WebhookView:
    """Return a webhook, with its state and how far it has come."""
    with service.db.read() as session:
        return read(session, service.settings, caller, id)


@router.delete("/v1/webhooks/{id}", status_code=204)
def delete_webhook(id: Line, service: TheService, caller: TheCaller) -> None:
    """Delete a webhook. The events that it still owes are not sent."""
    with service.db.write() as session:
        delete(session, caller, id)


@router.get("/v1/webhooks/{id}/deliveries")
def list_deliveries(
    id: Line, paging: Pages, service: TheService, caller: TheCaller
) -> Page[DeliveryView]:
    """List a webhook's latest attempts, newest first."""
    with service.db.read() as session:
        return deliveries_page(session, caller, id, paging)
