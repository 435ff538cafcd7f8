"""An old import path, kept only for programs that were written against a release.

Nothing is defined here. New code imports from `tailwatch.schemas.submissions`.
"""

from tailwatch.schemas.submissions import (
    HowRead,
    PortfolioChanges,
    Receipt,
    ScheduledRun,
)

__all__ = ["HowRead", "PortfolioChanges", "Receipt", "ScheduledRun"]
