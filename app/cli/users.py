"""Commands that manage people on a running service."""

from typing import Annotated, Any

import typer

import tailwatch
from app.cli import options as opt
from app.cli.output import show

users = typer.Typer(help="Add, list, change and disable people.", no_args_is_help=True)

ROLES = "bank, supervisor, viewer or admin"
LISTED_FIELDS = ("email", "name", "role", "bank", "banks", "disabled", "signed_in_at")

Who = Annotated[str, typer.Argument(help="The user's e-mail address, or their id")]
OwnBank = Annotated[str | None, typer.Option(help="The bank, for a bank's staff")]


@users.command("add")
def add_user(
    email: Annotated[str, typer.Argument(help="As the identity provider gives it")],
    name: Annotated[str, typer.Argument(help="The audit trail shows it")],
    role: Annotated[str, typer.Argument(help=ROLES)],
    key: opt.Key,
    url: opt.Url = opt.DEFAULT_URL,
    bank: OwnBank = None,
    banks: opt.CoveredBanks = None,
    as_json: opt.AsJson = False,
) -> None:
    """Add a person, who can then use single sign-on."""
    with tailwatch.Client(url, key) as client:
        added = client.add_user(email, name, role, bank=bank, banks=opt.listed(banks))
    show(added, as_json)


@users.command("list")
def list_users(
    key: opt.Key, url: opt.Url = opt.DEFAULT_URL, as_json: opt.AsJson = False
) -> None:
    """List the people."""
    with tailwatch.Client(url, key) as client:
        show(client.users(), as_json, LISTED_FIELDS)


@users.command("set")
def set_user(
    user: Who,
    key: opt.Key,
    url: opt.Url = opt.DEFAULT_URL,
    name: Annotated[str | None, typer.Option(help="A new name")] = None,
    role: Annotated[str | None, typer.Option(help=ROLES)] = None,
    bank: OwnBank = None,
    banks: opt.CoveredBanks = None,
    all_banks: Annotated[
        bool, typer.Option("--all-banks", help="Let them see every bank")
    ] = False,
    unbind: Annotated[
        bool, typer.Option("--unbind", help="Forget their account at the provider")
    ] = False,
    reason: opt.OptionalReason = None,
    as_json: opt.AsJson = False,
) -> None:
    """Change a person's name, role or banks."""
    fields = opt.given(name=name, role=role, unbind=unbind, reason=reason)
    names_banks = bank is not None or banks is not None
    if all_banks and names_banks:
        raise typer.BadParameter("--all-banks goes with neither --bank nor --banks.")
    if all_banks or names_banks:
        fields |= {"bank": bank, "banks": opt.listed(banks)}
    _change(url, key, user, fields, as_json)


@users.command("disable")
def disable_user(
    user: Who,
    key: opt.Key,
    url: opt.Url = opt.DEFAULT_URL,
    reason: opt.OptionalReason = None,
    as_json: opt.AsJson = False,
) -> None:
    """End a person's sessions, and stop the keys that they hold."""
    _change(url, key, user, {"disabled": True, "reason": reason}, as_json)


@users.command("enable")
def enable_user(
    user: Who,
    key: opt.Key,
    url: opt.Url = opt.DEFAULT_URL,
    reason: opt.OptionalReason = None,
    as_json: opt.AsJson = False,
) -> None:
    """Let a disabled person, and the keys that they hold, in again."""
    _change(url, key, user, {"disabled": False, "reason": reason}, as_json)


def _change(
    url: str, key: str, user: str, fields: dict[str, Any], as_json: bool
) -> None:
    """Send a change to a person, and print them as they are now."""
    with tailwatch.Client(url, key) as client:
        show(client.set_user(user, **fields), as_json)
