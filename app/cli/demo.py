"""`tailwatch demo`: the embedded service, filled over HTTP with simulated banks."""

import secrets
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import ExitStack
from datetime import timedelta
from pathlib import Path

import numpy as np
from rich.progress import track

from app.cli.demo_data import recent_weekdays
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
from app.cli.output import console
from app.cli.printing import print_verdicts
from app.keys.service import ensure_admin_key
from app.service import Service
from app.settings import Settings
from tailwatch.client import Client
from tailwatch.days.clock import now
from tailwatch.problems import Unavailable

WORST_SHOWN = 8


def run_demo(port: int | None, years: int, exit_after: bool) -> None:
    admin_key = "tw_" + secrets.token_urlsafe(32)
    with tempfile.TemporaryDirectory(prefix="tailwatch-demo-") as folder:
        # Whatever the environment says, simulated banks must never reach a real database.
        fixed = {
            "database_url": None,
            "broker_url": None,
            "host": "127.0.0.1",
            "log_level": "WARNING",
        }
        chosen = {"data_dir": Path(folder), "admin_key": admin_key} | (
            {} if port is None else {"port": port}
        )
        settings = Settings(**fixed, **chosen)  # type: ignore[arg-type]
        try:
            listener, url = listen(settings)
        except Unavailable:
            if port is not None:
                raise
            listener, url = listen(settings.model_copy(update={"port": 0}))
        service = open_service(settings)
        ensure_admin_key(service)
        server = web_server(service)
        filled = _in_background(
            lambda: _fill(service, url, admin_key, years, exit_after)
        )
        filled.add_done_callback(
            lambda _: setattr(
                server, "should_exit", exit_after or bool(filled.exception())
            )
        )
        server.run([listener])
        filled.result()


def _in_background(task: Callable[[], None]) -> Future[None]:
    """In a daemon thread, so that Ctrl-C does not wait for it."""
    future: Future[None] = Future()

    def run() -> None:
        try:
            task()
        except (
            BaseException
        ) as error:  # Rich raises SystemExit once the reader of its output has gone
            future.set_exception(error)
        else:
            future.set_result(None)

    threading.Thread(target=run, daemon=True).start()
    return future


def _populate(url: str, admin_key: str, years: int) -> dict[str, str]:
    """Returns the keys by holder."""
    dates, rng = (
        recent_weekdays(250 * years, now().date() - timedelta(days=1)),
        np.random.default_rng(SEED),
    )
    with Client(url, admin_key) as admin, ExitStack() as clients:
        keys = {
            "admin": admin_key,
            "supervisor": admin.create_key("supervisor", label="demo supervisor").key,
        }
        filers = {}
        for bank in BANKS:
            key = keys[f"bank {bank.id}"] = open_bank(admin, bank)
            filers[bank.id] = clients.enter_context(Client(url, key))
            send_history(
                filers[bank.id], bank, dates, bank_columns(bank, len(dates), rng)
            )
        open_cases(
            filers, clients.enter_context(Client(url, keys["supervisor"])), dates
        )
    return keys


def _fill(
    service: Service, url: str, admin_key: str, years: int, exit_after: bool
) -> None:
    out = console()
    out.print(
        f"Submitting {250 * years} days for each desk of {len(BANKS)} banks. All the data are simulated."
    )
    with Client(url, admin_key) as admin:
        admin.me()  # the server is up, and so is its runner
    wake, service.wake = (
        service.wake,
        lambda count: None,
    )  # runs would halve the pace of the submissions
    keys = _populate(url, admin_key, years)
    service.wake = wake
    wake(1)
    out.print(f"\nDashboard: {url}\nAPI pages: {url}/docs\n")
    for holder, key in keys.items():
        out.print(f"{holder + ' key:':18} {key}")
    out.print(
        f"\ncurl -H 'Authorization: Bearer {keys['supervisor']}' '{url}/v1/verdicts?period=latest'\n"
    )
    with Client(url, keys["supervisor"]) as supervisor:
        names = [(bank.id, name) for bank in BANKS for name in (*DESKS, WHOLE_BANK)]
        for bank, name in track(names, "Backtesting the latest year", console=out):
            supervisor.settled_verdict(bank, name)
        print_verdicts(supervisor.verdicts("latest", sort="severity")[:WORST_SHOWN])
    out.print(f"These are the worst {WORST_SHOWN} of {len(names)} portfolios.")
    if not exit_after:
        out.print(
            "Past quarters follow in the background. Ctrl-C stops the demo and deletes its data."
        )
