"""A released import path. These are defined in `tailwatch.schemas.submissions`."""

from tailwatch.schemas.submissions import (
    HowRead,
    PortfolioChanges,
    Receipt,
    ScheduledRun,
)

__all__ = ["HowRead", "PortfolioChanges", "Receipt", "ScheduledRun"]
