"""What every route, job and command works with."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from app.settings import Settings
from app.storage.database import Database
from app.storage.engines import database_url


@dataclass
class Service:
    """The settings and the database of one process, and its way to wake workers."""

    settings: Settings
    db: Database
    # Tells workers that this many runs wait. It returns at once, and the call may be
    # lost: the reconciler repeats it.
    wake: Callable[[int], None] = lambda count: None
    # The folder that the processes of one `serve` share, if it has several.
    shared_folder: Path | None = None


def connect(settings: Settings) -> Service:
    """Return the service for these settings, making the data folder for SQLite."""
    if settings.database_url is None:
        settings.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    return Service(settings, Database(database_url(settings)))
