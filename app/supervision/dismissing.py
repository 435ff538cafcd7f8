"""A supervisor takes items off the worklist. The audit trail records it."""

import re
from collections import defaultdict
from dataclasses import dataclass
from datetime import date

from sqlalchemy import insert, select, tuple_
from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.derived.case_work import CaseWork, cases_of_work
from app.jobs.changes import follow
from app.records.across_banks import lock_across_banks
from app.records.corrections import acknowledge_corrections, open_corrections
from app.records.days import load_days
from app.records.events import record_event
from app.service import Service
from app.storage.tables.derived import CaseRow, WorkItemRow
from app.storage.tables.notes import SeenChange, SeenException
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.proposals import Lowering
from app.supervision.work_items import stamp
from tailwatch.days.clock import now
from tailwatch.problems import Invalid, shown
from tailwatch.schemas.events import EventKind
from tailwatch.schemas.supervision import Dismissal, Topic
from tailwatch.verdicts.corrections import CORRECTED
from tailwatch.verdicts.measures import Measure
from tailwatch.verdicts.notes import counted_figures

_KINDS = "|".join([*Measure, CORRECTED, CaseWork.NEW, Topic.LOWERED])
# A part of an id holds no slash, and nothing that a database would refuse as text.
_PART = r"([^/\x00\ud800-\udfff]*)"
ITEM_ID = re.compile(rf"({_KINDS})/{_PART}/{_PART}/{_PART}/([0-9][0-9-]{{0,19}})")


@dataclass(frozen=True)
class ItemId:
    """The id of a work item that can be dismissed, in its parts.

    `version` says how the item stood when it was read, so that a dismissal does not
    cover what came later.
    """

    text: str
    kind: str
    bank: str
    portfolio: str
    period: str
    version: str

    @classmethod
    def parse(cls, text: str) -> "ItemId":
        """Split an id into its parts, or raise `Invalid` if it cannot be dismissed."""
        match = ITEM_ID.fullmatch(text)
        if match is None:
            raise Invalid(
                f"{shown(text)!r} is not the id of an item that can be dismissed."
            )
        return cls(text, *match.groups())


def dismiss(service: Service, caller: Caller, wanted: Dismissal) -> list[str]:
    """Mark the items as seen, and return the ids of those that were still as read.

    Marking a correction as seen acknowledges it.
    """
    caller.require(Action.SUPERVISE)
    by_portfolio = defaultdict(list)
    for text in dict.fromkeys(wanted.items):
        item = ItemId.parse(text)
        by_portfolio[item.bank, item.portfolio].append(item)
    done = set()
    with service.db.write() as session:
        named = tuple_(Portfolio.bank, Portfolio.id).in_(list(by_portfolio))
        query = select(Portfolio).where(named, caller.visible(Portfolio.bank))
        for portfolio in lock_across_banks(session, query):
            marker = Marker(session, caller, portfolio, wanted.reason)
            for item in by_portfolio[portfolio.bank, portfolio.id]:
                if marker.mark(item):
                    done.add(item.text)
            follow(service, session, portfolio)
    return [text for text in dict.fromkeys(wanted.items) if text in done]


@dataclass(frozen=True)
class Marker:
    """Writes one supervisor's marks on one locked portfolio."""

    session: Session
    caller: Caller
    portfolio: Portfolio
    reason: str | None

    def mark(self, item: ItemId) -> bool:
        """Mark an item as seen, and return whether there was anything to mark."""
        if item.kind == CaseWork.NEW:
            is_marked = self._mark_exceptions(item)
        elif item.kind == Topic.LOWERED:
            is_marked = self._mark_lowering(item)
        else:
            is_marked = self._mark_verdict(item)
        if is_marked:
            record_event(
                self.session,
                EventKind.WORKLIST_DISMISSED,
                by=self.caller,
                bank=item.bank,
                portfolio=item.portfolio,
                item=item.kind,
                period=item.period or None,
                reason=self.reason,
            )
        return is_marked

    def _mark_lowering(self, item: ItemId) -> bool:
        """Mark a lowered multiplier, unless it was the caller who lowered it."""
        unseen = select(Lowering).filter_by(
            portfolio=self.portfolio.number, seen_at=None
        )
        for row in self.session.scalars(unseen):
            if str(row.number) == item.version and not self.caller.is_behind(row.actor):
                row.seen_at = now()
                return True
        return False

    def _mark_verdict(self, item: ItemId) -> bool:
        """Mark a verdict that got worse or was corrected, if the item is still as read.

        Return whether there was anything to mark.
        """
        query = select(WorkItemRow).filter_by(
            portfolio=self.portfolio.number, kind=item.kind, period=item.period
        )
        rows = self.session.scalars(query).all()
        as_read = [row for row in rows if stamp(row.at) == item.version]
        for row in as_read:
            if row.kind == CORRECTED:
                self._acknowledge(row)
            else:
                self._add(SeenChange, change=row.fact)
        return bool(as_read)

    def _acknowledge(self, row: WorkItemRow) -> None:
        """Acknowledge the open corrections behind a work item."""
        corrections = [
            correction
            for correction in open_corrections(self.session, self.portfolio)
            if correction.submission == row.submission
            and correction.period == row.period
        ]
        acknowledge_corrections(
            self.session, self.caller, self.portfolio, corrections, self.reason
        )

    def _mark_exceptions(self, item: ItemId) -> bool:
        """Mark the new exceptions that had today's figures when the item was read.

        Return whether there was anything to mark.
        """
        number = self.portfolio.number
        revision_text, _, newest_text = item.version.partition("-")
        try:
            newest = date.fromisoformat(newest_text)
        except ValueError:
            return False
        revision = min(int(revision_text), self.portfolio.revision)
        as_read = load_days(self.session, number, revision, last=newest)
        current = load_days(self.session, number, self.portfolio.revision, last=newest)
        query = select(CaseRow.date).where(
            CaseRow.portfolio == number,
            CaseRow.date <= newest,
            cases_of_work(CaseWork.NEW, self.caller),
        )
        is_marked = False
        for day in self.session.scalars(query).all():
            figures = counted_figures(current.get(day))
            if figures == counted_figures(as_read.get(day)):
                self._add(SeenException, portfolio=number, date=day, figures=figures)
                is_marked = True
        return is_marked

    def _add(self, table: type[SeenChange | SeenException], **columns: object) -> None:
        """Insert a mark of "seen", with who made it and why."""
        row = {"actor": self.caller.actor(), "reason": self.reason, **columns}
        self.session.connection().execute(insert(table), row)
