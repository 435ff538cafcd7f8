"""Shows on standard error that the suite is running.

Its first run is slow, because it has to compile the solvers.
"""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TimeElapsedColumn

QUIET_SECONDS = 3
SECONDS_BETWEEN_LINES = 10
NOTE = "The first run also compiles the solvers, which takes up to a minute."


@contextmanager
def showing_progress() -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the share done, and show it unless work is quick."""
    bar = _progress_bar()
    task = bar.add_task("Running the tests", total=1)
    finished = threading.Event()
    thread = threading.Thread(target=_show_until, args=(finished, bar), daemon=True)
    thread.start()
    try:
        yield lambda share: bar.update(task, completed=share)
    finally:
        finished.set()
        thread.join()


def _progress_bar() -> Progress:
    """Return a bar for standard error that shows the time taken, not the time left."""
    *usual_columns, _time_left = Progress.get_default_columns()
    return Progress(
        SpinnerColumn(),
        *usual_columns,
        TimeElapsedColumn(),
        console=Console(file=sys.stderr, force_jupyter=False),
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )


def _show_until(finished: threading.Event, bar: Progress) -> None:
    """Stay quiet for a moment, and then show the progress until the work ends."""
    if finished.wait(QUIET_SECONDS):
        return
    print(f"Running the tests. {NOTE}", file=sys.stderr, flush=True)
    if bar.console.is_interactive:
        with bar:
            finished.wait()
        return
    # A log or a notebook cannot redraw a bar.
    while not finished.wait(SECONDS_BETWEEN_LINES):
        share = bar.tasks[0].completed
        print(f"{share:.0%} of the tests are done.", file=sys.stderr, flush=True)
