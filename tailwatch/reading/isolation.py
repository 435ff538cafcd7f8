"""Runs a reader of binary files in a process of its own.

A small Parquet file or workbook can claim any amount of memory, and the native
libraries that read them abort when they cannot have it. So they run in a child, with
bounds on its memory, its time and what it sends back. The child imports this module and
its reader, which must therefore stay clear of the slow imports of the rest.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from enum import IntEnum
from itertools import chain, islice
from types import NoneType
from typing import Any, TypeVar

SECONDS = 60
MEMORY_BYTES = 400 * 2**20
BATCH_ROWS = 2048
MOST_CHILDREN = 2

# What a number or a date counts for against the size limit, besides its delimiter.
_BYTES_OF_A_VALUE = 3
_ONE_THREAD = {
    "ARROW_DEFAULT_MEMORY_POOL": "system",
    "OPENBLAS_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
}
_children = threading.Semaphore(MOST_CHILDREN)

Result = TypeVar("Result")


class Failure(IntEnum):
    """Why a child has no result. Each is also its exit code."""

    TOO_LARGE = 10
    DAMAGED = 11
    NO_LIBRARY = 12


class Unreadable(Exception):
    """A file could not be read. Raised in a child, it is raised in the parent too."""

    def __init__(self, failure: Failure) -> None:
        super().__init__(failure.name)
        self.failure = failure


class Budget:
    """How many more bytes a file may unpack to, were its cells written as text."""

    def __init__(self, most_bytes: int) -> None:
        self.bytes_left = most_bytes

    def spend(self, cells: Sequence[object]) -> None:
        """Count these cells, and raise `Unreadable` if the file is past its limit."""
        types = set(map(type, cells))
        values = len(cells)
        if NoneType in types:
            values -= cells.count(None)
        if str in types:
            lengths = [len(cell) for cell in cells if type(cell) is str]
            values -= len(lengths)
            self.bytes_left -= sum(lengths)
        self.bytes_left -= len(cells) + _BYTES_OF_A_VALUE * values
        if self.bytes_left < 0:
            raise Unreadable(Failure.TOO_LARGE)


class PackedRows:
    """Rows of cells, pickled in batches so that they take little memory until read."""

    def __init__(self) -> None:
        self._batches: list[bytes] = []

    def add(self, rows: Sequence[Sequence[object]]) -> None:
        """Add a batch of rows."""
        self._batches.append(pickle.dumps(rows))

    def after(self, skip: int) -> Iterator[Sequence[object]]:
        """Yield the rows that follow the first `skip`."""
        rows = chain.from_iterable(map(pickle.loads, self._batches))
        return islice(rows, skip, None)


def run_isolated(reader: Callable[..., Result], limit: int, *arguments: Any) -> Result:
    """Return `reader(Budget(limit), *arguments)` as computed by a child process.

    Raise `Unreadable` if the reader fails, or runs out of memory or time. Only a few
    children run at once, so the call may wait.
    """
    # The child finds its modules where this process does, and nowhere else.
    variables = os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(sys.path)}
    start = f"import sys, {__name__} as child; sys.exit(child.serve({limit}))"
    try:
        with _children:
            process = subprocess.run(
                [sys.executable, "-P", "-c", start],
                input=pickle.dumps((reader, arguments)),
                env=variables,
                capture_output=True,
                timeout=SECONDS,
            )
    except subprocess.TimeoutExpired:
        raise Unreadable(Failure.TOO_LARGE) from None
    if process.returncode:
        raise Unreadable(_failure_of(process.returncode))
    result: Result = pickle.loads(process.stdout)
    return result


def _failure_of(exit_code: int) -> Failure:
    """Return why a child ended. Native code aborts when it is refused memory."""
    if exit_code in tuple(Failure):
        return Failure(exit_code)
    if exit_code == -signal.SIGABRT:
        return Failure.TOO_LARGE
    return Failure.DAMAGED


def serve(limit: int) -> int:
    """Do the child's work, from standard input to output, and return its exit code.

    Any other error ends the child with the code 1, which stands for a damaged file.
    """
    try:
        reader, arguments = pickle.load(sys.stdin.buffer)
        _bound_memory(MEMORY_BYTES + 4 * limit)
        pickle.dump(reader(Budget(limit), *arguments), sys.stdout.buffer)
    except Unreadable as error:
        return error.failure
    except MemoryError:
        return Failure.TOO_LARGE
    except ImportError:
        return Failure.NO_LIBRARY
    return 0


def _bound_memory(most_bytes: int) -> None:
    """Limit this process's memory and forbid a core dump, on the systems that can."""
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (most_bytes, most_bytes))
