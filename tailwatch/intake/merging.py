"""Lays a filing over the stored days: what is new, added to or restated, and what looks wrong."""

from dataclasses import dataclass, field, replace
from datetime import date

from tailwatch.days.columns import Days
from tailwatch.days.fields import Values
from tailwatch.days.portfolio import PortfolioState
from tailwatch.intake.advice import receipt_findings
from tailwatch.intake.conventions import check_orientation, check_signs, orient
from tailwatch.intake.headers import check_ignored, check_units, remember
from tailwatch.intake.validation import Filing, check_levels, check_order
from tailwatch.reading.faults import Faults
from tailwatch.reading.limits import Limits
from tailwatch.reading.records import Reading
from tailwatch.remedies import Step
from tailwatch.schemas.findings import Finding
from tailwatch.schemas.submissions import PortfolioChanges
from tailwatch.verdicts.amendments import counted_figures
from tailwatch.verdicts.windows import awaited_day

LONGEST_WINDOW = (
    400  # calendar days; an earlier day is in no window that has been judged
)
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
    # Those of them that are restated, or filled in after they were counted, as they stood before.
    amended: dict[date, Values | None] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    since: date | None = (
        None  # no verdict that ends before this day is affected; None if none is
    )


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
        """`stored` covers the filing's dates and the CONTEXT_DAYS before them."""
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
        result.since = _affected_since(portfolio, result, min(filing))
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

    def _overlay(
        self,
        result: Merge,
        filing: Filing,
        sent: dict[date, Values],
        stored: dict[date, Values],
    ) -> None:
        counts = dict.fromkeys(("added", "extended", "restated", "unchanged"), 0)
        first, last = result.portfolio.owed_span
        awaited = (
            awaited_day(result.portfolio, Days.of({last: stored[last]}))
            if last in stored
            else None
        )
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
            if restated or (
                (day - first).days > -LONGEST_WINDOW
                and day <= last
                and day != awaited
                and counted_figures(new) != counted_figures(old)
            ):
                result.amended[day] = stored.get(day)
            counts[
                "restated" if restated else "extended" if day in stored else "added"
            ] += 1
            for name in restated:
                message = f"This would restate {name} of {day}, which is stored as {old[name]!r}."
                self.restatements.add(
                    record.row, name, record.values[name], message, _RESTATE, _REASON
                )
        result.summary = result.summary.model_copy(update=counts)


def _affected_since(
    before: PortfolioState, merge: Merge, first_sent: date
) -> date | None:
    """A later day also closes the period that held the last one, and may show days to be missing since."""
    after, starts = merge.portfolio, [min(merge.changed)] if merge.changed else []
    if (
        after.ignored_columns != before.ignored_columns
        or before.unsettled.keys() - after.unsettled.keys()
    ):
        starts.append(before.first_date or first_sent)
    elif after.unsettled != before.unsettled:
        starts.append(first_sent)
    return min(*starts, before.last_date or date.max) if starts else None
