"""Lays a portfolio's rows on its calendar, and finds where a window begins."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from backtests.series import Flags, Ints, present
from tailwatch.days.calendars import business_days
from tailwatch.days.columns import Days
from tailwatch.days.fields import LEVELS, PNLS, risk_field
from tailwatch.days.portfolio import PortfolioState
from tailwatch.days.table import is_above_var

LONGEST_CLOSURE = 4  # days from a row to its copy, as over Easter


@dataclass(frozen=True)
class TradingDays:
    """Every day that a window may hold, with an empty row where one was not sent."""

    days: Days
    is_business_day: Flags  # the others are closed days that count for their loss
    left_out: list[date]  # rows on closed days that count for nothing


def trading_days(
    portfolio: PortfolioState, rows: Days, *, closed_days_take_a_place: bool = False
) -> TradingDays:
    """Return the portfolio's business days, and its losses on closed days.

    Without a calendar, every row is a business day. `closed_days_take_a_place` is
    the rule of the periods that closed under version 1 or 2 of our rules.
    """
    first, last = portfolio.judged_span
    rows = rows[rows.between(first, last)]
    on_closed_day = _on_closed_days(portfolio, rows)
    if not on_closed_day.any():
        left_out = on_closed_day
    elif closed_days_take_a_place:
        left_out = on_closed_day & (copied_rows(rows) | ~_shows_trading(rows))
    else:
        left_out = on_closed_day & (copied_rows(rows) | ~_shows_counted_loss(rows))
    days = rows[~left_out].including(portfolio.owed_dates(first, last))
    is_business_day = np.ones(len(days), dtype=bool)
    if not closed_days_take_a_place:
        is_business_day = ~days.among(rows.dates[on_closed_day].tolist())
    return TradingDays(days, is_business_day, rows.dates[left_out].tolist())


def window_starts(is_business_day: Flags, length: int) -> Ints:
    """Return, for each row, where the `length` business days up to it begin.

    A row on a closed day takes no place, so it never pushes a business day out.
    """
    places = np.flatnonzero(is_business_day)
    so_far = np.cumsum(is_business_day)
    is_full = so_far >= length
    starts = np.zeros(len(is_business_day), dtype=np.int64)
    starts[is_full] = places[so_far[is_full] - length]
    return starts


def rolling_count(flags: Flags, is_business_day: Flags, length: int) -> Ints:
    """Return, for each row, how many rows of the window up to it are flagged."""
    totals = np.concatenate([[0], np.cumsum(flags)])
    return np.asarray(totals[1:] - totals[window_starts(is_business_day, length)])


def copied_rows(days: Days) -> Flags:
    """Flag the rows with a P&L other than zero that repeat the row just before."""
    same = np.diff(days.dates.view(np.int64), prepend=-np.inf) <= LONGEST_CLOSURE
    for values in days.columns.values():
        same &= np.isnan(values) | (np.diff(values, prepend=np.nan) == 0)
    return np.asarray(same & (np.abs(days.column(days.main_pnl())) > 0))


def _on_closed_days(portfolio: PortfolioState, rows: Days) -> Flags:
    """Flag the rows that were sent for days on which the calendar is closed."""
    if portfolio.calendar is None or not len(rows):
        return np.zeros(len(rows), dtype=bool)
    open_days = business_days(portfolio.business_calendar, rows.first, rows.last)
    return ~np.isin(rows.dates.view(np.int64), open_days.view(np.int64))


def _shows_counted_loss(rows: Days) -> Flags:
    """Flag the losses above a VaR that the rulebooks count, by P&L or else by PIT.

    A lower level serves only where none of theirs is sent, so that a token VaR at
    50% cannot bring ordinary rows in.
    """
    levels = rows.series().var.keys()
    counted = levels & LEVELS or sorted(levels)[-1:]
    found = _has_no_pnl(rows) & (rows.column("pit") > min(LEVELS))
    for level in counted:
        found |= _is_loss_at(rows, level)
    return found


def _shows_trading(rows: Days) -> Flags:
    """Flag the weekdays that have an outcome, and the losses above any VaR."""
    has_outcome = _has_no_pnl(rows) & present(rows.column("pit"))
    for name in PNLS.values():
        has_outcome |= np.abs(rows.column(name)) > 0
    found = has_outcome & np.is_busday(rows.dates)
    for level in rows.series().var:
        found |= _is_loss_at(rows, level)
    return found


def _has_no_pnl(rows: Days) -> Flags:
    """Flag the rows that have neither hypothetical nor actual P&L."""
    return np.isnan(rows.column("pnl")) & np.isnan(rows.column("actual_pnl"))


def _is_loss_at(rows: Days, level: float) -> Flags:
    """Flag the rows in which either P&L is a loss above the VaR of this level."""
    var = rows.column(risk_field("var", level))
    hypothetical = is_above_var(rows.column("pnl"), var)
    actual = is_above_var(rows.column("actual_pnl"), var)
    return hypothetical | actual
