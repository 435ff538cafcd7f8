"""A token bucket for each key, which all the processes of one `serve` draw from."""

import os
import struct
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tailwatch.problems import TooMany

BURST_SECONDS = 10
_BUCKET = struct.Struct("dd")  # its tokens, and when they were counted


class RateLimit:
    """With a `folder`, each bucket is a file in it. A process that dies lets go of its lock."""

    def __init__(self, per_second: float, folder: Path | None = None) -> None:
        self.per_second, self._folder = per_second, folder
        self._buckets: dict[str, bytearray] = {}

    def spend(self, key_id: str) -> None:
        with self._bucket(key_id) as bucket:
            now, capacity = time.monotonic(), max(1.0, BURST_SECONDS * self.per_second)
            tokens, then = _BUCKET.unpack(bucket) if bucket else (capacity, now)
            tokens = min(capacity, tokens + (now - then) * self.per_second)
            if tokens < 1:
                raise TooMany(
                    f"This key is past its limit of {self.per_second:g} requests a second "
                    "(TAILWATCH_REQUESTS_PER_SECOND)."
                )
            bucket[:] = _BUCKET.pack(tokens - 1, now)

    @contextmanager
    def _bucket(self, key_id: str) -> Iterator[bytearray]:
        if self._folder is None:
            yield self._buckets.setdefault(key_id, bytearray())
            return
        file = os.open(f"{self._folder}/{key_id}.rate", os.O_RDWR | os.O_CREAT, 0o600)
        try:
            os.lockf(file, os.F_LOCK, 0)
            yield (bucket := bytearray(os.pread(file, _BUCKET.size, 0)))
            os.pwrite(file, bucket, 0)
        finally:
            os.close(file)
