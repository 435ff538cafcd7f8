"""Lays a filing over the stored days: what is new, added to or restated, and what looks wrong."""

from bisect import bisect_right
from dataclasses import dataclass, field, replace
from datetime import date

from tailwatch.days.columns import Days
from tailwatch.days.fields import Values
from tailwatch.days.portfolio import PortfolioState
from tailwatch.intake.conventions import check_orientation, check_signs, orient
from tailwatch.intake.headers import check_ignored, check_units, remember
from tailwatch.intake.receipt_findings import receipt_findings
from tailwatch.intake.validation import Filing, check_levels, check_order
from tailwatch.reading.faults import Faults
from tailwatch.reading.limits import Limits
from tailwatch.reading.records import Reading
from tailwatch.remedies import Step
from tailwatch.schemas.findings import Finding
from tailwatch.schemas.submissions import PortfolioChanges

CONTEXT_DAYS = 60  # how many stored days before a filing it is checked against
_REASON = Step(option="reason", values=["WHY"])
_RESTATE = f"To restate it, send the file again with {_REASON}."


@dataclass
class Merge:
    portfolio: PortfolioState  # as it will be once the filing is stored
    summary: PortfolioChanges
    changed: dict[date, Values] = field(
        default_factory=dict
    )  # whole days, as they will be stored
    findings: list[Finding] = field(default_factory=list)
    # Where the doubts that its header raises or settles begin to bear on verdicts.
    doubts_since: date | None = None


@dataclass
class Merger:
    """Merges the portfolios of one file, gathering their faults and their restatements."""

    reading: Reading
    limits: Limits
    faults: Faults
    restatements: Faults = field(default_factory=Faults)

    def merge(
        self, portfolio: PortfolioState, filing: Filing, stored: dict[date, Values]
    ) -> Merge:
        """Lay a filing over all of its portfolio's stored days, oldest first."""
        stored = _context_of(filing, stored)
        part, conventions = (
            self.reading.part(portfolio.id),
            self.reading.how.conventions,
        )
        for faults in (self.faults, self.restatements):
            faults.names = {**self.faults.names, **part.names}
            faults.portfolio = portfolio.id if len(self.reading.parts) > 1 else None
        summary = PortfolioChanges(
            portfolio=portfolio.id, first_date=min(filing), last_date=max(filing)
        )
        result = Merge(portfolio, summary)
        declared = portfolio.pit_declared or "pit_orientation" in conventions
        as_sent = replace(portfolio, pit_declared=declared, **conventions)  # type: ignore[arg-type]
        sent = orient(filing, as_sent, part, self.faults)
        check_units(portfolio, part, filing, self.faults)
        check_ignored(portfolio, part, self.faults)
        fields = set(portfolio.first_reported).union(*sent.values())
        if not check_levels(portfolio.id, fields, self.limits, self.faults):
            return result
        past = Days.of(
            {day: values for day, values in stored.items() if day not in sent}
        )
        if not check_signs(filing, sent, past, as_sent, self.faults):
            return (
                result  # every later check would only repeat this fault in other words
            )
        self._overlay(result, filing, sent, stored)
        result.portfolio = remember(portfolio, part, filing, declared)
        result.doubts_since = _doubts_since(portfolio, result.portfolio, min(filing))
        if result.changed:
            result.portfolio = result.portfolio.after(result.changed)
            days = Days.of(stored | result.changed)
            scored = ("pit", days.main_pnl())
            rescored = [
                day for day in result.changed if not sent[day].keys().isdisjoint(scored)
            ]
            check_orientation(
                filing, days, days.among(rescored), as_sent, part, self.faults
            )
            result.findings = receipt_findings(
                portfolio, result.portfolio, days, result.changed
            )
        return result

    def is_refused(self, may_restate: bool) -> bool:
        """Return whether what has been merged so far already rules the file out."""
        return self.faults.count > 0 or (
            self.restatements.count > 0 and not may_restate
        )

    def _overlay(
        self,
        result: Merge,
        filing: Filing,
        sent: dict[date, Values],
        stored: dict[date, Values],
    ) -> None:
        counts = dict.fromkeys(("added", "extended", "restated", "unchanged"), 0)
        for day, record in filing.items():
            old = stored.get(day, {})
            new = old | sent[day] if old else sent[day]
            if day in stored and new == old:
                counts["unchanged"] += 1
                continue
            check_order(record.row, new, record.values, self.faults)
            result.changed[day] = new
            restated = (
                [name for name, value in old.items() if new[name] != value]
                if old
                else []
            )
            counts[
                "restated" if restated else "extended" if day in stored else "added"
            ] += 1
            for name in restated:
                message = f"This would restate {name} of {day}, which is stored as {old[name]!r}."
                self.restatements.add(
                    record.row, name, record.values[name], message, _RESTATE, _REASON
                )
        result.summary = result.summary.model_copy(update=counts)


def _context_of(filing: Filing, stored: dict[date, Values]) -> dict[date, Values]:
    """Return the stored days on the filing's dates, and the CONTEXT_DAYS before."""
    dates = list(stored)
    start = max(0, bisect_right(dates, min(filing)) - CONTEXT_DAYS)
    stop = bisect_right(dates, max(filing))
    return {day: stored[day] for day in dates[start:stop]}


def _doubts_since(
    before: PortfolioState, after: PortfolioState, first_sent: date
) -> date | None:
    has_settled_some = bool(before.unsettled.keys() - after.unsettled.keys())
    if has_settled_some or after.ignored_columns != before.ignored_columns:
        return before.first_date or first_sent
    if after.unsettled != before.unsettled:
        return first_sent
    return None
