"""Large files take turns in a process, so that its memory does not grow with their number.

A file takes about twelve times its size while it is read, and threads would be no faster with two at once.
"""

import gc
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from tailwatch.problems import TooMany
from tailwatch.reading.containers import fits_unpacked

LARGE_BYTES = 2**20
MOST_WAITING = 3  # each holds its bytes, and a thread that a day's file may need
PATIENCE_SECONDS = 60

_place_in_line = threading.Semaphore(1 + MOST_WAITING)
_turn = threading.Semaphore()


@contextmanager
def turn_for(content: bytes) -> Iterator[None]:
    """A day's file is small, and never waits."""
    with ExitStack() as held:
        if not fits_unpacked(content, LARGE_BYTES):
            for gate, patience in ((_place_in_line, 0), (_turn, PATIENCE_SECONDS)):
                if not gate.acquire(timeout=patience):
                    raise TooMany(
                        "Other large files are being read, one at a time. Nothing was stored; send it again."
                    )
                held.callback(gate.release)
            gc.collect()  # the traceback of a refused file holds all its rows
        yield
