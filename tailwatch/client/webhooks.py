"""The client's methods for webhooks."""

from collections.abc import Sequence

from tailwatch.client.calls import Calls
from tailwatch.client.connection import route
from tailwatch.client.tables import Rows
from tailwatch.schemas.webhooks import CreatedWebhook, DeliveryView, WebhookView


class WebhookCalls(Calls):
    """The part of a `Client` that has events pushed to an address."""

    def create_webhook(
        self, url: str, events: Sequence[str] | None = None
    ) -> CreatedWebhook:
        """Have events of these types, or of all, sent to `url`. Keep the `secret`."""
        return self._post(CreatedWebhook, route("webhooks"), url=url, events=events)

    def webhooks(self) -> Rows[WebhookView]:
        """Return your webhooks. An admin gets everybody's."""
        return self._list(WebhookView, route("webhooks"))

    def webhook(self, webhook_id: str) -> WebhookView:
        """Return a webhook, with its state and how far it has come."""
        return self._get(WebhookView, route("webhooks", webhook_id))

    def webhook_deliveries(self, webhook_id: str) -> Rows[DeliveryView]:
        """Return a webhook's latest attempts, newest first."""
        return self._list(DeliveryView, route("webhooks", webhook_id, "deliveries"))

    def delete_webhook(self, webhook_id: str) -> None:
        """Delete a webhook. The events that it still owes are not sent."""
        self.request("DELETE", route("webhooks", webhook_id))
