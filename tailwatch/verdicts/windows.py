"""Cuts a period's days out of a portfolio's history, and records what a verdict on them rests on."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

import numpy as np

from tailwatch.days.calendars import (
    LISTS_VERSION,
    Dates,
    business_days,
    coverage,
    irregular_days,
)
from tailwatch.days.columns import Days
from tailwatch.days.fields import PNL_FIELDS, PNLS, split_field
from tailwatch.days.periods import LATEST, Period
from tailwatch.days.portfolio import PortfolioState
from tailwatch.days.trading import idle_rows
from tailwatch.problems import Invalid
from tailwatch.schemas.discretion import AppliedRuling
from tailwatch.schemas.runs import Inputs
from tailwatch.verdicts.amendments import THEORETICAL, Amendments
from tailwatch.verdicts.rulebooks import AMBER_FROM, RULES_VERSION, YEAR

FEWEST_REAL_DAYS = 10  # fewer in a quarter are a slip of the date


@dataclass(frozen=True)
class Window:
    days: Days
    inputs: Inputs
    law: "Window | None" = (
        None  # the rules' 250 days, where the policy's window is another
    )


@dataclass(frozen=True)
class History:
    """Enough of a portfolio's trading days to cut the periods that it was loaded for."""

    portfolio: PortfolioState
    days: Days
    length: int
    idle: Sequence[date] = ()
    disregarded: Sequence[date] = ()
    awaited: date | None = None  # the last row, which is left out until its P&L comes
    sent_until: date | None = None  # the last day whose outcome was sent
    amendments: Amendments = field(default_factory=Amendments)
    rulings: Sequence[AppliedRuling] = ()
    whole_from: date = date.min  # it lacks no day from here on

    def window(self, period: Period) -> Window | None:
        """None if the period holds no trading day, and has lost no exception."""
        window = self._cut(period)
        if (
            window
            and period.rolling
            and self.length != YEAR
            and (law := replace(self, length=YEAR)._cut(period))
        ):
            return Window(
                window.days, window.inputs.model_copy(update={"law": law.inputs}), law
            )
        return window

    def _cut(self, period: Period) -> Window | None:
        dates, portfolio = self.days.dates, self.portfolio
        start = int(np.searchsorted(dates, np.datetime64(period.start)))
        stop = int(np.searchsorted(dates, np.datetime64(period.end), side="right"))
        first, last = self.reach(period, None)
        if start < stop or (period.rolling and self._was_emptied(first, last, stop)):
            days = self.days[
                max(0, stop - self.length) if period.rolling else start : stop
            ]
            series, (first, last) = self._series(days), self.reach(period, days)
        elif removed := sorted(
            set().union(*self.amendments.removed_within(first, last).values())
        ):
            days, series = (
                Days.of({}).including(np.array(removed, dtype="datetime64[D]")),
                {"reported": []},
            )
        else:
            return None
        sent_until = self.sent_until or date.max
        late = days.dates[days.dates > np.datetime64(sent_until)]
        inputs = Inputs.model_validate(
            {
                "bank": portfolio.bank,
                "portfolio": portfolio.id,
                "revision": portfolio.revision,
                "from": days.first,
                "to": days.last,
                "days": len(days),
                "data_sha256": days.digest(),
                "unfiled": days.dates[~days.filed].tolist(),
                "idle": [day for day in self.idle if days.first <= day <= days.last],
                "disregarded": [
                    day for day in self.disregarded if days.first <= day <= days.last
                ],
                "rulebook": portfolio.rulebook,
                "level": portfolio.level,
                "calendar": portfolio.calendar,
                "provisional": (period.rolling and len(days) < self.length)
                or self.is_open(period),
                "units": portfolio.units,
                "awaited": self.awaited
                if self.awaited and self.awaited <= period.end
                else None,
                "unread_columns": portfolio.unread_columns(days.first, days.last),
                "pit_unconfirmed": portfolio.pit_unconfirmed(days),
                "past_due_from": late[0].item() if len(late) and start < stop else None,
                "first_row": None
                if days.filed[0] or days.first > sent_until
                else portfolio.first_date,
                "amended_days": sum(
                    first <= day <= last for day in self.amendments.dates
                ),
                "removed": self.amendments.removed_within(first, last),
                "removed_at_975": sorted(
                    set().union(
                        *self.amendments.removed_within(first, last, 0.975).values()
                    )
                ),
                "attribution_amended": sorted(
                    day
                    for day, lost in self.amendments.removed.items()
                    if THEORETICAL in lost and first <= day <= last
                ),
                **series,
                **self._law(period, days),
            }
        )
        return Window(days, inputs)

    def _law(self, period: Period, days: Days) -> dict[str, object]:
        portfolio, (first, last) = self.portfolio, coverage(self.portfolio.calendar)
        return {
            "rulings": [
                each
                for each in self.rulings
                if each.first <= days.last and each.last >= days.first
            ],
            "discretions": portfolio.discretions_on(portfolio.last_day_of(period)),
            "irregular_days": irregular_days(
                portfolio.trading_calendar, days.first, days.last
            ),
            "calendar_covers": [first, last]
            if days.first < first or days.last > last
            else [],
            "holidays_version": LISTS_VERSION,
            "rules_version": RULES_VERSION,
        }

    def _was_emptied(self, first: date, last: date, stop: int) -> bool:
        """Withdrawing a quarter's own days must not rid it of an amber or red count from the days before."""
        if (
            sum(first <= day <= last for day in self.amendments.dates)
            < FEWEST_REAL_DAYS
        ):
            return False
        days = self.days[max(0, stop - YEAR) : stop]
        return any(
            (-days.column(pnl) > days.column("var_99")).sum() >= AMBER_FROM
            for pnl in PNLS.values()
        )

    def reach(self, period: Period, days: Days | None) -> tuple[date, date]:
        """The dates whose changes bear on the period.

        A short window would have held every day that is gone.
        """
        opened, closed = self.portfolio.life
        first = period.start
        if days and period.rolling:
            first = days.first if len(days) == self.length else opened
        return max(first, opened), min(period.end, closed)

    def _series(self, days: Days) -> dict[str, object]:
        """Which series these days are judged on, and on which days a supervisor has excused them."""
        portfolio, last = self.portfolio, days.last.isoformat()
        owed = {name: portfolio.owes(name, days) for name in sorted(portfolio.series)}
        owed = {
            name: flags
            for name, flags in owed.items()
            if flags.any() or name in days.columns
        }
        usual = {
            name for name, since in portfolio.first_reported.items() if since <= last
        }
        return {
            "reported": sorted((usual - portfolio.series.keys()) | owed.keys()),
            "excused": {
                name: days.dates[~flags].tolist()
                for name, flags in owed.items()
                if not flags.all()
            },
        }

    def need(self, period: Period) -> Window:
        window, portfolio = self.window(period), self.portfolio
        if window is None:
            span = (
                f"days from {portfolio.first_date} to {portfolio.last_date}"
                if portfolio.last_date
                else "no days"
            )
            raise Invalid(
                f"The period {period.name} holds no day of {portfolio.id!r}, which has {span}."
            )
        return window

    def is_closed(self, period: Period) -> bool:
        """Whether it is over, and so keeps its terms from now on."""
        return (
            period is not LATEST
            and self.sent_until is not None
            and not self.is_open(period)
        )

    def is_open(self, period: Period) -> bool:
        """Whether a business day of the period is still to come."""
        portfolio, end = self.portfolio, min(period.end, self.portfolio.life[1])
        if period is LATEST or self.sent_until is None:
            return False
        last = max(self.sent_until, portfolio.due_until or date.min)
        soon = min(end, last + timedelta(days=31))
        return (
            last < end
            and len(
                business_days(
                    portfolio.trading_calendar, last + timedelta(days=1), soon
                )
            )
            > 0
        )


def awaited_day(portfolio: PortfolioState, days: Days) -> date | None:
    """The last row, if it is a forecast whose outcome is still to come.

    A later row, the clock or closing on that day ends the wait.
    """
    if (
        not len(days)
        or days.last != portfolio.last_date
        or days.last == portfolio.first_date
    ):
        return None
    if days.last <= (portfolio.due_until or date.min) or days.last == portfolio.closed:
        return None
    sent, outcomes = set(days[-1:].columns), {*PNL_FIELDS, "pit"}
    is_forecast = any(map(split_field, sent)) and outcomes.isdisjoint(sent)
    return (
        days.last
        if is_forecast and not outcomes.isdisjoint(portfolio.first_reported)
        else None
    )


def owed_days(portfolio: PortfolioState, first: date, last: date) -> Dates:
    """The business days between two dates, as far as the portfolio has a calendar that covers them."""
    starts, ends = coverage(portfolio.calendar)
    if portfolio.calendar is None or max(first, starts) > min(last, ends):
        return np.array([], dtype="datetime64[D]")
    return business_days(
        portfolio.trading_calendar, max(first, starts), min(last, ends)
    )


def history_of(
    portfolio: PortfolioState,
    days: Days,
    length: int,
    first: date = date.min,
    last: date = date.max,
) -> History:
    """Drop idle rows and those outside the portfolio's life, and add the owed days that have no row."""
    opened, closed = portfolio.life
    if portfolio.opened or portfolio.closed:
        days = days[
            (days.dates >= np.datetime64(opened))
            & (days.dates <= np.datetime64(closed))
        ]
    forecast = awaited_day(replace(portfolio, due_until=None, closed=None), days)
    sent_until = forecast - timedelta(days=1) if forecast else portfolio.last_date
    if awaited := forecast and awaited_day(portfolio, days):
        days, last = days[:-1], awaited - timedelta(days=1)
    owed_from, owed_until = portfolio.owed_span
    first, last, idle = (
        max(first, owed_from),
        min(last, owed_until),
        np.zeros(len(days), dtype=bool),
    )
    if portfolio.calendar:
        idle = idle_rows(days, portfolio.trading_calendar)
    trading = days[~idle].including(owed_days(portfolio, first, last))
    if sent_until is None and owed_from <= owed_until:
        sent_until = owed_from - timedelta(days=1)
    return History(
        portfolio,
        trading,
        length,
        days.dates[idle].tolist(),
        awaited=awaited,
        sent_until=sent_until,
    )
