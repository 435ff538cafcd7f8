"""Finds a P&L whose rows each cover several days, and so overlap."""

from collections.abc import Iterator

import numpy as np

from backtests.series import Floats, present
from backtests.tails import capped_ratio
from tailwatch.days.columns import Days
from tailwatch.days.fields import PNLS
from tailwatch.days.ranks import rank_correlation
from tailwatch.findings.drafts import Context, DraftFinding, main_var

FEWEST_PAIRS = 30
# Sums of h days have a correlation of (h − 1) / h with the row before, which is at
# least 0.5. Stale prices give a daily P&L some too, but less.
LEAST_CORRELATION = 0.4
# In a short series, it must also be so many standard errors above zero.
LEAST_STANDARD_ERRORS = 4.5
# A sum changes by one day coming in and one going out, so its changes are hardly
# correlated. Those of a smooth cycle are.
MOST_CORRELATION_OF_CHANGES = 0.4


def overlapping_pnl(days: Days, _: Context) -> Iterator[DraftFinding]:
    """Find a P&L that follows the row before, as overlapping sums of days do."""
    main = main_var(days)
    for name in PNLS.values():
        pnl = days.column(name)
        known = present(pnl)
        if not _moves_like_a_sum(pnl):
            continue
        # A desk that earns steady fees and grows also follows the row before. Its
        # P&L as a share of VaR does not.
        if main:
            var = np.where(main.values > 0, main.values, np.nan)
            if not _follows_the_row_before(capped_ratio(pnl, var)):
                continue
        yield DraftFinding(
            "overlapping_pnl",
            known,
            f"The values of {name} seem to overlap, as P&Ls over several days do: each "
            f"has a correlation of {_serial_correlation(pnl):.2f} with the one before",
            "One bad day then counts many times, so the count's zones and the tests do "
            "not hold. Send one-day P&L and forecasts.",
            hides=True,
        )


def _moves_like_a_sum(pnl: Floats) -> bool:
    """Return whether a P&L follows the row before, while its changes do not."""
    if not _follows_the_row_before(pnl):
        return False
    return _serial_correlation(np.diff(pnl)) < MOST_CORRELATION_OF_CHANGES


def _follows_the_row_before(values: Floats) -> bool:
    """Return whether the serial correlation is both large and beyond chance."""
    earlier, _ = _pairs(values)
    if len(earlier) < FEWEST_PAIRS:
        return False
    bound = max(LEAST_CORRELATION, LEAST_STANDARD_ERRORS / len(earlier) ** 0.5)
    return bool(_serial_correlation(values) > bound)


def _serial_correlation(values: Floats) -> float:
    """Return the rank correlation of each value with the one before."""
    return rank_correlation(*_pairs(values))


def _pairs(values: Floats) -> tuple[Floats, Floats]:
    """Return the earlier and later values of neighbouring rows.

    Repeats are left out, since a frozen or padded P&L has a finding of its own.
    """
    earlier = values[:-1]
    later = values[1:]
    usable = present(earlier, later) & (earlier != later)
    return earlier[usable], later[usable]
