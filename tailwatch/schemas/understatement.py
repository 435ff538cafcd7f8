"""By how much a verdict's forecasts were too low."""

from datetime import date

from pydantic import Field

from tailwatch.schemas.base import View


class ScaleView(View):
    """The factor by which a forecast should have been multiplied. 1 is right."""

    level: float = Field(description="The forecast's confidence level")
    estimate: float
    low: float = Field(description="With `high`, a 90% interval")
    high: float | None = Field(description="Null if the days are too few to give one")


class UnderstatementView(View):
    """How wrong the forecasts were, over the whole window. It moves no light."""

    var_scale: ScaleView | None = Field(description="Null without 30 days of VaR")
    es_scale: ScaleView | None = Field(description="Null without 30 days of ES")
    scale_to_green: float | None = Field(
        None,
        description="The least factor on the 99% VaR that gives a green count. Null if "
        "the count has no light, or if no factor would do, as with many missing days",
    )
    since: date | None = Field(
        None,
        description="If the watch alarms on the last day, the day on which the trouble "
        "probably began. It may lie before the window",
    )
