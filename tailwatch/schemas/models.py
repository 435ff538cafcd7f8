"""A portfolio's changes of model, and its comparison with its challengers."""

import datetime as dt

from pydantic import ConfigDict, Field

from tailwatch.schemas.base import Body, Day, Line, Prose, View
from tailwatch.schemas.events import Actor


class NewModelChange(Body):
    """A request to mark a change of model. It changes no count and no verdict."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {"date": "2024-07-01", "name": "Model 2", "reason": "It reacts faster"}
            ]
        }
    )

    date: Day = Field(description="The first day that the new model forecast")
    name: Line = Field(description="The new model's name, which the charts show")
    reason: Prose


class ModelChangeWithdrawal(Body):
    """A request to take back a change of model that was marked by mistake."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"reason": "The date was wrong"}]}
    )

    reason: Prose


class Withdrawn(View):
    """Who took a change of model back, when and why."""

    reason: str
    actor: Actor
    at: dt.datetime


class ModelChange(View):
    """A change of model, with who marked it and when."""

    id: str
    date: dt.date
    name: str
    reason: str
    actor: Actor
    at: dt.datetime
    withdrawn: Withdrawn | None = None
    period: str | None = Field(
        None,
        description="The range from `date` to the portfolio's last day, for the "
        "verdict since then. Null if it is withdrawn, or if no day has come since",
    )


class Scores(View):
    """How two models scored on the days that both have. A lower score is better."""

    level: float
    scores_es: bool = Field(description="ES was scored together with VaR")
    days: int
    challenged: float = Field(description="The mean score of the challenged portfolio")
    challenger: float = Field(description="The mean score of the challenger")
    p_value: float | None


class Challenge(View):
    """One challenger, set against the portfolio that it challenges."""

    challenger: str
    summary: str = Field(description="The outcome in words, or why there is none")
    better: str | None = Field(
        None, description="The portfolio that is clearly better, if either is"
    )
    differing_days: int = Field(
        0, description="Days on which the two P&Ls differ. With any, nothing is scored"
    )
    scores: Scores | None = None


class Comparison(View):
    """A portfolio and its challengers, on the days of one of its periods."""

    bank: str
    challenged: str
    period: str
    challengers: list[Challenge]
