"""Commands that manage a bank's saved layouts on a running service."""

from pathlib import Path
from typing import Annotated

import typer

import tailwatch
from app.cli import options as opt
from app.cli.flag_groups import expand_flags
from app.cli.output import print_json, show
from app.cli.submit import own_bank

layouts = typer.Typer(
    help="Save how a bank's files are read, under a name.", no_args_is_help=True
)


@layouts.command("save")
@expand_flags("reading", opt.ReadingFlags, list_first=("column",))
def save_layout(
    name: str,
    *,
    key: opt.Key,
    file: Annotated[
        Path | None,
        typer.Argument(exists=True, dir_okay=False, help="A layout as JSON"),
    ] = None,
    url: opt.Url = opt.DEFAULT_URL,
    bank: opt.Bank = None,
    reading: opt.ReadingFlags,
    as_json: opt.AsJson = False,
) -> None:
    """Save a layout from flags, a file or both. It replaces any other of that name."""
    from tailwatch.offline.checking import read_layout

    from_file = {}
    if file:
        from_file = read_layout(file).model_dump(exclude={"name", "saved_at"})
    from_flags = reading.as_keywords()
    options = from_file | from_flags
    # A flag replaces the file's value, except that columns are added to the file's.
    options["column"] = from_file.get("column", []) + from_flags.get("column", [])
    with tailwatch.Client(url, key) as client:
        show(client.save_layout(own_bank(client, bank), name, **options), as_json)


@layouts.command("list")
def list_layouts(
    key: opt.Key,
    url: opt.Url = opt.DEFAULT_URL,
    bank: opt.Bank = None,
    as_json: opt.AsJson = False,
) -> None:
    """List a bank's saved layouts."""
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
    """Delete a saved layout."""
    with tailwatch.Client(url, key) as client:
        client.delete_layout(own_bank(client, bank), name)
    print(f"The layout {name} is deleted.")
