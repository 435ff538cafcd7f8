"""An old import path, kept only for programs that were written against a release.

Nothing is defined here. New code imports from `tailwatch.schemas.runs`.
"""

from tailwatch.schemas.runs import Inputs

__all__ = ["Inputs"]
