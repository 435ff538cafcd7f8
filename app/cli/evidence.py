"""Commands that work on the service's own database."""

from pathlib import Path
from typing import Annotated

import typer

from app.cli.output import Exit
from app.cli.server import DataDir, settings_with
from app.problems import NotFound
from app.runs import verification
from app.service import Service, connect
from app.storage.database import database_url
from app.storage.schema import require_current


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
