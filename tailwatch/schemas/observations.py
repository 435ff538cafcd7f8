"""A portfolio's days, its revisions and its adjusted ES."""

import datetime as dt
from typing import Any, Self

from pydantic import Field

from tailwatch.days.fields import MEASURES, SCALARS, Values, risk_field, split_field
from tailwatch.schemas.base import View


class Observation(View):
    """One day, in the service's own orientation whatever the portfolio's conventions."""

    date: dt.date = Field(
        description="The day of the P&L; the forecasts were made the day before"
    )
    pnl: float | None = Field(None, description="Hypothetical P&L, profit positive")
    actual_pnl: float | None = None
    theoretical_pnl: float | None = None
    var: dict[str, float] = Field(
        {}, description="Losses as positive amounts, by confidence level"
    )
    es: dict[str, float] = Field({}, description="As `var`")
    pit: float | None = Field(
        None, description="Forecast probability of a loss no larger than the one seen"
    )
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

    @property
    def flat(self) -> Values:
        risks = {
            risk_field(m, float(level)): v
            for m in MEASURES
            for level, v in getattr(self, m).items()
        }
        return {
            name: value
            for name in SCALARS
            if (value := getattr(self, name)) is not None
        } | risks


class RevisionView(View):
    revision: int
    submission: str = Field(description="The id of its receipt, also for a withdrawal")
    at: dt.datetime
    added: int = Field(description="New days")
    extended: int = Field(description="Stored days that gained a field")
    restated: int = Field(description="Stored days in which a value changed")
    withdrawn: int = Field(0, description="Days that were withdrawn, or lost a value")
    reason: str | None = None


class ChangedDay(View):
    date: dt.date
    before: Observation | None = Field(description="Null for a new day")
    after: Observation | None = Field(description="Null for a day that was withdrawn")

    @property
    def differences(self) -> list[tuple[str, float | None, float | None]]:
        return differences(self.before, self.after)


def differences(
    before: Observation | None, after: Observation | None
) -> list[tuple[str, float | None, float | None]]:
    """Each field that differs, with its old and its new value."""
    old, new = (day.flat if day else {} for day in (before, after))
    return [
        (name, old.get(name), new.get(name))
        for name in old | new
        if old.get(name) != new.get(name)
    ]


class AdjustedDay(View):
    date: dt.date
    es: float | None = Field(description="The bank's own, at the lowest of the levels")
    approximation: float | None = Field(description="The average of the bank's VaRs")
    adjusted_es: float | None = Field(
        description="The average of the VaRs corrected by regression"
    )


class AdjustedShortfall(View):
    reason: str | None = Field(None, description="Why there are no days")
    levels: list[float] = Field([])
    ratio: float | None = Field(
        None, description="To the bank's ES; below 1 even for a correct model"
    )
    ratio_to_approximation: float | None = Field(
        None, description="1 for a correct model"
    )
    days: list[AdjustedDay] = Field([])
