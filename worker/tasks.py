"""The Celery application and what each of its worker processes does."""

import gc
import os
import signal
import threading
from contextlib import ExitStack, suppress

from billiard import active_children, pool
from celery import signals

from app.jobs.background import Loop, survive
from app.jobs.broker import WAKE_TASK, celery_app
from app.jobs.job import run_next
from app.jobs.null_tables import sharing_tables
from app.jobs.queue import any_ready
from app.jobs.upkeep import upkeep
from app.logs import configure_logging
from app.service import Service, connect
from app.settings import Settings

settings = Settings()
celery = celery_app(settings)
celery.conf.include = [__name__]  # for a process that is spawned, and inherits nothing

# This signal carries a shutdown to the runs in progress, whether their processes were
# forked or spawned.
STOP = signal.SIGUSR2
_stopping = threading.Event()
_one_run_at_a_time = threading.Lock()
_resources = ExitStack()
_service: Service


def stopping() -> bool:
    """Return whether this process has been told to shut down."""
    return _stopping.is_set()


def drain() -> None:
    """Do waiting runs, one at a time, until none is left or the worker stops."""
    with _one_run_at_a_time:
        while not stopping() and run_next(_service, stopping):
            pass


def wake() -> None:
    """Answer a call from the broker by doing the waiting runs. Errors are logged."""
    survive("worker", drain)


def _look_unasked(_: Loop) -> None:
    """Do the upkeep and any waiting runs, without a call from the broker.

    After Redis restarts, a worker can look healthy and hear nothing. This keeps
    verdicts coming.
    """
    upkeep(_service)
    if any_ready(_service):
        drain()


def _start_process(**_: object) -> None:
    """Prepare a new worker process: its signal, logs, database and fallback loop."""
    global _service
    signal.signal(STOP, lambda *_: _stopping.set())
    # A stopping Celery can miss a task's last message, and its process would wait 30 s
    # for it to be read. Nothing depends on that message, so one second is enough.
    pool.GUARANTEE_MESSAGE_CONSUMPTION_RETRY_LIMIT = 10
    configure_logging(settings.log_level)
    _service = connect(settings)  # connections must not cross a fork
    # What is loaded by now lives for ever, and a run makes many objects but few cycles.
    gc.freeze()
    gc.set_threshold(50_000)
    _resources.enter_context(sharing_tables(_service))
    _resources.enter_context(
        Loop("fallback", _look_unasked, settings.reconcile_seconds)
    )


def _begin_shutdown(**_: object) -> None:
    """Tell each worker process to hand back its run, and `main` not to restart."""
    _stopping.set()
    for child in active_children():
        with suppress(ProcessLookupError):
            os.kill(child.pid, STOP)


def _stop_process(**_: object) -> None:
    """Stop this process's fallback loop and its sharing of null tables."""
    _resources.close()


celery.task(name=WAKE_TASK)(wake)
signals.worker_process_init.connect(_start_process)
signals.worker_shutting_down.connect(_begin_shutdown)
signals.worker_process_shutdown.connect(_stop_process)
