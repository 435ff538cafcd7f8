"""Runs Celery for `tailwatch worker`, with the number of processes as its argument.

Celery can crash when it loses a process at a bad moment, such as while the broker is
away. This module then replaces itself with a fresh copy, whose second argument counts
the crashes in a row.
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
    """Set up logging in Celery's place, so that it does not install its own."""
    configure_logging(settings.log_level)


def _end_leftover_processes() -> None:
    """Kill and reap any worker process that Celery left behind."""
    for child in active_children():
        with suppress(ProcessLookupError):
            os.kill(child.pid, signal.SIGKILL)
        child.join()


def main(processes: str, earlier_crashes: str = "0") -> None:
    """Run Celery until it is told to stop, and start afresh if it ends unasked.

    Exit with status 1 after `MOST_CRASHES` such ends in quick succession.
    """
    warm_up()  # before forking, so that the processes share the compiled code
    signals.setup_logging.connect(_keep_our_logging)
    started = time.monotonic()
    name = node_name(settings, os.getpid())
    arguments = ["--quiet", "worker", "--concurrency", processes, "--hostname", name]
    survive("Celery", lambda: celery.worker_main([*arguments, *OPTIONS]))
    _end_leftover_processes()
    if stopping():
        return
    crashes = 1
    if time.monotonic() - started < STEADY_SECONDS:
        crashes += int(earlier_crashes)
    if crashes >= MOST_CRASHES:
        log.critical("Celery ended unasked %d times in a row; giving up", crashes)
        sys.exit(1)
    log.error("Celery ended unasked; starting it again")
    command = [sys.executable, "-P", "-m", "worker", processes, str(crashes)]
    os.execv(sys.executable, command)


if __name__ == "__main__":
    main(*sys.argv[1:])
