"""Wakes the workers through Celery's broker.

The broker carries wake-up calls and nothing else. A worker that gets one asks the
database what to do. So a message that is lost, late or delivered twice does no harm,
and the database decides the order of work.
"""

import logging
import socket
import threading
from typing import Any
from urllib.parse import parse_qsl, urlencode

from celery import Celery
from kombu.utils.url import parse_url

from app.settings import Settings
from tailwatch.problems import Invalid, Unavailable

WAKE_TASK = "tailwatch.wake"
# A worker goes on until the queue is empty, so more calls than there are workers would
# only fill the broker.
MOST_CALLS_WAITING = 64
# Without these, a call to a frozen Redis never returns.
TIMEOUTS: dict[str, Any] = {"socket_timeout": 3, "socket_connect_timeout": 2}

log = logging.getLogger(__name__)


def read_broker_url(text: str) -> tuple[str, dict[str, Any]]:
    """Return the URL for kombu, and the options that kombu cannot read from a URL."""
    if text.startswith("sentinel://"):
        return _read_sentinel_url(text)
    urls = [_for_kombu(*_split(each)) for each in text.split(";")]
    return ";".join(urls), {}


def _read_sentinel_url(text: str) -> tuple[str, dict[str, Any]]:
    """Return kombu's URL and options for a list of sentinels.

    An option holds for the whole list, wherever it stands. kombu reads `ssl_*` from one
    address at a time, and uses it only for the master. The connections to the sentinels
    get nothing but `sentinel_kwargs`.
    """
    addresses = []
    query: dict[str, str] = {}
    for each in text.split(";"):
        address, own_query = _split(each)
        addresses.append(address)
        query |= own_query
    if "master_name" not in query:
        raise Invalid(
            "TAILWATCH_BROKER_URL names Sentinel, so it needs `?master_name=NAME` "
            "at its end."
        )
    master_name = query.pop("master_name")
    for_sentinels = dict(TIMEOUTS)
    if "sentinel_password" in query:
        for_sentinels["password"] = query.pop("sentinel_password")
    sentinel_tls = query.pop("sentinel_tls", None)
    if sentinel_tls not in (None, "false"):
        raise Invalid(
            "In TAILWATCH_BROKER_URL, `sentinel_tls` can only be `false`. To turn TLS "
            "on, give an option such as `ssl_cert_reqs=required`."
        )
    urls = [_for_kombu(address, query) for address in addresses]
    tls_options = parse_url(urls[0]).get("ssl")
    if tls_options and sentinel_tls != "false":
        for_sentinels |= {"ssl": True, **tls_options}
    options = {"master_name": master_name, "sentinel_kwargs": for_sentinels}
    return ";".join(urls), options


def _split(url: str) -> tuple[str, dict[str, str]]:
    """Return a URL's address and its query."""
    address, _, search = url.partition("?")
    return address, dict(parse_qsl(search))


def _for_kombu(address: str, query: dict[str, str]) -> str:
    """Return the URL of one server, with certificate checks on if it uses TLS."""
    has_tls_options = any(name.startswith("ssl_") for name in query)
    if address.startswith("rediss://") or has_tls_options:
        query = _checking_certificates(query)
    if query:
        return f"{address}?{urlencode(query)}"
    return address


def _checking_certificates(query: dict[str, str]) -> dict[str, str]:
    """Return the URL's query with certificate checks on, unless it turns them off.

    kombu checks no certificate unless it is told to, in words that it knows.
    """
    wanted = query.get("ssl_cert_reqs", "required").lower().removeprefix("cert_")
    if wanted not in ("required", "optional", "none"):
        raise Invalid(
            "In TAILWATCH_BROKER_URL, `ssl_cert_reqs` is `required`, `optional` "
            "or `none`."
        )
    defaults = {"ssl_check_hostname": str(wanted != "none")}
    return defaults | query | {"ssl_cert_reqs": wanted}


def celery_app(settings: Settings) -> Any:
    """Return the Celery application for the broker that the settings name."""
    url, options = read_broker_url(settings.broker_url or "")
    app = Celery("tailwatch", broker=url or None, set_as_current=False)
    app.conf.update(
        task_default_queue=settings.broker_queue,
        task_acks_late=True,
        task_ignore_result=True,
        task_publish_retry=False,
        worker_prefetch_multiplier=1,
        # Where processes are spawned, each must first import everything.
        worker_proc_alive_timeout=120,
        worker_hijack_root_logger=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_transport_options={
            **TIMEOUTS,
            **options,
            "socket_keepalive": True,
            # An acknowledgement that cannot reach Redis would fill a worker's one
            # prefetch place for good.
            "ack_emulation": False,
        },
    )
    return app


def node_name(settings: Settings, process: object) -> str:
    """Return the name under which a worker process on this host is known to Celery."""
    return f"{settings.broker_queue}.{process}@{socket.gethostname()}"


def workers_here(settings: Settings) -> list[str]:
    """Return a worker of this host and queue that answers a ping, or raise."""
    app = celery_app(settings)
    try:
        with app.connection_for_write() as connection:
            connection.ensure_connection(max_retries=0)
            asking = app.control.inspect(
                timeout=5,
                limit=1,
                connection=connection,
                pattern=node_name(settings, "*"),
                matcher="glob",
            )
            replies = asking.ping()
    except Exception as error:  # kombu and redis raise many unrelated kinds
        raise Unavailable(
            f"The broker is not answering, so no worker could be asked: {error}"
        ) from None
    if not replies:
        raise Unavailable("No worker on this host answered within five seconds.")
    return list(replies)


class Publisher:
    """Collects wake-up calls from any thread, and sends them to the broker."""

    def __init__(self, settings: Settings) -> None:
        self._app = celery_app(settings)
        self._queue = settings.broker_queue
        self._connection: Any = None
        self._owed = 0
        self._lock = threading.Lock()

    def owe(self, calls: int) -> None:
        """Add to the number of calls that the next `flush` sends."""
        with self._lock:
            self._owed += calls

    def flush(self) -> None:
        """Send the calls that are owed.

        If the broker is away they are dropped, and the reconciler repeats them.
        """
        with self._lock:
            calls = self._owed
            self._owed = 0
        if not calls:
            return
        try:
            if self._connection is None:
                self._connection = self._app.connection_for_write()
                self._connection.ensure_connection(max_retries=0)
            channel = self._connection.default_channel
            waiting = channel.queue_declare(self._queue, durable=True).message_count
            for _ in range(min(calls, MOST_CALLS_WAITING - waiting)):
                self._app.send_task(
                    WAKE_TASK, connection=self._connection, ignore_result=True
                )
        except Exception as error:  # kombu and redis raise many unrelated kinds
            log.warning("broker unavailable: %s", error)
            connection = self._connection
            self._connection = None
            if connection is not None:
                connection.collect()
