"""The list of commands."""

import sys
from typing import Annotated

import typer

import tailwatch
from app.cli import (
    admin,
    catalogue,
    check,
    discretion,
    evidence,
    layouts,
    record,
    remote,
    server,
)

cli = typer.Typer(
    help="Backtests of banks' market-risk models.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (
    server.demo,
    check.check,
    catalogue.methods,
    remote.submit,
    remote.verdicts,
    record.withdraw,
    record.revisions,
    record.exceptions,
    record.acknowledge,
    record.rerun,
    record.cancel,
    discretion.discretion,
    server.serve,
    server.worker,
    server.scheduler,
    server.migrate,
    evidence.verify,
    evidence.rebuild,
    evidence.backup,
    evidence.restore,
):
    cli.command()(command)
for name in ("banks", "portfolios", "keys"):
    cli.add_typer(getattr(admin, name), name=name)
cli.add_typer(layouts.layouts, name="layouts")
cli.add_typer(discretion.rulings, name="rulings")
cli.add_typer(discretion.calendars, name="calendars")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"tailwatch {tailwatch.__version__}")
        raise typer.Exit


@cli.callback()
def _common(
    version: Annotated[
        bool,
        typer.Option(
            "--version",
            callback=_print_version,
            is_eager=True,
            help="Print the version",
        ),
    ] = False,
) -> None:
    pass


def dispatch() -> None:
    try:
        cli()
    except Exception as error:
        from app.cli.failures import explain

        if (code := explain(error)) is None:
            raise
        sys.exit(code)
