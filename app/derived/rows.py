"""The one pure function that gives a portfolio's derived rows.

A change calls it to bring them up to date, and `tailwatch rebuild` calls it to make
them from nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.derived.sources import PastChange, Sources
from app.storage.tables.derived import CaseRow, DerivedRow, Summary, WorkItemRow
from app.storage.tables.verdicts import Correction
from tailwatch.days.dayset import DaySet
from tailwatch.days.fields import LEVELS
from tailwatch.days.periods import LATEST, parse_period
from tailwatch.schemas.register import ExceptionEntry
from tailwatch.verdicts.cases import CaseList, whole_history
from tailwatch.verdicts.corrections import CORRECTED
from tailwatch.verdicts.measures import Measure, is_worse
from tailwatch.verdicts.notes import counted_figures
from tailwatch.verdicts.record import PortfolioRecord

Row = dict[str, Any]  # all of a row's columns but `portfolio`


@dataclass(frozen=True)
class DerivedRows:
    """One portfolio's rows in each of the derived tables."""

    summaries: Sequence[Row]  # one, unless the tables are yet to be built
    cases: Sequence[Row]
    work_items: Sequence[Row]

    def by_table(self) -> dict[type[DerivedRow], Sequence[Row]]:
        """Return the rows under the table that each belongs in."""
        return {
            Summary: self.summaries,
            CaseRow: self.cases,
            WorkItemRow: self.work_items,
        }

    @property
    def corrected_periods(self) -> set[str]:
        """Return the periods whose verdicts a correction puts in doubt.

        Only a correction has a submission. One from before schema 0007 has none, and
        put no verdict in doubt then either.
        """
        return {row["period"] for row in self.work_items if row["submission"]}


def derive(sources: Sources) -> DerivedRows:
    """Return all of a portfolio's derived rows, computed from nothing but `sources`."""
    entries = CaseList(sources.record, with_old_missing_days=False).of_whole_history()
    return DerivedRows(
        summaries=[_summary(sources)],
        cases=[_case(sources, entry) for entry in entries],
        work_items=_work_items(sources),
    )


def _summary(sources: Sources) -> Row:
    """Return the row with a portfolio's reach, lateness and multiplier in force."""
    record = sources.record
    portfolio = record.portfolio
    in_force = record.multiplier_in_force(sources.multipliers)
    return {
        "first_date": portfolio.first_date,
        "last_date": portfolio.last_date,
        "sent_until": portfolio.sent_until,
        "is_late": portfolio.overdue_days(LATEST, record.today) > 0,
        "calendar": portfolio.business_calendar.name,
        "in_force": in_force and in_force.model_dump(),
        "reported_days": _reported_days(record).packed(),
        "missing_days": _missing_days(record) or None,
    }


def _reported_days(record: PortfolioRecord) -> DaySet:
    """Return the days on which the portfolio sent a counted P&L and a 99% VaR."""
    dates = [np.array([], dtype="datetime64[D]")]
    for window in whole_history(record):
        for statuses in window.table.counted(0.99).values():
            dates.append(window.days.dates[statuses.has_figures])
    return DaySet.of(np.concatenate(dates))


def _missing_days(record: PortfolioRecord) -> list[str]:
    """Return the ISO dates that `latest` lacks, and that the bank should send."""
    window = record.regulatory_window(LATEST)
    if window is None or record.portfolio.challenger_of:
        return []
    missing = np.zeros(len(window.days), dtype=bool)
    levels: Sequence[float] = [0.99]
    if window.tests_desk:
        levels = LEVELS
    for level in levels:
        for statuses in window.table.counted(level).values():
            ruled_out = statuses.ruled_out
            if window.tests_desk:
                ruled_out = statuses.ruled_out_for_desk
            missing |= statuses.is_missing & ~ruled_out
    return [day.isoformat() for day in window.table.dates(missing)]


def _case(sources: Sources, entry: ExceptionEntry) -> Row:
    """Return a case's row: the case itself, and the columns that lists filter by."""
    figures = counted_figures(sources.record.values.get(entry.date))
    is_removed = entry.removed is not None
    awaits_review = entry.status == "explained"
    return {
        "date": entry.date,
        # Whether it is overdue depends on the day on which it is read.
        "entry": entry.model_dump(mode="json") | {"overdue": False},
        "seen": (entry.date, figures) in sources.seen_exceptions,
        "is_pending": entry.explanation_owed or awaits_review or is_removed,
        "status": entry.status,
        "cause": entry.cause,
        "explanation_owed": entry.explanation_owed,
        "deadline": entry.deadline,
        "is_loss": entry.is_loss,
        "multiple": entry.multiple,
        "removed": is_removed,
    }


def _work_items(sources: Sources) -> list[Row]:
    """Return the work items of every period that is not judged as a challenger's."""
    items = _worsenings(sources.changes) + _corrections(sources.corrections)
    return [
        item
        for item in items
        if not sources.record.is_challenger_in(parse_period(item["period"]))
    ]


def _worsenings(changes: Sequence[PastChange]) -> list[Row]:
    """Return an item for each measure that got worse, until it recovers or is seen."""
    items: dict[tuple[str, str], Row] = {}
    for change in changes:
        measure = Measure(change.measure)
        key = change.period, change.measure
        item = items.pop(key, None)
        was = change.was
        if item:
            was = item["was"]
        if change.is_seen or change.now is None:
            continue
        if not is_worse(measure, change.now, than=was):
            continue
        at = change.at
        if item and not is_worse(measure, change.now, than=change.was):
            at = item["at"]  # it has partly recovered, which is no news
        items[key] = _work_item(
            kind=change.measure,
            fact=change.number,
            period=change.period,
            at=at,
            was=was,
            now=change.now,
        )
    return list(items.values())


def _corrections(corrections: Sequence[Correction]) -> list[Row]:
    """Return an item for each submission and period that awaits acknowledgement.

    It joins what the rulebook said at once to what the statistics said after their run.
    """
    items: dict[tuple[str | None, str], Row] = {}
    for correction in corrections:
        key = correction.submission, correction.period
        earlier = items.get(key, {"before": {}, "after": {}})
        items[key] = _work_item(
            kind=CORRECTED,
            fact=correction.number,
            period=correction.period,
            at=correction.at,
            submission=correction.submission,
            before=earlier["before"] | correction.before,
            after=earlier["after"] | correction.after,
        )
    return list(items.values())


def _work_item(**columns: object) -> Row:
    """Return a work item's row, with None in the columns that its kind does not use."""
    return dict.fromkeys(("was", "now", "submission", "before", "after")) | columns
