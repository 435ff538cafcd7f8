"""A released import path. These are defined in `tailwatch.problems`."""

from tailwatch.problems import Fault, ProblemDocument

__all__ = ["Fault", "ProblemDocument"]
