"""A token bucket for each caller, which all the processes of one `serve` share."""

import os
import struct
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from app.api.shared_folder import require_folder
from tailwatch.problems import TooMany

BURST_SECONDS = 10
_BUCKET = struct.Struct("dd")  # its tokens, and when they were counted


class RateLimit:
    """Limits each key to a steady rate, with bursts of `BURST_SECONDS` of requests.

    With a `folder`, each bucket is a locked file in it. A process that dies lets go of
    its lock.
    """

    def __init__(self, per_second: float, folder: Path | None = None) -> None:
        self.per_second = per_second
        self._folder = folder
        self._buckets: dict[str, bytearray] = {}

    def spend(self, key_id: str) -> None:
        """Take one token from the key's bucket, or raise `TooMany` if it has none."""
        capacity = max(1.0, BURST_SECONDS * self.per_second)
        with self._bucket(key_id) as bucket:
            now = time.monotonic()
            tokens = capacity
            if bucket:
                left, counted_at = _BUCKET.unpack(bucket)
                tokens = min(capacity, left + (now - counted_at) * self.per_second)
            if tokens < 1:
                raise TooMany(
                    f"This key is past its limit of {self.per_second:g} requests a "
                    "second (TAILWATCH_REQUESTS_PER_SECOND)."
                )
            bucket[:] = _BUCKET.pack(tokens - 1, now)

    @contextmanager
    def _bucket(self, key_id: str) -> Iterator[bytearray]:
        """Lend the key's bucket to be changed in place. A new key's has no bytes."""
        if self._folder is None:
            yield self._buckets.setdefault(key_id, bytearray())
            return
        require_folder(self._folder)
        file = os.open(f"{self._folder}/{key_id}.rate", os.O_RDWR | os.O_CREAT, 0o600)
        try:
            os.lockf(file, os.F_LOCK, 0)
            bucket = bytearray(os.pread(file, _BUCKET.size, 0))
            yield bucket
            os.pwrite(file, bucket, 0)
        finally:
            os.close(file)
