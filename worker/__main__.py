"""`tailwatch worker` hands over to this module, with the number of processes as its argument.

Celery can crash when it loses a process at a bad moment, such as while the broker is away. This module then
replaces itself with a fresh copy, whose second argument counts the crashes in a row.
"""

import logging
import os
import signal
import sys
import time
from contextlib import suppress

from billiard import active_children
from celery import signals

from app.jobs.background import survive
from app.jobs.broker import node_name
from app.logs import configure_logging
from backtests import warm_up
from worker.tasks import celery, settings, stopping

OPTIONS = ("--without-gossip", "--without-mingle", "--without-heartbeat")
MOST_CRASHES = 5
# A start that lasts this long ends a row of crashes.
STEADY_SECONDS = 60

log = logging.getLogger("worker")


def _keep_our_logging(**_: object) -> None:
    configure_logging(settings.log_level)


def _end_leftover_processes() -> None:
    for child in active_children():
        with suppress(ProcessLookupError):
            os.kill(child.pid, signal.SIGKILL)
        child.join()


def main(processes: str, earlier_crashes: str = "0") -> None:
    warm_up()  # before forking, so that the processes share the compiled code
    signals.setup_logging.connect(_keep_our_logging)
    started = time.monotonic()
    own = ["--concurrency", processes, "--hostname", node_name(settings, os.getpid())]
    survive("Celery", lambda: celery.worker_main(["--quiet", "worker", *own, *OPTIONS]))
    _end_leftover_processes()
    if stopping():
        return
    crashes = 1 + (
        int(earlier_crashes) if time.monotonic() - started < STEADY_SECONDS else 0
    )
    if crashes >= MOST_CRASHES:
        log.critical("Celery ended unasked %d times in a row; giving up", crashes)
        sys.exit(1)
    log.error("Celery ended unasked; starting it again")
    os.execv(
        sys.executable, [sys.executable, "-P", "-m", "worker", processes, str(crashes)]
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
