from datetime import datetime
from typing import Literal

from pydantic import ConfigDict, Field

from app.methods.schemas import ChosenTest, ResultView
from app.verdicts.periods import FORMS
from app.verdicts.schemas import Verdict
from app.verdicts.windows import Inputs
from app.web.fields import Body, View

RunStatus = Literal["queued", "running", "done", "failed"]


class NewRun(Body):
    """Only the standard suite makes a verdict: a run with chosen `tests` or a chosen `seed` makes none."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {"period": "2024"},
                {"period": "latest", "tests": [{"method": "kupiec", "params": {"level": 0.975}}]},
            ]
        }
    )

    period: str = Field("latest", description=FORMS)
    tests: list[ChosenTest] | None = Field(None, min_length=1)
    seed: int | None = Field(None, ge=0, le=2**53, strict=True)


class RunSummary(View):
    id: str
    kind: Literal["verdict", "tests", "group"]
    bank: str | None
    portfolio: str | None
    period: str
    status: RunStatus
    progress: float = Field(description="From 0 to 1")
    attempts: int
    error: str | None = Field(description="Why the run, or its last attempt, failed")
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None


class RunView(RunSummary):
    inputs: Inputs
    tests: list[ChosenTest] | None = Field(description="Null for the policy's suite")
    seed: int
    policy_version: int
    engine_version: str | None
    verdict: Verdict | None
    results: list[ResultView] = Field(description="Empty until the run is done")
