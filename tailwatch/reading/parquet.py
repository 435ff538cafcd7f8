"""Converts a Parquet file to CSV, which is then read like any other.

A small Parquet file can claim any amount of memory, whatever its footer says. So a
process of its own converts it, with bounds on its memory, its output and its time.
That process runs this file, and imports no more of ours.
"""

import io
import os
import subprocess
import sys
from contextlib import suppress
from enum import IntEnum

SECONDS = 60
MEMORY_BYTES = 400 * 2**20
BATCH_ROWS = 2048


class ExitCode(IntEnum):
    """How the converting process ends, unless it crashes."""

    CONVERTED = 0
    TOO_LARGE = 10
    DAMAGED = 11
    NESTED = 12  # a column holds lists or records
    NO_LIBRARY = 13


def convert(content: bytes, limit: int) -> tuple[int, bytes]:
    """Convert a file in another process, and return its exit code and the CSV."""
    variables = os.environ | {
        "ARROW_DEFAULT_MEMORY_POOL": "system",
        "OPENBLAS_NUM_THREADS": "1",
        "OMP_NUM_THREADS": "1",
    }
    # -P keeps this folder off the path, where our `numbers` would hide Python's.
    command = [sys.executable, "-P", __file__, str(limit)]
    try:
        process = subprocess.run(
            command, input=content, env=variables, capture_output=True, timeout=SECONDS
        )
    except subprocess.TimeoutExpired:
        return ExitCode.TOO_LARGE, b""
    return process.returncode, process.stdout


def _main(limit: int) -> ExitCode:
    """Write the Parquet file on standard input as CSV of at most `limit` bytes."""
    try:
        import pyarrow
        from pyarrow import csv, parquet
    except ImportError:
        return ExitCode.NO_LIBRARY
    _bound_memory(MEMORY_BYTES + 4 * limit)
    try:
        source = pyarrow.BufferReader(sys.stdin.buffer.read())
        file = parquet.ParquetFile(source, pre_buffer=False)
        if any(pyarrow.types.is_nested(field.type) for field in file.schema_arrow):
            return ExitCode.NESTED
        # Each cell takes at least a byte.
        if file.metadata.num_rows * file.metadata.num_columns > limit:
            return ExitCode.TOO_LARGE
        output = io.BytesIO()
        with csv.CSVWriter(output, file.schema_arrow) as writer:
            for batch in file.iter_batches(BATCH_ROWS, use_threads=False):
                writer.write(batch)
                if output.tell() > limit:
                    return ExitCode.TOO_LARGE
            sys.stdout.buffer.write(output.getvalue())
    except MemoryError:
        return ExitCode.TOO_LARGE
    except (pyarrow.ArrowException, OSError, ValueError):
        return ExitCode.DAMAGED
    return ExitCode.CONVERTED


def _bound_memory(most_bytes: int) -> None:
    """Limit the memory of this process, on the systems that can."""
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (most_bytes, most_bytes))


if __name__ == "__main__":
    sys.exit(_main(int(sys.argv[1])))
