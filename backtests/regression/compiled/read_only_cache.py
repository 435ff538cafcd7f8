"""Loads compiled code from a cache that cannot be written, as in a hardened container.

numba passes over any folder that it cannot write to, even one that holds the code. It
has no setting for this, so these classes extend its own.
"""

from pathlib import Path
from typing import Any

from numba.core import caching


class _Warmed:
    """Makes a locator accept a folder that holds a cache, without writing to it."""

    get_cache_path: Any

    def ensure_cache_path(self) -> None:
        """Raise `OSError` unless the folder holds one of numba's index files."""
        folder = Path(self.get_cache_path())
        if not any(folder.glob("*.nbi")):
            raise FileNotFoundError(f"{folder} holds no compiled code.")


class _Named(_Warmed, caching.UserProvidedCacheLocator):  # type: ignore[misc]
    """Finds the cache in NUMBA_CACHE_DIR."""


class _BesideThePackage(_Warmed, caching.InTreeCacheLocator):  # type: ignore[misc]
    """Finds the cache in the package's `__pycache__`."""


class _OfTheUser(_Warmed, caching.UserWideCacheLocator):  # type: ignore[misc]
    """Finds the cache in the user's cache folder."""


class _Search(caching.CompileResultCacheImpl):  # type: ignore[misc]
    """Searches the folders in numba's usual order."""

    _locator_classes = (_Named, _BesideThePackage, _OfTheUser)


class ReadOnlyCache(caching.FunctionCache):  # type: ignore[misc]
    """A function's cache. Making one raises `RuntimeError` if no folder holds any."""

    _impl_class = _Search

    def save_overload(self, sig: object, data: object) -> None:
        """Save nothing. Code that the cache lacks is compiled by each process."""
