"""Keeps simulated null tables in the user's cache folder.

Only the first check then has to wait for them.
"""

import hashlib
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from backtests.tables import TABLES

MOST_BYTES = 256 * 2**20
DIGEST_BYTES = 32


class TableFiles:
    """A store of tables, with one file for each.

    Each file begins with the SHA-256 of the rest. Errors of the file system are
    ignored, since a table that is lost only costs a simulation.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def get(self, key: str) -> bytes | None:
        """Return the table, or None if its file is missing or damaged."""
        with suppress(OSError):
            content = (self._folder / key).read_bytes()
            digest = content[:DIGEST_BYTES]
            table = content[DIGEST_BYTES:]
            if hashlib.sha256(table).digest() == digest:
                return table
        return None

    def put(self, key: str, table: bytes) -> None:
        """Store a table. Its file appears whole or not at all."""
        with suppress(OSError):
            self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile(dir=self._folder, delete=False) as draft:
                draft.write(hashlib.sha256(table).digest() + table)
            os.replace(draft.name, self._folder / key)
            self._drop_oldest()

    def _drop_oldest(self) -> None:
        """Delete the oldest files, so that the rest fit in `MOST_BYTES`."""
        files = list(os.scandir(self._folder))
        files.sort(key=lambda file: file.stat().st_mtime, reverse=True)
        total = 0
        for file in files:
            total += file.stat().st_size
            if total > MOST_BYTES:
                os.unlink(file)


@contextmanager
def caching_tables() -> Iterator[None]:
    """Keep tables in the user's cache folder during the block.

    A program that already has a store of its own, as the service does, keeps that.
    """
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
