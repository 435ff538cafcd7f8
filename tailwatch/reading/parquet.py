"""Parquet, which is read as the CSV that it makes.

A small Parquet file can claim any amount of memory, whatever its footer says. So a process of its own
converts it, with bounds on its memory, its output and its time. That process runs this file, and imports no
more of ours.
"""

import io
import os
import subprocess
import sys
from contextlib import suppress

SECONDS, MEMORY_BYTES = 60, 400 * 2**20
TOO_LARGE, DAMAGED, NESTED, NO_LIBRARY = 10, 11, 12, 13  # how the process can end


def convert(content: bytes, limit: int) -> tuple[int, bytes]:
    """How the conversion ended, 0 if well, and the CSV."""
    variables = os.environ | {
        "ARROW_DEFAULT_MEMORY_POOL": "system",
        "OPENBLAS_NUM_THREADS": "1",
        "OMP_NUM_THREADS": "1",
    }
    command = [sys.executable, "-P", __file__, str(limit)]
    try:
        ended = subprocess.run(
            command, input=content, env=variables, capture_output=True, timeout=SECONDS
        )
    except subprocess.TimeoutExpired:
        return TOO_LARGE, b""
    return ended.returncode, ended.stdout


def _main(limit: int) -> int:
    try:
        import pyarrow
        from pyarrow import csv, parquet
    except ImportError:
        return NO_LIBRARY
    with suppress(ImportError, ValueError, OSError):  # not every system can bound it
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_BYTES + 4 * limit,) * 2)
    try:
        file = parquet.ParquetFile(
            pyarrow.BufferReader(sys.stdin.buffer.read()), pre_buffer=False
        )
        if any(pyarrow.types.is_nested(field.type) for field in file.schema_arrow):
            return NESTED
        if (
            file.metadata.num_rows * file.metadata.num_columns > limit
        ):  # each cell takes a byte at least
            return TOO_LARGE
        output = io.BytesIO()
        with csv.CSVWriter(output, file.schema_arrow) as writer:
            for batch in file.iter_batches(2048, use_threads=False):
                writer.write(batch)
                if output.tell() > limit:
                    return TOO_LARGE
            sys.stdout.buffer.write(output.getvalue())
    except MemoryError:
        return TOO_LARGE
    except (pyarrow.ArrowException, OSError, ValueError):
        return DAMAGED
    return 0


if __name__ == "__main__":
    sys.exit(_main(int(sys.argv[1])))
