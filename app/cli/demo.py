"""`tailwatch demo`: the embedded service, filled over HTTP with simulated banks."""

import secrets
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import Future
from datetime import timedelta
from pathlib import Path

import numpy as np
from rich.progress import Progress

from app.cli.demo_data import BANKS, SEED, bank_file, recent_weekdays
from app.cli.hosting import listen, open_service, web_server
from app.cli.output import console
from app.cli.printing import print_verdicts
from app.keys.service import ensure_admin_key
from app.settings import Settings
from tailwatch.client import Client
from tailwatch.days.clock import now
from tailwatch.problems import Unavailable
from tailwatch.schemas.submissions import ScheduledRun


def run_demo(port: int | None, years: int, exit_after: bool) -> None:
    admin_key = "tw_" + secrets.token_urlsafe(32)
    with tempfile.TemporaryDirectory(prefix="tailwatch-demo-") as folder:
        # Whatever the environment says, simulated banks must never reach a real database.
        fixed = {"database_url": None, "broker_url": None, "host": "127.0.0.1", "log_level": "WARNING"}
        chosen = {"data_dir": Path(folder), "admin_key": admin_key} | ({} if port is None else {"port": port})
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
        filled = _in_background(lambda: _fill(url, admin_key, years, exit_after))
        filled.add_done_callback(
            lambda _: setattr(server, "should_exit", exit_after or bool(filled.exception()))
        )
        server.run([listener])
        filled.result()


def _in_background(task: Callable[[], None]) -> Future[None]:
    """In a daemon thread, so that Ctrl-C does not wait for it."""
    future: Future[None] = Future()

    def run() -> None:
        try:
            task()
        except BaseException as error:  # Rich raises SystemExit once the reader of its output has gone
            future.set_exception(error)
        else:
            future.set_result(None)

    threading.Thread(target=run, daemon=True).start()
    return future


def _populate(url: str, admin_key: str, years: int) -> tuple[dict[str, str], list[ScheduledRun]]:
    """Create the banks and submit their files. Returns the keys by holder, and the runs."""
    dates, rng = recent_weekdays(250 * years, now().date() - timedelta(days=1)), np.random.default_rng(SEED)
    with Client(url, admin_key) as admin:
        keys = {"admin": admin_key, "supervisor": admin.create_key("supervisor", label="demo supervisor").key}
        runs = []
        for bank in BANKS:
            admin.create_bank(bank.id, bank.name)
            key = keys[f"bank {bank.id}"] = admin.create_key("bank", bank.id, label="demo reporting team").key
            with Client(url, key) as filer:
                for portfolio in bank.desks:
                    filer.register_portfolio(bank.id, portfolio, calendar="weekdays", rulebook=bank.rulebook)
                runs += filer.submit(bank.id, bank_file(bank, dates, rng)).runs
    return keys, runs


def _wait(client: Client, title: str, runs: list[ScheduledRun]) -> None:
    with Progress(console=console()) as progress:
        bar = progress.add_task(title, total=len(runs))
        client.wait([run.id for run in runs if run.id], on_end=lambda _: progress.advance(bar))


def _fill(url: str, admin_key: str, years: int, exit_after: bool) -> None:
    out = console()
    out.print(
        f"Submitting {250 * years} days for each desk of {len(BANKS)} banks. All the data are simulated."
    )
    keys, runs = _populate(url, admin_key, years)
    with Client(url, keys["supervisor"]) as supervisor:
        _wait(supervisor, "Backtesting the latest year", [run for run in runs if run.period == "latest"])
        print_verdicts(supervisor.verdicts("latest"))
        out.print(f"Dashboard: {url}\nAPI pages: {url}/docs\n")
        for holder, key in keys.items():
            out.print(f"{holder + ' key:':18} {key}")
        out.print(
            f"\ncurl -H 'Authorization: Bearer {keys['supervisor']}' '{url}/v1/verdicts?period=latest'\n"
        )
        if exit_after:
            return
        _wait(supervisor, "Backtesting past quarters", [run for run in runs if run.period != "latest"])
    out.print("Ctrl-C stops the demo and deletes its data.")
