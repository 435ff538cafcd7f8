"""Commands for a supervisor's rulings, calendars and discretions."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

import tailwatch
from app.cli import options as opt
from app.cli.deciding import DecisionFlags, decide
from app.cli.flag_groups import expand_flags
from app.cli.output import console, show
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
ExceptionDay = Annotated[str, typer.Argument(help="The date of the exception")]
SCOPES = "multiplier, or multiplier_and_desk_limits"
# The kind of discretion that is a setting of its own, whose entries have no `kind`.
KEPT_IN_MODEL = "kept_in_model"


@rulings.command("create")
@expand_flags("deciding", DecisionFlags)
def create_ruling(
    *,
    first: First,
    last: Annotated[str, typer.Option("--to", help="Its last day")],
    reason: opt.Reason,
    key: opt.Key,
    url: opt.Url = opt.DEFAULT_URL,
    bank: Annotated[
        list[str] | None, typer.Option(help="By default, every bank. Repeat it")
    ] = None,
    portfolio: Annotated[
        list[str] | None, typer.Option(metavar="BANK/NAME", help="Repeat it")
    ] = None,
    pnl: Annotated[str, typer.Option(help="both, hypothetical or actual")] = "both",
    scope: Annotated[
        str | None, typer.Option(help=f"{SCOPES}. By default, the first")
    ] = None,
    deciding: DecisionFlags,
) -> None:
    """Leave a range of dates out of the regulatory counts."""
    members = [
        dict(zip(("bank", "portfolio"), each.split("/"), strict=False))
        for each in portfolio or ()
    ]
    with tailwatch.Client(url, key) as client:
        proposal = client.propose.ruling(
            first,
            last,
            reason,
            banks=bank or None,
            portfolios=members or None,
            pnl=pnl,
            **opt.given(scope=scope),
        )
        decide(proposal, deciding, _print_ruling)


def _print_ruling(ruling: "RulingReceipt") -> None:
    """Print a new ruling's id and summary."""
    console().print(
        f"Ruling {ruling.id}, for {ruling.covered:,} portfolios. {ruling.summary}"
    )


@rulings.command("list")
def list_rulings(
    key: opt.Key, url: opt.Url = opt.DEFAULT_URL, as_json: opt.AsJson = False
) -> None:
    """List the rulings, undone ones included."""
    with tailwatch.Client(url, key) as client:
        show(
            client.rulings(),
            as_json,
            ("id", "first", "last", "pnl", "scope", "banks", "reason", "undone_at"),
        )


@rulings.command("undo")
@expand_flags("deciding", DecisionFlags)
def undo_ruling(
    ruling: str,
    *,
    reason: opt.Reason,
    key: opt.Key,
    url: opt.Url = opt.DEFAULT_URL,
    deciding: DecisionFlags,
) -> None:
    """Undo a ruling, so that its dates count again."""
    with tailwatch.Client(url, key) as client:
        proposal = client.propose.undo(ruling, reason)
        decide(proposal, deciding, lambda _: print(f"Ruling {ruling} is undone."))


@expand_flags("deciding", DecisionFlags)
def disregard(
    portfolio: str,
    day: ExceptionDay,
    *,
    reason: opt.Reason,
    key: opt.Key,
    url: opt.Url = opt.DEFAULT_URL,
    bank: opt.Bank = None,
    scope: Annotated[
        str | None, typer.Option(help=f"{SCOPES}. By default, the second")
    ] = None,
    deciding: DecisionFlags,
) -> None:
    """Leave one exception out of the regulatory counts."""
    done = f"The exception on {day} is disregarded."
    with tailwatch.Client(url, key) as client:
        proposal = client.propose.disregard(
            own_bank(client, bank), portfolio, day, reason, **opt.given(scope=scope)
        )
        decide(proposal, deciding, lambda _: print(done))


@expand_flags("deciding", DecisionFlags)
def reinstate(
    portfolio: str,
    day: ExceptionDay,
    *,
    reason: opt.Reason,
    key: opt.Key,
    url: opt.Url = opt.DEFAULT_URL,
    bank: opt.Bank = None,
    deciding: DecisionFlags,
) -> None:
    """Count a disregarded exception again."""
    done = f"The exception on {day} is reinstated."
    with tailwatch.Client(url, key) as client:
        bank = own_bank(client, bank)
        proposal = client.propose.reinstate(bank, portfolio, day, reason)
        decide(proposal, deciding, lambda _: print(done))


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
@expand_flags("deciding", DecisionFlags)
def set_day(
    name: str,
    day: str,
    state: Annotated[
        str,
        typer.Argument(help="closed, open, or usual for what the calendar itself says"),
    ],
    *,
    reason: opt.Reason,
    key: opt.Key,
    url: opt.Url = opt.DEFAULT_URL,
    deciding: DecisionFlags,
) -> None:
    """Add or remove a closing day, for every portfolio on the calendar."""
    states = {"closed": True, "open": False, "usual": None}
    if state not in states:
        raise typer.BadParameter(
            "It must be closed, open or usual.", param_hint="STATE"
        )
    with tailwatch.Client(url, key) as client:
        decide(client.propose.closing_day(name, day, states[state], reason), deciding)


@expand_flags("deciding", DecisionFlags)
def discretion(
    portfolio: str,
    kind: Annotated[
        str,
        typer.Argument(
            help="hypothetical_only, base, add_on, attribution_monitored "
            f"or {KEPT_IN_MODEL}"
        ),
    ],
    *,
    first: First,
    reason: opt.Reason,
    key: opt.Key,
    url: opt.Url = opt.DEFAULT_URL,
    bank: opt.Bank = None,
    last: Annotated[
        str | None, typer.Option("--to", help="Its last day, if it has one")
    ] = None,
    value: Annotated[float | None, typer.Option(help="The base, or the add-on")] = None,
    deciding: DecisionFlags,
) -> None:
    """Change how the rulebook applies to one portfolio.

    This adds a supervisor's discretion, such as an add-on to the multiplier.
    It replaces one of the same kind that starts on the same day.
    """
    from tailwatch.client.connection import route

    entry = {"from": first, "to": last, "reason": reason, **opt.given(value=value)}
    if kind == KEPT_IN_MODEL:
        setting = KEPT_IN_MODEL
    else:
        setting = "discretions"
        entry["kind"] = kind
    with tailwatch.Client(url, key) as client:
        bank = own_bank(client, bank)
        # It is read as JSON, so that the other entries go back with all their fields.
        path = route("banks", bank, "portfolios", portfolio)
        stored = client.request("GET", path).json()
        entries = _with_entry(stored.get(setting, []), entry)
        proposal = client.propose.portfolio_settings(
            bank, portfolio, if_match=stored.get("etag"), **{setting: entries}
        )
        decide(proposal, deciding)


def _with_entry(
    entries: list[dict[str, Any]], new: dict[str, Any]
) -> list[dict[str, Any]]:
    """Return the entries with a new one, in place of any of its kind and first day."""

    def is_replaced(entry: dict[str, Any]) -> bool:
        return entry.get("kind") == new.get("kind") and entry["from"] == new["from"]

    result = [entry for entry in entries if not is_replaced(entry)]
    places = [place for place, entry in enumerate(entries) if is_replaced(entry)]
    result.insert(min(places, default=len(result)), new)
    return result
