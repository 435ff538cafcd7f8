"""Every table. They refer to each other, so they stand together, below the features."""

from app.storage.base import Base
from app.storage.tables import (  # noqa: F401
    attempts,
    banks,
    decisions,
    derived,
    events,
    keys,
    model_changes,
    notes,
    observations,
    policy,
    portfolios,
    proposals,
    replies,
    runs,
    submissions,
    users,
    verdicts,
    webhooks,
)

METADATA = Base.metadata
