"""Signs that days were prepared wrongly. Each may have an innocent cause, so none refuses or alters data."""

from collections.abc import Iterable
from datetime import date

from backtests.series import Flags
from tailwatch.days.columns import Days
from tailwatch.findings import amounts, dates, forecasts, missing, pits
from tailwatch.findings.signs import Context, Sign
from tailwatch.schemas.findings import DATES_SHOWN, Finding

# Raise this with any change to what the checks find or say. `verify` compares findings only within a version.
CHECKS_VERSION = 3
CHECKS = (
    amounts.unread_columns,
    missing.removed,
    amounts.only_gains,
    amounts.frozen_pnl,
    amounts.unit_jumps,
    amounts.unit_mismatches,
    forecasts.shifted,
    forecasts.frozen,
    pits.direction,
    pits.contradictions,
    dates.off_calendar,
    missing.past_due,
    missing.late_series,
    missing.long_gaps,
    missing.gaps,
    missing.without_calendar,
    missing.uncovered,
    amounts.risk_values,
)


def findings_on(
    days: Days, context: Context, only: Flags | None = None, more: Iterable[Sign] = ()
) -> list[Finding]:
    """Those that could hide exceptions come first. `only` limits them to some of the days."""
    found = []
    signs = [sign for check in CHECKS for sign in check(days, context)]
    for sign in (*more, *signs):
        if concerned := days.dates[
            sign.where if only is None else sign.where & only
        ].tolist():
            found.append(_finding(sign, list(sign.dates) or concerned, context))
    return sorted(found, key=lambda finding: not finding.could_hide_exceptions)


def _finding(sign: Sign, concerned: list[date], context: Context) -> Finding:
    first, last = concerned[0], concerned[-1]
    when = (
        f"on {first}"
        if first == last
        else f"{len(concerned):,} days, from {first} to {last}"
    )
    return Finding(
        code=sign.code,
        portfolio=context.portfolio,
        message=f"{sign.message} ({when}). {sign.remedy}".strip(),
        days=len(concerned),
        dates=concerned[:DATES_SHOWN],
        could_hide_exceptions=sign.hides,
    )
