"""Exceptions, with their explanations and rulings."""

import datetime as dt
from typing import Literal

from pydantic import Field

from tailwatch.schemas.base import Body, Prose, View
from tailwatch.schemas.events import Actor


class Explanation(Body):
    text: Prose = Field(examples=["Gap in the index after the central bank's announcement"])


class Ruling(Body):
    reason: Prose = Field(examples=["Caused by a non-modellable risk factor"])


class NoteView(View):
    kind: Literal["explained", "disregarded", "reinstated"]
    text: str
    actor: Actor
    at: dt.datetime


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
