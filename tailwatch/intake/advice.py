"""The findings on a receipt: those on the days that it changed, and what another calendar would count."""

from collections.abc import Collection
from dataclasses import replace
from datetime import date

import numpy as np

from tailwatch.days.columns import Days
from tailwatch.days.periods import LATEST
from tailwatch.days.portfolio import PortfolioState
from tailwatch.findings.dates import fitting_calendar
from tailwatch.findings.quality import findings_on
from tailwatch.findings.signs import Context
from tailwatch.intake.slips import slips
from tailwatch.schemas.findings import Finding
from tailwatch.verdicts.regulatory import regulatory_light
from tailwatch.verdicts.rulebooks import RULEBOOKS, YEAR
from tailwatch.verdicts.windows import history_of, owed_days


def receipt_findings(
    before: PortfolioState, after: PortfolioState, sent: Days, changed: Collection[date]
) -> list[Finding]:
    """`sent` holds the changed days, and some before them."""
    days = sent.including(owed_days(after, sent.first, sent.last))
    since = min(min(changed), before.last_date or date.max)
    newly_missing = ~days.filed & (days.dates > np.datetime64(since))
    context = Context(
        after.id,
        after.calendar,
        RULEBOOKS[after.rulebook].missing_is_exception,
        unread_columns=after.unread_columns(min(changed), max(changed)),
        pit_unconfirmed=after.pit_unconfirmed(days),
        on_receipt=True,
        trading=after.trading_calendar,
        excused={
            name: days.dates[~after.owes(name, days)].tolist() for name in after.series
        },
    )
    found = findings_on(days, context, days.among(list(changed)) | newly_missing)
    found += slips(before, after, sent, changed)
    if len(changed) >= YEAR and (calendar := fitting_calendar(days, after.calendar)):
        window = history_of(
            replace(after, calendar=calendar, calendar_changes=None),
            sent,
            YEAR,
            sent.first,
            sent.last,
        ).window(LATEST)
        if window and (then := regulatory_light(window)).light != "grey":
            message = f"With the calendar {calendar}, the regulatory light would be {then.light}: {then.summary}"
            found.append(
                Finding(code="calendar_fits", portfolio=after.id, message=message)
            )
    return found
