"""Commands for a supervisor's rulings, calendars and discretions."""

from typing import TYPE_CHECKING, Annotated

import typer

import tailwatch
from app.cli import options as opt
from app.cli.corrections import DryRun, Reason
from app.cli.output import console, print_json, show, table
from app.cli.submit import own_bank

if TYPE_CHECKING:
    from tailwatch.schemas.discretion import RulingReceipt

rulings = typer.Typer(
    help="Leave dates out of the regulatory counts, or undo that.",
    no_args_is_help=True,
)
calendars = typer.Typer(
    help="Show a holiday calendar, and close or open its days.", no_args_is_help=True
)

First = Annotated[str, typer.Option("--from", help="Its first day")]


@rulings.command("create")
def create_ruling(
    first: First,
    last: Annotated[str, typer.Option("--to", help="Its last day")],
    reason: Reason,
    key: opt.Key,
    url: opt.Url = opt.DEFAULT_URL,
    bank: Annotated[
        list[str] | None, typer.Option(help="By default, every bank. Repeat it")
    ] = None,
    portfolio: Annotated[
        list[str] | None, typer.Option(metavar="BANK/NAME", help="Repeat it")
    ] = None,
    pnl: Annotated[str, typer.Option(help="both, hypothetical or actual")] = "both",
    dry_run: DryRun = False,
    as_json: opt.AsJson = False,
) -> None:
    """Leave a range of dates out of the regulatory counts."""
    members = [
        dict(zip(("bank", "portfolio"), each.split("/"), strict=False))
        for each in portfolio or ()
    ]
    with tailwatch.Client(url, key) as client:
        made = client.rule_out(
            first,
            last,
            reason,
            banks=bank or None,
            portfolios=members or None,
            pnl=pnl,
            dry_run=dry_run,
        )
    if as_json:
        print_json(made)
    else:
        _print_ruling(made, dry_run)


def _print_ruling(ruling: "RulingReceipt", dry_run: bool) -> None:
    """Print a ruling's summary, and a table of its effects if it has any."""
    if dry_run:
        subject = "A dry run"
    else:
        subject = f"Ruling {ruling.id}"
    console().print(f"{subject}, for {ruling.covered:,} portfolios. {ruling.summary}")
    if not ruling.effects:
        return
    rows = [
        (
            f"{effect.bank}/{effect.portfolio}",
            len(effect.dates),
            effect.period,
            f"{effect.before.light}, {effect.before.exceptions}",
            f"{effect.after.light}, {effect.after.exceptions}",
        )
        for effect in ruling.effects
    ]
    headers = ("Portfolio", "Days ruled out", "Quarter", "Before", "After")
    console().print(table(headers, rows))


@rulings.command("list")
def list_rulings(
    key: opt.Key, url: opt.Url = opt.DEFAULT_URL, as_json: opt.AsJson = False
) -> None:
    """List the rulings, undone ones included."""
    with tailwatch.Client(url, key) as client:
        show(
            client.rulings(),
            as_json,
            ("id", "first", "last", "pnl", "banks", "reason", "undone_at"),
        )


@rulings.command("undo")
def undo_ruling(
    ruling: str, reason: Reason, key: opt.Key, url: opt.Url = opt.DEFAULT_URL
) -> None:
    """Undo a ruling, so that its dates count again."""
    with tailwatch.Client(url, key) as client:
        print(f"Ruling {client.undo_ruling(ruling, reason).id} is undone.")


@calendars.command("show")
def show_calendar(
    name: str,
    key: opt.Key,
    url: opt.Url = opt.DEFAULT_URL,
    year: int | None = None,
    as_json: opt.AsJson = False,
) -> None:
    """Show a holiday calendar."""
    with tailwatch.Client(url, key) as client:
        show(client.calendar(name, year), as_json)


@calendars.command("set")
def set_day(
    name: str,
    day: str,
    state: Annotated[
        str,
        typer.Argument(help="closed, open, or usual for what the calendar itself says"),
    ],
    reason: Reason,
    key: opt.Key,
    url: opt.Url = opt.DEFAULT_URL,
) -> None:
    """Add or remove a closing day, for every portfolio on the calendar."""
    states = {"closed": True, "open": False, "usual": None}
    if state not in states:
        raise typer.BadParameter(
            "It must be closed, open or usual.", param_hint="STATE"
        )
    with tailwatch.Client(url, key) as client:
        show(client.set_closing_day(name, day, states[state], reason), as_json=False)


def discretion(
    portfolio: str,
    kind: Annotated[
        str,
        typer.Argument(help="hypothetical_only, base, add_on or attribution_monitored"),
    ],
    first: First,
    reason: Reason,
    key: opt.Key,
    url: opt.Url = opt.DEFAULT_URL,
    bank: opt.Bank = None,
    last: Annotated[
        str | None, typer.Option("--to", help="Its last day, if it has one")
    ] = None,
    value: Annotated[float | None, typer.Option(help="The base, or the add-on")] = None,
    as_json: opt.AsJson = False,
) -> None:
    """Change how the rulebook applies to one portfolio.

    This adds a supervisor's discretion, such as an add-on to the multiplier.
    It replaces one of the same kind that starts on the same day.
    """
    with tailwatch.Client(url, key) as client:
        bank = own_bank(client, bank)
        kept = [
            each
            for each in client.portfolio(bank, portfolio).discretions
            if (each.kind, str(each.first)) != (kind, first)
        ]
        new = {
            "kind": kind,
            "from": first,
            "to": last,
            "value": value,
            "reason": reason,
        }
        changed = client.register_portfolio(bank, portfolio, discretions=[*kept, new])
    show(changed, as_json)
