"""The adjusted ES, day by day. It takes one quick fit and no draws, so it needs no run."""

import datetime as dt

from pydantic import Field

import backtests
from app.web.fields import View
from backtests.engine import plain
from tailwatch.days.columns import Days
from tailwatch.problems import Invalid, shown


class AdjustedDay(View):
    date: dt.date
    es: float | None = Field(description="The bank's own, at the lowest of the levels")
    approximation: float | None = Field(description="The average of the bank's VaRs")
    adjusted_es: float | None = Field(description="The average of the VaRs corrected by regression")


class AdjustedShortfall(View):
    reason: str | None = Field(None, description="Why there are no days")
    levels: list[float] = Field([])
    ratio: float | None = Field(None, description="To the bank's ES; below 1 even for a correct model")
    ratio_to_approximation: float | None = Field(None, description="1 for a correct model")
    days: list[AdjustedDay] = Field([])


def adjusted_shortfall(days: Days, levels: list[float] | None = None) -> AdjustedShortfall:
    series = days.series()
    try:
        result = backtests.run(series, "adjusted_es", levels=levels)
    except backtests.ParameterError as error:
        raise Invalid(shown(error, 500)) from None
    if result.status != "ok":
        return AdjustedShortfall(reason=result.reason)
    found = result.details
    own = plain(series.es_at(found["levels"][0])) or [None] * len(days)
    rows = zip(days.dates.tolist(), own, found["approximation"], found["adjusted_es"], strict=True)
    return AdjustedShortfall(
        levels=found["levels"],
        ratio=found["ratio"],
        ratio_to_approximation=result.statistic,
        days=[AdjustedDay(**dict(zip(AdjustedDay.model_fields, row, strict=True))) for row in rows],
    )
