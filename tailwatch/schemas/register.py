"""Exceptions as cases, with the notes that banks and supervisors put on them."""

import datetime as dt
from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import Field

from backtests.tails import capped_ratio
from tailwatch.days.clock import today
from tailwatch.days.deadlines import is_overdue
from tailwatch.days.table import is_above_var
from tailwatch.schemas.base import BankId, Body, Day, PortfolioId, Prose, View
from tailwatch.schemas.discretion import SCOPE, RulingScope
from tailwatch.schemas.events import Actor
from tailwatch.schemas.observations import Observation, differences
from tailwatch.schemas.previews import Previewable

Status = Literal["open", "explained", "accepted", "returned"]
# What Article 37 of Regulation (EU) 2024/1085 has a bank look into.
Cause = Literal[
    "market_move", "model_gap", "risk_factor", "actual_pnl", "process_failure", "other"
]
CAUSES: dict[str, str] = {
    "market_move": "A move in the market",
    "model_gap": "A gap in the model",
    "risk_factor": "A risk factor that the model lacks",
    "actual_pnl": "Intraday trading, in actual P&L alone",
    "process_failure": "A failed process or bad data",
    "other": "Something else",
}
MOST_AT_ONCE = 100


class Explanation(Body):
    """A bank's account of why an exception happened."""

    text: Prose = Field(
        examples=["Gap in the index after the central bank's announcement"]
    )
    cause: Cause | None = None
    plan: Prose | None = Field(None, description="What the bank will do about it")


class Acceptance(Body):
    """A supervisor's acceptance of an explanation."""

    reason: Prose | None = None


class Question(Body):
    """A supervisor's question, with which an explanation is returned."""

    question: Prose = Field(examples=["Which desks held the position?"])
    due: Day | None = Field(
        None, description="For the answer; by default in five business days"
    )


class CaseVersion(Body):
    """The version of a case that the sender saw."""

    version: int | None = Field(
        None,
        ge=0,
        strict=True,
        description="The case's version as you read it. If the case has changed "
        "since, the answer is 409",
    )


class CaseId(CaseVersion):
    """Names one case."""

    bank: BankId
    portfolio: PortfolioId
    date: Day


class Several(Body):
    """Names several cases. All of them are changed, or none."""

    exceptions: list[CaseId] = Field(min_length=1, max_length=MOST_AT_ONCE)


class AcceptOne(Acceptance, CaseVersion):
    """A request to accept the explanation of one case."""


class ReturnOne(Question, CaseVersion):
    """A request to return the explanation of one case."""


class ExplainSeveral(Explanation, Several):
    """A request to give several cases one explanation."""


class AcceptSeveral(Acceptance, Several):
    """A request to accept the explanations of several cases."""


class ReturnSeveral(Question, Several):
    """A request to return the explanations of several cases."""


class Ruling(Previewable):
    """A supervisor's reason for a ruling, or for undoing one."""

    reason: Prose = Field(examples=["Caused by a non-modellable risk factor"])


class Disregard(Ruling):
    """A request to leave one day's exception out of the counts."""

    scope: RulingScope = Field(
        RulingScope.MULTIPLIER_AND_DESK_LIMITS, description=SCOPE
    )


class NoteText(View):
    """What every note on a case has: its text, its author and its time."""

    text: str
    actor: Actor
    at: dt.datetime
    lapsed: bool = Field(
        False, description="It is about figures that have changed since"
    )


class NoteView(NoteText):
    """A bank's explanation of a case, or a supervisor's ruling on it."""

    kind: Literal["explained", "disregarded", "reinstated"]
    cause: Cause | None = None
    plan: str | None = None
    scope: RulingScope | None = Field(None, description="Only for a disregard")


class Review(NoteText):
    """A supervisor's answer to an explanation."""

    kind: Literal["accepted", "returned"]
    due: dt.date | None = None


class Removal(View):
    """The correction that took a loss above VaR out of the count."""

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
        """Return each field that changed, with its value before and after."""
        return differences(self.before, self.after)


class ExceptionEntry(View):
    """One exception of a portfolio, with its notes and where its case stands."""

    date: dt.date
    level: float
    pnl: list[str] = Field(
        description="Which P&L it is an exception on: `hypothetical`, `actual` or both"
    )
    loss: float | None = Field(description="The largest loss among those P&Ls")
    var: float | None
    excess: float | None
    pit: float | None
    missing: bool = Field(description="A missing P&L or VaR makes it an exception")
    explanation: str | None
    explanation_due: dt.date | None = Field(
        description="Where the rulebook or a supervisor sets a deadline"
    )
    overdue: bool
    disregarded: bool = Field(
        description="A ruling takes it out of the count. See `still_counts_for_desk`"
    )
    notes: list[NoteView]
    ruling: str | None = Field(
        None, description="A ruling over a range of dates that covers it"
    )
    counted: bool = Field(
        True, description="False if it is listed only because it was removed"
    )
    removed: Removal | None = Field(
        None, description="A restatement or withdrawal took its loss out"
    )
    status: Status = "open"
    cause: Cause | None = None
    plan: str | None = None
    reviews: list[Review] = Field([])
    version: int = Field(0, description="Rises with each note and review")
    explanation_owed: bool = Field(
        True, description="The bank has yet to explain it, or to answer a question"
    )
    still_counts_for_desk: bool = Field(
        False,
        description="It is disregarded for the multiplier only, so it counts towards "
        "the desk's limits and must be explained",
    )
    notified_at: dt.datetime | None = Field(
        None,
        description="When figures that show its loss above the 99% VaR first came. "
        "Null for a missing day",
    )
    notice_due: dt.date | None = Field(
        None, description="The last day for those figures, where the rulebook sets one"
    )
    notice_late: bool = Field(False, description="They came after `notice_due`")

    @property
    def is_loss(self) -> bool:
        """Return whether it is a loss above VaR, and not only a missing day."""
        if self.loss is None or self.var is None:
            return False
        return self.counted and is_above_var(-self.loss, self.var)

    @property
    def multiple(self) -> float | None:
        """Return the loss divided by VaR, if the loss is above a positive VaR."""
        if self.loss is None or self.var is None:
            return None
        if self.loss > self.var > 0:
            return capped_ratio(self.loss, self.var)
        return None

    @property
    def deadline(self) -> dt.date | None:
        """Return the date by which the bank must answer, if it is the bank's turn."""
        if self.explanation_owed:
            return self.explanation_due
        return None

    def is_overdue_on(self, day: dt.date) -> bool:
        """Return whether the bank's deadline has passed on that day."""
        return self.deadline is not None and is_overdue(self.deadline, day)

    @property
    def thread(self) -> list[NoteView | Review]:
        """Return the notes and the reviews together, oldest first."""
        return sorted([*self.notes, *self.reviews], key=lambda note: note.at)


class Case(ExceptionEntry):
    """An exception, with the bank and the portfolio that it belongs to."""

    bank: str
    portfolio: str
    explanations_left_out: int = Field(
        0,
        description="The older explanations that `notes` lacks. The portfolio's own "
        "list of exceptions has them all",
    )

    @classmethod
    def stored(cls, entry: Mapping[str, Any], bank: str, portfolio: str) -> Self:
        """Return a stored entry as a case, with `overdue` as it is today."""
        case = cls(**entry, bank=bank, portfolio=portfolio)
        case.overdue = case.is_overdue_on(today())
        return case


class Cases(View):
    """The cases that a request changed."""

    items: list[Case]


class Acknowledgement(Body):
    """A supervisor's acknowledgement of exceptions that a correction removed."""

    reason: Prose = Field(examples=["The booking error is documented"])
    dates: list[Day] | None = Field(
        None, min_length=1, max_length=10_000, description="By default, all that wait"
    )


class Acknowledged(View):
    """The days whose removed exceptions were acknowledged."""

    dates: list[dt.date]


class SubmissionAcknowledgement(Body):
    """A supervisor's acknowledgement of all that one submission corrected."""

    reason: Prose = Field(examples=["The booking error is documented"])


class AcknowledgedSubmission(View):
    """How much the acknowledgement of a submission covered."""

    corrections: int = Field(description="Work items that it took off the worklist")
    removed_exceptions: int
