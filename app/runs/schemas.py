"""A released import path. These are defined in `tailwatch.schemas.runs`."""

from tailwatch.schemas.runs import GroupInputs, RunSummary, RunView

__all__ = ["GroupInputs", "RunSummary", "RunView"]
