from typing import Self

from pydantic import Field, model_validator

from app.methods.schemas import ChosenTest
from app.web.fields import Body
from backtests.result import AMBER_AT, RED_AT


class PolicyTerms(Body):
    window: int = Field(250, ge=30, le=10_000, strict=True, description="Trading days in a window")
    amber_at: float = Field(AMBER_AT, ge=0.0001, le=0.5, strict=True, description="For the statistical light")
    red_at: float = Field(RED_AT, ge=0.0001, le=0.5, strict=True)
    draws: int | None = Field(
        None, ge=999, strict=True, description="For every test; null for each one's default"
    )
    suite: list[ChosenTest] | None = Field(None, min_length=1, description="Null for the standard suite")

    @model_validator(mode="after")
    def _red_is_rarer(self) -> Self:
        if self.red_at > self.amber_at:
            raise ValueError("red_at must not exceed amber_at")
        return self


class Policy(PolicyTerms):
    version: int = 1
