"""A deployment of our own: PostgreSQL, Redis, the API and workers.

They listen on loopback, and keep their files in a temporary folder.
"""

import os
import re
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import psycopg
from sqlalchemy import func, select

from app.service import Service, connect
from app.settings import Settings
from app.storage.schema import migrate
from app.storage.tables.runs import Lane, Run
from benchmarks.processes import Process, free_port, tailwatch, until, wait_ready
from tailwatch.client import Client


def postgresql_programs() -> Path | None:
    """Return the folder of PostgreSQL's server programs, if they are installed."""
    on_path = shutil.which("initdb")
    if on_path:
        return Path(on_path).parent
    # Debian keeps them off the path.
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    if debian:
        return debian[-1].parent
    return None


class Postgres:
    """A PostgreSQL server, with its log in `folder` and its data there or on `disk`."""

    def __init__(self, folder: Path, disk: Path | None = None) -> None:
        programs = postgresql_programs()
        if programs is None:
            raise RuntimeError("PostgreSQL's server programs are not installed")
        self.port = free_port()
        data = (disk or folder) / "postgres"
        data.mkdir()
        owner: dict[str, Any] = {"cwd": data}
        if os.geteuid() == 0:  # it refuses to run as root
            folder.chmod(0o711)
            shutil.chown(data, "postgres")
            owner["user"] = "postgres"
        initdb = [
            str(programs / "initdb"),
            "-U",
            "tailwatch",
            "-A",
            "trust",
            "-E",
            "UTF8",
            "--no-sync",
            str(data),
        ]
        subprocess.run(initdb, check=True, capture_output=True, **owner)
        command = [
            str(programs / "postgres"),
            "-D",
            str(data),
            "-h",
            "127.0.0.1",
            "-p",
            str(self.port),
            "-k",
            "",
        ]
        if disk:
            command += ["-c", "max_wal_size=96MB"]
        self.process = Process(command, folder / "postgres.log", **owner)
        self.wait()

    def url(self, name: str = "postgres") -> str:
        return f"postgresql://tailwatch@127.0.0.1:{self.port}/{name}"

    def answers(self) -> bool:
        """Return whether the server takes a connection."""
        with suppress(psycopg.OperationalError), psycopg.connect(self.url()):
            return True
        return False

    def wait(self) -> None:
        until(self.answers, "PostgreSQL")

    def administer(self, *statements: str, database: str = "postgres") -> None:
        """Execute the statements, each outside a transaction."""
        with psycopg.connect(self.url(database), autocommit=True) as admin:
            for statement in statements:
                admin.execute(statement)

    def create(self, name: str) -> str:
        """Create a database, and return its URL."""
        self.administer(f"CREATE DATABASE {name}")
        return self.url(name)

    def stop(self, *, crash: bool = False) -> None:
        """Shut the server down: cleanly, or as abruptly as a crash would."""
        if crash:
            self.process.stop(signal.SIGQUIT)
        else:
            self.process.stop(signal.SIGINT)


class Redis:
    """A Redis server that saves nothing. `command` replaces `redis-server`."""

    def __init__(self, folder: Path, *command: str) -> None:
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        local = ["--bind", "127.0.0.1", "--port", str(self.port), "--save", ""]
        self.process = Process(
            [*(command or ["redis-server"]), *local], folder / "redis.log", cwd=folder
        )
        self.wait()

    def say(self, command: str) -> bytes:
        """Send a command, and return the answer's start, or nothing if it fails."""
        with (
            suppress(OSError),
            socket.create_connection(("127.0.0.1", self.port), 2) as connection,
        ):
            connection.sendall(command.encode() + b"\r\n")
            return connection.recv(100)
        return b""

    def wait(self) -> None:
        until(lambda: self.say("PING"), "Redis")


class Deployment:
    """An API on a migrated database, with workers on request.

    Without a broker it is embedded. With `checkout`, it runs the version in that
    folder.
    """

    def __init__(
        self,
        stack: ExitStack,
        folder: Path,
        checkout: Path | None = None,
        **settings: Any,
    ) -> None:
        self.checkout = checkout
        self._stack = stack
        self.folder = Path(tempfile.mkdtemp(dir=folder))
        self.key = settings.get("admin_key") or secrets.token_hex(16)
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.settings: dict[str, Any] = {
            "admin_key": self.key,
            "port": self.port,
            "data_dir": self.folder / "data",
            **settings,
        }
        # Without these, the two addresses would be read from the environment.
        unset: dict[str, Any] = {"database_url": None, "broker_url": None}
        self.service: Service = connect(Settings(**(unset | self.settings)))
        stack.callback(self.service.db.close)
        if checkout:
            with tailwatch(
                ["migrate"], self.settings, self.folder, checkout
            ) as migration:
                until(lambda: not migration.alive, "the migration")
        else:
            migrate(self.service.db)
        self.start_api()
        self.admin = stack.enter_context(
            Client(self.url, self.key, pause=0.05, retries=9)
        )

    def start_api(self) -> None:
        self.api = self._stack.enter_context(
            tailwatch(["serve"], self.settings, self.folder, self.checkout)
        )
        wait_ready(self.api, self.url)

    def use_suite(self, *tests: dict[str, Any]) -> None:
        """Set a short suite, for trials in which the statistics do not matter."""
        self.admin.request(
            "PUT", "/v1/policy", json={"suite": list(tests), "reason": "trial"}
        )

    def waiting(self, *lanes: Lane) -> int:
        """Return the number of runs that have not ended, in these lanes or in any."""
        query = select(func.count()).where(
            Run.status.in_(["queued", "running"]), Run.lane.in_(lanes or Lane)
        )
        with self.service.db.read() as session:
            return session.scalars(query).one()

    def settle(self, *lanes: Lane) -> None:
        """Wait until every run has ended, in these lanes or in all."""
        until(
            lambda: not self.waiting(*lanes),
            "the runs to end",
            timeout=3600,
            pause=0.25,
        )

    def start_worker(self, processes: int) -> Process:
        """Start a worker, and return it once it has all of its processes."""
        arguments = ["worker", "--concurrency", str(processes)]
        worker = tailwatch(arguments, self.settings, self.folder, self.checkout)
        self._stack.enter_context(worker)
        until(lambda: len(worker.children()) >= processes, "the worker", timeout=300)
        return worker


class Stack:
    """Starts deployments and the servers that they share. `cleanup` ends them all."""

    def __init__(self, stack: ExitStack, folder: Path) -> None:
        self.cleanup = stack
        self.folder = folder
        self.postgres: Postgres | None = None
        self.redis: Redis | None = None

    def embedded(self, **settings: Any) -> Deployment:
        """Start a deployment, which is embedded unless the settings name a broker."""
        return Deployment(self.cleanup, self.folder, **settings)

    def start_servers(self, disk: Path | None = None) -> tuple[Postgres, Redis]:
        """Return PostgreSQL and Redis, starting them on the first call."""
        if self.postgres is None or self.redis is None:
            self.postgres = Postgres(self.folder, disk)
            self.cleanup.callback(self.postgres.stop)
            self.redis = Redis(self.folder)
            self.cleanup.enter_context(self.redis.process)
        return self.postgres, self.redis

    def production(self, **settings: Any) -> Deployment:
        """Start a deployment with its own PostgreSQL database and Redis queue."""
        postgres, redis = self.start_servers()
        name = f"tailwatch_{secrets.token_hex(4)}"
        return self.embedded(
            database_url=postgres.create(name),
            broker_url=redis.url,
            broker_queue=name,
            **settings,
        )


@contextmanager
def own_stack() -> Iterator[Stack]:
    """Give a stack in a temporary folder, and end all its processes afterwards."""
    with (
        tempfile.TemporaryDirectory(prefix="tailwatch-trial-") as name,
        ExitStack() as stack,
    ):
        try:
            yield Stack(stack, Path(name))
        except Exception as error:
            # The logs go with the folder, and they usually hold the cause.
            for log in Path(name).rglob("*.log"):
                ending = log.read_text(errors="replace")[-4000:]
                error.add_note(f"--- {log.name} ended with:\n{ending}")
            raise


def peak_megabytes(pid: int) -> float:
    """Return the most memory that the process has had resident."""
    match = re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())
    if not match:
        return 0.0
    return int(match[1]) / 1024


def core_seconds() -> tuple[float, float]:
    """Return the seconds that the cores worked, and those that the host withheld.

    Both count from boot. Only a virtual machine has a host that withholds any.
    """
    ticks = map(int, Path("/proc/stat").read_text().split()[1:9])
    user, nice, system, _, _, interrupts, soft, stolen = (
        tick / os.sysconf("SC_CLK_TCK") for tick in ticks
    )
    return user + nice + system + interrupts + soft, stolen
