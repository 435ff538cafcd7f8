"""Finds the work of each kind."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date

from sqlalchemy import ColumnElement, case, func, select
from sqlalchemy.orm import Session

from app.access import Caller
from app.derived.case_work import CaseWork, cases_of_work
from app.derived.served import in_trade
from app.storage.tables.derived import CaseRow, Summary, WorkItemRow
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.runs import Run
from app.storage.tables.verdicts import CurrentVerdict
from app.supervision.lines import ListRow, list_rows, overdue
from app.supervision.work_items import (
    Cases,
    Corrected,
    FailedRun,
    LateBank,
    MissingDays,
    Work,
    Worsened,
)
from tailwatch.days.periods import LATEST
from tailwatch.schemas.supervision import WorkItem
from tailwatch.verdicts.corrections import CORRECTED

Conditions = Sequence[ColumnElement[bool]]
Portfolios = Mapping[int, ListRow]

BANKS_CASES = (CaseWork.OVERDUE, CaseWork.RETURNED, CaseWork.NEW)
SUPERVISORS_CASES = (CaseWork.REMOVED, CaseWork.OVERDUE, CaseWork.REVIEW, CaseWork.NEW)


def work_for(
    session: Session, caller: Caller, conditions: Conditions, portfolios: Portfolios
) -> Iterator[Work]:
    """Yield all of the caller's work on the portfolios that meet the conditions."""
    if caller.role == "bank":
        yield from _cases(session, caller, conditions, portfolios, BANKS_CASES)
        yield from _missing_days(session, conditions, portfolios)
    else:
        yield from _verdicts(session, conditions, portfolios)
        yield from _cases(session, caller, conditions, portfolios, SUPERVISORS_CASES)
    yield from _failed_runs(session, conditions, portfolios)
    yield from _late_banks(portfolios.values())


def corrections_by(
    session: Session, caller: Caller, bank: str, submission: str
) -> list[WorkItem]:
    """Return the items that one submission raised, and that await a supervisor."""
    conditions = [Portfolio.bank == bank]
    portfolios = {row.number: row for row in list_rows(session, caller, *conditions)}
    conditions.append(WorkItemRow.submission == submission)
    return [work.as_item() for work in _verdicts(session, conditions, portfolios)]


def _verdicts(
    session: Session, conditions: Conditions, portfolios: Portfolios
) -> Iterator[Work]:
    """Yield the verdicts that got worse, and those that a correction made better."""
    is_correction = WorkItemRow.kind == CORRECTED
    still_matters = in_trade() | (WorkItemRow.period != LATEST.name) | is_correction
    query = (
        select(WorkItemRow.__table__)
        .join(Portfolio)
        .where(*conditions, still_matters)
        .order_by(WorkItemRow.portfolio, WorkItemRow.period.desc(), WorkItemRow.fact)
    )
    for row in session.connection().execute(query):
        portfolio = portfolios[row.portfolio]
        if row.kind == CORRECTED:
            yield Corrected(
                portfolio, row.period, row.at, row.submission, row.before, row.after
            )
        else:
            yield Worsened(portfolio, row.kind, row.period, row.at, row.was, row.now)


def _cases(
    session: Session,
    caller: Caller,
    conditions: Conditions,
    portfolios: Portfolios,
    kinds: Iterable[CaseWork],
) -> Iterator[Work]:
    """Yield one item for each portfolio and kind of work that has cases."""
    totals = (
        select(
            CaseRow.portfolio,
            func.count(),
            func.count(case((CaseRow.is_loss, 1))),
            func.max(CaseRow.date),
            func.max(CaseRow.multiple),
            func.min(CaseRow.deadline),
        )
        .join(Portfolio)
        .where(*conditions)
        .group_by(CaseRow.portfolio)
        .order_by(CaseRow.portfolio)
    )
    for kind in kinds:
        query = totals.where(cases_of_work(kind, caller))
        rows = session.connection().execute(query)
        for number, days, losses, newest, multiple, deadline in rows:
            portfolio = portfolios[number]
            yield Cases(portfolio, kind, days, losses, newest, multiple, deadline)


def _missing_days(
    session: Session, conditions: Conditions, portfolios: Portfolios
) -> Iterator[Work]:
    """Yield an item for each portfolio in trade whose `latest` has missing days."""
    query = (
        select(Summary.portfolio, Summary.missing_days)
        .join(Portfolio)
        .where(*conditions, in_trade(), Summary.missing_days.is_not(None))
        .order_by(Summary.portfolio)
    )
    for number, days in session.connection().execute(query):
        dates = [date.fromisoformat(day) for day in days or ()]
        yield MissingDays(portfolios[number], dates)


def _failed_runs(
    session: Session, conditions: Conditions, portfolios: Portfolios
) -> Iterator[Work]:
    """Yield an item for each verdict that waits for a run that failed."""
    is_awaited = (
        (CurrentVerdict.portfolio == Run.portfolio)
        & (CurrentVerdict.period == Run.period)
        & (CurrentVerdict.wanted == Run.number)
    )
    query = (
        select(CurrentVerdict.portfolio, CurrentVerdict.period, Run.finished_at)
        .select_from(Run)
        .join(CurrentVerdict, is_awaited)
        .join(Portfolio, Portfolio.number == Run.portfolio)
        .where(*conditions, Run.status == "failed")
    )
    for row in session.execute(query):
        yield FailedRun(portfolios[row.portfolio], row.period, row.finished_at)


def _late_banks(portfolios: Iterable[ListRow]) -> list[LateBank]:
    """Return the banks that are behind, the one that is furthest behind first.

    A portfolio that is in trade and has never sent anything also makes its bank late.
    One whose days were all withdrawn is late only for days that a supervisor asks for.
    """
    by_bank = defaultdict(list)
    for portfolio in portfolios:
        if portfolio.challenger_of:
            continue
        days = overdue(portfolio)
        is_new = portfolio.sent_until is None and not portfolio.revision
        is_silent = is_new and portfolio.in_trade
        if days or is_silent:
            by_bank[portfolio.bank].append(days)
    late = [LateBank(bank, days) for bank, days in sorted(by_bank.items())]
    return sorted(late, key=lambda bank: -max(bank.overdue_days))
