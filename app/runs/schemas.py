from datetime import date, datetime
from typing import Literal, Self

from pydantic import ConfigDict, Field, model_validator

from app.methods.schemas import ChosenTest, ResultView
from app.verdicts.schemas import Verdict
from app.verdicts.windows import Inputs
from app.web.fields import BankId, Body, PortfolioId, View
from tailwatch.days.periods import FORMS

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


class Member(Body):
    bank: BankId
    portfolio: PortfolioId


class NewGroupRun(Body):
    """Name the `portfolios`, or a `bank` for all its desks that have days in the period."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"bank": "acme", "period": "latest"}]})

    bank: BankId | None = None
    portfolios: list[Member] | None = Field(None, min_length=2)
    period: str = Field("latest", description=FORMS)
    tests: list[ChosenTest] = Field(
        [ChosenTest(method="es_multivariate"), ChosenTest(method="es_holm")], min_length=1
    )

    @model_validator(mode="after")
    def _one_way_to_choose(self) -> Self:
        if (self.bank is None) == (self.portfolios is None):
            raise ValueError("give either `bank` or `portfolios`")
        return self


class GroupInputs(View):
    first: date = Field(alias="from")
    last: date = Field(alias="to")
    days: int
    members: list[Inputs]
    left_out: list[str] = Field(description="Portfolios of the bank that have no day in the window")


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
    inputs: Inputs | GroupInputs
    tests: list[ChosenTest] | None = Field(description="Null for the policy's suite")
    seed: int
    policy_version: int
    engine_version: str | None
    verdict: Verdict | None
    results: list[ResultView] = Field(description="Empty until the run is done")
