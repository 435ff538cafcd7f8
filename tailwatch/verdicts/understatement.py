"""By how much a window's forecasts were too low, and since when."""

import math
from collections.abc import Callable
from datetime import date, timedelta

import numpy as np

from backtests import Watch, understatement, watch
from backtests.series import Floats
from tailwatch.days.columns import Days
from tailwatch.days.fields import PNLS
from tailwatch.days.table import Statuses, is_above_var
from tailwatch.schemas.understatement import UnderstatementView
from tailwatch.schemas.verdicts import Regulatory
from tailwatch.verdicts.windows import Window

# Returns a portfolio's rows from one date to another, as they stood for the window.
RowsBetween = Callable[[date, date], Days]

# Trouble that seems to begin within so many days of a window's start may be older.
EDGE_DAYS = 60


def understatement_of(
    window: Window, regulatory: Regulatory, since: date | None
) -> UnderstatementView:
    """Return the factors that the window's forecasts needed."""
    view = UnderstatementView.model_validate(understatement(window.days.series()))
    view.scale_to_green = scale_to_green(window.regulatory_window, regulatory)
    view.since = since
    return view


def scale_to_green(window: Window, regulatory: Regulatory) -> float | None:
    """Return the least factor on the 99% VaR that gives a green count, if any does.

    It is 1 or less for a count that is green already.
    """
    if regulatory.amber_from is None:
        return None
    factor = 0.0
    for pnl, statuses in window.table.counted(0.99).items():
        if pnl in regulatory.deciding_pnls:
            needed = _factors_to_cover(window.days, pnl, statuses)
            # The days before this one in the order may stay exceptions.
            first_too_many = np.sort(needed)[::-1][max(regulatory.amber_from - 1, 0)]
            factor = max(factor, float(first_too_many))
    if math.isinf(factor):
        return None
    return factor


def _factors_to_cover(days: Days, pnl: str, statuses: Statuses) -> Floats:
    """Return, for each day, the least factor on VaR with which it does not count.

    No factor mends a missing day, or a loss above a VaR that is not positive.
    """
    profit = days.column(PNLS[pnl])
    var = days.column("var_99")
    factors = np.where(statuses.is_counted, np.inf, 0.0)
    can_scale = statuses.has_figures & ~statuses.ruled_out & (var > 0)
    with np.errstate(over="ignore"):
        np.divide(-profit, var, out=factors, where=can_scale)
    # A quotient that was rounded down would leave the loss just above VaR.
    with np.errstate(invalid="ignore"):
        falls_short = can_scale & is_above_var(profit, factors * var)
    return np.where(falls_short, np.nextafter(factors, np.inf), factors)


def trouble_began(
    window: Window, watched: Watch, rows_between: RowsBetween | None
) -> date | None:
    """Return the day on which the trouble behind the window's alarm probably began.

    If that seems to be at the window's start, the watch is run over all the days before
    the window too. Otherwise the date would move on with the window.
    """
    if watched.since is None:
        return None
    days = window.days
    since = watched.since
    history_from = window.inputs.history_from
    if rows_between and history_from and since < EDGE_DAYS:
        earlier = rows_between(history_from, days.first - timedelta(days=1))
        history = earlier.followed_by(days)
        since_in_history = watch(history.series()).since
        if since_in_history is not None:
            days = history
            since = since_in_history
    began: date = days.dates[since].item()
    return began
