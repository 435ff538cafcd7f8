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
    host: Annotated[
        str | None, typer.Option(help="The address to listen on; loopback by default")
    ] = None,
    data_dir: DataDir = None,
    processes: Annotated[
        int | None,
        typer.Option(
            "--processes",
            "--workers",
            min=1,
            help="API processes, on PostgreSQL; one by default",
        ),
    ] = None,
) -> None:
    """Serve the API and the dashboard.

    Without a broker, this also runs the jobs.
    """
    from app.api import create_app
    from app.cli.hosting import listen, open_service, settings_with, web_server
    from app.cli.processes import serve_in_several
    from app.keys.service import ensure_admin_key
    from tailwatch.problems import Invalid

    settings = settings_with(
        port=port, host=host, data_dir=data_dir, processes=processes
    )
    listener, url = listen(settings)
    service = open_service(settings)
    if settings.processes > 1 and service.db.is_sqlite:
        raise Invalid(
            "Several API processes need PostgreSQL. "
            "Set TAILWATCH_DATABASE_URL, or run one."
        )
    new_key = ensure_admin_key(service)
    if new_key:
        print(f"Admin key, shown this once: {new_key}", flush=True)
    print(f"Tailwatch is listening on {url}", flush=True)
    try:
        if settings.processes == 1:
            web_server(create_app(service)).run([listener])
        else:
            service.db.close()
            serve_in_several(settings.processes, listener)
    finally:
        service.db.close()


def worker(
    concurrency: Annotated[
        int | None,
        typer.Option(min=1, help="Worker processes; one a core by default, up to 16"),
    ] = None,
    check: Annotated[
        bool,
        typer.Option(
            "--check", help="Start nothing; fail unless a worker on this host answers"
        ),
    ] = False,
) -> None:
    """Run backtests from the queue, with Celery.

    Start as many workers as you like.
    """
    from app.cli.hosting import production_service
    from app.cli.processes import usual_workers
    from app.jobs.broker import workers_here

    service = production_service()
    service.db.close()
    if check:
        names = workers_here(service.settings)
        print("\n".join(f"{name} answers." for name in names))
        return
    # The worker package imports this one, never the reverse, so it is run as a
    # program. -P keeps the working folder off its path.
    processes = concurrency or usual_workers()
    os.execv(sys.executable, [sys.executable, "-P", "-m", "worker", str(processes)])


def scheduler() -> None:
    """Put lost runs back in the queue, even while the API is down.

    This runs the reconciler by itself, and delivers to webhooks.
    """
    from app.cli.hosting import production_service
    from app.jobs.background import background
    from app.webhooks.background import delivering

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        service = production_service()
        with background(service), delivering(service):
            threading.Event().wait()


def migrate(
    data_dir: DataDir = None,
    check: Annotated[
        bool,
        typer.Option("--check", help="Change nothing; fail unless it is up to date"),
    ] = False,
) -> None:
    """Create the database's schema, or bring it up to date."""
    from app.cli.hosting import settings_with
    from app.service import connect
    from app.storage import schema

    service = connect(settings_with(data_dir=data_dir))
    if check:
        schema.require_current(service.db)
    else:
        schema.migrate(service.db)
    print(f"The schema is at version {schema.stored_version(service.db)}.")


def demo(
    port: Port = None,
    years: Annotated[
        int, typer.Option(min=1, max=10, help="Years of history for each desk")
    ] = 3,
    exit_after: Annotated[
        bool, typer.Option("--exit", help="Stop once the verdicts are printed")
    ] = False,
) -> None:
    """Try the service and its dashboard on simulated banks.

    This starts a throwaway service, submits the banks to it, prints their
    verdicts and a link that signs you in, and keeps serving.
    """
    from app.cli.demo import run_demo

    run_demo(port, years, exit_after=exit_after)
