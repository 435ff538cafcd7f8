"""An old import path, kept only for programs that were written against a release.

Nothing is defined here. New code imports from `tailwatch.schemas.keys`.
"""

from tailwatch.schemas.keys import Identity, IssuedKey, KeyView

__all__ = ["Identity", "IssuedKey", "KeyView"]
