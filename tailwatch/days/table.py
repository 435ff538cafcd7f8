"""The table of days: what each day is, for each P&L and each level of VaR.

Counts, cases, findings, charts and market days all read this table. Nothing else
decides whether a day was owed, tested, a loss above VaR, missing or ruled out.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from enum import IntEnum
from typing import overload

import numpy as np

from backtests.series import Flags, Floats, Ints, present
from tailwatch.days.columns import Days
from tailwatch.days.fields import LEVELS, PNLS, risk_field


class DayStatus(IntEnum):
    """What happened on one day, for one P&L and one level of VaR."""

    NOT_OWED = 0  # the P&L or the VaR is absent, and the bank did not owe both
    MISSING = 1  # the bank owed both, and one is absent
    COVERED = 2  # both were sent, and VaR covered the loss
    LOSS = 3  # both were sent, and the loss was above VaR


@dataclass(frozen=True)
class RuledOut:
    """Dates that a supervisor has taken out of the count of some P&Ls."""

    first: date
    last: date
    pnls: Collection[str] = tuple(PNLS)
    ruling: str | None = None  # its id, unless it is the disregard of one day
    reaches_desk_limits: bool = True  # and not only the multiplier

    def reaches(self, level: float) -> bool:
        """Return whether it takes exceptions out of the count at this level.

        Only the count at 99% sets the multiplier. The other serves a desk's limits.
        """
        return self.reaches_desk_limits or level == 0.99


@dataclass(frozen=True)
class CountingRules:
    """All that decides a day's status, besides its own figures."""

    reported: Collection[str] = ()  # the series that are owed at all
    # For a series, the days on which a supervisor has said that it is not owed.
    excused: Mapping[str, Sequence[date]] = field(default_factory=dict)
    closed_days: Sequence[date] = ()  # rows on days that are no business days
    ruled_out: Sequence[RuledOut] = ()
    missing_is_exception: bool = False
    counts_both_pnls: bool = False


@dataclass(frozen=True)
class Statuses:
    """The status of each day, for one P&L at one level."""

    status: Ints
    ruled_out: Flags
    ruled_out_for_desk: Flags  # those that are also out of a desk's limits
    is_exception: Flags  # whether or not it is ruled out
    is_tested: Flags  # a business day that could have been an exception

    @property
    def is_loss(self) -> Flags:
        """Flag the days with a loss above VaR."""
        return np.asarray(self.status == DayStatus.LOSS)

    @property
    def is_missing(self) -> Flags:
        """Flag the days that were owed, and lack their P&L or their VaR."""
        return np.asarray(self.status == DayStatus.MISSING)

    @property
    def has_figures(self) -> Flags:
        """Flag the days that have both the P&L and the VaR."""
        return self.status >= DayStatus.COVERED

    @property
    def is_counted(self) -> Flags:
        """Flag the exceptions that no ruling has taken out."""
        return self.is_exception & ~self.ruled_out

    @property
    def counts_for_desk(self) -> Flags:
        """Flag the exceptions that count towards a desk's limit."""
        return self.is_exception & ~self.ruled_out_for_desk

    @property
    def tested_days(self) -> int:
        """Return the number of days that were tested."""
        return int(self.is_tested.sum())


@dataclass(frozen=True)
class DayTable:
    """The status of each day, for each P&L and each level of VaR."""

    days: Days
    rules: CountingRules
    is_business_day: Flags
    counted_pnls: list[str]  # "hypothetical" or "actual" or both
    statuses: Mapping[tuple[str, float], Statuses]  # by P&L and level

    def counted(self, level: float) -> dict[str, Statuses]:
        """Return the statuses at this level of each P&L that the rulebook counts.

        A level that was never reported gives none, and not a year of exceptions.
        """
        if risk_field("var", level) not in self.rules.reported:
            return {}
        return {pnl: self.statuses[pnl, level] for pnl in self.counted_pnls}

    def lacks(self, series: str) -> Flags:
        """Flag the days on which the bank owed a series and did not send it."""
        is_owed = _is_owed(self.days, self.rules, series) & self.is_business_day
        return is_owed & ~present(self.days.column(series))

    def dates(self, which: Flags) -> list[date]:
        """Return the dates of the flagged days."""
        return list(self.days.dates[which].tolist())

    def ruling_on(self, day: date, pnls: Collection[str], level: float) -> str | None:
        """Return the id of the first ruling that covers a day on any of these P&Ls."""
        for ruled in self.rules.ruled_out:
            covers_count = ruled.reaches(level) and any(
                pnl in ruled.pnls for pnl in pnls
            )
            if ruled.ruling and covers_count and ruled.first <= day <= ruled.last:
                return ruled.ruling
        return None

    def exceptions_within(self, ruled: RuledOut) -> Flags:
        """Flag the exceptions, at either level, that a ruling covers."""
        return self._within(ruled, lambda statuses: statuses.is_exception)

    def counted_within(self, ruled: RuledOut) -> Flags:
        """Flag those of them that no other ruling has taken out already."""
        if ruled.reaches_desk_limits:
            return self._within(ruled, lambda statuses: statuses.counts_for_desk)
        return self._within(ruled, lambda statuses: statuses.is_counted)

    def _within(self, ruled: RuledOut, flags: Callable[[Statuses], Flags]) -> Flags:
        """Flag the days within a ruling that `flags` picks, for any P&L and level.

        A P&L that the rulebook does not count adds its losses at 99%, since those can
        put a verdict in doubt.
        """
        found = np.zeros(len(self.days), dtype=bool)
        for pnl in ruled.pnls:
            for level in filter(ruled.reaches, LEVELS):
                statuses = self.statuses[pnl, level]
                if pnl in self.counted(level):
                    found |= flags(statuses)
                elif level == 0.99:
                    found |= flags(statuses) & statuses.is_loss
        return found & self.days.between(ruled.first, ruled.last)


@overload
def is_above_var(pnl: float, var: float) -> bool: ...
@overload
def is_above_var(pnl: Floats, var: Floats | float) -> Flags: ...
def is_above_var(pnl: float | Floats, var: float | Floats) -> bool | Flags:
    """Return whether the loss is strictly above VaR. An absent figure gives False."""
    return -pnl > var


def day_table(days: Days, rules: CountingRules) -> DayTable:
    """Work out the status of every day, for both P&Ls at both levels."""
    is_business_day = ~days.among(rules.closed_days)
    statuses = {}
    for pnl, pnl_field in PNLS.items():
        rulings = [ruled for ruled in rules.ruled_out if pnl in ruled.pnls]
        ruled_out_for_desk = _covered(
            days, [ruled for ruled in rulings if ruled.reaches_desk_limits]
        )
        pnl_is_owed = _is_owed(days, rules, pnl_field) & is_business_day
        for level in LEVELS:
            var_field = risk_field("var", level)
            is_owed = pnl_is_owed & _is_owed(days, rules, var_field)
            status = _status(days.column(pnl_field), days.column(var_field), is_owed)
            is_exception = status == DayStatus.LOSS
            if rules.missing_is_exception:
                is_exception |= status == DayStatus.MISSING
            is_tested = (is_exception | (status == DayStatus.COVERED)) & is_business_day
            ruled_out = _covered(
                days, [ruled for ruled in rulings if ruled.reaches(level)]
            )
            statuses[pnl, level] = Statuses(
                status, ruled_out, ruled_out_for_desk, is_exception, is_tested
            )
    return DayTable(days, rules, is_business_day, _counted_pnls(days, rules), statuses)


def _status(pnl: Floats, var: Floats, is_owed: Flags) -> Ints:
    """Return the `DayStatus` of each day, for one P&L and one VaR."""
    status = np.full(len(pnl), DayStatus.NOT_OWED.value)
    status[is_owed] = DayStatus.MISSING
    status[present(pnl, var)] = DayStatus.COVERED
    status[is_above_var(pnl, var)] = DayStatus.LOSS
    return status


def _is_owed(days: Days, rules: CountingRules, series: str) -> Flags:
    """Flag the days on which the bank owes this series."""
    if series not in rules.reported:
        return np.zeros(len(days), dtype=bool)
    return ~days.among(rules.excused.get(series, ()))


def _covered(days: Days, rulings: Sequence[RuledOut]) -> Flags:
    """Flag the days that lie within any of these rulings."""
    flags = np.zeros(len(days), dtype=bool)
    for ruled in rulings:
        flags |= days.between(ruled.first, ruled.last)
    return flags


def _counted_pnls(days: Days, rules: CountingRules) -> list[str]:
    """Return the P&Ls that are counted: both, or the main one, as the rules say."""
    reported = [pnl for pnl, name in PNLS.items() if name in rules.reported]
    if rules.counts_both_pnls or len(reported) < 2:
        return reported
    return [pnl for pnl in reported if PNLS[pnl] == days.main_pnl()]
