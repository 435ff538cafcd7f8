"""`tailwatch check`: a verdict on a file, with no server."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from app.cli import options as opt
from app.cli.flag_groups import expand_flags
from app.cli.output import Exit, console


def _can_write(file: Path) -> bool:
    """Return whether the file may be replaced, or created if it does not exist."""
    if file.exists():
        return os.access(file, os.W_OK)
    return os.access(file.parent, os.W_OK)


def _check_report(report: Path, files: Iterable[Path]) -> None:
    """Refuse a path that the report cannot be saved at, before any work is done."""
    if not report.parent.is_dir():
        complaint = f"There is no folder {report.parent}."
    elif not _can_write(report):
        complaint = f"{report} cannot be written."
    elif report.exists() and any(map(report.samefile, files)):
        complaint = "It would overwrite the file to be checked."
    else:
        return
    raise typer.BadParameter(complaint, param_hint="--report")


@expand_flags(
    "reading",
    opt.ReadingFlags,
    list_first=("pit_orientation", "pit_scale", "risk_sign"),
)
def check(
    file: opt.InputFile,
    *,
    forecasts: Annotated[
        Path | None,
        typer.Option(
            exists=True,
            dir_okay=False,
            help="A file of forecasts, to join by date to the P&L in FILE",
        ),
    ] = None,
    guess: Annotated[
        bool,
        typer.Option(
            "--guess", help="Take the reader's proposal, and list its choices"
        ),
    ] = False,
    period: Annotated[str, typer.Option(help=opt.PERIODS)] = "latest",
    every_test: Annotated[
        bool, typer.Option("--all", help="Print the whole verdict, and every test")
    ] = False,
    report: Annotated[
        Path | None,
        typer.Option(
            dir_okay=False, metavar="FILE", help="Save an HTML report with charts"
        ),
    ] = None,
    as_json: opt.AsJson = False,
    portfolio: opt.PortfolioName = None,
    rulebook: opt.Rulebook = None,
    level: opt.Level = None,
    calendar: opt.Calendar = None,
    reading: opt.ReadingFlags,
    layout: Annotated[
        Path | None,
        typer.Option(
            exists=True, dir_okay=False, help="A JSON file of reading options"
        ),
    ] = None,
    attribution_monitored: Annotated[
        bool,
        typer.Option(
            "--attribution-monitored", help="Attribution is shown, and moves no light"
        ),
    ] = False,
    register: Annotated[
        bool,
        typer.Option("--register", help="As for submit; here every portfolio is new"),
    ] = False,
) -> None:
    """Backtest a file and print its verdict, with no server.

    The file is read exactly as the service would read it. With --json, each
    portfolio is one object on one line, with the results of every test.
    """
    from app.cli.asking import check_or_ask, print_proposal
    from app.cli.check_output import print_checked, print_checked_json

    if report:
        _check_report(report, filter(None, (file, forecasts)))
    checked = check_or_ask(
        file,
        may_ask=not as_json,
        guess=guess,
        forecasts=forecasts,
        period=period,
        portfolio=portfolio,
        rulebook=rulebook,
        level=level,
        calendar=calendar,
        layout=layout,
        register=register,
        attribution_monitored=attribution_monitored,
        **reading.as_keywords(),
    )
    if as_json:
        print_checked_json(checked)
    else:
        print_checked(checked, every_test)
    if not as_json:
        print_proposal(checked.read_as.proposal)
    if report:
        checked.save_report(report)
        console(stderr=as_json).print(f"The report is in {report}.")
    if checked.left_out:
        names = ", ".join(checked.left_out)
        console(stderr=True).print(
            f"These portfolios have no day in {period}: {names}."
        )
        raise typer.Exit(Exit.REFUSED)
