"""Lets a caller regain control during a long simulation, to report progress or to do more urgent work."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_listener: ContextVar[Callable[[], None] | None] = ContextVar(
    "checkpoint_listener", default=None
)


class Interrupted(BaseException):
    """A listener raises this to abandon the work. Unlike an `Exception`, it is never a failed result."""


@contextmanager
def listening(listener: Callable[[], None] | None) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def batches(draws: int, days: int, cells: int = 80_000) -> Iterator[int]:
    """Split `draws` into batch sizes that bound memory, with a checkpoint before each."""
    size = max(1, cells // max(days, 1))
    for start in range(0, draws, size):
        if listener := _listener.get():
            listener()
        yield min(size, draws - start)
