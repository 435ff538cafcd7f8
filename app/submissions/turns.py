"""Makes large files take turns, so that a process reads only one of them at a time.

Its memory then does not grow with their number. A file takes about twelve times its
size while it is read, and threads would be no faster with two at once.
"""

import gc
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from tailwatch.problems import TooMany
from tailwatch.reading.containers import fits_unpacked

LARGE_BYTES = 2**20
MOST_WAITING = 3  # each holds its bytes, and a thread that a day's file may need
PATIENCE_SECONDS = 60

_place_in_line = threading.Semaphore(1 + MOST_WAITING)
_turn = threading.Semaphore()


@contextmanager
def turn_for(content: bytes) -> Iterator[None]:
    """Wait until this file may be read, and keep other large files out meanwhile.

    A small file, such as one day's, never waits. A large one raises `TooMany` if the
    line is full, or if its turn does not come in time.
    """
    if fits_unpacked(content, LARGE_BYTES):
        yield
        return
    with _holding(_place_in_line, seconds=0), _holding(_turn, seconds=PATIENCE_SECONDS):
        gc.collect()  # the traceback of a refused file holds all its rows
        yield


@contextmanager
def _holding(gate: threading.Semaphore, seconds: float) -> Iterator[None]:
    """Hold a semaphore, or raise `TooMany` if it is not free within `seconds`."""
    if not gate.acquire(timeout=seconds):
        raise TooMany(
            "Other large files are being read, one at a time. "
            "Nothing was stored; send it again."
        )
    try:
        yield
    finally:
        gate.release()
