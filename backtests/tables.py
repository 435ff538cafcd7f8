"""The cache of simulated null tables.

Tables are kept in memory up to a bound, and in a shared store if the host supplies one.
"""

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import Protocol

import numpy as np

from backtests.result import ENGINE_VERSION
from backtests.series import Floats


class TableStore(Protocol):
    """A place for tables that outlives the process.

    It may forget any table. It must not raise.
    """

    def get(self, key: str) -> bytes | None:
        """Return the table under this key, or None."""

    def put(self, key: str, table: bytes) -> None:
        """Keep the table under this key."""


class TableCache:
    """Tables in memory, of which the least recently used is dropped first."""

    def __init__(self, max_bytes: int) -> None:
        self.max_bytes = max_bytes
        self.store: TableStore | None = None
        self.bytes = 0
        self._tables: OrderedDict[str, Floats] = OrderedDict()
        self._lock = threading.Lock()

    def fetch(
        self, identity: object, simulate: Callable[[], Floats], *, share: bool = True
    ) -> Floats:
        """Return the flat table for `identity`, simulating it if it is not kept.

        The key is a hash of the repr of `identity`, so 0 and 0.0 name different tables.
        Without `share`, the store is neither read nor written.
        """
        key = hashlib.sha256(repr((ENGINE_VERSION, identity)).encode()).hexdigest()
        with self._lock:
            if key in self._tables:
                self._tables.move_to_end(key)
                return self._tables[key]
        store = self.store
        data = None
        if share and store:
            data = store.get(key)
        if data is None:
            data = simulate().astype("<f8").tobytes()
            if share and store:
                store.put(key, data)
        table: Floats = np.frombuffer(data, dtype="<f8")
        self._keep(key, table)
        return table

    def _keep(self, key: str, table: Floats) -> None:
        """Keep the table in memory, and drop the oldest ones beyond `max_bytes`."""
        with self._lock:
            if key not in self._tables:
                self._tables[key] = table
                self.bytes += table.nbytes
            while self.bytes > self.max_bytes:
                _, oldest = self._tables.popitem(last=False)
                self.bytes -= oldest.nbytes

    def clear(self) -> None:
        """Forget what is in memory. The store keeps its tables."""
        with self._lock:
            self._tables.clear()
            self.bytes = 0


TABLES = TableCache(max_bytes=64 * 2**20)
