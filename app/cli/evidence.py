"""Commands that work on the service's own database."""

from pathlib import Path
from typing import Annotated

import typer

from app.cli.output import Exit
from app.cli.server import DataDir, settings_with
from app.runs import verification
from app.service import Service, connect
from app.storage import backups
from app.storage.database import database_url
from app.storage.schema import require_current
from tailwatch.problems import NotFound


def existing_service(data_dir: Path | None) -> Service:
    settings = settings_with(data_dir=data_dir)
    if settings.database_url is None and not Path(str(database_url(settings).database)).exists():
        raise NotFound(
            f"There is no database in {settings.data_dir}. Give --data-dir or TAILWATCH_DATABASE_URL."
        )
    service = connect(settings)
    require_current(service.db)
    return service


def verify(run: Annotated[str, typer.Argument(help="The run's id")], data_dir: DataDir = None) -> None:
    """Recompute a stored run from the data as they stood, null tables and all, and say whether it matches."""
    differences = verification.verify(existing_service(data_dir), run)
    if differences:
        print(f"Run {run} does not match:", *differences[:50], sep="\n  ")
        raise typer.Exit(Exit.REFUSED)
    print(
        f"Run {run} matches: its data have the recorded hash, and its results and verdict came out the same."
    )


def backup(
    file: Annotated[Path, typer.Argument(dir_okay=False, help="A new file")], data_dir: DataDir = None
) -> None:
    """Copy everything to one file, as of one moment, while the service runs."""
    rows = backups.back_up(existing_service(data_dir).db, file)
    print(f"{rows:,} rows are in {file}.")


def restore(
    file: Annotated[Path, typer.Argument(exists=True, dir_okay=False)], data_dir: DataDir = None
) -> None:
    """Fill an empty database from a backup of either kind of database, by this version or an earlier one."""
    rows = backups.restore(file, connect(settings_with(data_dir=data_dir)).db)
    print(f"{rows:,} rows are restored.")
