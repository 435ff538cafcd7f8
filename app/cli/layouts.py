"""Commands that manage a bank's saved layouts on a running service."""

from pathlib import Path
from typing import Annotated

import typer

import tailwatch
from app.cli import options as opt
from app.cli.output import print_json, show
from app.cli.submit import own_bank

layouts = typer.Typer(
    help="Save how a bank's files are read, under a name.", no_args_is_help=True
)


@layouts.command("save")
def save_layout(
    name: str,
    key: opt.Key,
    file: Annotated[
        Path | None,
        typer.Argument(exists=True, dir_okay=False, help="A layout as JSON"),
    ] = None,
    url: opt.Url = opt.DEFAULT_URL,
    bank: opt.Bank = None,
    column: opt.Columns = None,
    date_order: opt.DateOrder = None,
    decimal: opt.DecimalMark = None,
    encoding: opt.Encoding = None,
    sheet: opt.Sheet = None,
    pnl_sign: opt.PnlSign = None,
    risk_sign: opt.RiskSign = None,
    pit_orientation: opt.PitOrientation = None,
    pit_scale: opt.PitScale = None,
    as_json: opt.AsJson = False,
) -> None:
    """Save a layout from flags, a file or both. It replaces any other of that name."""
    from tailwatch.offline.checking import read_layout

    options = read_layout(file).model_dump(exclude={"name", "saved_at"}) if file else {}
    options |= opt.given(
        date_order=date_order, decimal=decimal, encoding=encoding, sheet=sheet
    )
    options |= opt.given(
        pnl_sign=pnl_sign,
        risk_sign=risk_sign,
        pit_orientation=pit_orientation,
        pit_scale=pit_scale,
    )
    options["column"] = [*options.get("column", ()), *(column or ())]
    with tailwatch.Client(url, key) as client:
        show(client.save_layout(own_bank(client, bank), name, **options), as_json)


@layouts.command("list")
def list_layouts(
    key: opt.Key,
    url: opt.Url = opt.DEFAULT_URL,
    bank: opt.Bank = None,
    as_json: opt.AsJson = False,
) -> None:
    with tailwatch.Client(url, key) as client:
        show(client.layouts(own_bank(client, bank)), as_json)


@layouts.command("show")
def show_layout(
    name: str, key: opt.Key, url: opt.Url = opt.DEFAULT_URL, bank: opt.Bank = None
) -> None:
    """Print a layout as the JSON that `check --layout` reads."""
    with tailwatch.Client(url, key) as client:
        print_json(client.layout(own_bank(client, bank), name))


@layouts.command("delete")
def delete_layout(
    name: str, key: opt.Key, url: opt.Url = opt.DEFAULT_URL, bank: opt.Bank = None
) -> None:
    with tailwatch.Client(url, key) as client:
        client.delete_layout(own_bank(client, bank), name)
    print(f"The layout {name} is deleted.")
