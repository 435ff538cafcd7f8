"""The list of portfolios with their latest verdicts, in a number of queries that does not grow with it."""

from collections import Counter
from collections.abc import Callable, Sequence
from datetime import date, timedelta
from functools import lru_cache
from typing import Any

from pydantic import Field
from sqlalchemy import ColumnElement, Row, select
from sqlalchemy.orm import Session

from app.access import Caller
from app.derived.served import (
    LATENESS,
    Lateness,
    as_served,
    in_trade,
    is_stale,
    shown_verdicts,
)
from app.records.policy import current_policy
from app.records.portfolios import named
from app.storage.tables.derived import Summary
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.verdicts import CurrentVerdict
from app.web.paging import Paging
from backtests.laws import binomial_mass
from backtests.result import Light
from tailwatch.days.clock import today
from tailwatch.days.periods import EARLIEST, LATEST, parse_period, quarters
from tailwatch.rulebooks import YEAR
from tailwatch.schemas.base import BankId, Line, Search, View
from tailwatch.schemas.supervision import (
    Chance,
    Flag,
    PortfolioLine,
    PortfolioList,
    QuarterLight,
    Sort,
)
from tailwatch.schemas.verdicts import WORST_FIRST, Verdict
from tailwatch.verdicts.regulatory import zones

QUARTERS = 6
NO_VERDICT = 10**15  # past every severity

ListRow = Row[*tuple[Any, ...]]

IS_LATEST = (CurrentVerdict.portfolio == Portfolio.number) & (
    CurrentVerdict.period == LATEST.name
)
_LIST_ROWS = (
    select(
        *LATENESS,
        Portfolio.number,
        Portfolio.bank,
        Portfolio.id,
        Portfolio.name,
        Portfolio.business_line,
        Portfolio.level,
        Portfolio.revision,
        CurrentVerdict.wanted,
        CurrentVerdict.light,
        CurrentVerdict.severity,
        CurrentVerdict.regulatory,
        CurrentVerdict.statistical,
        CurrentVerdict.days,
        CurrentVerdict.exceptions,
        CurrentVerdict.indicated_multiplier,
        CurrentVerdict.p_value,
    )
    .select_from(Portfolio)
    .join(Summary)
    .outerjoin(CurrentVerdict, IS_LATEST)
)


def overdue(row: ListRow) -> int:
    return Lateness(*row[: len(LATENESS)]).overdue_days()


def _place(light: str | None) -> int:
    return WORST_FIRST.index(light) if light else len(WORST_FIRST)


# Each puts the worst first. Ties stay in the order of severity.
SORTS: dict[Sort, Callable[[ListRow], Any]] = {
    "severity": lambda row: row.severity or NO_VERDICT,
    "name": lambda row: (row.id.casefold(), row.bank),
    "regulatory": lambda row: _place(row.regulatory),
    "statistical": lambda row: _place(row.statistical),
    "exceptions": lambda row: -(row.exceptions or 0),
    "multiplier": lambda row: -(row.indicated_multiplier or 0),
    "p_value": lambda row: 2 if row.p_value is None else row.p_value,
    "late": lambda row: -overdue(row),
}
FLAGS: dict[Flag | None, ColumnElement[bool]] = {
    "doubted": CurrentVerdict.doubted.is_(True),
    "alarm": CurrentVerdict.alarm.is_(True),
    "ineligible": CurrentVerdict.eligibility == "ineligible",
    "short": CurrentVerdict.days < YEAR,
}


class ListFilters(View):
    q: Search = ""
    bank: BankId | None = None
    business_line: Line | None = None
    light: Light | None = None
    only: Flag | None = Field(
        None, description="Closed portfolios are listed only under `closed`"
    )
    sort: Sort = Field("severity", description="Worst first, or by name")
    reverse: bool = False
    until: Line | None = Field(
        None, description="The last quarter to show, such as 2024Q4"
    )


def list_rows(
    session: Session, caller: Caller, *conditions: ColumnElement[bool]
) -> list[ListRow]:
    """Worst first."""
    query = _LIST_ROWS.add_columns(in_trade().label("in_trade"))
    query = query.where(caller.visible(Portfolio.bank), *conditions)
    rows = session.connection().execute(query)
    return sorted(rows, key=lambda row: (row.severity or NO_VERDICT, row.bank, row.id))


def latest_verdicts(session: Session, portfolios: Sequence[int]) -> dict[int, Verdict]:
    query = shown_verdicts().add_columns(Portfolio.number)
    query = query.where(
        CurrentVerdict.portfolio.in_(portfolios), CurrentVerdict.period == LATEST.name
    )
    return {row[-1]: as_served(*row[:-1]) for row in session.execute(query)}


def lines_of(
    session: Session, rows: Sequence[ListRow], periods: Sequence[str] = ()
) -> list[PortfolioLine]:
    numbers = [row.number for row in rows]
    chosen, verdicts = (
        CurrentVerdict.portfolio.in_(numbers),
        latest_verdicts(session, numbers),
    )
    lights: dict[int, list[QuarterLight]] = {row.number: [] for row in rows}
    cells = select(
        CurrentVerdict.portfolio,
        CurrentVerdict.period,
        CurrentVerdict.light,
        is_stale(CurrentVerdict.shown).label("stale"),
        CurrentVerdict.doubted,
    )
    cells = (
        cells.join(Portfolio)
        .where(chosen, CurrentVerdict.period.in_(periods))
        .order_by(CurrentVerdict.ends)
    )
    for cell in session.execute(cells):
        lights[cell.portfolio].append(QuarterLight.model_validate(cell))
    return [
        PortfolioLine(
            **{
                name: getattr(row, name)
                for name in ("bank", "name", "business_line", "level", "sent_until")
            },
            portfolio=row.id,
            overdue_days=overdue(row),
            pending=row.wanted is not None and row.number not in verdicts,
            latest=verdicts.get(row.number),
            quarters=lights[row.number],
        )
        for row in rows
    ]


def portfolio_list(
    session: Session, caller: Caller, filters: ListFilters, paging: Paging
) -> PortfolioList:
    equal = (
        (Portfolio.bank, filters.bank),
        (Portfolio.business_line, filters.business_line),
    )
    conditions = [column == value for column, value in equal if value] + named(
        filters.q
    )
    conditions += [~in_trade() if filters.only == "closed" else in_trade()]
    conditions += [FLAGS[filters.only]] if filters.only in FLAGS else []
    every = [
        row
        for row in list_rows(session, caller, *conditions)
        if filters.only != "late" or overdue(row)
    ]
    rows = sorted(
        (row for row in every if filters.light in (None, row.light)),
        key=SORTS[filters.sort],
    )
    shown, cursor = paging.part(rows[::-1] if filters.reverse else rows)
    newest = max((row.sent_until for row in every if row.sent_until), default=today())
    periods = _quarters_up_to(
        parse_period(filters.until).end if filters.until else newest
    )
    amber_at = current_policy(session).amber_at
    return PortfolioList(
        items=lines_of(session, shown, periods),
        next=cursor,
        total=len(rows),
        lights=tally(every),
        regulatory=_chance(
            [(row.regulatory, row.days) for row in every], _amber_by_chance
        ),
        statistical=_chance(
            [(row.statistical, row.days) for row in every], lambda _: amber_at
        ),
        quarters=periods,
    )


def tally(rows: Sequence[ListRow]) -> dict[str, int]:
    return dict(Counter(row.light or "none" for row in rows))


@lru_cache(maxsize=1024)
def _amber_by_chance(days: int) -> float:
    return float(binomial_mass(days, 0.01)[zones(days)[0] :].sum())


def _chance(
    lights: Sequence[tuple[str | None, int]], rate: Callable[[int], float]
) -> Chance:
    tested = [(light, days) for light, days in lights if light not in (None, "grey")]
    found = sum(light != "green" for light, _ in tested)
    return Chance(
        tested=len(tested), found=found, expected=sum(rate(days) for _, days in tested)
    )


def _quarters_up_to(day: date) -> list[str]:
    day = min(day, today() + timedelta(days=1))
    spanned = quarters(max(EARLIEST, day - timedelta(days=92 * QUARTERS)), day)
    return [quarter.name for quarter in spanned][-QUARTERS:]
