"""Signs that forecasts are stale, or stand on the wrong day."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from backtests.series import Floats, Ints, present
from tailwatch.days.columns import Days
from tailwatch.days.ranks import rank_correlation
from tailwatch.days.table import is_above_var
from tailwatch.findings.signs import Context, Sign, main_var, risks, run_lengths

FROZEN_DAYS = 10
SLOWEST_UPDATE = 22  # days; a model may be recalibrated once a month
LARGEST_LOSSES = 8
SHIFT_P_VALUE = 0.004


def frozen(days: Days, _: Context) -> Iterator[Sign]:
    """Historical simulation moves in steps, so a spell without a move is not enough.

    It is suspect in a VaR that otherwise moves every day, or if it outlasts losses that any model would
    answer.
    """
    loss, found = -days.column(days.main_pnl()), np.zeros(len(days), dtype=bool)
    for var in risks(days, "var").values():
        moves = np.diff(var, prepend=np.nan) != 0
        lengths, spell = run_lengths(moves), np.cumsum(moves)
        still = (lengths >= FROZEN_DAYS) & (var != 0)
        if not still.any():
            continue
        elsewhere = moves[~still & present(var) & (var != 0)]
        if len(elsewhere) >= 20 and elsewhere.mean() > 0.9:
            found |= still & ~np.isin(
                spell, _plateaus(var, loss, np.flatnonzero(still & moves), spell)
            )
        days_left = np.searchsorted(spell, spell, side="right") - np.arange(len(days))
        unanswered = np.bincount(
            spell, is_above_var(-loss, var) & (days_left > SLOWEST_UPDATE)
        )[spell]
        found |= still & (unanswered >= np.where(lengths >= 245, 1, 2))
    message = (
        f"VaR is frozen: it stays the same for {FROZEN_DAYS} days or more in a row"
    )
    yield Sign("frozen_var", found, message, hides=True)


def _plateaus(var: Floats, loss: Floats, starts: Ints, spell: Ints) -> list[int]:
    """Spells in which VaR rests on one past loss, as it does under age weights while that loss is recent.

    The loss behind an early spell may lie before the first day. Such a spell opens the window, or is a step
    on VaR's way down that no loss since has reached.
    """

    def is_unseen(start: int) -> bool:
        end = int(np.searchsorted(spell, spell[start], side="right"))
        if end > 2 * SLOWEST_UPDATE or start == 0:
            return end <= 2 * SLOWEST_UPDATE
        is_step = end < len(var) and var[start - 1] > var[start] > var[end]
        return bool(is_step and not is_above_var(-loss[:end], var[start]).any())

    return [
        spell[start]
        for start in starts
        if np.isclose(
            loss[max(0, start - 250) : start], var[start], rtol=1e-3, atol=0
        ).any()
        or is_unseen(start)
    ]


def _rise_after_losses(loss: Floats, risk: Floats, lag: int) -> float:
    """The p-value of how much `risk` rises `lag` days after the largest losses, by Fisher's method.

    A true forecast cannot know its own day's loss. So when losses are ranked as a share of that forecast, the
    days that come first have ordinary changes at lag 0, even if the position varies.
    """
    change, size = np.diff(np.log(risk), prepend=np.nan).round(9), loss / risk
    changes = np.sort(change[present(change)])
    share_as_large = (len(changes) - np.searchsorted(changes, change)) / max(
        len(changes), 1
    )
    ranked = np.argsort(-np.where(present(change, size), size, -np.inf), kind="stable")
    largest = ranked[: LARGEST_LOSSES * max(1, len(risk) // 250)]
    p_values = np.append(np.where(present(change), share_as_large, 1.0), 1.0)[
        largest + lag
    ]
    evidence = np.cumsum(-np.log(p_values))
    return float(special.gammaincc(np.arange(1, len(largest) + 1), evidence)[1:].min())


def _reactions(pnl: Floats, var: Floats) -> list[float]:
    """How VaR follows moves of either sign on the day itself, a day later and two days later."""
    change, move = var[3:] / var[2:-1], np.abs(pnl[1:]) / var[:-1]
    scores = []
    for lag in range(3):
        lagged = move[2 - lag : len(move) - lag]
        both = present(change, lagged)
        correlation = rank_correlation(change[both], lagged[both])
        scores.append(correlation if correlation * np.sqrt(both.sum()) > 4.5 else 0.0)
    return scores


def shifted(days: Days, _: Context) -> Iterator[Sign]:
    """A forecast reacts to a move on the next day. It should not react on the day itself, or only later."""
    main, pnl = main_var(days), days.column(days.main_pnl())
    if main is None or present(pnl).sum() < 30:
        return
    var = np.where(main[1] > 0, main[1], np.nan)
    same_day, next_day, later = _reactions(pnl, var)
    at_once = _rise_after_losses(-pnl, var, 0)
    if same_day > max(0.3, 2 * next_day) or (
        at_once < SHIFT_P_VALUE and at_once < _rise_after_losses(-pnl, var, 1)
    ):
        yield Sign(
            "shifted_forecasts",
            days.filed,
            "The forecasts look shifted a day early: VaR jumps on the very day of each large loss",
            "Put each forecast on the row of the P&L that it predicts, not of the day on which it was made.",
            hides=True,
        )
    elif later > max(0.3, 2 * next_day):
        message = (
            "The forecasts look shifted a day late: VaR reacts two days after a move"
        )
        yield Sign("shifted_forecasts", days.filed, message, hides=True)
