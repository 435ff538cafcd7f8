"""A supervisor's decisions that have dates.

These are changes of rulebook, discretions, rulings over a range of dates, and a
calendar's closing days.
"""

import datetime as dt
from enum import StrEnum
from typing import TYPE_CHECKING, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from tailwatch.rulebooks import RULEBOOKS
from tailwatch.schemas.base import BankId, Body, Day, Etag, PortfolioId, Prose, View
from tailwatch.schemas.events import Actor
from tailwatch.schemas.previews import PortfolioEffect, Previewable, Previewed

# A type checker cannot read the names from the table, but pydantic and OpenAPI can.
if TYPE_CHECKING:
    RulebookName = str
else:
    RulebookName = Literal[*RULEBOOKS]
RuledPnl = Literal["both", "hypothetical", "actual"]


class RulingScope(StrEnum):
    """The counts that a ruling takes its exceptions out of."""

    MULTIPLIER = "multiplier"
    MULTIPLIER_AND_DESK_LIMITS = "multiplier_and_desk_limits"

    @property
    def words(self) -> str:
        """Return the scope as it reads in a sentence."""
        if self is RulingScope.MULTIPLIER:
            return "for the multiplier only"
        return "for the multiplier and the desk limits"


SCOPE = (
    "With `multiplier`, the exceptions leave the count that sets the multiplier, and "
    "still count towards a desk's limits. With `multiplier_and_desk_limits`, they "
    "leave every count"
)


class Dated(Body):
    """A setting that starts on a date."""

    model_config = ConfigDict(serialize_by_alias=True)

    first: Day = Field(alias="from")


class Ranged(Dated):
    """A setting that starts on a date, and may end on another."""

    last: Day | None = Field(None, alias="to")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        """Check that the range does not end before it starts."""
        if self.last and self.first > self.last:
            raise ValueError("`to` must not be before `from`")
        return self

    def applies_on(self, day: dt.date) -> bool:
        """Return whether the day lies within these dates."""
        return self.first <= day and (self.last is None or day <= self.last)

    @property
    def dates_in_words(self) -> str:
        """Return words such as "from 2024-01-01 to 2024-06-30"."""
        if self.last:
            return f"from {self.first} to {self.last}"
        return f"from {self.first}"


class DatedRulebook(Dated):
    """A rulebook that is in force from a date on."""

    rulebook: RulebookName


class Discretion(Ranged):
    """A choice that the rules leave to a supervisor, such as an add-on.

    It applies to each period whose last day lies within its dates.
    """

    kind: Literal["hypothetical_only", "base", "add_on", "attribution_monitored"]
    value: float | None = Field(
        None, gt=0, le=10, description="The base, or the add-on"
    )
    reason: Prose

    @model_validator(mode="after")
    def _value_fits(self) -> Self:
        """Check that there is a value exactly where the kind needs one."""
        needs_value = self.kind in ("base", "add_on")
        has_value = self.value is not None
        if needs_value != has_value:
            raise ValueError(
                "`base` and `add_on` need a `value`, and the other kinds take none"
            )
        return self

    @property
    def summary(self) -> str:
        """Return the discretion, its dates and its reason in one sentence."""
        words = {
            "hypothetical_only": "Only hypothetical P&L sets the multiplier",
            "base": f"The base is at least {self.value}",
            "add_on": f"A qualitative add-on of {self.value}",
            "attribution_monitored": "Attribution is only monitored",
        }
        return f"{words[self.kind]}, {self.dates_in_words}: {self.reason}"


# This is not a `kind` of `Discretion`, because released clients refuse a new kind.
class KeptInModel(Ranged):
    """The discretion that lets a desk keep its model although it fails its tests.

    It applies to each period whose last day lies within its dates.
    """

    reason: Prose

    @property
    def summary(self) -> str:
        """Return the discretion, its dates and its reason in one sentence."""
        subject = "The desk keeps its model even if it fails"
        return f"{subject}, {self.dates_in_words}: {self.reason}"


class Member(Body):
    """One portfolio of one bank."""

    bank: BankId
    portfolio: PortfolioId


class NewRuling(Ranged, Previewable):
    """A request to leave the exceptions in a range of dates out of the counts.

    With neither `banks` nor `portfolios`, it holds for every bank.
    """

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {"from": "2020-03-06", "to": "2020-03-27", "reason": "A market shock"}
            ]
        }
    )

    last: Day = Field(alias="to")
    pnl: RuledPnl = "both"
    scope: RulingScope = Field(RulingScope.MULTIPLIER, description=SCOPE)
    banks: list[BankId] | None = Field(None, min_length=1, max_length=1000)
    portfolios: list[Member] | None = Field(None, min_length=1, max_length=10_000)
    reason: Prose


class AppliedRuling(View):
    """A ruling over a range of dates, as a verdict cites it."""

    id: str
    first: dt.date = Field(alias="from")
    last: dt.date = Field(alias="to")
    pnl: RuledPnl
    # A run that was stored without a scope keeps its effect, and its hash, by this
    # default.
    scope: RulingScope = Field(
        RulingScope.MULTIPLIER_AND_DESK_LIMITS, description=SCOPE
    )
    reason: str

    @property
    def summary(self) -> str:
        """Return the ruling, its dates and its reason in one sentence."""
        subject = "Exceptions"
        if self.pnl != "both":
            subject += f" on {self.pnl} P&L"
        dates = f"from {self.first} to {self.last}"
        return f"{subject} {dates} are ruled out {self.scope.words}: {self.reason}"


class RulingView(AppliedRuling):
    """A ruling over a range of dates, with whom it covers and who made it."""

    banks: list[str] | None = Field(description="A key of one bank sees only its own")
    portfolios: list[Member] | None
    actor: Actor
    at: dt.datetime
    undone_at: dt.datetime | None
    undone_because: str | None


class Outcome(View):
    """A period's regulatory light, count and multiplier."""

    light: str
    exceptions: int | None
    multiplier: float | None


class Effect(PortfolioEffect):
    """What a ruling would change for one portfolio, and the exceptions it covers."""

    dates: list[dt.date] = Field(
        description="Its exceptions at either level that the ruling covers"
    )
    period: str = Field(description="The quarter in which the range ends")
    before: Outcome
    after: Outcome
    latest: tuple[Outcome, Outcome] | None = Field(
        None, description="Before and after, if `latest` holds the range"
    )


class RulingReceipt(RulingView, Previewed):
    """The answer to a new ruling, or to its dry run."""

    covered: int = Field(description="How many portfolios it holds for today")
    effects: list[Effect] | None = Field(
        description="Only in a dry run. Portfolios at bank level come first"
    )


class ClosingDay(Previewable):
    """A request to close or to open one day of a calendar."""

    closed: bool | None = Field(
        strict=True, description="Null goes back to what the calendar itself says"
    )
    reason: Prose = Field(examples=["A national day of mourning"])


class CalendarView(View):
    """A calendar's closing days in one year."""

    name: str
    first: dt.date = Field(
        alias="from", description="Before it, the calendar knows no holiday"
    )
    last: dt.date = Field(alias="to")
    year: int
    closed: list[dt.date] = Field(
        description="The weekdays of that year on which it is closed"
    )
    changes: dict[dt.date, bool] = Field(
        description="The days that a supervisor has closed, or opened"
    )
    etag: Etag = None
