"""Runs every check on some days, and words the findings.

Each finding may have an innocent cause, so none of them refuses or alters data.
"""

from collections.abc import Iterable
from datetime import date

from backtests.series import Flags
from tailwatch.days.columns import Days
from tailwatch.findings import (
    amounts,
    dates,
    forecasts,
    markets,
    missing,
    overlap,
    pits,
)
from tailwatch.findings.drafts import Context, DraftFinding
from tailwatch.schemas.findings import DATES_SHOWN, Finding

# Raise this with any change to what the checks find or say. `verify` compares findings
# only within a version.
CHECKS_VERSION = 5
# Findings are listed in this order, with the doubts moved to the front.
CHECKS = (
    amounts.unread_columns,
    missing.removed,
    amounts.only_gains,
    amounts.frozen_pnl,
    overlap.overlapping_pnl,
    amounts.unit_jumps,
    amounts.unit_mismatches,
    forecasts.shifted,
    forecasts.frozen_var,
    pits.unconfirmed_direction,
    pits.contradictions,
    pits.spurious,
    dates.off_calendar,
    missing.past_due,
    missing.late_series,
    missing.long_gaps,
    missing.gaps,
    markets.country_calendar,
    missing.without_calendar,
    missing.uncovered,
    amounts.risk_values,
)


def findings_on(
    days: Days,
    context: Context,
    only: Flags | None = None,
    more: Iterable[DraftFinding] = (),
) -> list[Finding]:
    """Return the findings on some days, with those that could hide exceptions first.

    `only` limits them to the days that it flags. `more` holds drafts from other checks
    than those in CHECKS.
    """
    drafts = list(more)
    for check in CHECKS:
        drafts += check(days, context)
    findings = []
    for draft in drafts:
        where = draft.where
        if only is not None:
            where = where & only
        flagged = days.dates[where].tolist()
        if flagged:
            findings.append(_finding(draft, list(draft.dates) or flagged, context))
    return sorted(findings, key=lambda finding: not finding.could_hide_exceptions)


def _finding(draft: DraftFinding, concerned: list[date], context: Context) -> Finding:
    """Return the finding for a draft, with the days that it concerns in its message."""
    first = concerned[0]
    last = concerned[-1]
    if first == last:
        when = f"on {first}"
    else:
        when = f"{len(concerned):,} days, from {first} to {last}"
    return Finding(
        code=draft.code,
        portfolio=context.portfolio,
        message=f"{draft.message} ({when}). {draft.remedy}".strip(),
        days=len(concerned),
        dates=concerned[:DATES_SHOWN],
        could_hide_exceptions=draft.hides,
    )
