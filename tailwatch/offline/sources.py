"""Takes the bytes of what is to be checked: a path, a buffer or a DataFrame."""

import hashlib
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from tailwatch.offline.frames import frame_as_file, is_frame
from tailwatch.problems import TooLarge
from tailwatch.reading.limits import Limits
from tailwatch.schemas.submissions import Options


@dataclass(frozen=True)
class SourceFile:
    """A file's bytes, with the options under which they are to be read."""

    content: bytes
    options: Options
    path: Path | None = None  # None for a buffer or a DataFrame

    @classmethod
    def of(cls, source: Any, options: Options, limits: Limits) -> Self:
        """Load a path, bytes or a DataFrame. Refuse one that is past the size limit."""
        limit = limits.max_submission_bytes
        if isinstance(source, str | os.PathLike):
            path = Path(source)
            options = options.model_copy(update={"file_name": path.name})
            return cls(_content(path, limit), options, path.resolve())
        if is_frame(source):
            source = frame_as_file(source, options.decimal)
            options = options.model_copy(update={"encoding": None})
        return cls(_content(source, limit), options)

    @property
    def sha256(self) -> str:
        """Return the hash of the bytes, in hexadecimal."""
        return hashlib.sha256(self.content).hexdigest()


def _content(source: Any, limit: int) -> bytes:
    """Return the bytes of a path or a buffer. Refuse more than `limit` of them."""
    if isinstance(source, Path):
        with source.open("rb") as stream:
            content = stream.read(limit + 1)
    elif isinstance(source, bytes | bytearray | memoryview):
        content = bytes(source)
    else:
        raise TypeError(
            "check takes a path, bytes or a pandas DataFrame, "
            f"not {type(source).__name__}"
        )
    if len(content) > limit:
        raise TooLarge(
            f"The file is past the limit of {limit:,} bytes "
            "(TAILWATCH_MAX_SUBMISSION_BYTES)."
        )
    return content
