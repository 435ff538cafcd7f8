"""Limits the work that one file can call for, beyond that of reading its rows.

Without a limit, two rows a century apart would call for four hundred verdicts, and a
small file could name thousands of portfolios.
"""

from collections.abc import Collection, Iterable
from datetime import date

from tailwatch.days.portfolio import PortfolioState
from tailwatch.problems import TooLarge, shown
from tailwatch.reading.limits import Limits

# A file may open a thousand quarters, and one more for every ten rows. A full quarter
# has about 63 rows.
FREE_QUARTERS = 1000
ROWS_A_QUARTER = 10
# So many quarters of each portfolio are not counted, so a daily file always passes.
UNCOUNTED_QUARTERS = 2
# The unit of work is a portfolio that exists. A new one counts for more, since a bank
# can make up any number of them.
WORK_OF_A_NEW_PORTFOLIO = 4


def check_portfolio_work(existing: int, new: int, limits: Limits) -> None:
    """Raise TooLarge if a file names too many portfolios for one transaction.

    Each costs time however few rows it has. This needs only their numbers, so it can
    come before any is registered or locked.
    """
    work = existing + WORK_OF_A_NEW_PORTFOLIO * new
    if work > limits.max_submission_work:
        raise TooLarge(
            f"The file names {existing:,} existing and {new:,} new portfolios. A new "
            f"one counts as {WORK_OF_A_NEW_PORTFOLIO}, so its work is {work:,}, and "
            f"the limit is {limits.max_submission_work:,} "
            "(TAILWATCH_MAX_SUBMISSION_WORK). Send it in parts, with fewer portfolios "
            "in each."
        )


def check_workload(
    filings: Iterable[tuple[PortfolioState, Collection[date]]], limits: Limits
) -> None:
    """Raise TooLarge if the dates would open, or reach into, too many quarters."""
    opened = 0
    touched = 0
    rows = 0
    spans = []
    for portfolio, dates in filings:
        since, until = _reach(portfolio, dates)
        quarters = _quarters(since, until)
        first_owed, last_owed = portfolio.owed_span
        new_quarters = quarters - _quarters(max(first_owed, since), last_owed)
        if not (portfolio.calendar or portfolio.due_until):
            # No day is owed, so only a quarter that has a row is opened.
            new_quarters = min(new_quarters, len(dates))
        opened += max(0, new_quarters - UNCOUNTED_QUARTERS)
        touched += max(0, quarters - UNCOUNTED_QUARTERS)
        rows += len(dates)
        words = f"{shown(portfolio.id)!r} runs from {since} to {until}"
        spans.append((quarters, words))

    _, widest = max(spans, default=(0, ""))
    if opened > FREE_QUARTERS + rows // ROWS_A_QUARTER:
        raise TooLarge(
            f"The file's {rows:,} rows would open over {opened:,} quarters, most of "
            f"them empty: {widest}. Check the years."
        )
    if touched > limits.max_submission_periods:
        raise TooLarge(
            f"The file reaches into over {touched:,} quarters, and the limit is "
            f"{limits.max_submission_periods:,} (TAILWATCH_MAX_SUBMISSION_PERIODS): "
            f"{widest}. Check the years, or send it in parts."
        )


def _reach(portfolio: PortfolioState, dates: Collection[date]) -> tuple[date, date]:
    """Return the first and last day whose verdict a change on these dates can reach."""
    since = min(dates)
    until = max(dates)
    if portfolio.last_date:
        since = min(since, portfolio.last_date)
        until = max(until, portfolio.last_date)
    if portfolio.due_until:
        until = max(until, portfolio.due_until)
    opened, closed = portfolio.life
    return max(since, opened), min(until, closed)


def _quarters(first: date, last: date) -> int:
    """Return how many quarters there are from that of `first` to that of `last`."""
    return max(0, _quarter_number(last) - _quarter_number(first) + 1)


def _quarter_number(day: date) -> int:
    """Return a number for a day's quarter, which rises by one each quarter."""
    return 4 * day.year + (day.month - 1) // 3
