"""What every route, job and command works with."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from app.settings import Settings
from app.storage.database import Database
from app.storage.engines import database_url


@dataclass
class Service:
    settings: Settings
    db: Database
    # Tells workers that this many runs wait. It returns at once, and may be lost: the reconciler repeats it.
    wake: Callable[[int], None] = lambda count: None
    shared_folder: Path | None = (
        None  # among the processes of one `serve`, if it has several
    )


def connect(settings: Settings) -> Service:
    if settings.database_url is None:
        settings.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    return Service(settings, Database(database_url(settings)))
