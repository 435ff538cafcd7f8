"""Gathers a receipt's findings on the days that a filing changed."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from datetime import date

import numpy as np

from tailwatch.days.columns import Days
from tailwatch.days.periods import as_of
from tailwatch.days.portfolio import PortfolioState
from tailwatch.days.table import day_table
from tailwatch.days.trading import trading_days
from tailwatch.findings.dates import fitting_calendar
from tailwatch.findings.drafts import Context
from tailwatch.findings.quality import findings_on
from tailwatch.intake.filing_findings import filing_findings
from tailwatch.rulebooks import RULEBOOKS, YEAR
from tailwatch.schemas.findings import Finding
from tailwatch.verdicts.regulatory import regulatory_light
from tailwatch.verdicts.windows import History


def receipt_findings(
    before: PortfolioState, after: PortfolioState, sent: Days, changed: Collection[date]
) -> list[Finding]:
    """Return the findings on the changed days. `sent` also holds some before them."""
    days = sent.including(after.owed_dates(sent.first, sent.last))
    since = min(changed)
    if before.last_date:
        since = min(since, before.last_date)
    newly_missing = ~days.filed & (days.dates > np.datetime64(since))
    concerned = days.among(list(changed)) | newly_missing
    findings = findings_on(days, _context(after, sent, days, changed), only=concerned)
    findings += filing_findings(before, after, sent, changed)
    if len(changed) >= YEAR:
        calendar = fitting_calendar(days, after.calendar)
        if calendar:
            findings += _under_another_calendar(after, sent, calendar)
    return findings


def _context(
    after: PortfolioState, sent: Days, days: Days, changed: Collection[date]
) -> Context:
    """Return what the checks need to know. `days` is `sent` with the owed days."""
    trading = trading_days(after, sent)
    is_business_day = np.isin(days.dates, trading.days.dates[trading.is_business_day])
    rulebook = RULEBOOKS[after.rulebook_on(sent.last)]
    rules = replace(
        after.series_owed(days),
        closed_days=days.dates[~is_business_day].tolist(),
        missing_is_exception=rulebook.missing_is_exception,
    )
    return Context(
        after.id,
        after.calendar,
        day_table(days, rules),
        unread_columns=after.unread_columns(min(changed), max(changed)),
        pit_unconfirmed=after.pit_unconfirmed(days),
        on_receipt=True,
        trading=after.business_calendar,
    )


def _under_another_calendar(
    portfolio: PortfolioState, sent: Days, calendar: str
) -> Iterator[Finding]:
    """Yield a finding that gives the light of the days sent under another calendar."""
    opened, _closed = portfolio.life
    portfolio = replace(
        portfolio,
        rulebook=portfolio.rulebook_on(sent.last),
        calendar=calendar,
        opened=max(sent.first, opened),
    )
    window = History(portfolio, sent).window(as_of(sent.last))
    if window is None:
        return
    regulatory = regulatory_light(window)
    if regulatory.light != "grey":
        message = (
            f"With the calendar {calendar}, the regulatory light would be "
            f"{regulatory.light}: {regulatory.summary}"
        )
        yield Finding(code="calendar_fits", portfolio=portfolio.id, message=message)
