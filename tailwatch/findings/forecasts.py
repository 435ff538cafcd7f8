"""Finds forecasts that are stale, or stand on the wrong day."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from backtests.series import Flags, Floats, Ints, present
from backtests.tails import capped_ratio
from tailwatch.days.columns import Days
from tailwatch.days.ranks import rank_correlation
from tailwatch.days.table import is_above_var
from tailwatch.findings.drafts import (
    Context,
    DraftFinding,
    main_var,
    risks,
    run_lengths,
)

FROZEN_DAYS = 10
SLOWEST_UPDATE = 22  # days; a model may be recalibrated once a month
DAYS_A_YEAR = 250
NEARLY_A_YEAR = 245
# So many of each year's largest losses are looked at for a jump in VaR.
LARGEST_LOSSES = 8
FEWEST_DAYS_FOR_A_SHIFT = 30
SHIFT_P_VALUE = 0.004
# A reaction is a rank correlation. It counts if it is so many standard errors from
# zero, and is strong if it is also above STRONG_REACTION.
REACTION_STANDARD_ERRORS = 4.5
STRONG_REACTION = 0.3


def frozen_var(days: Days, _: Context) -> Iterator[DraftFinding]:
    """Find spells in which a VaR stays the same although it should have moved."""
    pnl = days.column(days.main_pnl())
    frozen = np.zeros(len(days), dtype=bool)
    for var in risks(days, "var").values():
        frozen |= _frozen_days(var, pnl)
    message = (
        f"VaR is frozen: it stays the same for {FROZEN_DAYS} days or more in a row"
    )
    yield DraftFinding("frozen_var", frozen, message, hides=True)


def _frozen_days(var: Floats, pnl: Floats) -> Flags:
    """Flag the days on which one VaR is frozen.

    Historical simulation moves in steps, so a spell without a move is not enough. It is
    suspect in a VaR that otherwise moves every day, or if it outlasts losses that any
    model would react to.
    """
    moves = np.diff(var, prepend=np.nan) != 0
    lengths = run_lengths(moves)
    still: Flags = (lengths >= FROZEN_DAYS) & (var != 0)
    if not still.any():
        return still
    spell = np.cumsum(moves)  # the number of each day's spell

    days_left = np.searchsorted(spell, spell, side="right") - np.arange(len(var))
    is_ignored_loss = is_above_var(pnl, var) & (days_left > SLOWEST_UPDATE)
    ignored_losses = np.bincount(spell, is_ignored_loss)[spell]
    losses_needed = np.where(lengths >= NEARLY_A_YEAR, 1, 2)
    frozen: Flags = still & (ignored_losses >= losses_needed)

    other_moves = moves[~still & present(var) & (var != 0)]
    moves_daily = len(other_moves) >= 20 and other_moves.mean() > 0.9
    if moves_daily:
        plateaus = [
            spell[start]
            for start in np.flatnonzero(still & moves)
            if _is_plateau(var, pnl, spell, int(start))
        ]
        frozen |= still & ~np.isin(spell, plateaus)
    return frozen


def _is_plateau(var: Floats, pnl: Floats, spell: Ints, start: int) -> bool:
    """Return whether VaR rests on one past loss in the spell that begins at `start`.

    It does so under age weights while that loss is recent. The loss behind an early
    spell may lie before the first day. Such a spell opens the window, or is a step on
    VaR's way down that no loss since has reached.
    """
    past_losses = -pnl[max(0, start - DAYS_A_YEAR) : start]
    if np.isclose(past_losses, var[start], rtol=1e-3, atol=0).any():
        return True
    end = int(np.searchsorted(spell, spell[start], side="right"))
    if end > 2 * SLOWEST_UPDATE:
        return False
    if start == 0:
        return True
    is_step_down = end < len(var) and var[start - 1] > var[start] > var[end]
    return bool(is_step_down and not is_above_var(pnl[:end], var[start]).any())


def _p_value_of_rise(loss: Floats, var: Floats, *, lag: int) -> float:
    """Return the p-value of how much VaR rises `lag` days after the largest losses.

    Each rise is ranked among all the changes of VaR. Fisher's method combines those of
    the two largest losses, of the three largest and so on, and the smallest result is
    returned.

    A true forecast cannot know its own day's loss. So when losses are ranked as a share
    of that forecast, the days that come first have ordinary changes at lag 0, even if
    the position varies.
    """
    change = np.diff(np.log(var), prepend=np.nan).round(9)
    sorted_changes = np.sort(change[present(change)])
    as_large = len(sorted_changes) - np.searchsorted(sorted_changes, change)
    share_as_large = as_large / max(len(sorted_changes), 1)
    p_values = np.where(present(change), share_as_large, 1.0)
    # The day after the last has no change, which is no evidence.
    p_values = np.append(p_values, 1.0)

    size = capped_ratio(loss, var)
    ranked = np.argsort(-np.where(present(change, size), size, -np.inf), kind="stable")
    years = max(1, len(var) // DAYS_A_YEAR)
    largest = ranked[: LARGEST_LOSSES * years]
    evidence = np.cumsum(-np.log(p_values[largest + lag]))
    combined = special.gammaincc(np.arange(1, len(largest) + 1), evidence)
    return float(combined[1:].min())


def _reaction(pnl: Floats, var: Floats, *, lag: int) -> float:
    """Return how closely VaR follows a move of either sign, 0, 1 or 2 days later.

    This is the rank correlation of its change with the size of the move, or 0 if that
    is not clearly positive.
    """
    change = capped_ratio(var[3:], var[2:-1])
    move = capped_ratio(np.abs(pnl[1:]), var[:-1])
    lagged_move = move[2 - lag : len(move) - lag]
    both = present(change, lagged_move)
    correlation = rank_correlation(change[both], lagged_move[both])
    if correlation * np.sqrt(both.sum()) > REACTION_STANDARD_ERRORS:
        return correlation
    return 0.0


def _jumps_on_the_day_of_losses(pnl: Floats, var: Floats) -> bool:
    """Return whether VaR rises on the day of a large loss, more surely than after."""
    same_day = _p_value_of_rise(-pnl, var, lag=0)
    return same_day < SHIFT_P_VALUE and same_day < _p_value_of_rise(-pnl, var, lag=1)


def shifted(days: Days, _: Context) -> Iterator[DraftFinding]:
    """Find forecasts that stand a day too early or too late.

    A forecast reacts to a move on the next day. It should not react on the day itself,
    or only two days later.
    """
    main = main_var(days)
    pnl = days.column(days.main_pnl())
    if main is None or present(pnl).sum() < FEWEST_DAYS_FOR_A_SHIFT:
        return
    var = np.where(main.values > 0, main.values, np.nan)
    too_strong = max(STRONG_REACTION, 2 * _reaction(pnl, var, lag=1))
    if _reaction(pnl, var, lag=0) > too_strong or _jumps_on_the_day_of_losses(pnl, var):
        yield DraftFinding(
            "shifted_forecasts",
            days.filed,
            "The forecasts look shifted a day early: VaR jumps on the very day of each "
            "large loss",
            "The count may then be far too low. If each forecast stands on the day on "
            "which it was made, read the file with `forecasts_dated` as `origin`.",
            hides=True,
        )
    elif _reaction(pnl, var, lag=2) > too_strong:
        message = (
            "The forecasts look shifted a day late: VaR reacts two days after a move"
        )
        yield DraftFinding("shifted_forecasts", days.filed, message, hides=True)
