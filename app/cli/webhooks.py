"""Commands that make, list and delete webhooks, and show their deliveries."""

from typing import Annotated

import typer

import tailwatch
from app.cli import options as opt
from app.cli.output import show

webhooks = typer.Typer(help="Have events pushed to your systems.", no_args_is_help=True)

WebhookId = Annotated[str, typer.Argument(help="As `webhooks list` shows it")]


@webhooks.command("create")
def create(
    address: Annotated[str, typer.Argument(help="Where the events are to go")],
    key: opt.Key,
    url: opt.Url = opt.DEFAULT_URL,
    event: Annotated[
        list[str] | None,
        typer.Option(help="A type to send, and may be repeated. The default is all"),
    ] = None,
    as_json: opt.AsJson = False,
) -> None:
    """Add a webhook, and print its secret this once."""
    with tailwatch.Client(url, key) as client:
        show(client.create_webhook(address, event or None), as_json)


@webhooks.command("list")
def list_webhooks(
    key: opt.Key, url: opt.Url = opt.DEFAULT_URL, as_json: opt.AsJson = False
) -> None:
    """List your webhooks, with the state of each."""
    with tailwatch.Client(url, key) as client:
        show(client.webhooks(), as_json, ("id", "url", "events", "bank", "state"))


@webhooks.command("deliveries")
def deliveries(
    webhook_id: WebhookId,
    key: opt.Key,
    url: opt.Url = opt.DEFAULT_URL,
    as_json: opt.AsJson = False,
) -> None:
    """List a webhook's latest attempts, newest first."""
    with tailwatch.Client(url, key) as client:
        show(client.webhook_deliveries(webhook_id), as_json)


@webhooks.command("delete")
def delete(webhook_id: WebhookId, key: opt.Key, url: opt.Url = opt.DEFAULT_URL) -> None:
    """Delete a webhook. Events that still wait are not sent."""
    with tailwatch.Client(url, key) as client:
        client.delete_webhook(webhook_id)
    print("The webhook is deleted.")
