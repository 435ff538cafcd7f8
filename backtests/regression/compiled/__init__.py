"""The inner loops of the regression tests, compiled by numba.

They take C-ordered, writable float64 arrays, scaled so that amounts are of about 1.
They pass small matrices as plain tuples and reuse scratch arrays, so that a fit, which
a test repeats for every draw, allocates next to nothing.

Callers import them inside the function that calls them. numba takes 60 MB, which a
process that never fits can spare.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def _hash_of_sources() -> str:
    """Return a short hash of all the Python files in this folder."""
    paths = sorted(Path(__file__).parent.glob("*.py"))
    sources = b"".join(path.read_bytes() for path in paths)
    return hashlib.sha256(sources).hexdigest()[:10]


_SOURCES_HASH = _hash_of_sources()
_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    # Sums may be reordered, which lets them use vector instructions. NaN and infinity
    # keep their meaning.
    "fastmath": {"reassoc", "contract", "nsz"},
}


def compiled(function: Function) -> Function:
    """Have numba compile the function on its first call, and cache it if possible.

    numba's cache does not notice an edit to a called function in another file. So each
    entry is named after the hash of the whole folder, and any edit renews them all.
    """
    function.__qualname__ += f"_{_SOURCES_HASH}"
    try:
        return cast(Function, numba.njit(function, cache=True, **_OPTIONS))
    except RuntimeError:
        return _compiled_without_writing(function)


def _compiled_without_writing(function: Function) -> Function:
    """Have numba load the function from a read-only cache, or else compile it."""
    dispatcher = numba.njit(function, **_OPTIONS)
    # There may be no such cache, or another version of numba may lack its classes.
    with suppress(RuntimeError, ImportError, AttributeError):
        from backtests.regression.compiled.read_only_cache import ReadOnlyCache

        dispatcher._cache = ReadOnlyCache(function)
    return cast(Function, dispatcher)
