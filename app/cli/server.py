"""Commands that run the service's processes."""

import os
import signal
import socket
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer
import uvicorn

from app.api import create_app
from app.cli.options import given
from app.jobs.background import background
from app.keys.service import ensure_admin_key
from app.operations.logs import configure_logging
from app.service import Service, connect
from app.settings import Settings
from app.storage import schema
from tailwatch.problems import Invalid, Unavailable

DataDir = Annotated[Path | None, typer.Option(help="Where embedded mode keeps its database", file_okay=False)]
Port = Annotated[int | None, typer.Option(help="8000 by default; 0 takes any free port")]


def settings_with(**options: object) -> Settings:
    """The environment's settings, overridden by the options that were given."""
    return Settings(**given(**options))  # type: ignore[arg-type]


def open_service(settings: Settings) -> Service:
    """SQLite is brought up to date at once. PostgreSQL is shared, so it changes only by `migrate`."""
    configure_logging(settings.log_level)
    service = connect(settings)
    if service.db.is_sqlite:
        schema.migrate(service.db)
    schema.require_current(service.db)
    return service


def listen(settings: Settings) -> tuple[socket.socket, str]:
    """The listening socket and its address."""
    ipv6 = ":" in settings.host
    try:
        listener = socket.create_server(
            (settings.host, settings.port), family=socket.AF_INET6 if ipv6 else socket.AF_INET, backlog=2048
        )
    except OSError as error:
        where = f"{settings.host}:{settings.port}"
        raise Unavailable(f"Cannot listen on {where}: {error.strerror}. Choose another --port.") from None
    host = f"[{settings.host}]" if ipv6 else settings.host
    return listener, f"http://{host}:{listener.getsockname()[1]}"


def web_server(service: Service) -> uvicorn.Server:
    # uvicorn raises the signal again once it has shut down. With this handler that is a clean exit.
    for stop in (signal.SIGTERM, signal.SIGINT):
        signal.signal(stop, lambda *_: sys.exit(0))
    config = uvicorn.Config(
        create_app(service),
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_graceful_shutdown=20,
    )
    return uvicorn.Server(config)


def serve(
    port: Port = None,
    host: Annotated[str | None, typer.Option(help="The address to listen on; loopback by default")] = None,
    data_dir: DataDir = None,
) -> None:
    """Serve the API and the dashboard. Without a broker, also run the jobs."""
    settings = settings_with(port=port, host=host, data_dir=data_dir)
    listener, url = listen(settings)
    service = open_service(settings)
    if key := ensure_admin_key(service):
        print(f"Admin key, shown this once: {key}", flush=True)
    print(f"Tailwatch is listening on {url}", flush=True)
    try:
        web_server(service).run([listener])
    finally:
        service.db.close()


def _production_service() -> Service:
    settings = Settings()
    if not settings.broker_url:
        raise Invalid(
            "Set TAILWATCH_DATABASE_URL and TAILWATCH_BROKER_URL. Without them, `serve` runs the jobs."
        )
    return open_service(settings)


def worker(
    concurrency: Annotated[
        int | None, typer.Option(min=1, help="Worker processes; one a core by default")
    ] = None,
) -> None:
    """Run jobs with Celery. Start as many of these as you like."""
    _production_service().db.close()
    # The worker package imports this one, never the reverse. -P keeps the working folder off its path.
    os.execv(sys.executable, [sys.executable, "-P", "-m", "worker", str(concurrency or os.cpu_count() or 1)])


def scheduler() -> None:
    """Run the reconciler by itself, so that lost runs come back even while the API is down."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), background(_production_service()):
        threading.Event().wait()


def migrate(
    data_dir: DataDir = None,
    check: Annotated[
        bool, typer.Option("--check", help="Change nothing; fail unless it is up to date")
    ] = False,
) -> None:
    """Create the database's schema, or bring it up to date."""
    service = connect(settings_with(data_dir=data_dir))
    (schema.require_current if check else schema.migrate)(service.db)
    print(f"The schema is at version {schema.stored_version(service.db)}.")
