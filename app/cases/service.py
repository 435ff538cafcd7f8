"""Lists cases, and takes the steps of their review.

The bank explains an exception. The supervisor accepts the explanation, or returns it
with a question.
"""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from typing import Annotated, Any, NamedTuple

from pydantic import Field
from sqlalchemy import ColumnElement, Select, func, select, tuple_
from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.derived.case_work import CaseWork, cases_of_work, overdue_cases
from app.jobs.changes import follow
from app.records.across_banks import lock_across_banks
from app.records.loading import load_record
from app.records.notes import add_note
from app.records.portfolios import find_portfolio
from app.service import Service
from app.storage.tables.derived import CaseRow
from app.storage.tables.portfolios import Portfolio
from app.web.paging import Page, Paging
from tailwatch.days.calendars import business_day_after
from tailwatch.days.deadlines import is_overdue
from tailwatch.problems import Conflict, Invalid
from tailwatch.schemas.base import BankId, Day, PortfolioId, View
from tailwatch.schemas.register import (
    Acceptance,
    Case,
    CaseId,
    Cause,
    Explanation,
    Question,
    Status,
)
from tailwatch.verdicts.cases import find_entry
from tailwatch.verdicts.notes import NoteKind
from tailwatch.verdicts.record import PortfolioRecord

# The business days that a bank has to answer a question, unless a date is given.
DAYS_TO_ANSWER = 5
# The list across portfolios gives so many of a case's explanations.
MOST_LISTED_EXPLANATIONS = 10

Step = Explanation | Acceptance | Question


class _NewNote(NamedTuple):
    """The note that a step leaves on each of its cases."""

    kind: NoteKind
    text: str
    details: dict[str, Any]


class CaseFilters(View):
    """What a list of cases can be narrowed by."""

    bank: BankId | None = None
    portfolio: PortfolioId | None = None
    first: Day | None = Field(None, alias="from")
    last: Day | None = Field(None, alias="to")
    status: Status | None = None
    cause: Cause | None = None
    overdue: bool | None = None
    removed: Annotated[
        bool | None, Field(description="Those that await acknowledgement")
    ] = None
    missing: Annotated[
        bool | None, Field(description="Days that count only because they are missing")
    ] = None
    work: CaseWork | None = Field(
        None, description="Those that your worklist counts under this kind"
    )

    def conditions(self) -> list[ColumnElement[bool]]:
        """Return the SQL conditions of every filter that is set, apart from `work`."""
        wanted_values = [
            (Portfolio.bank, self.bank),
            (Portfolio.id, self.portfolio),
            (CaseRow.status, self.status),
            (CaseRow.cause, self.cause),
            (overdue_cases(), self.overdue),
            (CaseRow.removed, self.removed),
            (~CaseRow.is_loss & ~CaseRow.removed, self.missing),
        ]
        conditions: list[ColumnElement[bool]] = [
            CaseRow.date.between(self.first or date.min, self.last or date.max)
        ]
        for column, value in wanted_values:
            if value is not None:
                conditions.append(column == value)
        return conditions


def _matching(caller: Caller, filters: CaseFilters) -> Select[*tuple[Any, ...]]:
    """Return the query for the cases that the caller may see and the filters match."""
    query = select(CaseRow.entry, Portfolio.bank, Portfolio.id).join(Portfolio)
    if filters.work:
        query = query.where(cases_of_work(filters.work, caller))
    return query.where(caller.visible(Portfolio.bank), *filters.conditions())


def abridged_case(entry: Mapping[str, Any], bank: str, portfolio: str) -> Case:
    """Return a stored case with only its newest explanations, and all its rulings."""
    case = Case.stored(entry, bank, portfolio)
    explained = [
        place for place, note in enumerate(case.notes) if note.kind == "explained"
    ]
    left_out = set(explained[:-MOST_LISTED_EXPLANATIONS])
    case.notes = [
        note for place, note in enumerate(case.notes) if place not in left_out
    ]
    case.explanations_left_out = len(left_out)
    return case


def case_page(
    session: Session,
    caller: Caller,
    filters: CaseFilters,
    paging: Paging,
    view: Callable[..., Case] = Case.stored,
) -> Page[Case]:
    """Return one page of the cases that match the filters, newest first."""
    order = [CaseRow.date, Portfolio.bank, Portfolio.id]
    return paging.page(
        session,
        _matching(caller, filters),
        order,
        view,
        newest_first=True,
        may_be_large=True,
    )


def case_count(session: Session, caller: Caller, filters: CaseFilters) -> int:
    """Return the number of cases that match the filters."""
    query = _matching(caller, filters).with_only_columns(func.count(CaseRow.date))
    return session.scalars(query).one()


def take_step(
    service: Service, caller: Caller, ids: Sequence[CaseId], step: Step
) -> list[Case]:
    """Take the same step on every case or on none, and return the updated cases.

    They come in the order of `ids`, each one once.
    """
    versions: dict[tuple[str, str], dict[date, int | None]] = {}
    for case_id in ids:
        by_day = versions.setdefault((case_id.bank, case_id.portfolio), {})
        by_day[case_id.date] = case_id.version
    with service.db.write() as session:
        portfolios = _lock_portfolios(session, caller, list(versions))
        if isinstance(step, Explanation):
            caller.require(Action.SUBMIT)
        else:
            caller.require(Action.SUPERVISE)
        cases = {}
        for portfolio in portfolios:
            by_day = versions[portfolio.bank, portfolio.id]
            for case in _take_step(service, session, caller, portfolio, by_day, step):
                cases[case.bank, case.portfolio, case.date] = case
    keys = [(case_id.bank, case_id.portfolio, case_id.date) for case_id in ids]
    return [cases[key] for key in dict.fromkeys(keys)]


def _lock_portfolios(
    session: Session, caller: Caller, names: list[tuple[str, str]]
) -> Sequence[Portfolio]:
    """Lock and return the portfolios that are named as (bank, portfolio).

    Each is first looked up, so that one that the caller cannot see raises `NotFound`.
    """
    for bank, name in names:
        find_portfolio(session, caller, bank, name)
    named = select(Portfolio).where(tuple_(Portfolio.bank, Portfolio.id).in_(names))
    return lock_across_banks(session, named)


def _take_step(
    service: Service,
    session: Session,
    caller: Caller,
    portfolio: Portfolio,
    versions: Mapping[date, int | None],
    step: Step,
) -> list[Case]:
    """Take the step on the cases of one locked portfolio, and return them updated.

    `versions` gives, for each day, the version of the case that the caller read, if
    any.
    """
    record = load_record(session, portfolio)
    note = _note_for(record, step)
    for day, version in versions.items():
        _check_step(_case(record, day), note.kind, version)
        values = record.values.get(day)
        add_note(
            session,
            caller,
            portfolio,
            day,
            note.kind,
            note.text,
            values,
            **note.details,
        )
    follow(service, session, portfolio, values=record.values)
    record = load_record(session, portfolio, record.values)
    return [_case(record, day) for day in versions]


def _case(record: PortfolioRecord, day: date) -> Case:
    """Return the case of one day, or raise `NotFound`."""
    entry = find_entry(record, day).model_dump()
    return Case.stored(entry, record.portfolio.bank, record.portfolio.id)


def _note_for(record: PortfolioRecord, step: Step) -> _NewNote:
    """Return the note that a step leaves. A question cannot be due in the past."""
    if isinstance(step, Explanation):
        details = step.model_dump(include={"cause", "plan"}, exclude_none=True)
        return _NewNote(NoteKind.EXPLAINED, step.text, details)
    if isinstance(step, Acceptance):
        return _NewNote(NoteKind.ACCEPTED, step.reason or "", {})
    calendar = record.portfolio.business_calendar
    due = step.due or business_day_after(calendar, record.today, DAYS_TO_ANSWER)
    if is_overdue(due, record.today):
        raise Invalid(f"The answer cannot be due on {due}, which is in the past.")
    return _NewNote(NoteKind.RETURNED, step.question, {"due": due})


def _check_step(case: Case, kind: NoteKind, version: int | None) -> None:
    """Raise `Conflict` if the case has changed, or cannot take this kind of note."""
    subject = f"The exception of {case.portfolio!r} on {case.date}"
    if version not in (None, case.version):
        raise Conflict(
            f"{subject} has a newer note than the one you read. Read it again first."
        )
    if kind is NoteKind.EXPLAINED:
        return
    if case.status == "open":
        raise Conflict(f"{subject} has no explanation to review.")
    if case.status == kind.value:
        raise Conflict(f"{subject} has been {kind} already.")
