"""Lays a filing over the stored days: what is new, added to or restated, and what looks wrong."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np

from tailwatch.days.calendars import business_days
from tailwatch.days.columns import Days
from tailwatch.days.fields import Values
from tailwatch.days.portfolio import PortfolioState
from tailwatch.findings.quality import findings_on
from tailwatch.intake.conventions import check_orientation, check_signs, orient
from tailwatch.intake.validation import Filing, check_levels, check_order
from tailwatch.reading.limits import Limits
from tailwatch.reading.records import Faults, Reading
from tailwatch.schemas.findings import Finding
from tailwatch.schemas.submissions import PortfolioChanges
from tailwatch.verdicts.counting import COUNTED_FIELDS
from tailwatch.verdicts.rulebooks import RULEBOOKS

CONTEXT_DAYS = 60  # how many stored days before a filing it is checked against


@dataclass
class Merge:
    portfolio: PortfolioState
    summary: PortfolioChanges
    changed: dict[date, Values] = field(default_factory=dict)  # whole days, as they will be stored
    recounted: set[date] = field(default_factory=set)  # past days whose counted figures change
    findings: list[Finding] = field(default_factory=list)


@dataclass
class Merger:
    """Merges the portfolios of one file, gathering their faults and their restatements."""

    reading: Reading
    limits: Limits
    faults: Faults

    def __post_init__(self) -> None:
        self.restatements = Faults(self.faults.columns)

    def merge(self, portfolio: PortfolioState, filing: Filing, stored: dict[date, Values]) -> Merge:
        """`stored` covers the filing's dates and the CONTEXT_DAYS before them."""
        result = Merge(portfolio, PortfolioChanges(portfolio=portfolio.id))
        sent = orient(filing, portfolio, self.reading, self.faults)
        if not check_levels(
            portfolio.id, set(portfolio.first_reported).union(*sent.values()), self.limits, self.faults
        ):
            return result
        past = Days.of({day: values for day, values in stored.items() if day not in sent})
        if not check_signs(filing, sent, past, portfolio, self.faults):
            return result  # every later check would only repeat this fault in other words
        self._overlay(result, filing, sent, stored)
        if result.changed:
            days = Days.of(stored | result.changed)
            scored = ("pit", days.main_pnl())
            rescored = [day for day in result.changed if not sent[day].keys().isdisjoint(scored)]
            check_orientation(filing, days, days.among(rescored), portfolio, self.reading, self.faults)
            result.findings = _findings(portfolio, days, result.changed) + _late_series(portfolio, days)
        return result

    def _overlay(
        self, result: Merge, filing: Filing, sent: dict[date, Values], stored: dict[date, Values]
    ) -> None:
        counts = dict.fromkeys(("added", "extended", "restated", "unchanged"), 0)
        last = result.portfolio.last_date
        for day, record in filing.items():
            old = stored.get(day, {})
            new = old | sent[day] if old else sent[day]
            if day in stored and new == old:
                counts["unchanged"] += 1
                continue
            check_order(record.row, new, record.values, self.faults)
            result.changed[day] = new
            if last and day <= last and any(new.get(name) != old.get(name) for name in COUNTED_FIELDS):
                result.recounted.add(day)
            restated = [name for name, value in old.items() if new[name] != value] if old else []
            counts["restated" if restated else "extended" if day in stored else "added"] += 1
            for name in restated:
                message = f"This would restate {name} of {day}, which is stored as {old[name]!r}."
                self.restatements.add(
                    record.row, name, record.values[name], message, "Send it again with ?reason= to restate."
                )
        result.summary = result.summary.model_copy(update=counts)


def _findings(portfolio: PortfolioState, days: Days, changed: dict[date, Values]) -> list[Finding]:
    if portfolio.calendar:
        days = days.including(business_days(portfolio.calendar, days.first, days.last))
    since = min(min(changed), portfolio.last_date or date.max)
    newly_missing = ~days.filed & (days.dates > np.datetime64(since))
    return findings_on(days, portfolio.id, portfolio.calendar, days.among(list(changed)) | newly_missing)


def _late_series(portfolio: PortfolioState, days: Days) -> list[Finding]:
    """A counted series that starts after the portfolio does turns the days before it into exceptions."""
    if not RULEBOOKS[portfolio.rulebook].missing_is_exception:
        return []
    start = np.datetime64(min(days.first, portfolio.first_date or date.max))
    new = [name for name in COUNTED_FIELDS if name in days.columns and name not in portfolio.first_reported]
    return [
        Finding(
            code="late_series",
            portfolio=portfolio.id,
            message=f"{name} starts on {since}, after the portfolio's first day. Under {portfolio.rulebook}, "
            "each day of a window without it is an exception. Send it for the earlier days too.",
        )
        for name in new
        if (since := days.dates[~np.isnan(days.columns[name])][0]) > start
    ]
