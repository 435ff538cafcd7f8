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
    session: Session, caller: Caller, mine: Conditions, portfolios: Portfolios
) -> Iterator[Work]:
    """Yield all of the caller's work on the portfolios that meet the conditions."""
    if caller.role == "bank":
        yield from _cases(session, caller, mine, portfolios, BANKS_CASES)
        yield from _missing_days(session, mine, portfolios)
    else:
        yield from _verdicts(session, mine, portfolios)
        yield from _cases(session, caller, mine, portfolios, SUPERVISORS_CASES)
    yield from _failed_runs(session, mine, portfolios)
    yield from _late_banks(portfolios.values())


def corrections_by(
    session: Session, caller: Caller, bank: str, submission: str
) -> list[WorkItem]:
    """Return the items that one submission raised, and that await a supervisor."""
    mine = [Portfolio.bank == bank]
    portfolios = {row.number: row for row in list_rows(session, caller, *mine)}
    mine.append(WorkItemRow.submission == submission)
    return [work.as_item() for work in _verdicts(session, mine, portfolios)]


def _verdicts(
    session: Session, mine: Conditions, portfolios: Portfolios
) -> Iterator[Work]:
    """Yield the verdicts that got worse, and those that a correction made better."""
    is_correction = WorkItemRow.kind == CORRECTED
    still_matters = in_trade() | (WorkItemRow.period != LATEST.name) | is_correction
    query = (
        select(WorkItemRow.__table__)
        .join(Portfolio)
        .where(*mine, still_matters)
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
    mine: Conditions,
    portfolios: Portfolios,
    kinds: Iterable[CaseWork],
) -> Iterator[Work]:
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
        .where(*mine)
        .group_by(CaseRow.portfolio)
        .order_by(CaseRow.portfolio)
    )
    for kind in kinds:
        query = totals.where(cases_of_work(kind, caller))
        for row in session.connection().execute(query):
            yield Cases(portfolios[row.portfolio], kind, *row[1:])


def _missing_days(
    session: Session, mine: Conditions, portfolios: Portfolios
) -> Iterator[Work]:
    query = (
        select(Summary.portfolio, Summary.missing_days)
        .join(Portfolio)
        .where(*mine, in_trade(), Summary.missing_days.is_not(None))
        .order_by(Summary.portfolio)
    )
    for number, days in session.connection().execute(query):
        yield MissingDays(portfolios[number], list(map(date.fromisoformat, days or ())))


def _failed_runs(
    session: Session, mine: Conditions, portfolios: Portfolios
) -> Iterator[Work]:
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
        .where(*mine, Run.status == "failed")
    )
    for row in session.execute(query):
        yield FailedRun(portfolios[row.portfolio], row.period, row.finished_at)


def _late_banks(portfolios: Iterable[ListRow]) -> list[LateBank]:
    """Return the banks that are behind, the latest first. Silence counts too."""
    by_bank = defaultdict(list)
    for portfolio in portfolios:
        days = overdue(portfolio)
        is_silent = portfolio.sent_until is None and portfolio.in_trade
        if days or is_silent:
            by_bank[portfolio.bank].append(days)
    late = [LateBank(bank, days) for bank, days in sorted(by_bank.items())]
    return sorted(late, key=lambda bank: -max(bank.overdue_days))
