"""Starts the product's processes on loopback, and ends only those, by id.

The tests use this too.
"""

import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self, TypeVar

import httpx

TAILWATCH = str(Path(sys.executable).with_name("tailwatch"))

Value = TypeVar("Value")


def free_port() -> int:
    """Return a port on loopback that nothing listens on at the moment."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def until(
    condition: Callable[[], Value | None],
    what: str,
    timeout: float = 60,
    pause: float = 0.05,
) -> Value:
    """Call `condition` until it returns something true, and return that.

    `what` names the thing awaited, for the `TimeoutError`.
    """
    deadline = time.monotonic() + timeout
    while True:
        value = condition()
        if value:
            return value
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {timeout:g} s for {what}")
        time.sleep(pause)


def environment(settings: Mapping[str, object]) -> dict[str, str]:
    """Return this process's environment with only these settings, and no proxy."""
    kept = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("TAILWATCH_") and not name.lower().endswith("_proxy")
    }
    return kept | {
        f"TAILWATCH_{name.upper()}": str(value) for name, value in settings.items()
    }


class Process:
    """A command in a process group of its own, with its output in a file."""

    def __init__(self, command: Sequence[str], log: Path, **options: Any) -> None:
        self.command = command
        self.log = log
        self._options = options
        self.start()

    def start(self) -> None:
        """Start the command, or start it again after it has ended."""
        with self.log.open("ab") as output:
            self._child = subprocess.Popen(
                self.command,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
                **self._options,
            )

    @property
    def pid(self) -> int:
        return self._child.pid

    @property
    def alive(self) -> bool:
        return self._child.poll() is None

    def children(self) -> list[int]:
        """Return the ids of the process's direct children."""
        pids: list[int] = []
        for listing in Path(f"/proc/{self.pid}/task").glob("*/children"):
            pids.extend(map(int, listing.read_text().split()))
        return pids

    def signal_group(self, number: int) -> None:
        """Send a signal to the process and all that it started, if it is alive."""
        if self.alive:
            with suppress(ProcessLookupError):
                os.killpg(self.pid, number)

    @contextmanager
    def paused(self, child: int) -> Iterator[None]:
        """Freeze one of the process's children for the length of the block."""
        assert child in self.children()
        os.kill(child, signal.SIGSTOP)
        try:
            yield
        finally:
            os.kill(child, signal.SIGCONT)

    def kill(self) -> None:
        """Kill the whole group, and wait for the process to end."""
        self.signal_group(signal.SIGKILL)
        self._child.wait()

    def stop(self, how: int = signal.SIGTERM) -> int:
        """Ask the process to end, kill it after 30 s, and return its exit code."""
        self.signal_group(signal.SIGCONT)
        self._child.send_signal(how)
        with suppress(subprocess.TimeoutExpired):
            self._child.wait(30)
        self.kill()
        return self._child.returncode

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()


def tailwatch(
    arguments: Sequence[str],
    settings: Mapping[str, object],
    folder: Path,
    checkout: Path | None = None,
) -> Process:
    """Start the `tailwatch` command in `folder`, which also gets its log.

    With `checkout`, it is the command of the version that is checked out there.
    """
    command = [TAILWATCH]
    env = environment(settings)
    if checkout:
        command = [sys.executable, "-c", "from app.cli.main import main; main()"]
        env |= {"PYTHONPATH": str(checkout.resolve())}
    return Process(
        [*command, *arguments], folder / f"{arguments[0]}.log", env=env, cwd=folder
    )


def wait_ready(server: Process, url: str) -> None:
    """Wait until the server says that it is ready, or raise if it ends first."""

    def ready() -> bool:
        if not server.alive:
            raise RuntimeError(f"the server ended:\n{server.log.read_text()[-2000:]}")
        with suppress(httpx.TransportError):
            return httpx.get(f"{url}/readyz", trust_env=False).is_success
        return False

    until(ready, "the server to be ready", timeout=180)
