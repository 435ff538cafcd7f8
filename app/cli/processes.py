"""Running several processes: how many a host can use, and several of the API on one port."""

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

# Each takes up to three of PostgreSQL's connections, of which there are 100 unless someone chose more.
MOST_WORKERS = 16
SHARED_FOLDER = "PROMETHEUS_MULTIPROC_DIR"  # its client reads this when it is imported


def usual_workers(cgroup: Path = Path("/sys/fs/cgroup")) -> int:
    """One for each core that this process may use. `os.cpu_count` ignores a container's limit."""
    cores = (
        len(os.sched_getaffinity(0))
        if hasattr(os, "sched_getaffinity")
        else os.cpu_count() or 1
    )
    for files in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):  # there is no such file, or it says "max"
            quota, period = map(
                int, " ".join((cgroup / name).read_text() for name in files).split()
            )
            cores = min(cores, math.ceil(quota / period)) if quota > 0 else cores
    return min(cores, MOST_WORKERS)


def serve_in_several(processes: int, listener: socket.socket) -> None:
    """uvicorn starts them afresh, with the environment's settings, and replaces any that dies."""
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
    service = open_service(Settings())
    service.shared_folder = Path(os.environ[SHARED_FOLDER])
    threading.Thread(target=_end_with_parent, args=[os.getppid()], daemon=True).start()
    app = create_app(service)
    gc.freeze()
    return app


def _end_with_parent(parent: int) -> None:
    """Should that be killed, its orphans would keep the port from the next start."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os.kill(os.getpid(), signal.SIGTERM)
