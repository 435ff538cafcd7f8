"""The entry point: prepares the interpreter, then loads the commands."""

import ctypes
import gc
import os
import platform

# The numbers of mallopt's parameters, from glibc's malloc.h.
_M_TRIM_THRESHOLD = -1
_M_MMAP_THRESHOLD = -3


def _return_large_buffers() -> None:
    """Make glibc give large buffers back to the system when they are freed.

    Left to itself, it learns to keep freed buffers of up to 32 MB, in a heap for each
    thread.
    """
    library, _ = platform.libc_ver()
    if library == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 2**20)  # above the arrays of a batch of draws
        mallopt(_M_TRIM_THRESHOLD, 2**24)


def main() -> None:
    """Run the `tailwatch` command."""
    # Work is spread over processes, so BLAS threads would only fight over cores.
    # numpy reads these variables once, when it is imported.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    _return_large_buffers()
    # Imports and large files make millions of objects, and few cycles.
    gc.set_threshold(50_000)
    from app.cli.commands import dispatch

    dispatch()
