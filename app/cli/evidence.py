"""Commands that work on the service's own database."""

from pathlib import Path
from typing import Annotated

import typer

from app.cli.options import DataDir
from app.cli.output import Exit


def verify(
    run: Annotated[str, typer.Argument(help="The run's id")], data_dir: DataDir = None
) -> None:
    """Recompute a stored run from the data as they stood, null tables and all, and say whether it matches."""
    from app.cli.hosting import existing_service
    from app.runs import verification

    differences = verification.verify(service := existing_service(data_dir), run)
    if differences:
        print(f"Run {run} does not match:", *differences[:50], sep="\n  ")
        raise typer.Exit(Exit.REFUSED)
    if limit := verification.unverified(service, run):
        print(f"Run {run} matches. {limit}")
    else:
        print(
            f"Run {run} matches: its data have the recorded hash, and its results and verdict "
            "came out the same."
        )


def backup(
    file: Annotated[Path, typer.Argument(dir_okay=False, help="A new file")],
    data_dir: DataDir = None,
) -> None:
    """Copy everything to one file, as of one moment, while the service runs."""
    from app.cli.hosting import existing_service
    from app.storage import backups

    rows = backups.back_up(existing_service(data_dir).db, file)
    print(f"{rows:,} rows are in {file}.")


def restore(
    file: Annotated[Path, typer.Argument(exists=True, dir_okay=False)],
    data_dir: DataDir = None,
) -> None:
    """Fill an empty database from a backup of either kind of database, by this version or an earlier one."""
    from app.cli.hosting import settings_with
    from app.service import connect
    from app.storage import backups

    rows = backups.restore(file, connect(settings_with(data_dir=data_dir)).db)
    print(f"{rows:,} rows are restored.")
