"""An old import path, kept only for programs that were written against a release.

Nothing is defined here. New code imports from `tailwatch.problems`.
"""

from tailwatch.problems import Fault, ProblemDocument

__all__ = ["Fault", "ProblemDocument"]
