"""Every table, for migrations and backups."""

import app.banks.models
import app.events.models
import app.keys.models
import app.observations.models
import app.policy.models
import app.portfolios.models
import app.register.models
import app.runs.models
import app.submissions.models
import app.verdicts.models  # noqa: F401
from app.storage.base import Base

METADATA = Base.metadata
