"""Every table. They refer to each other, so they stand together, below the features."""

from app.storage.base import Base
from app.storage.tables import (  # noqa: F401
    banks,
    derived,
    discretion,
    events,
    keys,
    observations,
    policy,
    portfolios,
    register,
    runs,
    submissions,
    verdicts,
)

METADATA = Base.metadata
