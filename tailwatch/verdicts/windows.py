"""Cuts a period's days out of a portfolio's history, and notes what they rest on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property
from typing import Any

import numpy as np

from tailwatch.days.calendars import LISTS_VERSION, coverage, irregular_days
from tailwatch.days.columns import Days
from tailwatch.days.fields import PNLS
from tailwatch.days.periods import FURTHEST, LATEST, Period
from tailwatch.days.portfolio import PortfolioState
from tailwatch.days.table import CountingRules, DayTable, RuledOut, day_table
from tailwatch.days.trading import TradingDays, trading_days, window_starts
from tailwatch.rulebooks import (
    AMBER_FROM,
    RULEBOOKS,
    RULES_VERSION,
    RULES_VERSIONS,
    YEAR,
    Rulebook,
    tests_desk,
)
from tailwatch.schemas.discretion import AppliedRuling, RulingScope
from tailwatch.schemas.runs import Inputs
from tailwatch.verdicts.amendments import Amendments, all_dates

FEWEST_REAL_DAYS = 10  # fewer in a quarter are a slip of the date
YEAR_AHEAD = timedelta(days=400)  # holds 250 business days on any market's calendar


def end_of_year_ahead(last: date) -> date:
    """Return a date by which every day up to `last` has left the window."""
    return min(last, FURTHEST - YEAR_AHEAD) + YEAR_AHEAD


@dataclass(frozen=True)
class Window:
    """Some days, and all else that a verdict on them rests on."""

    days: Days
    inputs: Inputs
    # The rules' 250 days, where the policy gives the statistics another number.
    other_regulatory_window: "Window | None" = None

    @property
    def regulatory_window(self) -> "Window":
        """Return the window that the rulebook counts, which is usually this one."""
        return self.other_regulatory_window or self

    @property
    def rulebook(self) -> Rulebook:
        """Return the rulebook under which these days are judged."""
        return RULEBOOKS[self.inputs.rulebook]

    @property
    def tests_desk(self) -> bool:
        """Return whether the portfolio must pass a desk's tests on these days."""
        if self.inputs.challenger_of:
            return False
        return tests_desk(self.inputs.rulebook, self.inputs.level)

    @property
    def length(self) -> int:
        """Return the number of its business days."""
        return self.inputs.days

    @cached_property
    def table(self) -> DayTable:
        """Return each day's status, under this window's rulebook and rulings."""
        inputs = self.inputs
        ruled_out = [ruled_out_by(ruling) for ruling in inputs.rulings]
        ruled_out += [
            RuledOut(day, day, reaches_desk_limits=day not in inputs.multiplier_only)
            for day in inputs.disregarded
        ]
        rules = CountingRules(
            reported=inputs.reported,
            excused=inputs.excused,
            closed_days=inputs.closed_days,
            ruled_out=ruled_out,
            missing_is_exception=self.rulebook.missing_is_exception,
            counts_both_pnls=self.rulebook.counts_both_pnls,
        )
        return day_table(self.days, rules)

    def with_inputs(self, **changes: Any) -> "Window":
        """Return the same days, with some of their inputs changed."""
        inputs = self.inputs.model_copy(update=changes)
        return Window(self.days, inputs, self.other_regulatory_window)

    def counted_on(self, regulatory_window: "Window") -> "Window":
        """Return this window, with the regulatory light taken from another."""
        inputs = self.inputs.model_copy(update={"law": regulatory_window.inputs})
        return Window(self.days, inputs, regulatory_window)


def ruled_out_by(ruling: AppliedRuling) -> RuledOut:
    """Return the days and P&Ls that a ruling takes out of the count."""
    pnls = [pnl for pnl in PNLS if ruling.pnl in (pnl, "both")]
    reaches_desk_limits = ruling.scope is RulingScope.MULTIPLIER_AND_DESK_LIMITS
    return RuledOut(ruling.first, ruling.last, pnls, ruling.id, reaches_desk_limits)


@dataclass(frozen=True)
class History:
    """All of a portfolio's days, under one set of terms."""

    portfolio: PortfolioState
    rows: Days
    rules_version: int = RULES_VERSION
    disregards: Mapping[date, RulingScope] = field(default_factory=dict)
    rulings: Sequence[AppliedRuling] = ()
    amendments: Amendments = field(default_factory=Amendments)

    @cached_property
    def trading(self) -> TradingDays:
        """Return the rows laid out on the portfolio's calendar."""
        rules = RULES_VERSIONS[self.rules_version]
        return trading_days(
            self.portfolio,
            self.rows,
            closed_days_take_a_place=rules.closed_days_take_a_place,
        )

    @property
    def days(self) -> Days:
        """Return every day that is judged, including the missing ones."""
        return self.trading.days

    def window(self, period: Period, length: int = YEAR) -> Window | None:
        """Return the period's window, or None if it has no day and no removed loss.

        A rolling period takes the `length` business days up to its end.
        """
        dates = self.days.dates
        start = int(np.searchsorted(dates, np.datetime64(period.start)))
        stop = int(np.searchsorted(dates, np.datetime64(period.end), side="right"))
        if start < stop or self._outlives_its_days(period, stop):
            if period.rolling:
                start = self._start_of_window(stop, length)
            return self._cut(period, slice(start, stop), length)
        return self._only_removed_losses(period, length)

    def reach(self, period: Period, window: Window | None) -> tuple[date, date]:
        """Return the first and last date whose changes bear on the period.

        With no window, these are the period's own dates within the portfolio's life.
        """
        if window is None:
            return self._within_life(period.start, period.end)
        return self._reach(period, window.days.first, window.length == YEAR)

    def _reach(self, period: Period, first: date, is_full: bool) -> tuple[date, date]:
        """Return the first and last date that bear on a window that begins on `first`.

        A rolling window that is not full reaches back to the opening date.
        """
        if not period.rolling:
            return self._within_life(period.start, period.end)
        if is_full:
            return self._within_life(first, period.end)
        return self._within_life(date.min, period.end)

    def _within_life(self, first: date, last: date) -> tuple[date, date]:
        """Return these dates, cut to the portfolio's opening and closing dates."""
        opened, closed = self.portfolio.life
        return max(first, opened), min(last, closed)

    def _start_of_window(self, stop: int, length: int) -> int:
        """Return the first row of the last `length` business days before `stop`."""
        return int(window_starts(self.trading.is_business_day[:stop], length)[-1])

    def _outlives_its_days(self, period: Period, stop: int) -> bool:
        """Return whether a period with no day left is judged on the days before it.

        Withdrawing a quarter's days must not rid the bank of an amber or red count.
        """
        amended = self.amendments.count_between(*self.reach(period, None))
        if not period.rolling or stop == 0 or amended < FEWEST_REAL_DAYS:
            return False
        year_before = self.days[self._start_of_window(stop, YEAR) : stop]
        statuses = day_table(year_before, CountingRules()).statuses
        return any(statuses[pnl, 0.99].is_loss.sum() >= AMBER_FROM for pnl in PNLS)

    def _cut(self, period: Period, rows: slice, length: int) -> Window:
        """Return these rows as the period's window, whose full size is `length`."""
        days = self.days[rows]
        closed_days = days.dates[~self.trading.is_business_day[rows]].tolist()
        is_full = len(days) - len(closed_days) == length
        reach = self._reach(period, days.first, is_full)
        owed = self.portfolio.series_owed(days)
        past_due = days.dates[days.dates > np.datetime64(self._sent_until)].tolist()
        has_own_days = days.last >= period.start
        past_due_from = None
        if past_due and has_own_days:
            past_due_from = min(past_due)
        window = Window(days, self._inputs(period, days, reach, is_full)).with_inputs(
            days=len(days) - len(closed_days),
            closed_days=closed_days,
            reported=owed.reported,
            excused=owed.excused,
            past_due_from=past_due_from,
        )
        return self._with_rulings(window)

    def _only_removed_losses(self, period: Period, length: int) -> Window | None:
        """Return a window of the period's removed losses, as empty days.

        Its verdict is grey, and shows what is gone. With no such loss, there is no
        window.
        """
        reach = self.reach(period, None)
        removed = all_dates(self.amendments.unacknowledged(*reach, 0.99))
        if not removed:
            return None
        days = Days.of({}).including(np.array(removed, dtype="datetime64[D]"))
        return Window(days, self._inputs(period, days, reach, len(days) >= length))

    def _with_rulings(self, window: Window) -> Window:
        """Return the window with the rulings that cover one of its exceptions.

        The other rulings change no verdict.
        """
        rulings = [
            ruling
            for ruling in self.rulings
            if window.table.exceptions_within(ruled_out_by(ruling)).any()
        ]
        if rulings:
            return window.with_inputs(rulings=rulings)
        return window

    @property
    def _sent_until(self) -> date:
        """Return the last day whose outcome was sent. Later days are only past due."""
        return self.portfolio.sent_until or date.max

    def _inputs(
        self, period: Period, days: Days, reach: tuple[date, date], is_full: bool
    ) -> Inputs:
        """Return what a verdict on these days rests on.

        `reach` holds the first and last date whose corrections bear on the period.
        """
        portfolio = self.portfolio
        first = days.first
        last = days.last
        decided_on = portfolio.last_day_of(period)
        disregarded = [day for day in self.disregards if first <= day <= last]
        multiplier_only = [
            day for day in disregarded if self.disregards[day] is RulingScope.MULTIPLIER
        ]
        inputs = Inputs(
            bank=portfolio.bank,
            portfolio=portfolio.id,
            revision=portfolio.revision,
            first=first,
            last=last,
            days=len(days),
            data_sha256=days.digest(),
            unfiled=days.dates[~days.filed].tolist(),
            idle=[day for day in self.trading.left_out if first <= day <= last],
            reported=[],
            disregarded=disregarded,
            multiplier_only=multiplier_only,
            rulebook=portfolio.rulebook,
            level=portfolio.level,
            challenger_of=portfolio.challenger_of,
            calendar=portfolio.calendar,
            provisional=self._is_provisional(period, is_full),
            units=portfolio.units,
            unread_columns=portfolio.unread_columns(first, last),
            pit_unconfirmed=portfolio.pit_unconfirmed(days),
            amended_days=self.amendments.count_between(*reach),
            removed=self.amendments.unacknowledged(*reach, 0.99),
            removed_at_975=all_dates(self.amendments.unacknowledged(*reach, 0.975)),
            discretions=portfolio.discretions_on(decided_on),
            kept_in_model=portfolio.kept_in_model_on(decided_on),
            irregular_days=irregular_days(portfolio.business_calendar, first, last),
            holidays_version=LISTS_VERSION,
            rules_version=self.rules_version,
        )
        if portfolio.awaited and portfolio.awaited <= period.end:
            inputs.awaited = portfolio.awaited
        if period is LATEST:
            ahead = last + timedelta(days=1), end_of_year_ahead(last)
            calendar = portfolio.business_calendar
            inputs.irregular_days_ahead = irregular_days(calendar, *ahead)
        if len(self.days) and self.days.first < first:
            inputs.history_from = self.days.first
        starts_in_a_gap = not days.filed[0] and first <= self._sent_until
        if starts_in_a_gap:
            inputs.first_row = portfolio.first_date
        covered_from, covered_until = coverage(portfolio.calendar)
        if first < covered_from or last > covered_until:
            inputs.calendar_covers = [covered_from, covered_until]
        return inputs

    def _is_provisional(self, period: Period, is_full: bool) -> bool:
        """Return whether the window is not full, or the period is not yet complete."""
        if period.rolling and not is_full:
            return True
        return period is not LATEST and not self.portfolio.is_complete(period)
