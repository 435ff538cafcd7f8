"""The client, which joins the methods of every subject."""

from tailwatch.client.bulk import BulkCalls
from tailwatch.client.decisions import DecisionCalls
from tailwatch.client.filing import FilingCalls
from tailwatch.client.models import ModelCalls
from tailwatch.client.runs import RunCalls
from tailwatch.client.setup import SetupCalls
from tailwatch.client.supervision import SupervisionCalls
from tailwatch.client.timeline import TimelineCalls
from tailwatch.client.webhooks import WebhookCalls


class Client(
    SetupCalls,
    FilingCalls,
    SupervisionCalls,
    DecisionCalls,
    RunCalls,
    BulkCalls,
    TimelineCalls,
    ModelCalls,
    WebhookCalls,
):
    """A connection to the service at `url`, as the holder of `key`.

    While the service is away, a request that is safe to repeat is sent again up to
    `retries` times. The first pause is `pause` seconds, and each is twice the last. A
    refusal raises `Refused`, and no answer raises `Unreachable`.

    A method that makes a decision, such as `set_policy`, applies it at once. To see
    its effects first, use `propose`.
    """
