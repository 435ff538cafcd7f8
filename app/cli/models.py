"""Commands that compare a portfolio's models, and mark changes of model."""

from typing import Annotated

import typer

import tailwatch
from app.cli import options as opt
from app.cli.output import console, print_json, show, table
from app.cli.submit import own_bank

models = typer.Typer(
    help="Compare challengers, and mark changes of model.", no_args_is_help=True
)

COLUMNS = ("id", "date", "name", "reason", "withdrawn")


@models.command("compare")
def compare(
    portfolio: str,
    key: opt.Key,
    url: opt.Url = opt.DEFAULT_URL,
    bank: opt.Bank = None,
    period: Annotated[str, typer.Option(help="Such as 2024Q4")] = "latest",
    as_json: opt.AsJson = False,
) -> None:
    """Compare a portfolio with its challengers."""
    with tailwatch.Client(url, key) as client:
        comparison = client.comparison(own_bank(client, bank), portfolio, period)
    if as_json:
        print_json(comparison)
        return
    if not comparison.challengers:
        console().print(f"{portfolio} has no challenger.")
    for challenge in comparison.challengers:
        pair = f"{challenge.challenger} against {comparison.challenged}"
        console().print(f"{pair}, {comparison.period}: {challenge.summary}")


@models.command("mark")
def mark(
    portfolio: str,
    date: Annotated[str, typer.Argument(help="The new model's first day")],
    name: Annotated[str, typer.Argument(help="The new model's name")],
    reason: opt.Reason,
    key: opt.Key,
    url: opt.Url = opt.DEFAULT_URL,
    bank: opt.Bank = None,
    as_json: opt.AsJson = False,
) -> None:
    """Mark a change of model. No count or verdict changes."""
    with tailwatch.Client(url, key) as client:
        bank = own_bank(client, bank)
        change = client.mark_model_change(bank, portfolio, date, name, reason)
    show(change, as_json)


@models.command("changes")
def list_changes(
    portfolio: str,
    key: opt.Key,
    url: opt.Url = opt.DEFAULT_URL,
    bank: opt.Bank = None,
    as_json: opt.AsJson = False,
) -> None:
    """List a portfolio's changes of model."""
    with tailwatch.Client(url, key) as client:
        changes = client.model_changes(own_bank(client, bank), portfolio)
    if as_json:
        show(changes, as_json)
        return
    rows = []
    for change in changes:
        withdrawn_because = change.withdrawn and change.withdrawn.reason
        rows.append(
            (change.id, change.date, change.name, change.reason, withdrawn_because)
        )
    console().print(table(COLUMNS, rows))


@models.command("withdraw")
def withdraw(
    portfolio: str,
    change_id: Annotated[str, typer.Argument(help="As `models changes` lists it")],
    reason: opt.Reason,
    key: opt.Key,
    url: opt.Url = opt.DEFAULT_URL,
    bank: opt.Bank = None,
) -> None:
    """Take back a change of model that was marked by mistake."""
    with tailwatch.Client(url, key) as client:
        bank = own_bank(client, bank)
        change = client.withdraw_model_change(bank, portfolio, change_id, reason)
    print(f"The change of model on {change.date} is withdrawn.")
