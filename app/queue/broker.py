"""The broker carries wake-up calls and nothing else. A worker that gets one asks the database what to do.

So a message that is lost, late or delivered twice does no harm, and the order of work is the database's.
"""

import logging
import threading
from typing import Any

from celery import Celery

from app.settings import Settings

WAKE_TASK = "tailwatch.wake"
# A worker goes on until the queue is empty, so more calls than workers would only fill the broker.
MOST_CALLS_WAITING = 64

log = logging.getLogger(__name__)


def celery_app(settings: Settings) -> Any:
    app = Celery("tailwatch", broker=settings.broker_url, set_as_current=False)
    app.conf.update(
        task_default_queue=settings.broker_queue,
        task_acks_late=True,
        task_ignore_result=True,
        task_publish_retry=False,
        worker_prefetch_multiplier=1,
        worker_enable_remote_control=False,
        worker_hijack_root_logger=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_transport_options={
            # Without timeouts, a call to a frozen Redis never returns.
            "socket_timeout": 3,
            "socket_connect_timeout": 2,
            "socket_keepalive": True,
            # An acknowledgement that cannot reach Redis would fill a worker's one prefetch place for good.
            "ack_emulation": False,
        },
    )
    return app


class Publisher:
    def __init__(self, settings: Settings) -> None:
        self._app, self._queue = celery_app(settings), settings.broker_queue
        self._connection: Any = None
        self._owed = 0
        self._lock = threading.Lock()

    def owe(self, calls: int) -> None:
        with self._lock:
            self._owed += calls

    def flush(self) -> None:
        """Send the calls owed. If the broker is away they are dropped, and the reconciler repeats them."""
        with self._lock:
            calls, self._owed = self._owed, 0
        if not calls:
            return
        try:
            if self._connection is None:
                self._connection = self._app.connection_for_write()
                self._connection.ensure_connection(max_retries=0)
            waiting = self._connection.default_channel.queue_declare(self._queue, durable=True).message_count
            for _ in range(min(calls, MOST_CALLS_WAITING - waiting)):
                self._app.send_task(WAKE_TASK, connection=self._connection, ignore_result=True)
        except Exception as error:  # kombu and redis raise many unrelated kinds
            log.warning("broker unavailable: %s", type(error).__name__)
            connection, self._connection = self._connection, None
            if connection is not None:
                connection.collect()
