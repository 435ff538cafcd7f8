"""Keeps simulated null tables: in memory up to a bound, and in a shared store if the host supplies one."""

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import Protocol

import numpy as np

from backtests.result import ENGINE_VERSION
from backtests.series import Floats


class TableStore(Protocol):
    """Somewhere that outlives the process. It may forget any table; it must not raise."""

    def get(self, key: str) -> bytes | None: ...

    def put(self, key: str, table: bytes) -> None: ...


class TableCache:
    def __init__(self, max_bytes: int) -> None:
        self.max_bytes = max_bytes
        self.store: TableStore | None = None
        self.bytes = 0
        self._tables: OrderedDict[str, Floats] = OrderedDict()
        self._lock = threading.Lock()

    def fetch(
        self, identity: object, simulate: Callable[[], Floats], *, share: bool = True
    ) -> Floats:
        """The flat table whose `identity` has this repr, simulated only if nobody has it yet."""
        key = hashlib.sha256(repr((ENGINE_VERSION, identity)).encode()).hexdigest()
        with self._lock:
            if key in self._tables:
                self._tables.move_to_end(key)
                return self._tables[key]
        store = self.store if share else None
        data = store.get(key) if store else None
        if data is None:
            data = simulate().astype("<f8").tobytes()
            if store:
                store.put(key, data)
        table: Floats = np.frombuffer(data, dtype="<f8")
        self._keep(key, table)
        return table

    def _keep(self, key: str, table: Floats) -> None:
        with self._lock:
            if key not in self._tables:
                self._tables[key] = table
                self.bytes += table.nbytes
            while self.bytes > self.max_bytes:
                self.bytes -= self._tables.popitem(last=False)[1].nbytes

    def clear(self) -> None:
        """Forget what is in memory. The store keeps its tables."""
        with self._lock:
            self._tables.clear()
            self.bytes = 0


TABLES = TableCache(max_bytes=64 * 2**20)
