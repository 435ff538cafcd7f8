"""Keeps simulated null tables in the user's cache folder, so that only the first check pays for them."""

import hashlib
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from backtests.tables import TABLES

MOST_BYTES = 256 * 2**20


class TableFiles:
    """Each file begins with the SHA-256 of the rest. Trouble here only costs a simulation."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def get(self, key: str) -> bytes | None:
        with suppress(OSError):
            content = (self._folder / key).read_bytes()
            if hashlib.sha256(table := content[32:]).digest() == content[:32]:
                return table
        return None

    def put(self, key: str, table: bytes) -> None:
        with suppress(OSError):
            self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile(dir=self._folder, delete=False) as draft:
                draft.write(hashlib.sha256(table).digest() + table)
            os.replace(draft.name, self._folder / key)
            self._drop_oldest()

    def _drop_oldest(self) -> None:
        total = 0
        for file in sorted(
            os.scandir(self._folder), key=lambda file: -file.stat().st_mtime
        ):
            if (total := total + file.stat().st_size) > MOST_BYTES:
                os.unlink(file)


@contextmanager
def caching_tables() -> Iterator[None]:
    """A host that keeps tables its own way, as the service does, is left to it."""
    if TABLES.store is not None:
        yield
        return
    with suppress(RuntimeError):  # the user has no home folder
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        TABLES.store = TableFiles(cache / "tailwatch" / "tables")
    try:
        yield
    finally:
        TABLES.store = None
