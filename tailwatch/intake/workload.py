"""Bounds the verdicts that one file can call for. Two rows a century apart would call for four hundred."""

from collections.abc import Collection, Iterable
from datetime import date

from tailwatch.days.portfolio import PortfolioState
from tailwatch.problems import TooLarge, shown
from tailwatch.reading.limits import Limits

# A quarter has about 63 rows. A file may open a thousand quarters, and one more for every ten rows.
FREE_QUARTERS, ROWS_A_QUARTER = 1000, 10


def _quarters(first: date, last: date) -> int:
    return max(
        0,
        4 * (last.year - first.year)
        + (last.month - 1) // 3
        - (first.month - 1) // 3
        + 1,
    )


def check_workload(
    filings: Iterable[tuple[PortfolioState, Collection[date]]], limits: Limits
) -> None:
    """Two quarters of each portfolio are free, so that a daily file always passes."""
    opened = touched = rows = 0
    widest = 0, ""
    for portfolio, filing in filings:
        since = max(min(*filing, portfolio.last_date or date.max), portfolio.life[0])
        until = min(
            max(
                *filing,
                portfolio.last_date or date.min,
                portfolio.due_until or date.min,
            ),
            portfolio.life[1],
        )
        first, last = portfolio.owed_span
        span = _quarters(since, until)
        new = span - _quarters(max(first, since), last)
        new = (
            new if portfolio.calendar or portfolio.due_until else min(new, len(filing))
        )
        opened, touched, rows = (
            opened + max(0, new - 2),
            touched + max(0, span - 2),
            rows + len(filing),
        )
        widest = max(
            widest, (span, f"{shown(portfolio.id)!r} runs from {since} to {until}")
        )
    if opened > FREE_QUARTERS + rows // ROWS_A_QUARTER:
        raise TooLarge(
            f"The file's {rows:,} rows would open over {opened:,} quarters, most of them empty: {widest[1]}. "
            "Check the years."
        )
    if touched > limits.max_submission_periods:
        raise TooLarge(
            f"The file reaches into over {touched:,} quarters, and the limit is "
            f"{limits.max_submission_periods:,} "
            f"(TAILWATCH_MAX_SUBMISSION_PERIODS): {widest[1]}. Check the years, or send it in parts."
        )
