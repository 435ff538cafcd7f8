"""The share of portfolios with an exception on each day, which tells a market shock from one bank's model."""

from collections import defaultdict
from datetime import date, timedelta
from typing import Literal

import numpy as np
from pydantic import Field
from scipy import special
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.access import Caller
from app.storage.tables.derived import CaseRow, Summary
from app.storage.tables.portfolios import Portfolio
from backtests.series import Floats, Ints
from tailwatch.days.dayset import DaySet
from tailwatch.problems import Invalid
from tailwatch.schemas.base import BankId, Day, View
from tailwatch.schemas.supervision import MarketDay

USUAL_SPAN, LONGEST_SPAN = timedelta(days=364), timedelta(days=36_525)
# Correct, independent desks would have a day this unusual once in 40 years.
UNUSUAL, STILL_UNUSUAL = 1e-4, 1e-2


class MarketFilters(View):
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
    """Oldest first."""
    mine = [
        caller.visible(Portfolio.bank),
        *([Portfolio.bank == filters.bank] if filters.bank else []),
    ]
    reported_days = select(Portfolio.bank, Summary.reported_days).join(Summary)
    sent = []
    for bank, packed in session.connection().execute(reported_days.where(*mine)):
        days = DaySet.unpacked(packed)
        if days.bits:
            sent.append((bank, days))
    last = filters.last or max(
        (days.last for _, days in sent), default=date(2000, 1, 1)
    )
    first = filters.first or last - USUAL_SPAN
    if last - first > LONGEST_SPAN:
        raise Invalid("`from` and `to` may be at most 100 years apart.")
    count = max((last - first).days + 1, 0)
    reporting: dict[str, Ints] = defaultdict(lambda: np.zeros(count, dtype=np.int64))
    for bank, days in sent if count else ():
        reporting[bank] += days.between(first, last)
    losses = {bank: np.zeros(count, dtype=np.int64) for bank in reporting}
    query = (
        select(Portfolio.bank, CaseRow.date, func.count())
        .select_from(CaseRow)
        .join(Portfolio)
    )
    query = query.where(*mine, CaseRow.is_loss, CaseRow.date.between(first, last))
    for bank, day, found in session.connection().execute(
        query.group_by(Portfolio.bank, CaseRow.date)
    ):
        if bank in losses:  # unless its first days came between the two queries
            losses[bank][(day - first).days] = found
    tested, passed = (
        np.array(list(reporting.values())).T,
        np.array(list(losses.values())).T,
    )
    return [
        MarketDay(
            date=first + timedelta(days=place),
            portfolios_reporting=int(each.sum()),
            portfolios_with_exception=int(hits.sum()),
            banks_reporting=int((each > 0).sum()),
            banks_with_exception=int((hits > 0).sum()),
            reading=_reading(each, hits),
        )
        for place, (each, hits) in enumerate(zip(tested, passed, strict=True))
        if each.any()
    ]


def _reading(tested: Ints, hits: Ints) -> Literal["market", "one_bank"] | None:
    """From each bank's counts. One bank alone cannot tell the two apart."""
    if (tested > 0).sum() < 2 or not _chance(hits.sum(), tested.sum()) <= UNUSUAL:
        return None
    worst = np.argmin(_chance(hits, tested))
    rest = _chance(hits.sum() - hits[worst], tested.sum() - tested[worst])
    return "market" if rest <= STILL_UNUSUAL else "one_bank"


def _chance(hits: Ints | np.int64, tested: Ints | np.int64) -> Floats:
    """Of so many exceptions or more."""
    return np.asarray(special.bdtrc(hits - 1, np.maximum(tested, hits), 0.01))
