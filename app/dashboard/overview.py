"""What the overview shows, in a number of queries that does not grow with the portfolios."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import takewhile
from typing import Any

from sqlalchemy import ColumnElement, Row, case, func, select
from sqlalchemy.orm import Session

from app.access import Caller
from app.records.present import PRESENT, STALE, Present, in_trade
from app.storage.tables.banks import Bank
from app.storage.tables.events import Event
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.runs import Run
from app.storage.tables.verdicts import Standing
from tailwatch.days.clock import now
from tailwatch.days.periods import EARLIEST, LATEST, Period, quarter_of
from tailwatch.schemas.documents import Document
from tailwatch.schemas.verdicts import WORST_FIRST

PAGE_SIZE, QUARTERS, LISTED = 100, 8, 8
NEWS = (
    "verdict.changed",
    "days.restated",
    "days.withdrawn",
    "exception.disregarded",
    "exception.reinstated",
    "run.failed",
)


@dataclass
class Line:
    bank: str
    portfolio: str
    latest: Document | None
    overdue: int
    # period → its light, whether that is stale, and whether it is in doubt
    lights: dict[str, tuple[str | None, bool, bool]] = field(default_factory=dict)


@dataclass(frozen=True)
class Overview:
    banks: Sequence[Bank]
    counts: dict[str | None, int]
    quarters: list[Period]
    lines: list[Line]
    more: bool
    news: Sequence[Event]
    late: list[Row[Any]]
    late_count: int


def overview(
    session: Session,
    caller: Caller,
    bank: str | None,
    light: str | None,
    page: int,
    until: Period | None,
    closed: bool = False,
) -> Overview:
    mine = [caller.visible(Portfolio.bank), *([Portfolio.bank == bank] if bank else [])]
    is_latest = (Standing.portfolio == Portfolio.number) & (Standing.period == LATEST.name)
    base = (
        select(Portfolio.number)
        .outerjoin(Standing, is_latest)
        .where(*mine, ~in_trade() if closed else in_trade())
    )
    tally = base.with_only_columns(Standing.light, func.count(), func.max(Portfolio.last_date))
    totals = session.execute(tally.group_by(Standing.light)).all()
    newest = max((last for *_, last in totals if last), default=now().date())
    quarters = _quarters_up_to(until.end if until else newest)

    rank = case(
        {name: place for place, name in enumerate(WORST_FIRST)}, value=Standing.light, else_=len(WORST_FIRST)
    )
    listed = base.add_columns(Portfolio.bank, Portfolio.id, Standing.shown, *PRESENT).where(
        *([Standing.light == light] if light else [])
    )
    rows = session.execute(
        listed.order_by(rank, Standing.doubted.desc(), Portfolio.bank, Portfolio.id)
        .offset(page * PAGE_SIZE)
        .limit(PAGE_SIZE + 1)
    ).all()
    verdicts = dict(
        session.execute(select(Run.number, Run.verdict).where(Run.number.in_([row[3] for row in rows]))).all()
    )
    lines = {
        row[0]: Line(row[1], row[2], verdicts.get(row[3]), Present(*row[4:]).overdue())
        for row in rows[:PAGE_SIZE]
    }
    cells = (
        select(Standing, STALE)
        .join(Portfolio)
        .where(Standing.portfolio.in_(lines), Standing.period.in_([p.name for p in (LATEST, *quarters)]))
    )
    for standing, stale in session.execute(cells):
        lines[standing.portfolio].lights[standing.period] = standing.light, stale, standing.doubted

    news = select(Event).where(
        Event.type.in_(NEWS), caller.visible(Event.bank), *([Event.bank == bank] if bank else [])
    )
    late = _late(session, mine)
    return Overview(
        banks=session.scalars(select(Bank).where(caller.visible(Bank.id)).order_by(Bank.id)).all(),
        counts={name: count for name, count, _ in totals},
        quarters=quarters,
        lines=list(lines.values()),
        more=len(rows) > PAGE_SIZE,
        news=session.scalars(news.order_by(Event.number.desc()).limit(LISTED)).all(),
        late=late[:LISTED],
        late_count=len(late),
    )


def _quarters_up_to(day: date) -> list[Period]:
    """Newest first."""
    day = min(day, now().date() + timedelta(days=1))
    firsts = (
        date(day.year + (day.month - 1 - 3 * back) // 12, (day.month - 1 - 3 * back) % 12 + 1, 1)
        for back in range(QUARTERS)
    )
    return list(map(quarter_of, takewhile(lambda first: first >= EARLIEST, firsts)))


def _late(session: Session, mine: list[ColumnElement[bool]]) -> list[Row[Any]]:
    """Those that fell behind most recently come first; those that never sent anything, last."""
    today = now().date()
    suspects = select(Portfolio.bank, Portfolio.id, *PRESENT).where(
        *mine, in_trade(), Portfolio.sent_until.is_(None) | (Portfolio.sent_until < today)
    )
    rows = session.execute(suspects.order_by(Portfolio.sent_until.desc().nulls_last(), Portfolio.number))
    return [row for row in rows if row.sent_until is None or Present(*row[2:]).overdue()]
