"""Several processes: how many workers a host can use, and several APIs on one port."""

import gc
import math
import os
import signal
import socket
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path

import uvicorn
from fastapi import FastAPI
from uvicorn.supervisors import Multiprocess

from app.api import create_app
from app.cli.hosting import UVICORN, open_service
from app.settings import Settings

# Each worker takes up to three of PostgreSQL's connections, which are 100 by default.
MOST_WORKERS = 16
# Prometheus's client reads this variable when it is imported.
SHARED_FOLDER = "PROMETHEUS_MULTIPROC_DIR"
# The files that give a CPU quota and then its period, in cgroup v2 and in cgroup v1.
QUOTA_FILES = (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"])


def usual_workers(cgroup: Path = Path("/sys/fs/cgroup")) -> int:
    """Return one worker for each core that this process may use, up to `MOST_WORKERS`.

    The cgroup is read too, because `os.cpu_count` ignores a container's limit.
    """
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    else:
        cores = os.cpu_count() or 1
    for files in QUOTA_FILES:
        with suppress(OSError, ValueError):  # there is no such file, or it says "max"
            text = " ".join((cgroup / name).read_text() for name in files)
            quota, period = map(int, text.split())
            if quota > 0:
                cores = min(cores, math.ceil(quota / period))
    return min(cores, MOST_WORKERS)


def serve_in_several(processes: int, listener: socket.socket) -> None:
    """Serve the API from several processes that share the listener.

    uvicorn starts each afresh, with the environment's settings, and replaces any that
    dies.
    """
    with tempfile.TemporaryDirectory(prefix="tailwatch-") as folder:
        os.environ[SHARED_FOLDER] = folder
        config = uvicorn.Config(
            f"{__name__}:one_of_several",
            factory=True,
            workers=processes,
            timeout_worker_healthcheck=120,
            **UVICORN,
        )
        Multiprocess(config, sockets=[listener]).run()


def one_of_several() -> FastAPI:
    """Return the application for one process that `serve_in_several` starts."""
    service = open_service(Settings())
    service.shared_folder = Path(os.environ[SHARED_FOLDER])
    threading.Thread(target=_end_with_parent, args=[os.getppid()], daemon=True).start()
    app = create_app(service)
    gc.freeze()
    return app


def _end_with_parent(parent: int) -> None:
    """Wait until the parent process is gone, and then end this one.

    If the parent were killed, its orphans would keep the port from the next start.
    """
    while os.getppid() == parent:
        time.sleep(0.5)
    os.kill(os.getpid(), signal.SIGTERM)
