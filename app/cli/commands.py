"""The list of commands, grouped by who uses them."""

import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer

import tailwatch
from app.cli import (
    catalogue,
    check,
    corrections,
    layouts,
    maintenance,
    models,
    policy,
    portfolios,
    proposals,
    refusals,
    rulings,
    server,
    submit,
    users,
    webhooks,
)
from app.cli.help_pages import PlainCommand, PlainGroup

# A function, or a group of subcommands.
Command = Callable[..., None] | typer.Typer

# `--help` shows one panel for each heading, in this order. A command's summary is the
# first line of its docstring, which should fit a terminal of 80 columns.
PANELS: dict[str, dict[str, Command]] = {
    "For analysts": {
        "check": check.check,
        "demo": server.demo,
        "methods": catalogue.methods,
    },
    "For banks": {
        "submit": submit.submit,
        "refused": refusals.refused,
        "verdicts": submit.verdicts,
        "exceptions": corrections.exceptions,
        "revisions": corrections.revisions,
        "withdraw": corrections.withdraw,
        "portfolios": portfolios.portfolios,
        "models": models.models,
        "layouts": layouts.layouts,
        "cancel": corrections.cancel,
    },
    "For supervisors": {
        "acknowledge": corrections.acknowledge,
        "rulings": rulings.rulings,
        "proposals": proposals.proposals,
        "disregard": rulings.disregard,
        "reinstate": rulings.reinstate,
        "discretion": rulings.discretion,
        "calendars": rulings.calendars,
        "policy": policy.policy,
        "rerun": corrections.rerun,
    },
    "For administrators": {
        "banks": portfolios.banks,
        "keys": portfolios.keys,
        "users": users.users,
        "webhooks": webhooks.webhooks,
    },
    "For operators": {
        "serve": server.serve,
        "worker": server.worker,
        "scheduler": server.scheduler,
        "migrate": server.migrate,
        "backup": maintenance.backup,
        "restore": maintenance.restore,
        "verify": maintenance.verify,
        "rebuild": maintenance.rebuild,
    },
}


class _InPanelOrder(PlainGroup):
    """Lists the commands as `PANELS` does. Typer would put every group last."""

    def list_commands(self, ctx: Any) -> list[str]:
        """Return the names of the commands, in the order that help shows them."""
        names: list[str] = []
        for commands in PANELS.values():
            names.extend(commands)
        return names


def _build_cli() -> typer.Typer:
    """Return the `tailwatch` command, with each subcommand in its panel."""
    root = typer.Typer(
        cls=_InPanelOrder,
        help="Backtests of banks' market-risk models.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    for heading, commands in PANELS.items():
        for name, command in commands.items():
            if isinstance(command, typer.Typer):
                for subcommand in command.registered_commands:
                    subcommand.cls = PlainCommand
                root.add_typer(
                    command, name=name, cls=PlainGroup, rich_help_panel=heading
                )
            else:
                root.command(name, cls=PlainCommand, rich_help_panel=heading)(command)
    return root


cli = _build_cli()


def _print_version(wanted: bool) -> None:
    """Print the version and end the command, if --version was given."""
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
    """Declare the options that come before a command's name."""


def dispatch() -> None:
    """Run the command. An expected error ends with a message and its exit code."""
    try:
        cli()
    except Exception as error:
        from app.cli.failures import explain

        code = explain(error)
        if code is None:
            raise
        sys.exit(code)
