"""The supervisor's choices of window, thresholds and suite."""

from datetime import datetime

from pydantic import ConfigDict, Field

from backtests.result import AMBER_AT, RED_AT
from tailwatch.schemas.base import Body, Etag, Prose
from tailwatch.schemas.methods import ChosenTest
from tailwatch.schemas.previews import Previewable


class PolicyTerms(Body):
    """The supervisor's choices for the statistical light, the suite and decisions."""

    window: int = Field(
        250, ge=30, le=1_000_000, strict=True, description="Trading days in a window"
    )
    # The light's table of 49,999 draws cannot resolve a threshold below 0.0005.
    amber_at: float = Field(
        AMBER_AT,
        ge=0.0005,
        le=0.5,
        strict=True,
        description="For the statistical light",
    )
    red_at: float = Field(RED_AT, ge=0.0005, le=0.5, strict=True)
    slow_stops_at_amber: bool = Field(
        False,
        strict=True,
        description="Whether a model whose only flaw is `slow` is spared a red light",
    )
    four_eyes: bool = Field(
        False,
        strict=True,
        description="Whether a second supervisor must approve each decision",
    )
    draws: int | None = Field(
        None, ge=999, strict=True, description="For the suite; null for each test's own"
    )
    suite: list[ChosenTest] | None = Field(
        None, min_length=1, description="Null for the standard suite"
    )

    @property
    def light_terms(self) -> tuple[float, float, bool]:
        """Return the terms that, with the days, decide the statistical light."""
        return self.amber_at, self.red_at, self.slow_stops_at_amber


class Policy(PolicyTerms):
    """One numbered version of the policy."""

    version: int = 1


class NewPolicy(PolicyTerms, Previewable):
    """A request to change the policy. Terms that are left out keep their values."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"amber_at": 0.01, "reason": "Fewer alerts"}]}
    )

    reason: Prose
    recompute_latest: bool = Field(
        True, strict=True, description="Run `latest` and every open period again"
    )


class PolicyView(Policy):
    """A version of the policy, with when and why it was set."""

    reason: str
    created_at: datetime
    etag: Etag = None
