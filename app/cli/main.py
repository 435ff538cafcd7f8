"""The entry point: prepares the interpreter, then loads the commands."""

import ctypes
import gc
import os
import platform

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def _return_large_buffers() -> None:
    """Left to itself, glibc learns to keep freed buffers of up to 32 MB, in a heap for each thread."""
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 2**20)  # above the arrays of a batch of draws
        mallopt(_M_TRIM_THRESHOLD, 2**24)


def main() -> None:
    # Work is spread over processes, so BLAS threads would only fight over cores. numpy reads these once.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    _return_large_buffers()
    gc.set_threshold(
        50_000
    )  # imports and large files make millions of objects, and few cycles
    from app.cli.commands import dispatch

    dispatch()
