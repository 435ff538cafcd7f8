"""The entry point: prepares the interpreter, then loads the commands."""

import gc
import os


def main() -> None:
    # Work is spread over processes, so BLAS threads would only fight over cores. numpy reads these once.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # Imports make a million objects that live for ever. Searching them for garbage only costs time.
    gc.disable()
    from app.cli.commands import dispatch

    gc.freeze()
    gc.enable()
    dispatch()
