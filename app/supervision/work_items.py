"""Each kind of work, and how it reads as an item of the worklist."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from typing import Any

from app.derived.case_work import CaseWork
from app.supervision.colleagues import Colleagues
from app.supervision.lines import ListRow
from tailwatch.days.periods import LATEST
from tailwatch.schemas.documents import Document
from tailwatch.schemas.supervision import VerdictState, WorkItem
from tailwatch.verdicts.corrections import CORRECTED, improvements
from tailwatch.verdicts.measures import SCALES, Measure
from tailwatch.wording.display import counted

MOST_DATES_NAMED = 12
# A summary of explanations mentions a loss of at least this many times VaR.
LARGE_MULTIPLE = 2


def stamp(moment: datetime) -> str:
    """Return the part of an item's id that changes when the item does."""
    since_1970 = moment - datetime(1970, 1, 1, tzinfo=UTC)
    return str(since_1970 // timedelta(microseconds=1))


@dataclass
class PortfolioWork(ABC):
    """Something that needs doing for one portfolio.

    Only the work on the page that is shown is put into words.
    """

    portfolio: ListRow

    @property
    @abstractmethod
    def kind(self) -> str:
        """Return the kind of work, as the worklist names it."""

    @property
    def owner(self) -> int | str:
        """Return the key under which the worklist keeps items together."""
        return int(self.portfolio.number)

    @property
    def ranks_as(self) -> str:
        """Return the kind whose urgency this work has."""
        return self.kind

    @property
    def weight(self) -> int:
        """Return how much this work adds to the count of its kind."""
        return 1

    @abstractmethod
    def as_item(self) -> WorkItem:
        """Return the work as an item of the worklist, put into words."""

    def _item(self, version: str, period: str | None = None, **fields: Any) -> WorkItem:
        """Return a work item with these fields, and its id, kind and portfolio.

        `version` ends the id. It keeps a dismissal from covering what came after the
        item was read.
        """
        bank = self.portfolio.bank
        name = self.portfolio.id
        fields["id"] = f"{self.kind}/{bank}/{name}/{period or ''}/{version}"
        fields |= {"kind": self.kind, "bank": bank, "portfolio": name, "period": period}
        return WorkItem.model_validate(fields)


def _for_period(period: str) -> str:
    """Return the words that name a period in a sentence. `latest` needs none."""
    if period == LATEST.name:
        return ""
    return f" for {period}"


@dataclass
class Worsened(PortfolioWork):
    """A verdict whose light, eligibility, watch or doubts changed for the worse."""

    measure: Measure
    period: str
    at: datetime
    was: str | None
    now: str

    @property
    def kind(self) -> str:
        return self.measure

    @property
    def ranks_as(self) -> str:
        """Return the kind whose urgency this work has.

        What has turned red or ineligible ranks first, and amber with the early
        warnings.
        """
        if self.measure not in SCALES:
            return self.measure
        if self.now in ("red", "ineligible"):
            return Measure.ELIGIBILITY
        return Measure.WATCH

    def as_item(self) -> WorkItem:
        return self._item(
            stamp(self.at),
            self.period,
            summary=self._summary(),
            date=self.at.date(),
            dismissable=True,
        )

    def _summary(self) -> str:
        """Return a sentence that says what got worse."""
        when = _for_period(self.period)
        if self.measure == Measure.WATCH:
            return "The watch has raised its alarm."
        if self.measure == Measure.DOUBT:
            return f"The data{when} are in doubt."
        what = self.measure.replace("_", " ")
        if self.measure == Measure.ELIGIBILITY:
            what = "desk"
        if self.was:
            return f"The {what}{when} went from {self.was} to {self.now}."
        return f"The {what}{when} is {self.now}."


@dataclass
class Corrected(PortfolioWork):
    """A verdict that a correction made better, and that awaits a supervisor."""

    period: str
    at: datetime
    submission: str | None
    before: Document
    after: Document

    @property
    def kind(self) -> str:
        return CORRECTED

    def as_item(self) -> WorkItem:
        before = VerdictState.model_validate(self.before)
        after = VerdictState.model_validate(self.after)
        return self._item(
            stamp(self.at),
            self.period,
            summary=self._summary(before, after),
            date=self.at.date(),
            dismissable=True,
            submission=self.submission,
            before=before,
            after=after,
        )

    def _summary(self, before: VerdictState, after: VerdictState) -> str:
        """Return a sentence that lists what the correction made better."""
        when = _for_period(self.period)
        improved = improvements(before, after)
        if not improved:  # it dates from before both states were recorded
            return f"A correction may have made the verdict{when} better."
        first, *others = improved
        parts = [f"the {first.what}{when} went from {first.before} to {first.after}"]
        for other in others:
            parts.append(f"the {other.what} from {other.before} to {other.after}")
        if others:
            parts[-1] = f"and {parts[-1]}"
        return f"After a correction, {', '.join(parts)}."


@dataclass
class Cases(PortfolioWork):
    """All of one portfolio's cases that are the same kind of work."""

    work: CaseWork
    days: int
    losses: int
    newest: date
    worst_multiple: float | None
    first_deadline: date | None

    @property
    def kind(self) -> str:
        return self.work

    @property
    def weight(self) -> int:
        return self.days

    def as_item(self) -> WorkItem:
        return self._item(
            f"{self.portfolio.revision}-{self.newest}",
            summary=self._summary(),
            count=self.days,
            date=self.newest,
            dismissable=self.work is CaseWork.NEW,
        )

    def _summary(self) -> str:
        """Return the words that say how many cases there are, and what they need."""
        explanations = counted(self.days, "explanation")
        size = ""
        if (self.worst_multiple or 0) >= LARGE_MULTIPLE:
            size = f" The worst loss is {self.worst_multiple:.1f} times VaR."
        match self.work:
            case CaseWork.REMOVED:
                return f"A correction removed {counted(self.days, 'exception')}."
            case CaseWork.REVIEW:
                return f"{explanations} to review.{size}"
            case CaseWork.OVERDUE:
                return f"{explanations} overdue since {self.first_deadline}.{size}"
            case CaseWork.RETURNED:
                return (
                    f"{explanations} returned with a question. "
                    f"The answer is due by {self.first_deadline}."
                )
            case CaseWork.NEW:
                return self._summary_of_new()

    def _summary_of_new(self) -> str:
        """Return the words for new exceptions: their number, size and deadline."""
        parts = []
        if self.losses:
            parts.append(f"{counted(self.losses, 'loss', 'losses')} above VaR")
        if self.days > self.losses:
            parts.append(counted(self.days - self.losses, "missing day"))
        words = " and ".join(parts)
        if self.worst_multiple and self.losses > 1:
            words += f", up to {self.worst_multiple:.1f} times VaR"
        elif self.worst_multiple:
            words += f", {self.worst_multiple:.1f} times VaR"
        if self.first_deadline:
            return f"{words}. An explanation is due by {self.first_deadline}."
        return f"{words}."


@dataclass
class MissingDays(PortfolioWork):
    """The days of `latest` that a bank has yet to send."""

    dates: list[date]

    @property
    def kind(self) -> str:
        return "late"

    @property
    def weight(self) -> int:
        return len(self.dates)

    def as_item(self) -> WorkItem:
        named = ", ".join(map(str, self.dates[:MOST_DATES_NAMED]))
        if len(self.dates) > MOST_DATES_NAMED:
            more = len(self.dates) - MOST_DATES_NAMED
            named += f" and {more} more, up to {self.dates[-1]}"
        lacking = counted(len(self.dates), "day lacks", "days lack")
        return self._item(
            "missing",
            summary=f"{lacking} a P&L or a VaR. Send {named}.",
            count=len(self.dates),
            dates=self.dates,
        )


@dataclass
class FailedRun(PortfolioWork):
    """A run that failed while a period's verdict waited for it."""

    period: str
    at: datetime

    @property
    def kind(self) -> str:
        return "failed_run"

    def as_item(self) -> WorkItem:
        summary = f"The run for {self.period} failed, so its verdict is not current."
        return self._item(
            stamp(self.at), self.period, summary=summary, date=self.at.date()
        )


@dataclass
class LateBank:
    """A bank whose portfolios are behind. The item has no portfolio."""

    bank: str
    overdue_days: list[int]  # for each late portfolio; 0 for one that has sent nothing

    portfolio = None
    kind = "late"
    ranks_as = "late"
    weight = 1

    @property
    def owner(self) -> str:
        return self.bank

    def as_item(self) -> WorkItem:
        """Return the item that counts the bank's late and silent portfolios."""
        behind = [days for days in self.overdue_days if days]
        silent = len(self.overdue_days) - len(behind)
        sentences = []
        if behind:
            most = counted(max(behind), "business day")
            if len(behind) > 1:
                most = f"up to {most}"
            who = counted(len(behind), "portfolio is", "portfolios are")
            sentences.append(f"{who} {most} late.")
        if silent:
            who = counted(silent, "portfolio has", "portfolios have")
            sentences.append(f"{who} sent nothing.")
        return WorkItem(
            id=f"late/{self.bank}",
            kind="late",
            bank=self.bank,
            portfolio=None,
            count=len(self.overdue_days),
            summary=" ".join(sentences),
        )


Work = PortfolioWork | LateBank | Colleagues
