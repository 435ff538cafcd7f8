"""Opening the service's database and its port, for the commands that need them."""

import gc
import signal
import socket
import sys
from pathlib import Path
from typing import Any

import uvicorn
from fastapi import FastAPI

from app.cli.options import given
from app.jobs.broker import read_broker_url
from app.logs import configure_logging
from app.service import Service, connect
from app.settings import Settings
from app.storage import schema
from app.storage.engines import database_url
from tailwatch.problems import Invalid, NotFound, Unavailable

UVICORN: dict[str, Any] = {
    "log_config": None,
    "access_log": False,
    "server_header": False,
    "timeout_graceful_shutdown": 20,
}


def settings_with(**options: object) -> Settings:
    """Return the environment's settings, overridden by the options that were given."""
    return Settings(**given(**options))


def open_service(settings: Settings) -> Service:
    """Start logging, and connect to a database whose schema is up to date.

    SQLite is migrated at once. PostgreSQL is shared, so it changes only by `migrate`.
    """
    configure_logging(settings.log_level)
    if settings.broker_url:
        # This refuses a malformed URL now, and not at the first run.
        read_broker_url(settings.broker_url)
    service = connect(settings)
    if service.db.is_sqlite:
        schema.migrate(service.db)
    schema.require_current(service.db)
    return service


def listen(settings: Settings) -> tuple[socket.socket, str]:
    """Open the port, and return the listening socket and its URL."""
    if ":" in settings.host:
        family = socket.AF_INET6
        host_in_url = f"[{settings.host}]"
    else:
        family = socket.AF_INET
        host_in_url = settings.host
    try:
        listener = socket.create_server(
            (settings.host, settings.port), family=family, backlog=2048
        )
    except OSError as error:
        where = f"{settings.host}:{settings.port}"
        raise Unavailable(
            f"Cannot listen on {where}: {error.strerror}. Choose another --port."
        ) from None
    port = listener.getsockname()[1]
    return listener, f"http://{host_in_url}:{port}"


def web_server(app: FastAPI) -> uvicorn.Server:
    """Return a server for the application, which SIGTERM or SIGINT ends cleanly."""
    # uvicorn raises the signal again once it has shut down. With this handler, that
    # is a clean exit.
    for stop in (signal.SIGTERM, signal.SIGINT):
        signal.signal(stop, lambda *_: sys.exit(0))
    config = uvicorn.Config(app, **UVICORN)
    # What is loaded by now lives for ever. Searching it for garbage only costs time.
    gc.freeze()
    return uvicorn.Server(config)


def production_service() -> Service:
    """Open the service for a worker or the scheduler, which both need a broker."""
    settings = Settings()
    if not settings.broker_url:
        raise Invalid(
            "Set TAILWATCH_DATABASE_URL and TAILWATCH_BROKER_URL. "
            "Without them, `serve` runs the jobs."
        )
    return open_service(settings)


def existing_service(data_dir: Path | None) -> Service:
    """Connect to a database that exists and is up to date. Never create one."""
    settings = settings_with(data_dir=data_dir)
    if settings.database_url is None:
        sqlite_file = Path(str(database_url(settings).database))
        if not sqlite_file.exists():
            raise NotFound(
                f"There is no database in {settings.data_dir}. "
                "Give --data-dir or TAILWATCH_DATABASE_URL."
            )
    service = connect(settings)
    schema.require_current(service.db)
    return service
