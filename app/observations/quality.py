"""An old import path, kept only for programs that were written against a release.

Nothing is defined here. New code imports from `tailwatch.schemas.findings`.
"""

from tailwatch.schemas.findings import Finding

__all__ = ["Finding"]
