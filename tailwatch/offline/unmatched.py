"""Deals with the dates that only one of two joined files has.

Before and after the span that the files share, such dates are left out: a P&L often
begins years before its first forecast. Within the span they stay, as missing days.
Either way a finding names them.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import numpy as np

from backtests.series import Flags, percent, present
from tailwatch.days.columns import Days
from tailwatch.days.fields import PNL_FIELDS, PNLS
from tailwatch.days.periods import Period
from tailwatch.days.table import is_above_var
from tailwatch.findings.drafts import main_var
from tailwatch.intake.receipt_findings import receipt_findings
from tailwatch.problems import Invalid, shown
from tailwatch.report.labels import amount
from tailwatch.schemas.findings import DATES_SHOWN, Finding
from tailwatch.verdicts.record import PortfolioRecord
from tailwatch.verdicts.windows import Window
from tailwatch.wording.display import counted

MOST_DATES_NAMED = 5
UNMATCHED_DATES = "unmatched_dates"
UNMATCHED_LOSS = "unmatched_loss"


def on_shared_span(
    record: PortfolioRecord, findings: list[Finding]
) -> tuple[PortfolioRecord, list[Finding]]:
    """Return a joined record, cut to the span that has both P&L and forecasts.

    Its findings are those on the files, on the unmatched dates and on the days kept.
    """
    days = record.rows
    has_pnl, has_forecast = _sides(days)
    shared = days.dates[has_pnl & has_forecast].tolist()
    if not shared:
        raise Invalid(
            f"No date of {shown(record.portfolio.id)!r} has both a P&L and a forecast. "
            f"P&L: {_listed(days.dates[has_pnl].tolist())}. "
            f"Forecasts: {_listed(days.dates[has_forecast].tolist())}."
        )
    first = shared[0]
    last = shared[-1]
    kept = {day: row for day, row in record.values.items() if first <= day <= last}
    portfolio = record.portfolio.holding(kept)
    cut = replace(record, portfolio=portfolio, values=kept, first_file_end=last)

    on_files = [finding for finding in findings if finding.portfolio is None]
    on_dates = list(_unmatched_findings(portfolio.id, days, first, last))
    on_kept_days = receipt_findings(portfolio.holding({}), portfolio, cut.rows, kept)
    return cut, on_files + on_dates + on_kept_days


def doubts_on(window: Window, period: Period, findings: list[Finding]) -> list[Finding]:
    """Return the findings on unmatched losses that would have been in this period.

    A loss after the last shared date counts, since `latest` would have reached it.
    """
    return [
        finding
        for finding in findings
        if finding.code == UNMATCHED_LOSS
        and any(window.days.first <= day <= period.end for day in finding.dates)
    ]


def _sides(days: Days) -> tuple[Flags, Flags]:
    """Flag the days that have a P&L, and those that have a forecast."""
    has_pnl = np.zeros(len(days), dtype=bool)
    has_forecast = np.zeros(len(days), dtype=bool)
    for name, values in days.columns.items():
        if name in PNL_FIELDS:
            has_pnl |= present(values)
        else:
            has_forecast |= present(values)
    return has_pnl, has_forecast


def _unmatched_findings(
    portfolio: str, days: Days, first: date, last: date
) -> Iterator[Finding]:
    """Name each kind of unmatched date, and what became of it."""
    has_pnl, has_forecast = _sides(days)
    only_pnl = has_pnl & ~has_forecast
    only_forecast = has_forecast & ~has_pnl
    is_before = days.dates < np.datetime64(first)
    is_after = days.dates > np.datetime64(last)
    is_within = days.between(first, last)
    yield from _large_losses(portfolio, days, only_pnl & ~is_before)

    places = (
        (is_before, "Left out, before the first date that the files share"),
        (is_within, "Taken as missing days"),
        (is_after, "Left out, after the last date that the files share"),
    )
    kinds = (
        (only_pnl, "a P&L and no forecast"),
        (only_forecast, "a forecast and no P&L"),
    )
    for is_there, outcome in places:
        for is_of_kind, kind in kinds:
            flagged = is_there & is_of_kind
            dates = days.dates[flagged].tolist()
            if dates:
                message = (
                    f"{outcome}: {counted(len(dates), 'date')} with {kind} "
                    f"({_listed(dates)}).{_worst_loss(days[flagged])}"
                )
                yield Finding(
                    code=UNMATCHED_DATES,
                    portfolio=portfolio,
                    message=message,
                    days=len(dates),
                    dates=dates[:DATES_SHOWN],
                )


def _large_losses(portfolio: str, days: Days, unmatched: Flags) -> Iterator[Finding]:
    """Doubt the `unmatched` losses that are above the last VaR before them.

    The finding lists every date, so that each period can tell whether it has one.
    """
    main = main_var(days)
    if main is None:
        return
    places = np.where(present(main.values), np.arange(len(days)), 0)
    last_var = main.values[np.maximum.accumulate(places)]
    is_large = np.zeros(len(days), dtype=bool)
    for name in PNLS.values():
        is_large |= unmatched & is_above_var(days.column(name), last_var)
    dates = days.dates[is_large].tolist()
    if not dates:
        return
    message = (
        f"{counted(len(dates), 'loss', 'losses')} with no forecast would have been "
        f"above the last {percent(main.level)} VaR before ({_listed(dates)}). "
        "Add the forecasts of those dates."
    )
    yield Finding(
        code=UNMATCHED_LOSS,
        portfolio=portfolio,
        message=message,
        days=len(dates),
        dates=dates,
        could_hide_exceptions=True,
    )


def _worst_loss(days: Days) -> str:
    """Return a sentence on the worst loss of these days, after a space, or ""."""
    losses = np.nan_to_num(-np.fmin(days.column("pnl"), days.column("actual_pnl")))
    worst = int(losses.argmax())
    if losses[worst] <= 0:
        return ""
    return f" The worst loss is {amount(losses[worst])}, on {days.dates[worst]}."


def _listed(dates: list[date]) -> str:
    """Return a few dates in full, or the first and last of many."""
    if len(dates) > MOST_DATES_NAMED:
        return f"from {dates[0]} to {dates[-1]}"
    return ", ".join(map(str, dates)) or "none"
