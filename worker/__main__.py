"""`tailwatch worker` hands over to this module, with the number of processes as its argument."""

import sys

from celery import signals

from app.operations.logs import configure_logging
from backtests import warm_up
from worker.tasks import celery, settings


def _keep_our_logging(**_: object) -> None:
    configure_logging(settings.log_level)


warm_up()  # before forking: a child has four seconds to start, and then shares the compiled code
signals.setup_logging.connect(_keep_our_logging)
celery.worker_main(
    [
        "--quiet",
        "worker",
        "--concurrency",
        sys.argv[1],
        "--without-gossip",
        "--without-mingle",
        "--without-heartbeat",
    ]
)
