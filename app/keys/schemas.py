"""A released import path. These are defined in `tailwatch.schemas.keys`."""

from tailwatch.schemas.keys import Identity, IssuedKey, KeyView

__all__ = ["Identity", "IssuedKey", "KeyView"]
