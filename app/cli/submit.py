"""Commands that send files to a running service, and print its verdicts."""

import time
from collections.abc import Sequence
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

import tailwatch
from app.cli import options as opt
from app.cli.flag_groups import expand_flags
from app.cli.output import Exit, print_json

if TYPE_CHECKING:
    from tailwatch.client import Client
    from tailwatch.schemas.submissions import Receipt
    from tailwatch.schemas.verdicts import Verdict


class Threshold(StrEnum):
    """The lights that --fail-on takes."""

    AMBER = "amber"
    RED = "red"


FailOn = Annotated[
    Threshold | None,
    typer.Option(help=f"Exit with {Exit.LIGHT} if a light is this or worse"),
]


def own_bank(client: "Client", bank: str | None) -> str:
    """Return the bank that was named, or else the bank of the key."""
    from tailwatch.problems import Invalid

    bank = bank or client.me().bank
    if bank:
        return bank
    raise Invalid("This key belongs to no one bank, so name one with --bank.")


def _is_past(verdict: "Verdict") -> bool:
    """Return whether this is a closed desk's last verdict, which is only history."""
    from tailwatch.days.clock import today
    from tailwatch.days.deadlines import has_closed

    return (
        verdict.period == "latest"
        and verdict.closed is not None
        and has_closed(verdict.closed, today())
    )


def _exit_by_light(found: Sequence["Verdict"], threshold: Threshold | None) -> None:
    """Exit with `Exit.LIGHT` if a current light is as bad as the threshold."""
    if threshold is None:
        return
    for verdict in found:
        if verdict.light in ("red", threshold) and not _is_past(verdict):
            raise typer.Exit(Exit.LIGHT)


@expand_flags("reading", opt.ReadingFlags)
def submit(
    file: opt.InputFile,
    *,
    key: opt.Key,
    url: opt.Url = opt.DEFAULT_URL,
    bank: opt.Bank = None,
    portfolio: opt.PortfolioName = None,
    reason: Annotated[
        str | None, typer.Option(help="Why stored values are restated")
    ] = None,
    wait: Annotated[
        bool,
        typer.Option("--wait", help="Wait for the runs, and print the latest verdicts"),
    ] = False,
    timeout: Annotated[float, typer.Option(help="Seconds to wait")] = 3600,
    fail_on: FailOn = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Get the receipt, and store nothing")
    ] = False,
    idempotency_key: Annotated[
        str | None, typer.Option(help="Makes a rerun of this very command safe")
    ] = None,
    reading: opt.ReadingFlags,
    layout: Annotated[
        str | None, typer.Option(help="A layout that the bank has saved")
    ] = None,
    register: Annotated[
        bool,
        typer.Option("--register", help="Register the portfolios that the bank lacks"),
    ] = False,
    calendar: Annotated[
        str | None,
        typer.Option(help="The calendar of the portfolios that it registers"),
    ] = None,
    as_json: opt.AsJson = False,
) -> None:
    """Send a file of daily figures to the service.

    If the service is away for a moment, the file is sent again. It is never
    stored twice.
    """
    from app.cli.printing import print_receipt, print_verdicts
    from tailwatch.schemas.submissions import printable_name

    options = opt.given(
        portfolio=portfolio,
        file_name=printable_name(file.name),
        reason=reason,
        layout=layout,
        calendar=calendar,
        **reading.as_keywords(),
    )
    if register:
        options["register"] = True
    with tailwatch.Client(url, key) as client:
        receipt = client.submit(
            own_bank(client, bank),
            file.read_bytes(),
            idempotency_key=idempotency_key,
            dry_run=dry_run,
            **options,
        )
        if not as_json:
            print_receipt(receipt)
        found = []
        try:
            if (wait or fail_on) and not dry_run:
                found = _awaited(client, receipt, timeout)
        finally:
            # Whatever the wait brings, the file is stored, so print its receipt.
            if as_json:
                print_json(receipt.model_dump() | {"verdicts": found})
    if found and not as_json:
        print_verdicts(found)
    _exit_by_light(found, fail_on)


def _awaited(client: "Client", receipt: "Receipt", timeout: float) -> list["Verdict"]:
    """Wait for the receipt's runs, and return each portfolio's latest verdict."""
    deadline = time.monotonic() + timeout
    client.wait(receipt.run_ids, timeout)
    return [
        client.settled_verdict(
            receipt.bank, each.portfolio, timeout=deadline - time.monotonic()
        )
        for each in receipt.portfolios
    ]


def verdicts(
    key: opt.Key,
    url: opt.Url = opt.DEFAULT_URL,
    period: Annotated[str, typer.Option(help=f"{opt.PERIODS}; or all")] = "latest",
    bank: opt.Bank = None,
    portfolio: Annotated[str | None, typer.Option(help="Only this portfolio")] = None,
    light: Annotated[
        str | None, typer.Option(help="Only green, amber, red or grey")
    ] = None,
    fail_on: FailOn = None,
    as_json: opt.AsJson = False,
    as_csv: Annotated[
        bool, typer.Option("--csv", help="Print CSV, with both counts and eligibility")
    ] = False,
) -> None:
    """Print the current verdict of each portfolio."""
    from app.cli.printing import print_verdicts
    from app.exports.tables import verdicts_csv

    only_period = None
    if period != "all":
        only_period = period
    with tailwatch.Client(url, key) as client:
        found: list[Verdict] = client.verdicts(only_period, bank, light)
    if portfolio is not None:
        found = [verdict for verdict in found if verdict.portfolio == portfolio]
    if as_json:
        print_json(found)
    elif as_csv:
        print(verdicts_csv(found), end="")
    else:
        print_verdicts(found)
    _exit_by_light(found, fail_on)
