"""The Celery application and what each of its worker processes does."""

import ctypes
import multiprocessing
import threading
from contextlib import ExitStack

from celery import signals

from app.jobs.background import Loop, survive
from app.jobs.job import run_next
from app.jobs.null_tables import sharing_tables
from app.jobs.upkeep import upkeep
from app.queue.broker import WAKE_TASK, celery_app
from app.queue.runs import any_ready
from app.service import Service, connect
from app.settings import Settings

settings = Settings()
celery = celery_app(settings)

# Shared with every forked process, so that a shutdown reaches runs in progress.
_stopping = multiprocessing.RawValue(ctypes.c_bool, False)
_one_run_at_a_time = threading.Lock()
_resources = ExitStack()
_service: Service


def stopping() -> bool:
    return bool(_stopping.value)


def drain() -> None:
    with _one_run_at_a_time:
        while not stopping() and run_next(_service, stopping):
            pass


def wake() -> None:
    survive("worker", drain)


def _look_unasked(_: Loop) -> None:
    """After Redis restarts, a worker can look healthy and hear nothing. This keeps verdicts coming."""
    upkeep(_service)
    if any_ready(_service):
        drain()


def _start_process(**_: object) -> None:
    global _service
    _service = connect(settings)  # connections must not cross a fork
    _resources.enter_context(sharing_tables(_service))
    _resources.enter_context(Loop("fallback", _look_unasked, settings.reconcile_seconds))


def _begin_shutdown(**_: object) -> None:
    _stopping.value = True


def _stop_process(**_: object) -> None:
    _resources.close()


celery.task(name=WAKE_TASK)(wake)
signals.worker_process_init.connect(_start_process)
signals.worker_shutting_down.connect(_begin_shutdown)
signals.worker_process_shutdown.connect(_stop_process)
