"""The inner loops, compiled by numba. They take C-ordered, writable float64 arrays in units of about 1.

Callers import them where they are called. numba takes 60 MB, which a process that never fits can spare.
"""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# numba's cache misses an edit to a function in another file. Naming each entry after all the sources cannot.
_SOURCES = hashlib.sha256(
    b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py"))))
).hexdigest()[:10]
# Sums may be reordered, which lets them use vector instructions. NaN and infinity keep their meaning.
_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
}


def compiled(function: Function) -> Function:
    function.__qualname__ += f"_{_SOURCES}"
    try:
        return cast(Function, numba.njit(function, cache=True, **_OPTIONS))
    except RuntimeError:  # no folder is writable, so each process compiles for itself
        return cast(Function, numba.njit(function, **_OPTIONS))
