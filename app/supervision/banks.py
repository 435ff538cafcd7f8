"""The overview of a bank as a whole.

It holds the bank's own verdict, its desks by business line, and the desks behind its
exceptions.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

from pydantic_core import from_json
from sqlalchemy import ColumnElement, Text, cast, select
from sqlalchemy.orm import Session

from app.access import Caller
from app.derived.list_filters import IS_CHALLENGER, traded_in
from app.records.portfolios import find_bank
from app.storage.tables.derived import CaseRow
from app.storage.tables.observations import Day
from app.storage.tables.portfolios import Portfolio
from app.supervision.lines import ListRow, lines_of, list_rows, tally
from tailwatch.days.fields import PNLS, Values
from tailwatch.days.periods import LATEST, Period
from tailwatch.days.units import MONEY_SCALES, Units
from tailwatch.schemas.register import Case
from tailwatch.schemas.supervision import (
    BankException,
    BankOverview,
    BusinessLine,
    DeskLoss,
    PortfolioLine,
)

# How many portfolios the overview shows in all, and how many of one business line or of
# the bank level.
MOST_LISTED = 200
MOST_A_LINE = 10
# How many bank-level exceptions it shows, and how many desks for each.
MOST_EXCEPTIONS = 25
MOST_LOSERS = 5


class _Desk(NamedTuple):
    """What the overview needs to know of a desk to list its losses."""

    id: str
    business_line: str | None
    opened: date
    closed: date
    units: Units


class _Loss(NamedTuple):
    """One desk's loss on one day. Losses sort by their size in whole units."""

    in_whole_units: float
    desk_number: int
    as_reported: float
    var: float | None


def bank_overview(
    session: Session, caller: Caller, bank_id: str, period: Period = LATEST
) -> BankOverview:
    """Return a bank's own verdicts, worst desks and newest exceptions in a period."""
    bank = find_bank(session, caller, bank_id)
    is_listed = (Portfolio.bank == bank.id) & traded_in(period) & ~IS_CHALLENGER
    rows = list_rows(session, caller, is_listed, period=period)
    # The rows come worst first, so the business lines are in the order of their worst
    # desks.
    by_business_line: dict[str | None, list[ListRow]] = defaultdict(list)
    for row in rows:
        if row.level == "desk":
            by_business_line[row.business_line].append(row)
    bank_rows = [row for row in rows if row.level == "bank"][:MOST_A_LINE]
    listed = list(bank_rows)
    for desks in by_business_line.values():
        listed += desks[:MOST_A_LINE]
    shown = lines_of(session, listed[:MOST_LISTED], period=period)
    lines = {line.portfolio: line for line in shown}
    bank_level = [lines[row.id] for row in bank_rows]
    business_lines = [
        BusinessLine(
            name=name,
            desks=len(desks),
            lights=tally(desks),
            worst=[lines[row.id] for row in desks if row.id in lines],
        )
        for name, desks in by_business_line.items()
    ]
    return BankOverview(
        bank=bank.id,
        name=bank.name,
        period=period.name,
        bank_level=bank_level,
        business_lines=business_lines,
        exceptions=_exceptions(session, bank.id, bank_level, period),
    )


def _exceptions(
    session: Session, bank: str, bank_level: Sequence[PortfolioLine], period: Period
) -> list[BankException]:
    """Return the newest bank-level losses above VaR, with the desks that lost most.

    They reach from the earliest day of the bank-level verdicts to the period's end.
    """
    starts = [line.latest.first for line in bank_level if line.latest]
    query = (
        select(CaseRow.entry, Portfolio.bank, Portfolio.id)
        .join(Portfolio)
        .where(
            Portfolio.bank == bank,
            Portfolio.id.in_([line.portfolio for line in bank_level]),
            CaseRow.is_loss,
            CaseRow.date.between(min(starts, default=date.max), period.end),
        )
        .order_by(CaseRow.date.desc())
        .limit(MOST_EXCEPTIONS)
    )
    cases = [Case.stored(*row) for row in session.execute(query)]
    losers = _losers(session, bank, {case.date for case in cases})
    return [BankException(exception=case, desks=losers[case.date]) for case in cases]


def _losers(
    session: Session, bank: str, dates: set[date]
) -> dict[date, list[DeskLoss]]:
    """Return the few desks that lost most on each date, the largest loss first.

    A desk's loss is that of its worst P&L. Scales are allowed for, but currencies are
    not converted.
    """
    is_desk = (Portfolio.bank == bank) & (Portfolio.level == "desk")
    is_desk &= Portfolio.challenger_of.is_(None)
    desks = _desks(session, is_desk)
    losses = defaultdict(list)
    for (number, day), values in _current_values(session, is_desk, dates):
        desk = desks.get(number)  # it may have been registered between the queries
        loss = -min(values.get(name, 0) for name in PNLS.values())
        if loss > 0 and desk and desk.opened <= day <= desk.closed:
            in_whole_units = loss * MONEY_SCALES.get(desk.units.scale, 1)
            losses[day].append(
                _Loss(in_whole_units, number, loss, values.get("var_99"))
            )
    losers = {}
    for day in dates:
        largest = heapq.nlargest(MOST_LOSERS, losses[day])
        losers[day] = [_loss_view(desks[loss.desk_number], loss) for loss in largest]
    return losers


def _desks(session: Session, is_desk: ColumnElement[bool]) -> dict[int, _Desk]:
    """Return the desks that meet the condition, by their numbers."""
    query = select(
        Portfolio.number,
        Portfolio.units,
        Portfolio.id,
        Portfolio.business_line,
        Portfolio.opened,
        Portfolio.closed,
        Portfolio.currency,
    ).where(is_desk)
    return {
        row.number: _Desk(
            id=row.id,
            business_line=row.business_line,
            opened=row.opened or date.min,
            closed=row.closed or date.max,
            units=Units.of(row.units) | Units(row.currency),
        )
        for row in session.execute(query)
    }


def _current_values(
    session: Session, is_desk: ColumnElement[bool], dates: set[date]
) -> Iterator[tuple[tuple[int, date], Values]]:
    """Yield each (desk number, date) that was sent, with its newest values."""
    # The values are read as text, so that only the newest version of a day is parsed.
    query = (
        select(Day.portfolio, Day.date, cast(Day.values, Text))
        .join(Portfolio, Portfolio.number == Day.portfolio)
        .where(is_desk, Day.date.in_(dates))
        .order_by(Day.revision)
    )
    versions = session.connection().execute(query)
    newest = {(number, day): text for number, day, text in versions}
    for key, text in newest.items():
        yield key, from_json(text)


def _loss_view(desk: _Desk, loss: _Loss) -> DeskLoss:
    """Return a desk's loss as the API shows it, in the desk's own units."""
    return DeskLoss(
        portfolio=desk.id,
        business_line=desk.business_line,
        loss=loss.as_reported,
        var=loss.var,
        units=str(desk.units),
    )
