"""An old import path, kept only for programs that were written against a release.

Nothing is defined here. New code imports from `tailwatch.client`.
"""

from tailwatch.client import Client, Refused, RunFailed, Unreachable

__all__ = ["Client", "Refused", "RunFailed", "Unreachable"]
