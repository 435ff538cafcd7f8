"""A bank as a whole: its own verdict, its desks by business line, and the desks behind its exceptions."""

import heapq
from collections import defaultdict
from collections.abc import Sequence
from datetime import date

from pydantic_core import from_json
from sqlalchemy import Text, cast, select
from sqlalchemy.orm import Session

from app.access import Caller
from app.derived.served import in_trade
from app.records.portfolios import find_bank
from app.storage.tables.derived import CaseRow
from app.storage.tables.observations import Day
from app.storage.tables.portfolios import Portfolio
from app.supervision.lines import ListRow, lines_of, list_rows, tally
from tailwatch.days.fields import PNLS
from tailwatch.days.units import Units
from tailwatch.schemas.register import Case
from tailwatch.schemas.supervision import (
    BankException,
    BankOverview,
    BusinessLine,
    DeskLoss,
    PortfolioLine,
)

MOST_LISTED, MOST_A_LINE, MOST_EXCEPTIONS, MOST_LOSERS = 200, 10, 25, 5
SCALES = {"thousands": 1e3, "millions": 1e6, "billions": 1e9}


def bank_overview(session: Session, caller: Caller, bank_id: str) -> BankOverview:
    bank = find_bank(session, caller, bank_id)
    rows = list_rows(session, caller, Portfolio.bank == bank.id, in_trade())
    by_line: dict[str | None, list[ListRow]] = defaultdict(
        list
    )  # in the order of each one's worst desk
    for row in (row for row in rows if row.level == "desk"):
        by_line[row.business_line].append(row)
    own = [row for row in rows if row.level == "bank"][:MOST_A_LINE]
    listed = [
        *own,
        *(row for desks in by_line.values() for row in desks[:MOST_A_LINE]),
    ][:MOST_LISTED]
    lines = {line.portfolio: line for line in lines_of(session, listed)}
    bank_level = [lines[row.id] for row in own]
    return BankOverview(
        bank=bank.id,
        name=bank.name,
        bank_level=bank_level,
        business_lines=[
            BusinessLine(
                name=name,
                desks=len(desks),
                lights=tally(desks),
                worst=[lines[row.id] for row in desks if row.id in lines],
            )
            for name, desks in by_line.items()
        ],
        exceptions=_exceptions(session, bank.id, bank_level),
    )


def _exceptions(
    session: Session, bank: str, own: Sequence[PortfolioLine]
) -> list[BankException]:
    first = min((line.latest.first for line in own if line.latest), default=date.max)
    query = select(CaseRow.entry, Portfolio.bank, Portfolio.id).join(Portfolio)
    query = query.where(
        Portfolio.bank == bank, Portfolio.id.in_([line.portfolio for line in own])
    )
    query = query.where(CaseRow.is_loss, CaseRow.date >= first).order_by(
        CaseRow.date.desc()
    )
    cases = [Case.stored(*row) for row in session.execute(query.limit(MOST_EXCEPTIONS))]
    losers = _losers(session, bank, {case.date for case in cases})
    return [BankException(exception=case, desks=losers[case.date]) for case in cases]


def _losers(
    session: Session, bank: str, dates: set[date]
) -> dict[date, list[DeskLoss]]:
    is_desk = (Portfolio.bank == bank) & (Portfolio.level == "desk")
    columns = (
        Portfolio.id,
        Portfolio.business_line,
        Portfolio.opened,
        Portfolio.closed,
        Portfolio.currency,
    )
    desks = {
        row.number: (row, Units.of(row.units) | Units(row.currency))
        for row in session.execute(
            select(Portfolio.number, Portfolio.units, *columns).where(is_desk)
        )
    }
    days = select(Day.portfolio, Day.date, cast(Day.values, Text)).join(
        Portfolio, Portfolio.number == Day.portfolio
    )
    versions = session.connection().execute(
        days.where(is_desk, Day.date.in_(dates)).order_by(Day.revision)
    )
    losses, unknown = defaultdict(list), (None, Units())
    for (number, day), text in {
        (number, day): text for number, day, text in versions
    }.items():
        values, (desk, units) = from_json(text), desks.get(number, unknown)
        loss = -min(values.get(name, 0) for name in PNLS.values())
        if (
            loss > 0
            and desk
            and (desk.opened or date.min) <= day <= (desk.closed or date.max)
        ):
            losses[day].append(
                (loss * SCALES.get(units.scale, 1), number, loss, values.get("var_99"))
            )
    return {
        day: [
            DeskLoss(
                portfolio=desks[number][0].id,
                business_line=desks[number][0].business_line,
                loss=loss,
                var=var,
                units=str(desks[number][1]),
            )
            for _, number, loss, var in heapq.nlargest(MOST_LOSERS, losses[day])
        ]
        for day in dates
    }
