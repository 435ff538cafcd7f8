"""A released import path. These are defined in `tailwatch.schemas.runs`."""

from tailwatch.schemas.runs import Inputs

__all__ = ["Inputs"]
