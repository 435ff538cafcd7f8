"""Portfolios and their settings."""

from collections.abc import Iterable, Mapping
from datetime import date, datetime
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from tailwatch.days.calendars import check_calendar
from tailwatch.days.portfolio import PortfolioState
from tailwatch.days.units import UNITS_PATTERN
from tailwatch.rulebooks import DEFAULT_RULEBOOK
from tailwatch.schemas.base import (
    Body,
    Day,
    Etag,
    FieldName,
    Line,
    PortfolioId,
    Prose,
    View,
)
from tailwatch.schemas.discretion import (
    DatedRulebook,
    Discretion,
    KeptInModel,
    RulebookName,
)
from tailwatch.schemas.previews import Previewable

Calendar = Annotated[str, Field(max_length=80), AfterValidator(check_calendar)]


class Span(Body):
    """The days on which a series is owed."""

    model_config = ConfigDict(serialize_by_alias=True)

    first: Day | None = Field(
        None, alias="from", description="By default, from its first value"
    )
    last: Day | None = Field(None, alias="to")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        """Check that the range does not end before it starts."""
        if self.first and self.last and self.first > self.last:
            raise ValueError("`to` must not be before `from`")
        return self


def series_of(lines: Iterable[str]) -> dict[str, Any]:
    """Return the `series` setting that these lines of text describe.

    A line is like "actual_pnl=2024-01-02..2024-06-28", where either date may be left
    out, or like "actual_pnl=none".
    """
    series: dict[str, Any] = {}
    for line in lines:
        without_spaces = "".join(line.split())
        if not without_spaces:
            continue
        name, _, span = without_spaces.partition("=")
        if span == "none":
            series[name] = None
        else:
            first, _, last = span.partition("..")
            series[name] = {"from": first or None, "to": last or None}
    return series


class _DatedSettings(BaseModel):
    """The settings that are stored as JSON."""

    series: dict[str, Span | None] | None = None
    rulebooks: list[DatedRulebook] = []
    discretions: list[Discretion] = []
    kept_in_model: list[KeptInModel] = []


def state_of(stored: Mapping[str, Any]) -> PortfolioState:
    """Return a portfolio's state, given the values of its fields as they are stored."""
    dated = _DatedSettings.model_validate(stored)
    as_models = {
        "series": dated.series or {},
        "rulebooks": dated.rulebooks,
        "discretions": dated.discretions,
        "kept_in_model": dated.kept_in_model,
    }
    values: dict[str, Any] = {**stored, **as_models}
    return PortfolioState(**values)


def _by_date(rulebooks: list[DatedRulebook]) -> list[DatedRulebook]:
    """Return the changes of rulebook oldest first, and refuse two on one day."""
    first_days = {rulebook.first for rulebook in rulebooks}
    if len(first_days) < len(rulebooks):
        raise ValueError("two rulebooks start on one day")
    return sorted(rulebooks, key=lambda rulebook: rulebook.first)


class Defaults(Body):
    """The settings that a supervisor can give all of a bank's new portfolios."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"rulebook": "crr", "calendar": "ECB"}]}
    )

    level: Literal["desk", "bank"] = "desk"
    currency: str = Field(
        "USD",
        pattern="^[A-Z]{3}$",
        description="ISO 4217 code; amounts are not converted",
    )
    rulebook: RulebookName = DEFAULT_RULEBOOK
    rulebooks: Annotated[list[DatedRulebook], AfterValidator(_by_date)] = Field(
        [],
        max_length=50,
        description="Dated changes of rulebook. A period takes the one in force on "
        "its last day. The list replaces the stored one",
    )
    discretions: list[Discretion] = Field(
        [], max_length=100, description="The list replaces the stored one"
    )
    starts_eligible: bool = Field(
        True, strict=True, description="A desk's state before its first quarter"
    )
    calendar: Calendar | None = Field(
        None, description="Without one, the trading days are the days sent"
    )
    pit_orientation: Literal["loss", "pnl"] = Field(
        "loss",
        description=(
            "`loss`: near 1 on a bad day. `pnl`: near 0 on a bad day, like the US "
            "p-value"
        ),
    )
    pit_scale: Literal["unit", "percent"] = Field(
        "unit", description="PITs as sent run to 1, or to 100"
    )
    risk_sign: Literal["positive", "negative"] = Field(
        "positive", description="The sign of VaR, ES and capital figures as sent"
    )
    pnl_sign: Literal["profit", "loss"] = Field(
        "profit",
        description=(
            "What a positive P&L is. A column that is named as a loss needs no setting"
        ),
    )
    due_within: int | None = Field(
        None,
        ge=0,
        le=250,
        strict=True,
        description="The business days in which a day's figures must come. "
        "After that, a day that was not sent counts as missing",
    )
    explain_from: Day | None = Field(
        None,
        description="Earlier exceptions owe no explanation. "
        "By default, 31 days before the end of the portfolio's first file",
    )
    explain_within: int | None = Field(
        None,
        ge=1,
        le=250,
        strict=True,
        description="The business days in which an exception must be explained. "
        "By default, one month under crr and crr366, and no deadline elsewhere",
    )


class PortfolioSettings(Defaults):
    """A portfolio's settings.

    A field that is left out keeps its value, or takes its default in a new portfolio.
    """

    model_config = ConfigDict(
        json_schema_extra={"examples": [{}, {"currency": "EUR", "calendar": "ECB"}]}
    )

    name: Line | None = Field(None, description="The name that pages show")
    business_line: Line | None = None
    challenger_of: PortfolioId | None = Field(
        None,
        description="The bank's portfolio of whose P&L this is another model. A "
        "challenger has no multiplier, cases or place in any total. Once a portfolio "
        "is registered, only a supervisor can change this",
    )
    opened: Day | None = Field(None, description="No earlier day is owed or counted")
    closed: Day | None = Field(
        None, description="Its last day. No later one is owed or counted"
    )
    series: dict[FieldName, Span | None] | None = Field(
        None,
        max_length=100,
        description="When each series is owed, or null for one that is not. "
        "This replaces all the stored entries",
    )
    kept_in_model: list[KeptInModel] = Field(
        [],
        max_length=100,
        description="When a desk keeps its model even if it fails its tests. "
        "The list replaces the stored one",
    )
    units: str | None = Field(
        None,
        pattern=UNITS_PATTERN,
        description="Set by the first header that states any. Later ones must agree",
    )
    ignored_columns: list[Line] = Field(
        [], max_length=1024, description="Unread columns that raise no finding"
    )

    def as_stored(self, *, only_given: bool = False) -> dict[str, Any]:
        """Return the settings in the types of a portfolio's row: dates, and JSON.

        With `only_given`, the settings that the sender left out are left out.
        """
        values = self.model_dump(
            mode="json", include=set(PortfolioSettings.model_fields)
        )
        values |= self.model_dump(include={"opened", "closed", "explain_from"})
        values["series"] = values["series"] or {}
        if not only_given:
            return values
        given = self.model_fields_set
        return {name: value for name, value in values.items() if name in given}


class PortfolioChange(PortfolioSettings, Previewable):
    """A request to register a portfolio, or to change the settings that are given."""

    reason: Prose | None = None


class PortfolioView(View):
    """A portfolio with its settings and the dates of its first and last day."""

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
    name: str | None = None
    business_line: str | None = None
    opened: date | None = None
    closed: date | None = None
    series: dict[str, Span | None] = Field({})
    due_within: int | None = None
    explain_from: date | None = None
    explain_within: int | None = None
    rulebooks: list[DatedRulebook] = Field([])
    discretions: list[Discretion] = Field([])
    kept_in_model: list[KeptInModel] = Field([])
    starts_eligible: bool = True
    challenger_of: str | None = None
    created_at: datetime
    revision: int = Field(
        description="How many submissions and withdrawals have changed its days"
    )
    first_date: date | None
    last_date: date | None
    etag: Etag = None
