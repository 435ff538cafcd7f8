"""`tailwatch demo`: the embedded service, filled over HTTP with simulated banks."""

import secrets
import socket
import tempfile
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from datetime import timedelta
from pathlib import Path

import numpy as np
from rich.progress import track

from app.api import create_app
from app.cli.demo_data import recent_weekdays
from app.cli.demo_link import add_sign_in_link
from app.cli.demo_story import (
    BANKS,
    DESKS,
    SEED,
    WHOLE_BANK,
    bank_columns,
    open_bank,
    open_cases,
    send_history,
)
from app.cli.hosting import listen, open_service, web_server
from app.cli.options import given
from app.cli.output import console
from app.cli.printing import print_verdicts
from app.keys.service import ensure_admin_key
from app.service import Service
from app.settings import Settings
from tailwatch.client import Client
from tailwatch.days.clock import now
from tailwatch.problems import Unavailable
from tailwatch.rulebooks import YEAR

WORST_SHOWN = 8


def run_demo(port: int | None, years: int, *, exit_after: bool) -> None:
    """Serve from a temporary folder, while a thread submits the simulated banks."""
    admin_key = "tw_" + secrets.token_urlsafe(32)
    with tempfile.TemporaryDirectory(prefix="tailwatch-demo-") as folder:
        settings = _demo_settings(Path(folder), admin_key, port)
        if port is None:
            listener, url = _listen_on_any_port(settings)
        else:
            listener, url = listen(settings)
        service = open_service(settings)
        ensure_admin_key(service)
        app = create_app(service)
        sign_in_url = url + add_sign_in_link(app, admin_key)
        server = web_server(app)

        def fill() -> None:
            keys = _submit_banks(service, url, admin_key, years * YEAR)
            _print_ways_in(url, sign_in_url, keys)
            _print_worst_verdicts(url, keys["supervisor"])
            if not exit_after:
                console().print(
                    "Past quarters follow in the background. "
                    "Ctrl-C stops the demo and deletes its data."
                )

        def stop_if_over(filling: Future[None]) -> None:
            if exit_after or filling.exception():
                server.should_exit = True

        filling = _in_background(fill)
        filling.add_done_callback(stop_if_over)
        server.run([listener])
        filling.result()


def _demo_settings(folder: Path, admin_key: str, port: int | None) -> Settings:
    """Return settings for a private service on loopback.

    Whatever the environment says, simulated banks must never reach a real database.
    """
    fixed = {
        "database_url": None,
        "broker_url": None,
        "oidc_issuer": None,
        "oidc_client_id": None,
        "oidc_client_secret": None,
        "host": "127.0.0.1",
        "log_level": "WARNING",
        "data_dir": folder,
        "admin_key": admin_key,
    }
    return Settings(**fixed, **given(port=port))  # type: ignore[arg-type]


def _listen_on_any_port(settings: Settings) -> tuple[socket.socket, str]:
    """Listen on the configured port, or on a free one if that is taken."""
    try:
        return listen(settings)
    except Unavailable:
        return listen(settings.model_copy(update={"port": 0}))


def _in_background(task: Callable[[], None]) -> Future[None]:
    """Run the task in a daemon thread, so that Ctrl-C does not wait for it."""
    future: Future[None] = Future()

    def run() -> None:
        try:
            task()
        # Rich raises SystemExit once the reader of its output has gone.
        except BaseException as error:
            future.set_exception(error)
        else:
            future.set_result(None)

    threading.Thread(target=run, daemon=True).start()
    return future


def _submit_banks(
    service: Service, url: str, admin_key: str, days: int
) -> dict[str, str]:
    """Submit `days` days for every desk, and return the keys by their holder."""
    console().print(
        f"Submitting {days} days for each desk of {len(BANKS)} banks. "
        "All the data are simulated."
    )
    with Client(url, admin_key) as admin:
        # Once this is answered, the server is up, and so is its runner.
        admin.me()
    with _runs_held_back(service):
        return _populate(url, admin_key, days)


@contextmanager
def _runs_held_back(service: Service) -> Iterator[None]:
    """Wake the runner only after the block. Runs would halve the submissions' pace."""
    wake = service.wake
    service.wake = lambda count: None
    yield
    service.wake = wake
    wake(1)


def _populate(url: str, admin_key: str, days: int) -> dict[str, str]:
    """Create the banks with their histories and cases, and return the keys."""
    yesterday = now().date() - timedelta(days=1)
    dates = recent_weekdays(days, yesterday)
    rng = np.random.default_rng(SEED)
    with Client(url, admin_key) as admin, ExitStack() as clients:
        supervisor_key = admin.create_key("supervisor", label="demo supervisor").key
        keys = {"admin": admin_key, "supervisor": supervisor_key}
        filers = {}
        for bank in BANKS:
            bank_key = open_bank(admin, bank)
            keys[f"bank {bank.id}"] = bank_key
            filers[bank.id] = clients.enter_context(Client(url, bank_key))
            portfolios = bank_columns(bank, len(dates), rng)
            send_history(filers[bank.id], bank, dates, portfolios)
        supervisor = clients.enter_context(Client(url, supervisor_key))
        open_cases(filers, supervisor, dates)
    return keys


def _print_ways_in(url: str, sign_in_url: str, keys: dict[str, str]) -> None:
    """Print the links, the keys and a request to try."""
    out = console()
    out.print(f"\nDashboard: {sign_in_url}\nAPI pages: {url}/docs\n")
    for holder, key in keys.items():
        out.print(f"{holder + ' key:':18} {key}")
    out.print(
        f"\ncurl -H 'Authorization: Bearer {keys['supervisor']}' "
        f"'{url}/v1/verdicts?period=latest'\n"
    )


def _print_worst_verdicts(url: str, supervisor_key: str) -> None:
    """Wait for every portfolio's latest verdict, and print the worst of them."""
    out = console()
    portfolios: list[tuple[str, str]] = []
    for bank in BANKS:
        portfolios += [(bank.id, name) for name in (*DESKS, WHOLE_BANK)]
    with Client(url, supervisor_key) as supervisor:
        progress = track(portfolios, "Backtesting the latest year", console=out)
        for bank_id, name in progress:
            supervisor.settled_verdict(bank_id, name)
        print_verdicts(supervisor.verdicts("latest", sort="severity")[:WORST_SHOWN])
    out.print(f"These are the worst {WORST_SHOWN} of {len(portfolios)} portfolios.")
