"""Finds likely mistakes in one filing, by comparing it with what was stored before.

These findings go on the receipt, and never on a verdict.
"""

from collections.abc import Collection, Iterator
from datetime import date

import numpy as np

from backtests.series import present
from tailwatch.days.columns import Days
from tailwatch.days.fields import COUNTED_FIELDS
from tailwatch.days.portfolio import PortfolioState
from tailwatch.findings.drafts import main_var
from tailwatch.findings.missing import LONG_GAP
from tailwatch.rulebooks import RULEBOOKS
from tailwatch.schemas.findings import DATES_SHOWN, Finding

UNDO = "If it is a slip, withdraw this submission."
MOST_GAPS = 3
# A series sent for one day stands out once a portfolio has so many days or revisions.
ESTABLISHED = 10


def filing_findings(
    before: PortfolioState, after: PortfolioState, sent: Days, changed: Collection[date]
) -> list[Finding]:
    """Return the findings on a filing that took a portfolio from `before` to `after`.

    `sent` holds the changed days, and some before them.
    """
    return [
        *_new_gaps(before, sent, changed),
        *_new_series(before, after, sent),
        *_var_jumps(after, sent, changed),
        *_outside_life(after, changed),
    ]


def _finding(
    portfolio: PortfolioState, code: str, message: str, dates: list[date]
) -> Finding:
    """Return a finding that counts all the dates, and lists the first of them."""
    return Finding(
        code=code,
        portfolio=portfolio.id,
        message=message,
        days=len(dates),
        dates=dates[:DATES_SHOWN],
    )


def _new_gaps(
    before: PortfolioState, sent: Days, changed: Collection[date]
) -> Iterator[Finding]:
    """Find long gaps that a new day opens, before or after all the stored days."""
    dates = sent.dates
    if before.first_date and before.first_date > sent.last:
        dates = np.append(dates, np.datetime64(before.first_date))
    skipped = np.busday_count(dates[:-1], dates[1:]) - 1
    for place in np.flatnonzero(skipped >= LONG_GAP)[:MOST_GAPS]:
        start, end = dates[place : place + 2].tolist()
        new_ends = [
            day
            for day in (start, end)
            if day in changed and not _is_within_stored_days(before, day)
        ]
        if new_ends:
            message = (
                f"This file opens a gap of {skipped[place]:,} weekdays with no row, "
                f"between {start} and {end}. Check the dates. {UNDO}"
            )
            yield _finding(before, "opens_gap", message, new_ends)


def _is_within_stored_days(portfolio: PortfolioState, day: date) -> bool:
    """Return whether a day lies between a portfolio's first and last stored days."""
    if portfolio.first_date is None or portfolio.last_date is None:
        return False
    return portfolio.first_date <= day <= portfolio.last_date


def _new_series(
    before: PortfolioState, after: PortfolioState, sent: Days
) -> Iterator[Finding]:
    """Find series that are new to the portfolio, and start late or have only one day.

    A counted series is owed once it has been sent. If it starts late, it turns the
    earlier days into exceptions.
    """
    starts = after.first_reported
    rulebook = after.rulebook_on(sent.last)
    missing_counts = RULEBOOKS[rulebook].missing_is_exception
    is_established = len(sent) >= ESTABLISHED or before.revision >= ESTABLISHED
    new = starts.keys() - before.first_reported.keys() - after.series.keys()
    for name in sorted(new & sent.columns.keys()):
        dates = sent.dates[present(sent.columns[name])].tolist()
        is_late = starts[name] > min(starts.values())
        if name in COUNTED_FIELDS and is_late and missing_counts:
            message = (
                f"{name} starts on {starts[name]}, after the portfolio's first day. "
                f"Under {rulebook}, each day of a window without it is an exception. "
                f"Send it for the earlier days too. {UNDO}"
            )
            yield _finding(after, "late_series", message, dates)
        elif len(dates) == 1 and is_established:
            message = f"{name} has been sent for {dates[0]} alone. {UNDO}"
            yield _finding(after, "lone_series", message, dates)


def _var_jumps(
    portfolio: PortfolioState, sent: Days, changed: Collection[date]
) -> Iterator[Finding]:
    """Find changed days on which VaR triples, unless a move passed it a day before."""
    main = main_var(sent)
    if main is None:
        return
    var = main.values
    move = np.abs(sent.column(sent.main_pnl()))
    triples = (var[:-1] > 0) & (var[1:] >= 3 * var[:-1])
    explained = move[:-1] > var[:-1]
    jump_dates = sent.dates[1:][triples & ~explained].tolist()
    dates = [day for day in jump_dates if day in changed]
    if not dates:
        return
    when = f"on {dates[0]}"
    if len(dates) > 1:
        when += f" and on {len(dates) - 1} more days"
    message = f"VaR triples overnight {when}. Check the desk and the units. {UNDO}"
    yield _finding(portfolio, "var_jump", message, dates)


def _outside_life(
    portfolio: PortfolioState, changed: Collection[date]
) -> Iterator[Finding]:
    """Find changed days from before the portfolio opened, or after it closed."""
    if not (portfolio.opened or portfolio.closed):
        return
    opened, closed = portfolio.life
    dates = sorted(day for day in changed if not opened <= day <= closed)
    if not dates:
        return
    if dates[0] < opened:
        edge = f"opened on {opened}"
    else:
        edge = f"closed on {closed}"
    message = (
        f"The portfolio {edge}. Days outside its life are stored, and not counted."
    )
    yield _finding(portfolio, "outside_life", message, dates)
