"""Opening the service's database and its port, for the commands that need them."""

import gc
import signal
import socket
import sys
from pathlib import Path
from typing import Any

import uvicorn

from app.api import create_app
from app.cli.options import given
from app.jobs.broker import read_broker_url
from app.logs import configure_logging
from app.service import Service, connect
from app.settings import Settings
from app.storage import schema
from app.storage.engines import database_url
from app.storage.schema import require_current
from tailwatch.problems import Invalid, NotFound, Unavailable

UVICORN: dict[str, Any] = {
    "log_config": None,
    "access_log": False,
    "server_header": False,
    "timeout_graceful_shutdown": 20,
}


def settings_with(**options: object) -> Settings:
    """The environment's settings, overridden by the options that were given."""
    return Settings(**given(**options))  # type: ignore[arg-type]


def open_service(settings: Settings) -> Service:
    """SQLite is brought up to date at once. PostgreSQL is shared, so it changes only by `migrate`."""
    configure_logging(settings.log_level)
    if settings.broker_url:
        read_broker_url(settings.broker_url)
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
            (settings.host, settings.port),
            family=socket.AF_INET6 if ipv6 else socket.AF_INET,
            backlog=2048,
        )
    except OSError as error:
        where = f"{settings.host}:{settings.port}"
        raise Unavailable(
            f"Cannot listen on {where}: {error.strerror}. Choose another --port."
        ) from None
    host = f"[{settings.host}]" if ipv6 else settings.host
    return listener, f"http://{host}:{listener.getsockname()[1]}"


def web_server(service: Service) -> uvicorn.Server:
    # uvicorn raises the signal again once it has shut down. With this handler that is a clean exit.
    for stop in (signal.SIGTERM, signal.SIGINT):
        signal.signal(stop, lambda *_: sys.exit(0))
    config = uvicorn.Config(create_app(service), **UVICORN)
    gc.freeze()  # what is loaded by now lives for ever, and searching it for garbage only costs time
    return uvicorn.Server(config)


def production_service() -> Service:
    settings = Settings()
    if not settings.broker_url:
        raise Invalid(
            "Set TAILWATCH_DATABASE_URL and TAILWATCH_BROKER_URL. Without them, `serve` runs the jobs."
        )
    return open_service(settings)


def existing_service(data_dir: Path | None) -> Service:
    settings = settings_with(data_dir=data_dir)
    if (
        settings.database_url is None
        and not Path(str(database_url(settings).database)).exists()
    ):
        raise NotFound(
            f"There is no database in {settings.data_dir}. Give --data-dir or TAILWATCH_DATABASE_URL."
        )
    service = connect(settings)
    require_current(service.db)
    return service
