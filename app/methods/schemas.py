"""An old import path, kept only for programs that were written against a release.

Nothing is defined here. New code imports from `tailwatch.schemas.methods`.
"""

from tailwatch.schemas.methods import ChosenTest, ResultView

__all__ = ["ChosenTest", "ResultView"]
