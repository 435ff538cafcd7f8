"""Exceptions, with their explanations and rulings."""

import datetime as dt
from typing import Literal

from pydantic import Field

from tailwatch.schemas.base import Body, Day, Prose, View
from tailwatch.schemas.events import Actor
from tailwatch.schemas.observations import Observation, differences


class Explanation(Body):
    text: Prose = Field(examples=["Gap in the index after the central bank's announcement"])


class Ruling(Body):
    reason: Prose = Field(examples=["Caused by a non-modellable risk factor"])


class NoteView(View):
    kind: Literal["explained", "disregarded", "reinstated"]
    text: str
    actor: Actor
    at: dt.datetime
    lapsed: bool = Field(False, description="An explanation of figures that have changed since")


class Removal(View):
    """How a loss above VaR came to be none."""

    revision: int
    submission: str
    at: dt.datetime
    actor: Actor
    reason: str | None
    before: Observation
    after: Observation | None = Field(description="Null if the day was withdrawn")
    acknowledged: bool

    @property
    def differences(self) -> list[tuple[str, float | None, float | None]]:
        return differences(self.before, self.after)


class ExceptionEntry(View):
    date: dt.date
    level: float
    pnl: list[str] = Field(description="Which P&L it is an exception on: `hypothetical`, `actual` or both")
    loss: float | None = Field(description="The largest of those")
    var: float | None
    excess: float | None
    pit: float | None
    missing: bool = Field(description="A missing P&L or VaR makes it an exception")
    explanation: str | None
    explanation_due: dt.date | None = Field(description="Only where the rulebook sets a deadline")
    overdue: bool
    disregarded: bool
    notes: list[NoteView]
    ruling: str | None = Field(None, description="A ruling over a range of dates that covers it")
    counted: bool = Field(True, description="False if it is listed only because it was removed")
    removed: Removal | None = Field(None, description="A restatement or withdrawal took its loss out")


class Acknowledgement(Body):
    reason: Prose = Field(examples=["The booking error is documented"])
    dates: list[Day] | None = Field(
        None, min_length=1, max_length=10_000, description="By default, all that wait"
    )


class Acknowledged(View):
    dates: list[dt.date]
