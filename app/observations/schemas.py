import datetime as dt
from typing import Any, Self

from pydantic import Field

from app.web.fields import View
from tailwatch.days.fields import Values, split_field


class Observation(View):
    """One day, in the service's own orientation whatever the portfolio's conventions."""

    date: dt.date = Field(description="The day of the P&L; the forecasts were made the day before")
    pnl: float | None = Field(None, description="Hypothetical P&L, profit positive")
    actual_pnl: float | None = None
    theoretical_pnl: float | None = None
    var: dict[str, float] = Field({}, description="Losses as positive amounts, by confidence level")
    es: dict[str, float] = Field({}, description="As `var`")
    pit: float | None = Field(None, description="Forecast probability of a loss no larger than the one seen")
    volatility: float | None = Field(None, description="Forecast standard deviation")

    @classmethod
    def of(cls, day: dt.date, values: Values) -> Self:
        fields: dict[str, Any] = {"date": day, "var": {}, "es": {}}
        for name, value in sorted(values.items()):
            if split := split_field(name):
                fields[split[0]][str(split[1])] = value
            else:
                fields[name] = value
        return cls(**fields)


class RevisionView(View):
    revision: int
    submission: str
    at: dt.datetime
    added: int = Field(description="New days")
    extended: int = Field(description="Stored days that gained a field")
    restated: int = Field(description="Stored days in which a value changed")
    reason: str | None = None
