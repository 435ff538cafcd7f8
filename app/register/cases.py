"""Exceptions as cases: the bank explains, and the supervisor accepts that or returns it with a question."""

from collections.abc import Sequence
from datetime import date
from typing import Annotated, Any

from pydantic import Field
from sqlalchemy import ColumnElement, Select, func, select, tuple_
from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.records.cases import refresh_cases
from app.records.days import load_days
from app.records.discretion import state_of
from app.records.notes import add_note
from app.records.portfolios import find_portfolio, locked
from app.register.service import find_entry
from app.service import Service
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.register import CaseRow
from app.web.paging import Page, Paging
from tailwatch.days.calendars import business_day_after
from tailwatch.days.clock import today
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

DAYS_TO_ANSWER = 5

Step = Explanation | Acceptance | Question


class CaseFilters(View):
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

    def conditions(self) -> list[ColumnElement[bool]]:
        equal = [
            (Portfolio.bank, self.bank),
            (Portfolio.id, self.portfolio),
            (CaseRow.status, self.status),
            (CaseRow.cause, self.cause),
            (func.coalesce(CaseRow.deadline < today(), False), self.overdue),
            (CaseRow.removed, self.removed),
            (~CaseRow.is_loss & ~CaseRow.removed, self.missing),
        ]
        within = CaseRow.date.between(self.first or date.min, self.last or date.max)
        return [
            within,
            *(column == value for column, value in equal if value is not None),
        ]


def _matching(caller: Caller, filters: CaseFilters) -> Select[*tuple[Any, ...]]:
    query = select(CaseRow.entry, Portfolio.bank, Portfolio.id).join(Portfolio)
    return query.where(caller.visible(Portfolio.bank), *filters.conditions())


def case_page(
    session: Session, caller: Caller, filters: CaseFilters, paging: Paging
) -> Page[Case]:
    order = [CaseRow.date, Portfolio.bank, Portfolio.id]
    return paging.page(
        session, _matching(caller, filters), order, Case.stored, newest_first=True
    )


def case_count(session: Session, caller: Caller, filters: CaseFilters) -> int:
    return session.scalars(
        _matching(caller, filters).with_only_columns(func.count(CaseRow.date))
    ).one()


def find_case(session: Session, portfolio: Portfolio, day: date) -> Case:
    """The table lacks exceptions at 97.5%, old missing days, and those of a closed quarter's own terms."""
    stored = session.scalar(
        select(CaseRow.entry).filter_by(portfolio=portfolio.number, date=day)
    )
    if not (stored and stored["counted"]) or portfolio.replan_from:
        stored = find_entry(session, portfolio, day).model_dump()
    return Case.stored(stored, portfolio.bank, portfolio.id)


def take_step(
    service: Service, caller: Caller, ids: Sequence[CaseId], step: Step
) -> list[Case]:
    """The same step for each, all or none."""
    with service.db.write() as session:
        names = list(dict.fromkeys((each.bank, each.portfolio) for each in ids))
        named = select(Portfolio).where(tuple_(Portfolio.bank, Portfolio.id).in_(names))
        found = {
            (p.bank, p.id): p
            for p in session.scalars(
                locked(named.where(caller.visible(Portfolio.bank)))
            )
        }
        for name in (name for name in names if name not in found):
            found[name] = find_portfolio(session, caller, *name, lock=True)
        caller.require(
            Action.SUBMIT if isinstance(step, Explanation) else Action.SUPERVISE
        )
        chosen = {
            (found[each.bank, each.portfolio], each.date): each.version for each in ids
        }
        for (portfolio, day), version in chosen.items():
            kind, text, details = _note(session, portfolio, step)
            _check(find_case(session, portfolio, day), kind, version)
            values = load_days(
                session, portfolio.number, portfolio.revision, day, day
            ).get(day)
            add_note(session, caller, portfolio, day, kind, text, values, **details)
        for portfolio in found.values():
            refresh_cases(
                session,
                portfolio,
                min(day for owner, day in chosen if owner is portfolio),
            )
        return [find_case(session, portfolio, day) for portfolio, day in chosen]


def _note(
    session: Session, portfolio: Portfolio, step: Step
) -> tuple[str, str, dict[str, Any]]:
    if isinstance(step, Explanation):
        return (
            "explained",
            step.text,
            step.model_dump(include={"cause", "plan"}, exclude_none=True),
        )
    if isinstance(step, Acceptance):
        return "accepted", step.reason or "", {}
    calendar = state_of(session, portfolio).trading_calendar
    if (
        due := step.due or business_day_after(calendar, today(), DAYS_TO_ANSWER)
    ) < today():
        raise Invalid(f"The answer cannot be due on {due}, which is in the past.")
    return "returned", step.question, {"due": due.isoformat()}


def _check(case: Case, kind: str, version: int | None) -> None:
    which = f"The exception of {case.portfolio!r} on {case.date}"
    if version not in (None, case.version):
        raise Conflict(
            f"{which} has a newer note than the one you read. Read it again first."
        )
    if kind != "explained" and case.status == "open":
        raise Conflict(f"{which} has no explanation to review.")
    if kind == case.status != "explained":
        raise Conflict(f"{which} has been {kind} already.")
