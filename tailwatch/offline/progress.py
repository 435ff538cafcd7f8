"""Shows on standard error that the suite is running, since its first run has to compile the solvers."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TimeElapsedColumn

QUIET_SECONDS, SECONDS_BETWEEN_LINES = 3, 10
NOTE = "The first run also compiles the solvers, which takes up to a minute."


@contextmanager
def showing_progress() -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the share done. Quick work shows nothing."""
    console, over = Console(file=sys.stderr, force_jupyter=False), threading.Event()
    columns = (
        SpinnerColumn(),
        *Progress.get_default_columns()[:-1],
        TimeElapsedColumn(),
    )
    bar = Progress(
        *columns,
        console=console,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    task = bar.add_task("Running the tests", total=1)

    def show() -> None:
        if over.wait(QUIET_SECONDS):
            return
        print(f"Running the tests. {NOTE}", file=sys.stderr, flush=True)
        if console.is_interactive:
            with bar:
                over.wait()
        while not over.wait(
            SECONDS_BETWEEN_LINES
        ):  # a log or a notebook cannot redraw a bar
            print(
                f"{bar.tasks[0].completed:.0%} of the tests are done.",
                file=sys.stderr,
                flush=True,
            )

    (thread := threading.Thread(target=show, daemon=True)).start()
    try:
        yield lambda share: bar.update(task, completed=share)
    finally:
        over.set()
        thread.join()
