"""Which cases are which kind of work. The worklist and its links both ask here."""

from enum import StrEnum

from sqlalchemy import ColumnElement, func

from app.access import Caller
from app.storage.tables.derived import CaseRow
from tailwatch.days.clock import today
from tailwatch.days.deadlines import is_overdue


class CaseWork(StrEnum):
    """Each value is also the kind of the work item."""

    REMOVED = "removed_exceptions"
    OVERDUE = "overdue"
    RETURNED = "returned"
    REVIEW = "review"
    NEW = "new_exceptions"


def overdue_cases() -> ColumnElement[bool]:
    """Return the SQL condition for a case whose deadline has passed."""
    return func.coalesce(is_overdue(CaseRow.deadline, today()), False)


def cases_of_work(kind: CaseWork, caller: Caller) -> ColumnElement[bool]:
    """Return the condition that a case is work of this kind, in the caller's eyes."""
    in_time = CaseRow.explanation_owed & ~overdue_cases()
    is_new = in_time & (CaseRow.status == "open")
    if caller.role != "bank":  # a supervisor's "seen" does not excuse the bank
        is_new &= ~CaseRow.seen
    conditions = {
        CaseWork.REMOVED: CaseRow.removed.is_(True),
        CaseWork.OVERDUE: overdue_cases(),
        CaseWork.RETURNED: in_time & (CaseRow.status == "returned"),
        CaseWork.REVIEW: CaseRow.status == "explained",
        CaseWork.NEW: is_new,
    }
    return CaseRow.is_pending & conditions[kind]
