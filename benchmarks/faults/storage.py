"""A disk that can be filled, and a migration that dies halfway."""

import os
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from benchmarks.processes import environment

DYING_MIGRATION = """
import itertools, os, signal, sys
from sqlalchemy import event
from app.service import connect
from app.settings import Settings
from app.storage.schema import migrate
database = connect(Settings()).db
statements = itertools.count(1)
def die(*_):
    if next(statements) == int(sys.argv[1]):
        os.kill(os.getpid(), signal.SIGKILL)
event.listen(database.engine, "after_cursor_execute", die)
migrate(database)
"""


def kill_migration(settings: dict[str, object], after_statements: int) -> None:
    """Run a migration in a process that kills itself after so many statements."""
    command = [sys.executable, "-c", DYING_MIGRATION, str(after_statements)]
    ended = subprocess.run(
        command, env=environment(settings), capture_output=True, timeout=120
    )
    assert ended.returncode == -signal.SIGKILL, ended.stderr


@contextmanager
def small_disk(folder: Path) -> Iterator[bool]:
    """Make `folder` a file system of its own, in memory, for the length of the block.

    It gives False if it cannot, since only root can mount one.
    """
    folder.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=400m,mode=711", "tmpfs", str(folder)]
    mounted = (
        os.geteuid() == 0 and subprocess.run(mount, capture_output=True).returncode == 0
    )
    try:
        yield mounted
    finally:
        if mounted:
            subprocess.run(["umount", "--lazy", str(folder)], check=True)


@contextmanager
def filled(disk: Path) -> Iterator[None]:
    """Keep the disk full for the length of the block."""
    assert disk.is_mount(), "only a disk of our own is ever filled"
    try:
        with (disk / "ballast").open("wb", buffering=0) as ballast:
            room = os.statvfs(disk)
            nearly_all = max(1, room.f_bavail * room.f_frsize - 2**22)
            with suppress(OSError):
                os.posix_fallocate(ballast.fileno(), 0, nearly_all)
            ballast.seek(0, os.SEEK_END)
            with suppress(OSError):
                while ballast.write(bytes(4096)):
                    pass
            yield
    finally:
        (disk / "ballast").unlink()
