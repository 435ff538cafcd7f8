"""Lets a caller regain control during a long simulation.

The caller can then report progress, or do more urgent work.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_listener: ContextVar[Callable[[], None] | None] = ContextVar(
    "checkpoint_listener", default=None
)


class Interrupted(BaseException):
    """A listener raises this to abandon the work.

    It is not an `Exception`, so the engine never turns it into a failed result.
    """


@contextmanager
def listening(listener: Callable[[], None] | None) -> Iterator[None]:
    """Call `listener` at every checkpoint inside the block. None calls nothing."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def batches(draws: int, days: int, cells: int = 80_000) -> Iterator[int]:
    """Yield batch sizes that add up to `draws`, with a checkpoint before each.

    To bound memory, a batch of shape (size, days) holds at most `cells` numbers, unless
    a single draw is larger.
    """
    size = max(1, cells // max(days, 1))
    for start in range(0, draws, size):
        listener = _listener.get()
        if listener:
            listener()
        yield min(size, draws - start)
