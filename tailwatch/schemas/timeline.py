"""One row of the timeline."""

import datetime as dt
from collections.abc import Iterable

from pydantic import ConfigDict, Field

from backtests.result import Light
from tailwatch.days.fields import DAILY_FIELDS, split_field
from tailwatch.schemas.base import View


class TimelineRow(View):
    """One portfolio on one day.

    Any other level of VaR or ES that the portfolio sends is a field too, such as
    `var_95`.
    """

    model_config = ConfigDict(extra="allow")

    bank: str
    portfolio: str
    date: dt.date
    pnl: float | None = Field(None, description=DAILY_FIELDS["pnl"].description)
    actual_pnl: float | None = Field(
        None, description=DAILY_FIELDS["actual_pnl"].description
    )
    var_99: float | None = Field(None, description="A loss, as a positive amount")
    var_97_5: float | None = Field(None, alias="var_97.5")
    es_97_5: float | None = Field(None, alias="es_97.5")
    exceptions: int | None = Field(
        description="The count at 99% in the 250 business days up to this one"
    )
    light: Light = Field(
        description="By that count alone, as a verdict's `count_light`"
    )
    multiplier: float | None = Field(
        description="What that count gives. The one in force is a closed quarter's"
    )
    rulebook: str
    watch_alarm: bool = Field(description="From the whole history up to this day")
    watch_score: float = Field(description="The alarm is raised at 1")
    outlook: float | None = Field(
        description="The exceptions at 99% to expect in the next 20 days"
    )


USUAL_COLUMNS = [
    field.alias or name for name, field in TimelineRow.model_fields.items()
]


def other_levels(names: Iterable[str]) -> list[str]:
    """Return, in order, the fields of VaR and ES that are not usual columns."""
    others = set(names).difference(USUAL_COLUMNS)
    return sorted(name for name in others if split_field(name))
