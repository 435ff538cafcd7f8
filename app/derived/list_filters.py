"""The filters that the lists of portfolios and of verdicts share, as SQL conditions."""

from collections.abc import Iterator
from typing import Literal

from pydantic import Field
from sqlalchemy import ColumnElement, func, select
from sqlalchemy.orm import Session

from app.derived.served import LATENESS, Lateness, in_trade
from app.derived.verdict_columns import has_flaw
from app.records.portfolios import named
from app.storage.tables.derived import Summary
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.verdicts import CurrentVerdict
from backtests import Flaw
from backtests.result import Light
from tailwatch.days.periods import FORMS, LATEST, Period, parse_period
from tailwatch.rulebooks import YEAR
from tailwatch.schemas.base import BankId, Line, Search, View
from tailwatch.schemas.supervision import Flag

# A desk that became a challenger is still a desk in the periods that closed before.
IS_CHALLENGER = func.coalesce(
    CurrentVerdict.challenger, Portfolio.challenger_of.is_not(None)
)
# The flags that ask something of a verdict.
_VERDICT_FLAGS: dict[Flag | None, ColumnElement[bool]] = {
    "doubted": CurrentVerdict.doubted.is_(True),
    "alarm": CurrentVerdict.alarm.is_(True),
    "ineligible": CurrentVerdict.eligibility == "ineligible",
    "short": CurrentVerdict.days < YEAR,
}


def traded_in(period: Period) -> ColumnElement[bool]:
    """Return the condition that a portfolio was open in a period.

    For `latest`, that means today. Otherwise it had begun by the period's end, and had
    not closed before its start. One that had stopped sending is still open.
    """
    if period is LATEST:
        return in_trade()
    had_begun = CurrentVerdict.wanted.is_not(None) | (Summary.first_date <= period.end)
    return had_begun & (Portfolio.closed.is_(None) | (Portfolio.closed >= period.start))


class PortfolioFilters(View):
    """How a list is narrowed. Its query joins `Summary` and `CurrentVerdict`."""

    period: str | None = Field(None, description=FORMS)
    q: Search = ""
    bank: BankId | None = None
    business_line: Line | None = None
    level: Literal["desk", "bank"] | None = None
    light: Light | None = None
    flaw: Flaw | None = Field(None, description="One of the statistical `flaws`")
    only: Flag | None = Field(
        None,
        description="Each but `closed` and `challenger` keeps to the portfolios that "
        "were open in the period, and are no challengers",
    )

    @property
    def chosen_period(self) -> Period:
        """Return the period that is asked for, or else `latest`."""
        return parse_period(self.period or LATEST.name)

    def on_portfolios(self, session: Session) -> Iterator[ColumnElement[bool]]:
        """Yield the conditions that hold or fail before there is any verdict."""
        if self.bank:
            yield Portfolio.bank == self.bank
        if self.business_line:
            yield Portfolio.business_line == self.business_line
        if self.level:
            yield Portfolio.level == self.level
        yield from named(self.q)
        if self.only == "closed":
            yield ~in_trade()
        elif self.only == "challenger":
            yield IS_CHALLENGER
        elif self.only:
            yield traded_in(self.chosen_period) & ~IS_CHALLENGER
        if self.only == "late":
            yield Portfolio.number.in_(_late_portfolios(session, self.chosen_period))

    def on_verdicts(self) -> Iterator[ColumnElement[bool]]:
        """Yield the conditions that only a verdict can meet."""
        if self.light:
            yield CurrentVerdict.light == self.light
        if self.flaw:
            yield has_flaw(self.flaw)
        if self.only in _VERDICT_FLAGS:
            yield _VERDICT_FLAGS[self.only]


def _late_portfolios(session: Session, period: Period) -> list[int]:
    """Return the numbers of the portfolios that still owe days of a period."""
    query = select(Portfolio.number, *LATENESS).select_from(Portfolio).join(Summary)
    rows = session.connection().execute(query)
    return [row.number for row in rows if Lateness(*row[1:]).overdue_days(period)]
