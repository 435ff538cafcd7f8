"""The list of portfolios with their verdicts for one period.

The number of queries does not grow with the length of the list.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from datetime import date, timedelta
from functools import lru_cache
from typing import Any

from pydantic import Field
from sqlalchemy import ColumnElement, Row, literal, select
from sqlalchemy.orm import Session

from app.access import Caller
from app.derived.list_filters import PortfolioFilters
from app.derived.served import (
    LATENESS,
    Lateness,
    as_served,
    in_trade,
    is_stale,
    shown_verdicts,
)
from app.records.policy import current_policy
from app.storage.tables.derived import Summary
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.verdicts import CurrentVerdict
from app.web.paging import Paging
from backtests.laws import binomial_mass
from tailwatch.days.clock import today
from tailwatch.days.periods import EARLIEST, LATEST, Period, parse_period, quarters
from tailwatch.schemas.base import Line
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
MOST_DAYS_IN_A_QUARTER = 92
NO_VERDICT = 10**18  # sorts after every severity
NO_P_VALUE = 2.0  # sorts after every p-value

ListRow = Row[*tuple[Any, ...]]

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
        CurrentVerdict.size,
    )
    .select_from(Portfolio)
    .join(Summary)
)


def is_of_period(period: Period) -> ColumnElement[bool]:
    """Return the condition that joins a portfolio to its verdict for a period."""
    is_own = CurrentVerdict.portfolio == Portfolio.number
    return is_own & (CurrentVerdict.period == period.name)


def overdue(row: ListRow) -> int:
    """Return the number of business days by which a row's period is late."""
    return Lateness(*row[: len(LATENESS)]).overdue_days(parse_period(row.period))


def _light_rank(light: str | None) -> int:
    """Return a key that sorts the worst light first, and no light last."""
    if not light:
        return len(WORST_FIRST)
    return WORST_FIRST.index(light)


def _p_value_rank(row: ListRow) -> tuple[float, float]:
    """Return a key that sorts the smallest p-value first, and then the largest size."""
    p_value = NO_P_VALUE
    if row.p_value is not None:
        p_value = row.p_value
    return p_value, -(row.size or 0)


# Each key but the name puts the worst first. Ties stay in the order of severity.
SORTS: dict[Sort, Callable[[ListRow], Any]] = {
    "severity": lambda row: row.severity or NO_VERDICT,
    "name": lambda row: (row.id.casefold(), row.bank),
    "regulatory": lambda row: _light_rank(row.regulatory),
    "statistical": lambda row: _light_rank(row.statistical),
    "exceptions": lambda row: -(row.exceptions or 0),
    "multiplier": lambda row: -(row.indicated_multiplier or 0),
    "p_value": _p_value_rank,
    "size": lambda row: -(row.size or 0),
    "late": lambda row: -overdue(row),
}


class ListFilters(PortfolioFilters):
    """How the list of portfolios is narrowed and sorted."""

    only: Flag | None = Field(
        "open",
        description="Closed portfolios are listed only under `closed`, and challengers "
        "only under `challenger`",
    )
    sort: Sort = Field("severity", description="Worst first, or by name")
    reverse: bool = False
    until: Line | None = Field(
        None, description="The last quarter to show, such as 2024Q4"
    )


def list_rows(
    session: Session,
    caller: Caller,
    *conditions: ColumnElement[bool],
    period: Period = LATEST,
) -> list[ListRow]:
    """Return the visible portfolios that meet the conditions, worst first."""
    query = _LIST_ROWS.outerjoin(CurrentVerdict, is_of_period(period)).add_columns(
        in_trade().label("in_trade"), literal(period.name).label("period")
    )
    query = query.where(caller.visible(Portfolio.bank), *conditions)
    rows = session.connection().execute(query)
    return sorted(rows, key=lambda row: (row.severity or NO_VERDICT, row.bank, row.id))


def verdicts_of(
    session: Session, portfolios: Sequence[int], period: Period = LATEST
) -> dict[int, Verdict]:
    """Return the period's verdict of each portfolio that shows one, by its number."""
    query = shown_verdicts().add_columns(Portfolio.number)
    query = query.where(
        CurrentVerdict.portfolio.in_(portfolios), CurrentVerdict.period == period.name
    )
    verdicts = {}
    for *columns, number in session.execute(query):
        verdicts[number] = as_served(*columns)
    return verdicts


def lines_of(
    session: Session,
    rows: Sequence[ListRow],
    quarters: Sequence[str] = (),
    period: Period = LATEST,
) -> list[PortfolioLine]:
    """Return the rows as lines of the list, with their lights for these quarters."""
    numbers = [row.number for row in rows]
    verdicts = verdicts_of(session, numbers, period)
    lights = _quarter_lights(session, numbers, quarters)
    return [
        PortfolioLine(
            bank=row.bank,
            portfolio=row.id,
            name=row.name,
            business_line=row.business_line,
            level=row.level,
            overdue_days=overdue(row),
            sent_until=row.sent_until,
            pending=row.wanted is not None and row.number not in verdicts,
            latest=verdicts.get(row.number),
            quarters=lights[row.number],
        )
        for row in rows
    ]


def _quarter_lights(
    session: Session, portfolios: Sequence[int], periods: Sequence[str]
) -> dict[int, list[QuarterLight]]:
    """Return each portfolio's lights for these periods, oldest first, by its number."""
    query = (
        select(
            CurrentVerdict.portfolio,
            CurrentVerdict.period,
            CurrentVerdict.light,
            is_stale(CurrentVerdict.shown).label("stale"),
            CurrentVerdict.doubted,
            CurrentVerdict.exceptions,
        )
        .join(Portfolio)
        .where(
            CurrentVerdict.portfolio.in_(portfolios), CurrentVerdict.period.in_(periods)
        )
        .order_by(CurrentVerdict.ends)
    )
    lights: dict[int, list[QuarterLight]] = {number: [] for number in portfolios}
    for row in session.execute(query):
        lights[row.portfolio].append(QuarterLight.model_validate(row))
    return lights


def portfolio_list(
    session: Session, caller: Caller, filters: ListFilters, paging: Paging
) -> PortfolioList:
    """Return one page of the list of portfolios, with totals over all its pages.

    The tally of lights, and the ambers expected by chance, ignore the filter on
    `light`.
    """
    period = filters.chosen_period
    on_verdicts = filters.model_copy(update={"light": None}).on_verdicts()
    conditions = [*filters.on_portfolios(session), *on_verdicts]
    of_any_light = list_rows(session, caller, *conditions, period=period)
    rows = [row for row in of_any_light if filters.light in (None, row.light)]
    rows.sort(key=SORTS[filters.sort])
    if filters.reverse:
        rows.reverse()
    shown, cursor = paging.part(rows)

    if filters.until:
        last_day = parse_period(filters.until).end
    elif period is not LATEST:
        last_day = period.end
    else:
        sent_until = [row.sent_until for row in of_any_light if row.sent_until]
        last_day = max(sent_until, default=today())
    periods = quarters_up_to(last_day, QUARTERS)

    amber_at = current_policy(session).amber_at
    regulatory = [(row.regulatory, row.days) for row in of_any_light]
    statistical = [(row.statistical, row.days) for row in of_any_light]
    return PortfolioList(
        items=lines_of(session, shown, periods, period),
        next=cursor,
        period=period.name,
        total=len(rows),
        lights=tally(of_any_light),
        regulatory=_chance(regulatory, _amber_by_chance),
        statistical=_chance(statistical, lambda _: amber_at),
        quarters=periods,
    )


def tally(rows: Sequence[ListRow]) -> dict[str, int]:
    """Return the number of portfolios with each light. No verdict counts as "none"."""
    return dict(Counter(row.light or "none" for row in rows))


@lru_cache(maxsize=1024)
def _amber_by_chance(days: int) -> float:
    """Return the chance that a correct 99% VaR is amber or red over this many days."""
    amber_from, _ = zones(days)
    return float(binomial_mass(days, 0.01)[amber_from:].sum())


def _chance(
    lights: Sequence[tuple[str | None, int]], rate: Callable[[int], float]
) -> Chance:
    """Return how many lights are amber or red, and how many chance alone would give.

    `lights` pairs each light with its number of days. `rate` gives a correct model's
    chance of amber or red for that number. Grey and absent lights are left out.
    """
    tested = [(light, days) for light, days in lights if light not in (None, "grey")]
    return Chance(
        tested=len(tested),
        found=sum(light != "green" for light, _ in tested),
        expected=sum(rate(days) for _, days in tested),
    )


def quarters_up_to(day: date, count: int) -> list[str]:
    """Return the names of the last `count` quarters up to a day, oldest first.

    A day after tomorrow is taken as tomorrow.
    """
    day = min(day, today() + timedelta(days=1))
    first = max(EARLIEST, day - timedelta(days=MOST_DAYS_IN_A_QUARTER * count))
    names = [quarter.name for quarter in quarters(first, day)]
    return names[-count:]
