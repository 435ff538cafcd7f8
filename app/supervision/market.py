"""Counts the portfolios that had an exception on each day.

Their share tells a market shock from a fault in one bank's model.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from typing import Literal

import numpy as np
from pydantic import Field
from scipy import special
from sqlalchemy import ColumnElement, func, select
from sqlalchemy.orm import Session

from app.access import Caller
from app.decisions.rulings import ruling_view, visible_rulings
from app.storage.tables.decisions import RangeRuling
from app.storage.tables.derived import CaseRow, Summary
from app.storage.tables.portfolios import Portfolio
from backtests.series import Floats, Ints
from tailwatch.days.dayset import DaySet
from tailwatch.problems import Invalid
from tailwatch.schemas.base import BankId, Day, View
from tailwatch.schemas.discretion import RulingView
from tailwatch.schemas.supervision import MarketDay

USUAL_SPAN = timedelta(days=364)
LONGEST_SPAN = timedelta(days=36_525)
# The span needs an end to be checked against, even if nobody has sent a day.
LAST_DAY_WITHOUT_DATA = date(2000, 1, 1)

EXCEPTION_RATE = 0.01  # of a correct 99% VaR
# Correct, independent desks would have a day this unusual once in 40 years.
UNUSUAL = 1e-4
# A day is put down to the market if it is this unusual without its worst bank.
STILL_UNUSUAL = 1e-2


class MarketFilters(View):
    """The dates and the bank whose market days are wanted."""

    first: Day | None = Field(
        None, alias="from", description="By default, a year before `to`"
    )
    last: Day | None = Field(
        None, alias="to", description="By default, the newest day that was sent"
    )
    bank: BankId | None = None


def market_days(
    session: Session, caller: Caller, filters: MarketFilters
) -> list[MarketDay]:
    """Return the counts of each day on which any portfolio reported, oldest first."""
    conditions = [caller.visible(Portfolio.bank), Portfolio.challenger_of.is_(None)]
    if filters.bank:
        conditions.append(Portfolio.bank == filters.bank)
    reported = _reported_days(session, conditions)
    last = filters.last
    if last is None:
        last = max((days.last for _, days in reported), default=LAST_DAY_WITHOUT_DATA)
    first = filters.first or last - USUAL_SPAN
    if last - first > LONGEST_SPAN:
        raise Invalid("`from` and `to` may be at most 100 years apart.")

    reporting = _count_reporting(reported, first, last)
    exceptions = _count_exceptions(session, conditions, reporting, first, last)
    # Each has a row for each day, and a column for each bank.
    tested_by_day = np.array(list(reporting.values())).T
    hits_by_day = np.array(list(exceptions.values())).T
    days = []
    for offset, (tested, hits) in enumerate(
        zip(tested_by_day, hits_by_day, strict=True)
    ):
        if tested.any():
            days.append(_market_day(first + timedelta(days=offset), tested, hits))
    return days


def rulings_on(
    session: Session, caller: Caller, days: Sequence[MarketDay], bank: str | None
) -> list[RulingView]:
    """Return the standing rulings that reach into the span of the days, newest first.

    They are those that the caller may see. With a `bank`, they must also cover it or
    one of its portfolios.
    """
    if not days:
        return []
    query = select(RangeRuling).where(
        visible_rulings(caller),
        RangeRuling.undone_at.is_(None),
        RangeRuling.first <= days[-1].date,
        RangeRuling.last >= days[0].date,
    )
    return [
        ruling_view(row, caller)
        for row in session.scalars(query.order_by(RangeRuling.first.desc()))
        if bank is None or row.covered is None or bank in row.covered
    ]


def _reported_days(
    session: Session, conditions: Sequence[ColumnElement[bool]]
) -> list[tuple[str, DaySet]]:
    """Return the bank and the reported days of each portfolio that has any."""
    query = select(Portfolio.bank, Summary.reported_days).join(Summary)
    reported = []
    for bank, packed in session.connection().execute(query.where(*conditions)):
        days = DaySet.unpacked(packed)
        if days.bits:
            reported.append((bank, days))
    return reported


def _count_reporting(
    reported: Sequence[tuple[str, DaySet]], first: date, last: date
) -> dict[str, Ints]:
    """Return, by bank, how many portfolios reported on each day of the span."""
    if last < first:
        return {}
    length = (last - first).days + 1
    counts: dict[str, Ints] = defaultdict(lambda: np.zeros(length, dtype=np.int64))
    for bank, days in reported:
        counts[bank] += days.between(first, last)
    return counts


def _count_exceptions(
    session: Session,
    conditions: Sequence[ColumnElement[bool]],
    reporting: Mapping[str, Ints],
    first: date,
    last: date,
) -> dict[str, Ints]:
    """Return, by bank, how many portfolios had a loss above VaR on each day.

    The banks and their order are those of `reporting`.
    """
    counts = {bank: np.zeros_like(tested) for bank, tested in reporting.items()}
    query = (
        select(Portfolio.bank, CaseRow.date, func.count())
        .select_from(CaseRow)
        .join(Portfolio)
        .where(*conditions, CaseRow.is_loss, CaseRow.date.between(first, last))
        .group_by(Portfolio.bank, CaseRow.date)
    )
    for bank, day, count in session.connection().execute(query):
        # A bank is absent if its first days came between the two queries.
        if bank in counts:
            counts[bank][(day - first).days] = count
    return counts


def _market_day(day: date, tested: Ints, hits: Ints) -> MarketDay:
    """Return a day's totals, from each bank's portfolios tested and exceptions."""
    return MarketDay(
        date=day,
        portfolios_reporting=int(tested.sum()),
        portfolios_with_exception=int(hits.sum()),
        banks_reporting=int((tested > 0).sum()),
        banks_with_exception=int((hits > 0).sum()),
        reading=_reading(tested, hits),
    )


def _reading(tested: Ints, hits: Ints) -> Literal["market", "one_bank"] | None:
    """Return whether the market or one bank explains a day's many exceptions.

    The arrays hold each bank's counts. Return None if chance explains the exceptions,
    or if only one bank reported, as the two causes then look the same.
    """
    if (tested > 0).sum() < 2:
        return None
    is_unusual = _chance(hits.sum(), tested.sum()) <= UNUSUAL
    if not is_unusual:
        return None
    worst = np.argmin(_chance(hits, tested))
    without_worst = _chance(hits.sum() - hits[worst], tested.sum() - tested[worst])
    if without_worst <= STILL_UNUSUAL:
        return "market"
    return "one_bank"


def _chance(hits: Ints | np.int64, tested: Ints | np.int64) -> Floats:
    """Return the chance of `hits` or more exceptions among `tested` correct models."""
    chance = special.bdtrc(hits - 1, np.maximum(tested, hits), EXCEPTION_RATE)
    # The bounds are powers of the rate, so a chance can equal one but for its last bit.
    return np.asarray(chance * (1 - 1e-9))
