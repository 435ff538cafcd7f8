"""Adds webhooks to a world, and delivers to them when a test says so."""

from app.webhooks.background import Courier
from app.webhooks.progress import webhooks_with_work


def allow(world, *hosts, **settings):
    """Change the world's allowed hosts, as a restart with other settings would."""
    changes = {"webhook_hosts": ",".join(hosts), **settings}
    world.service.settings = world.service.settings.model_copy(update=changes)


def add(client, url, **more):
    """Add a webhook, and return it with its secret and its `path` in the API."""
    answer = client.post("/v1/webhooks", json={"url": url, **more})
    webhook = answer.raise_for_status().json()
    return webhook | {"path": f"/v1/webhooks/{webhook['id']}"}


def deliver(world):
    """Send all that is due, in this thread."""
    for webhook_id in webhooks_with_work(world.service):
        Courier(world.service).deliver(webhook_id)


def register(world, *portfolios, bank="acme"):
    """Cause an event for each of these portfolios."""
    for name in portfolios:
        path = f"/v1/banks/{bank}/portfolios/{name}"
        world.admin.put(path, json={}).raise_for_status()


def feed(client, webhook):
    """Return what a client can poll, from the time that a webhook was added."""
    query = {"after": webhook["position"], "limit": 1000}
    return client.get("/v1/events", params=query).json()["items"]


def deliveries(world, webhook):
    return world.admin.get(f"{webhook['path']}/deliveries").json()["items"]


def state(world, webhook):
    return world.admin.get(webhook["path"]).json()["state"]


def portfolios_heard(receiver):
    return [event["portfolio"] for event in receiver.events()]
