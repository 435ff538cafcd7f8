"""The rows of the bulk tables that no list has."""

from enum import StrEnum
from typing import Any

from pydantic import Field

from backtests.result import Direction, Inference, Light, Status
from tailwatch.schemas.base import View
from tailwatch.schemas.methods import Evidence
from tailwatch.schemas.observations import Observation

# The column of observations.csv for the levels that have no column of their own. It
# holds a JSON object, such as {"var_98.75": 3.1}.
OTHER_LEVELS = "other_levels"


class ObservationRow(Observation):
    """One day, with the bank and the portfolio that it belongs to."""

    bank: str
    portfolio: str


class VerdictStatus(StrEnum):
    """Whether a period's results are those of its present data and terms."""

    CURRENT = "current"
    STALE = "stale"  # the results are those of an earlier run
    PENDING = "pending"  # the first run has not ended, so there are no results
    FAILED = "failed"  # the run failed, and there are no earlier results


class ResultRow(View):
    """One test of a period's verdict, or only the status of a period without results.

    The fields from `method` to `evidence` are those of `ResultView`.
    """

    bank: str
    portfolio: str
    period: str
    verdict_status: VerdictStatus
    run: str = Field(description="The run that gave the results, or else is to")
    error: str | None = Field(None, description="Why the period's newest run failed")
    method: str | None = None
    params: dict[str, Any] = Field({})
    status: Status | None = None
    reason: str | None = None
    n: int | None = None
    statistic: float | None = None
    p_value: float | None = None
    inference: Inference | None = None
    p_value_asymptotic: float | None = None
    direction: Direction | None = None
    light: Light | None = None
    details: dict[str, Any] = Field({})
    evidence: Evidence | None = None
    question: str | None = None
    answer: str | None = None
