"""Lays a filing over the stored days, to find what is new, extended or restated."""

from bisect import bisect_right
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

from tailwatch.days.capital import backtested, backtested_changes, without_capital
from tailwatch.days.columns import Days
from tailwatch.days.fields import Values
from tailwatch.days.portfolio import PortfolioState
from tailwatch.intake.capital import CapitalCheck
from tailwatch.intake.conventions import check_orientation, check_signs, orient
from tailwatch.intake.headers import check_ignored, check_units, remember
from tailwatch.intake.own_evidence import check_flags, check_lone_var
from tailwatch.intake.receipt_findings import receipt_findings
from tailwatch.intake.validation import Filing, check_levels, check_order
from tailwatch.reading.faults import Faults
from tailwatch.reading.limits import Limits
from tailwatch.reading.records import Part, Reading, Record
from tailwatch.remedies import Step
from tailwatch.schemas.findings import Finding
from tailwatch.schemas.submissions import PortfolioChanges

CONTEXT_DAYS = 60  # how many stored days before a filing it is checked against
_REASON = Step(option="reason", values=["WHY"])
_RESTATE = f"To restate it, send the file again with {_REASON}."


@dataclass
class Merge:
    """What storing one portfolio's filing would do."""

    # The portfolio as it will be once the filing is stored.
    portfolio: PortfolioState
    summary: PortfolioChanges
    # Whole days, as they will be stored.
    changed: dict[date, Values] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    # Where the doubts that its header raises or settles begin to bear on verdicts.
    doubts_since: date | None = None


@dataclass
class Merger:
    """Merges the portfolios of one file, and gathers their faults and restatements."""

    reading: Reading
    limits: Limits
    faults: Faults
    may_restate: bool = False  # the file came with a reason
    restatements: Faults = field(default_factory=Faults)

    def merge(
        self, portfolio: PortfolioState, filing: Filing, stored: dict[date, Values]
    ) -> Merge:
        """Lay a filing over its portfolio's days, and return what that would change.

        `stored` holds all of those days, oldest first. What is wrong goes to `faults`,
        and each value that would be restated goes to `restatements`.
        """
        tested_dates = [
            day for day in filing if backtested(filing[day].values) is not None
        ]
        tested = _context_of(tested_dates or filing, without_capital(stored))
        stored = _context_of(filing, stored)
        part = self.reading.part(portfolio.id)
        self._point_faults_at(portfolio, part)
        summary = PortfolioChanges(
            portfolio=portfolio.id, first_date=min(filing), last_date=max(filing)
        )
        result = Merge(portfolio, summary)
        as_sent = self._with_conventions_of_file(portfolio)
        sent = orient(filing, as_sent, part, self.faults)
        check_units(portfolio, part, filing, self.faults)
        check_ignored(portfolio, part, self.faults)
        fields = set(portfolio.first_reported).union(*sent.values())
        if not check_levels(portfolio.id, fields, self.limits, self.faults):
            return result
        past = {day: values for day, values in tested.items() if day not in sent}
        if not check_signs(filing, sent, Days.of(past), as_sent, self.faults):
            # Every later check would only repeat this fault in other words.
            return result
        if not check_flags(filing, sent, as_sent, part, self.faults):
            return result
        if self.reading.how.lone_forecast is None:
            check_lone_var(filing, portfolio, self.faults)

        capital = CapitalCheck(
            portfolio=as_sent,
            part=part,
            filing=filing,
            stored=stored,
            may_restate=self.may_restate,
            faults=self.faults,
        )
        sent = capital.usable(sent)
        result.findings = capital.findings
        self._overlay(result, filing, sent, stored)
        result.portfolio = remember(portfolio, part, filing, as_sent.pit_declared)
        result.doubts_since = _doubts_since(portfolio, result.portfolio, min(filing))
        if not result.changed:
            return result

        result.portfolio = result.portfolio.after(result.changed)
        changed = backtested_changes(stored, result.changed)
        if not changed:
            return result

        days = Days.of({**tested, **result.changed})
        # A day's PIT is checked again whenever it or its P&L is sent.
        pair = ("pit", days.main_pnl())
        resent = [day for day in changed if not sent[day].keys().isdisjoint(pair)]
        check_orientation(filing, days, days.among(resent), as_sent, part, self.faults)
        result.findings += receipt_findings(portfolio, result.portfolio, days, changed)
        return result

    def is_refused(self) -> bool:
        """Return whether what has been merged so far already rules the file out."""
        if self.faults.count > 0:
            return True
        return self.restatements.count > 0 and not self.may_restate

    def _point_faults_at(self, portfolio: PortfolioState, part: Part) -> None:
        """Make the faults that follow name this portfolio and its own columns."""
        for faults in (self.faults, self.restatements):
            faults.names = {**self.faults.names, **part.names}
            faults.portfolio = None
            if len(self.reading.parts) > 1:
                faults.portfolio = portfolio.id

    def _with_conventions_of_file(self, portfolio: PortfolioState) -> PortfolioState:
        """Return the portfolio with the file's conventions in place of its own."""
        conventions: dict[str, Any] = self.reading.how.conventions
        declared = portfolio.pit_declared or "pit_orientation" in conventions
        return replace(portfolio, pit_declared=declared, **conventions)

    def _overlay(
        self,
        result: Merge,
        filing: Filing,
        sent: dict[date, Values],
        stored: dict[date, Values],
    ) -> None:
        """Fill in the changed days of `result`, and count each kind of change."""
        counts = dict.fromkeys(("added", "extended", "restated", "unchanged"), 0)
        counts["unchanged"] = len(filing) - len(sent)
        for day in sent:
            record = filing[day]
            old = stored.get(day)
            if old is None:
                # Most days are new, and are neither copied nor compared.
                new = sent[day]
                counts["added"] += 1
            else:
                new = old | sent[day]
                if new == old:
                    counts["unchanged"] += 1
                    continue
                restated = [name for name, value in old.items() if new[name] != value]
                if restated:
                    counts["restated"] += 1
                    self._add_restatements(record, restated, old)
                else:
                    counts["extended"] += 1
            check_order(record.row, new, record.values, self.faults)
            result.changed[day] = new
        result.summary = result.summary.model_copy(update=counts)

    def _add_restatements(self, record: Record, names: list[str], old: Values) -> None:
        """Note that a record would restate these fields of its stored day."""
        for name in names:
            message = (
                f"This would restate {name} of {record.date}, which is stored as "
                f"{old[name]!r}."
            )
            self.restatements.add(
                record.row, name, record.values[name], message, _RESTATE, _REASON
            )


def _context_of(
    sent: Collection[date], stored: Mapping[date, Values]
) -> dict[date, Values]:
    """Return the stored days among the dates sent, and the CONTEXT_DAYS before."""
    dates = list(stored)
    start = max(0, bisect_right(dates, min(sent)) - CONTEXT_DAYS)
    stop = bisect_right(dates, max(sent))
    return {day: stored[day] for day in dates[start:stop]}


def _doubts_since(
    before: PortfolioState, after: PortfolioState, first_sent: date
) -> date | None:
    """Return the first day whose verdicts a change in the header's doubts can reach.

    The answer is None if neither the doubts nor the ignored columns have changed.
    """
    has_settled_some = bool(before.unsettled.keys() - after.unsettled.keys())
    if has_settled_some or after.ignored_columns != before.ignored_columns:
        return before.first_date or first_sent
    if after.unsettled != before.unsettled:
        return first_sent
    return None
