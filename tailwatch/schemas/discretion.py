"""What a supervisor decides with dates: rulebooks, discretions, rulings over a range, and closing days."""

import datetime as dt
from typing import Literal, Self

from pydantic import ConfigDict, Field, model_validator

from tailwatch.schemas.base import BankId, Body, Day, PortfolioId, Prose, View
from tailwatch.schemas.events import Actor

RulebookName = Literal["frtb", "crr", "crr366", "basel2", "us"]
RuledPnl = Literal["both", "hypothetical", "actual"]


class Dated(Body):
    model_config = ConfigDict(serialize_by_alias=True)

    first: Day = Field(alias="from")


class Ranged(Dated):
    last: Day | None = Field(None, alias="to")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.last and self.first > self.last:
            raise ValueError("`to` must not be before `from`")
        return self


class DatedRulebook(Dated):
    rulebook: RulebookName


class Discretion(Ranged):
    """It applies to each period whose last day lies within its dates."""

    kind: Literal["hypothetical_only", "base", "add_on", "attribution_monitored"]
    value: float | None = Field(
        None, gt=0, le=10, description="The base, or the add-on"
    )
    reason: Prose

    @model_validator(mode="after")
    def _value_fits(self) -> Self:
        if (self.value is None) == (self.kind in ("base", "add_on")):
            raise ValueError(
                "`base` and `add_on` need a `value`, and the other kinds take none"
            )
        return self

    @property
    def summary(self) -> str:
        words = {
            "hypothetical_only": "Only hypothetical P&L sets the multiplier",
            "base": f"The base is at least {self.value}",
            "add_on": f"A qualitative add-on of {self.value}",
            "attribution_monitored": "Attribution is only monitored",
        }
        return f"{words[self.kind]}, from {self.first}{f' to {self.last}' if self.last else ''}: {self.reason}"


class Member(Body):
    bank: BankId
    portfolio: PortfolioId


class NewRuling(Ranged):
    """With neither `banks` nor `portfolios`, it holds for every bank."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {"from": "2020-03-06", "to": "2020-03-27", "reason": "A market shock"}
            ]
        }
    )

    last: Day = Field(alias="to")
    pnl: RuledPnl = "both"
    banks: list[BankId] | None = Field(None, min_length=1, max_length=1000)
    portfolios: list[Member] | None = Field(None, min_length=1, max_length=10_000)
    reason: Prose
    dry_run: bool = Field(
        False, strict=True, description="Only show what it would change"
    )


class AppliedRuling(View):
    id: str
    first: dt.date = Field(alias="from")
    last: dt.date = Field(alias="to")
    pnl: RuledPnl
    reason: str

    @property
    def summary(self) -> str:
        which = "" if self.pnl == "both" else f" on {self.pnl} P&L"
        return f"Exceptions{which} from {self.first} to {self.last} are ruled out: {self.reason}"


class RulingView(AppliedRuling):
    banks: list[str] | None = Field(description="A key of one bank sees only its own")
    portfolios: list[Member] | None
    actor: Actor
    at: dt.datetime
    undone_at: dt.datetime | None
    undone_because: str | None


class Outcome(View):
    light: str
    exceptions: int | None
    multiplier: float | None


class Effect(View):
    bank: str
    portfolio: str
    dates: list[dt.date] = Field(
        description="Its exceptions at either level that the ruling covers"
    )
    period: str = Field(description="The quarter in which the range ends")
    before: Outcome
    after: Outcome
    latest: tuple[Outcome, Outcome] | None = Field(
        None, description="Before and after, if `latest` holds the range"
    )


class RulingReceipt(RulingView):
    dry_run: bool
    covered: int = Field(description="How many portfolios it holds for today")
    effects: list[Effect] | None = Field(
        description="Only in a dry run, and for the first 2,000 portfolios"
    )


class ClosingDay(Body):
    closed: bool | None = Field(
        strict=True, description="Null goes back to what the calendar itself says"
    )
    reason: Prose = Field(examples=["A national day of mourning"])


class CalendarView(View):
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
