"""Commands that run the service's processes."""

import os
import signal
import sys
import threading
from contextlib import suppress
from typing import Annotated

import typer

from app.cli.options import DataDir, Port


def serve(
    port: Port = None,
    host: Annotated[str | None, typer.Option(help="The address to listen on; loopback by default")] = None,
    data_dir: DataDir = None,
) -> None:
    """Serve the API and the dashboard. Without a broker, also run the jobs."""
    from app.cli.hosting import listen, open_service, settings_with, web_server
    from app.keys.service import ensure_admin_key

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


def worker(
    concurrency: Annotated[
        int | None, typer.Option(min=1, help="Worker processes; one a core by default")
    ] = None,
) -> None:
    """Run jobs with Celery. Start as many of these as you like."""
    from app.cli.hosting import production_service

    production_service().db.close()
    # The worker package imports this one, never the reverse. -P keeps the working folder off its path.
    os.execv(sys.executable, [sys.executable, "-P", "-m", "worker", str(concurrency or os.cpu_count() or 1)])


def scheduler() -> None:
    """Run the reconciler by itself, so that lost runs come back even while the API is down."""
    from app.cli.hosting import production_service
    from app.jobs.background import background

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), background(production_service()):
        threading.Event().wait()


def migrate(
    data_dir: DataDir = None,
    check: Annotated[
        bool, typer.Option("--check", help="Change nothing; fail unless it is up to date")
    ] = False,
) -> None:
    """Create the database's schema, or bring it up to date."""
    from app.cli.hosting import settings_with
    from app.service import connect
    from app.storage import schema

    service = connect(settings_with(data_dir=data_dir))
    (schema.require_current if check else schema.migrate)(service.db)
    print(f"The schema is at version {schema.stored_version(service.db)}.")


def demo(
    port: Port = None,
    years: Annotated[int, typer.Option(min=1, max=10, help="Years of history for each desk")] = 3,
    exit_after: Annotated[bool, typer.Option("--exit", help="Stop once the verdicts are printed")] = False,
) -> None:
    """Start a throwaway service, submit simulated banks to it, print their verdicts, and keep serving."""
    from app.cli.demo import run_demo

    run_demo(port, years, exit_after)
