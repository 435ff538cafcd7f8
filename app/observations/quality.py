"""A released import path. These are defined in `tailwatch.schemas.findings`."""

from tailwatch.schemas.findings import Finding

__all__ = ["Finding"]
