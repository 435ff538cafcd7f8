from datetime import datetime

from pydantic import ConfigDict, Field

from app.observations.schemas import Observation
from app.web.fields import Body, PortfolioId, Prose, View


class SentObservation(Observation):
    """One day, in the portfolio's own conventions. Null, or leaving a field out, sends nothing for it."""

    model_config = ConfigDict(extra="forbid")

    portfolio: PortfolioId | None = None


class JsonSubmission(Body):
    """Documents the JSON body. `reading.json_rows` reads it, to name every fault by row."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "observations": [
                        {
                            "portfolio": "equities",
                            "date": "2024-12-31",
                            "pnl": -412000.0,
                            "var": {"0.975": 950000.0, "0.99": 1200000.0},
                            "es": {"0.975": 1260000.0},
                            "pit": 0.83,
                        }
                    ]
                }
            ]
        }
    )

    observations: list[SentObservation] = Field(min_length=1)


class Options(Body):
    portfolio: PortfolioId | None = Field(None, description="The portfolio of rows that name none")
    reason: Prose | None = Field(
        None, description="Why stored values are restated; without it they are refused"
    )


class ScheduledRun(View):
    id: str
    portfolio: str
    period: str


class PortfolioChanges(View):
    portfolio: str
    added: int = Field(description="New days")
    extended: int = Field(description="Stored days that gained a field")
    restated: int = Field(description="Stored days in which a value changed")
    unchanged: int


class Receipt(View):
    id: str
    bank: str
    received_at: datetime
    sha256: str
    bytes: int
    rows: int
    reason: str | None
    portfolios: list[PortfolioChanges]
    findings: list[str]
    runs: list[ScheduledRun]
