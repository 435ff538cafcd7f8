"""The regulatory count of every day at once, as each day's own verdict would give it.

A day's status is the same in every window that counts it, so one table of the whole
history gives all the sums. The rest is decided for a window as a whole: which P&Ls
count, and under which discretions. Those choices seldom change. So the days are
grouped by the facts that the choices rest on, and one real window answers for a group.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple, TypeVar

import numpy as np

from backtests.result import Light
from backtests.series import Flags, Ints, present
from tailwatch.days.columns import actual_is_main
from tailwatch.days.fields import COUNTED_FIELDS, PNLS
from tailwatch.days.periods import EVERYTHING, as_of
from tailwatch.days.table import DayTable
from tailwatch.days.trading import TradingDays, rolling_count
from tailwatch.schemas.terms import Terms
from tailwatch.verdicts.counts import pnls_that_set_the_light
from tailwatch.verdicts.record import PortfolioRecord
from tailwatch.verdicts.regulatory import (
    has_multiplier,
    light_of_count,
    multiplier_of_count,
)
from tailwatch.verdicts.windows import History, Window

Key = TypeVar("Key", bound=Hashable)


class DayCount(NamedTuple):
    """The count at 99% in the window that ends on one day, and what follows from it."""

    rulebook: str
    exceptions: int | None = None  # None without a P&L and a VaR at 99%
    light: Light = "grey"
    multiplier: float | None = None


@dataclass(frozen=True)
class _Sums:
    """Sums over the window that ends on each row of a history."""

    business_days: Ints
    exceptions: dict[str, Ints]  # by P&L
    tested_days: dict[str, Ints]  # by P&L


def rolling_counts(record: PortfolioRecord, dates: Sequence[date]) -> list[DayCount]:
    """Return the count of the period that ends on each date, under its own terms."""
    all_terms = (record.terms_for(as_of(day)) for day in dates)
    counts: dict[date, DayCount] = {}
    for terms, places in _places_by_key(all_terms).items():
        own_dates = [dates[place] for place in places]
        counts.update(_counts_under(record, terms, own_dates))
    return [counts[day] for day in dates]


def rolling_actual_is_main(trading: TradingDays, length: int) -> Flags:
    """Flag the rows whose window has actual P&L as its main one."""
    hypothetical, actual = (
        rolling_count(
            present(trading.days.column(name)), trading.is_business_day, length
        )
        for name in PNLS.values()
    )
    return actual_is_main(hypothetical, actual)


def _places_by_key(keys: Iterable[Key]) -> dict[Key, list[int]]:
    """Return the positions at which each key occurs."""
    places = defaultdict(list)
    for place, key in enumerate(keys):
        places[key].append(place)
    return places


def _counts_under(
    record: PortfolioRecord, terms: Terms, dates: list[date]
) -> dict[date, DayCount]:
    """Return the count on each of these dates, all of which have the same terms."""
    counts = dict.fromkeys(dates, DayCount(terms.rulebook))
    history = record.history(terms)
    whole = history.window(EVERYTHING)
    if whole is None or not len(history.days):
        return counts
    # Under a calendar that a period has kept, its date may have no row of its own.
    dates = [day for day in dates if day >= history.days.first]
    ends = np.array(dates, dtype="datetime64[D]")
    rows = np.searchsorted(history.days.dates, ends, side="right") - 1

    length = record.regulatory_length(terms)
    table = whole.with_inputs(rulings=history.rulings).table
    sums = _sums(table, length)
    facts = [flags[rows].tolist() for flags in _window_facts(history, table, length)]
    for discretion in record.portfolio.discretions:
        facts.append([discretion.applies_on(day) for day in dates])

    for places in _places_by_key(zip(*facts, strict=True)).values():
        alike = [dates[place] for place in places]
        example = record.regulatory_window(as_of(alike[0]))
        if example is not None:
            counts.update(
                zip(alike, _counts_like(example, sums, rows[places]), strict=True)
            )
    return counts


def _sums(table: DayTable, length: int) -> _Sums:
    """Add up the table over the window that ends on each of its rows."""
    is_business_day = table.is_business_day
    exceptions = {}
    tested_days = {}
    for pnl in PNLS:
        statuses = table.statuses[pnl, 0.99]
        exceptions[pnl] = rolling_count(statuses.is_counted, is_business_day, length)
        tested_days[pnl] = rolling_count(statuses.is_tested, is_business_day, length)
    business_days = rolling_count(is_business_day, is_business_day, length)
    return _Sums(business_days, exceptions, tested_days)


def _window_facts(history: History, table: DayTable, length: int) -> Iterator[Flags]:
    """Yield each fact on which the choice of P&Ls rests, for the window of every row.

    `PortfolioState.series_owed`, `DayTable.counted` and `pnls_that_set_the_light` make
    that choice. If one of them comes to read another fact, it must be added here.
    """

    def anywhere(flags: Flags) -> Flags:
        return rolling_count(flags, table.is_business_day, length) > 0

    days = table.days
    for name in COUNTED_FIELDS:
        since = history.portfolio.first_reported.get(name, date.max)
        yield days.between(since, date.max)
        yield anywhere(present(days.column(name)))
        yield anywhere(~days.among(table.rules.excused.get(name, ())))
    yield rolling_actual_is_main(history.trading, length)
    yield anywhere(table.statuses["hypothetical", 0.99].is_tested)


def _counts_like(example: Window, sums: _Sums, rows: Ints) -> list[DayCount]:
    """Return the counts on these rows, whose windows are judged as the example is."""
    rulebook = example.inputs.rulebook
    deciding = pnls_that_set_the_light(example)
    pnls = [pnl for pnl in example.table.counted(0.99) if pnl in deciding]
    if not pnls:
        return [DayCount(rulebook)] * len(rows)
    counts = []
    for exceptions, tested_days, business_days in zip(
        np.max([sums.exceptions[pnl][rows] for pnl in pnls], axis=0).tolist(),
        np.max([sums.tested_days[pnl][rows] for pnl in pnls], axis=0).tolist(),
        sums.business_days[rows].tolist(),
        strict=True,
    ):
        multiplier = None
        if has_multiplier(business_days, tested_days):
            multiplier = multiplier_of_count(example, exceptions)
        light = light_of_count(exceptions, tested_days)
        counts.append(DayCount(rulebook, exceptions, light, multiplier))
    return counts
