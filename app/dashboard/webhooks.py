"""The pages that make, list and delete webhooks, and show their deliveries."""

from fastapi import APIRouter, Request, Response

from app.dashboard.paged_lists import list_page
from app.dashboard.rendering import link, page
from app.dashboard.sent_forms import Form
from app.dashboard.visitors import Visitor
from app.hosts import listed_origins
from app.records.feed import kinds_in_feed
from app.web.context import TheService
from app.web.paging import Cursor, Paging
from app.webhooks.service import create, delete, deliveries_page, read, webhooks_page
from tailwatch.problems import NotFound
from tailwatch.schemas.base import Line
from tailwatch.schemas.webhooks import NewWebhook

router = APIRouter(include_in_schema=False)


@router.get("/webhooks")
def webhook_list_page(
    request: Request, service: TheService, caller: Visitor, cursor: Cursor = None
) -> Response:
    """Show the visitor's webhooks, and the form that adds one."""
    with service.db.read() as session:
        found = webhooks_page(session, service.settings, caller, Paging(50, cursor))
    return list_page(
        request,
        "webhooks.html",
        found.items,
        found=found,
        kinds=kinds_in_feed(),
        is_enabled=bool(listed_origins(service.settings.webhook_hosts)),
    )


@router.post("/webhooks")
def new_webhook(form: Form) -> Response:
    """Make a webhook, and show its secret.

    Unlike other forms, this one does not redirect, since no GET may show the secret.
    """
    ticked = list(form.with_prefix("event:"))
    wanted = form.validated(NewWebhook, form.filled("url") | {"events": ticked or None})
    with form.service.db.write() as session:
        created = create(session, form.service.settings, form.caller, wanted)
    return page(form.request, "webhook_secret.html", webhook=created)


@router.get("/webhooks/{id}")
def webhook_page(
    request: Request,
    id: Line,
    service: TheService,
    caller: Visitor,
    cursor: Cursor = None,
) -> Response:
    """Show a webhook's latest deliveries."""
    with service.db.read() as session:
        webhook = read(session, service.settings, caller, id)
        found = deliveries_page(session, caller, id, Paging(50, cursor))
    return list_page(request, "webhook.html", found.items, webhook=webhook, found=found)


@router.post("/webhooks/{id}/delete")
def end_webhook(id: Line, form: Form) -> Response:
    """Delete a webhook."""
    try:
        with form.service.db.write() as session:
            delete(session, form.caller, id)
    except NotFound:
        return form.unchanged()
    return form.done("The webhook is deleted.", to=link("webhooks"))
