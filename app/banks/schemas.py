"""An old import path, kept only for programs that were written against a release.

Nothing is defined here. New code imports from `tailwatch.schemas.banks`.
"""

from tailwatch.schemas.banks import BankView

__all__ = ["BankView"]
