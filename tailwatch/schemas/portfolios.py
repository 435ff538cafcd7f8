"""Portfolios and their settings."""

from datetime import date, datetime
from typing import Annotated, Literal

from pydantic import AfterValidator, ConfigDict, Field

from tailwatch.days.calendars import check_calendar
from tailwatch.days.units import UNITS_PATTERN
from tailwatch.schemas.base import Body, Line, View

RulebookName = Literal["frtb", "crr", "basel2", "us"]

Calendar = Annotated[str, Field(max_length=40), AfterValidator(check_calendar)]


class PortfolioSettings(Body):
    """A field left out keeps its value, or takes its default in a new portfolio."""

    model_config = ConfigDict(json_schema_extra={"examples": [{}, {"currency": "EUR", "calendar": "ECB"}]})

    level: Literal["desk", "bank"] = "desk"
    currency: str = Field("USD", pattern="^[A-Z]{3}$", description="ISO 4217 code; amounts are not converted")
    rulebook: RulebookName = "frtb"
    calendar: Calendar | None = Field(None, description="Without one, the trading days are the days sent")
    pit_orientation: Literal["loss", "pnl"] = Field(
        "loss", description="`loss`: near 1 on a bad day. `pnl`: near 0 on a bad day, like the US p-value"
    )
    pit_scale: Literal["unit", "percent"] = Field("unit", description="PITs as sent run to 1, or to 100")
    risk_sign: Literal["positive", "negative"] = Field(
        "positive", description="The sign of VaR and ES as sent"
    )
    pnl_sign: Literal["profit", "loss"] = Field(
        "profit", description="What a positive P&L is. A column that is named as a loss needs no setting"
    )
    units: str | None = Field(
        None,
        pattern=UNITS_PATTERN,
        description="Set by the first header that states any. Later ones must agree",
    )
    ignored_columns: list[Line] = Field(
        [], max_length=1024, description="Unread columns that raise no finding"
    )


class PortfolioView(View):
    bank: str
    id: str
    level: str
    currency: str
    rulebook: str
    calendar: str | None
    pit_orientation: str
    pit_scale: str
    risk_sign: str
    pnl_sign: str = "profit"
    units: str | None = None
    ignored_columns: list[str] = Field([])
    created_at: datetime
    revision: int = Field(description="How many submissions have changed its days")
    first_date: date | None
    last_date: date | None
