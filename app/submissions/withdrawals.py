"""Withdrawing a submission, days or values.

A withdrawal is stored as a submission is, and can be undone too.
"""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.records.days import changed_days, load_days
from app.records.events import record
from app.records.portfolios import find_portfolio, locked
from app.scheduling.changes import Change, schedule
from app.service import Service
from app.storage.base import new_id
from app.storage.database import lock
from app.storage.tables.observations import Revision
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.submissions import Submission
from app.submissions.revisions import add_revision
from app.submissions.service import (
    MOST_DAILY_DAYS,
    find_submission,
    issue_receipt,
    store_original,
)
from tailwatch.days.clock import now
from tailwatch.days.fields import COUNTED_FIELDS, Values
from tailwatch.days.portfolio import PortfolioState
from tailwatch.intake.workload import check_workload
from tailwatch.problems import Conflict, Fault, Invalid, shown
from tailwatch.schemas.display import counted
from tailwatch.schemas.submissions import (
    HowRead,
    PortfolioChanges,
    Receipt,
    Undoing,
    Withdrawal,
)

MOST_DAYS_NAMED = 100


@dataclass(frozen=True)
class _Edit:
    portfolio: Portfolio  # locked
    stored: dict[date, Values]  # all its days, as they stand
    changed: Mapping[date, Values | None]
    memory: Mapping[str, Any] = field(
        default_factory=dict
    )  # what it goes back to knowing of its headers


def withdraw_days(
    service: Service, caller: Caller, bank: str, name: str, wanted: Withdrawal
) -> Receipt:
    """A day that loses its last value is withdrawn whole."""
    first, last, fields = (
        wanted.first or date.min,
        wanted.last or date.max,
        set(wanted.fields or ()),
    )
    with service.db.write(keep=not wanted.dry_run) as session:
        portfolio = find_portfolio(session, caller, bank, name, lock=True)
        caller.require(Action.WITHDRAW)
        stored = load_days(session, portfolio.number, portfolio.revision)
        changed = {
            day: {
                name: value
                for name, value in values.items()
                if fields and name not in fields
            }
            or None
            for day, values in stored.items()
            if first <= day <= last and (not fields or fields & values.keys())
        }
        if not changed:
            what = f"no value of {' or '.join(sorted(fields))}" if fields else "no day"
            raise Invalid(
                f"{name!r} has {what} on those dates, so there is nothing to withdraw."
            )
        return _store(
            service, session, caller, bank, wanted, [_Edit(portfolio, stored, changed)]
        )


def withdraw_submission(
    service: Service, caller: Caller, bank: str, submission_id: str, wanted: Undoing
) -> Receipt:
    with service.db.write(keep=not wanted.dry_run) as session:
        submission = find_submission(session, caller, bank, submission_id)
        caller.require(Action.WITHDRAW)
        lock(session, f"withdrawals of {bank}")
        session.refresh(submission)
        if submission.withdrawn_by:
            raise Conflict(
                f"Submission {submission.id} has been withdrawn already, by {submission.withdrawn_by}."
            )
        receipt = _store(
            service,
            session,
            caller,
            bank,
            wanted,
            _undoing(session, submission),
            submission.id,
        )
        submission.withdrawn_by = receipt.id
        link = submission
        while earlier := link.receipt.get(
            "withdraws"
        ):  # undoing an undoing puts the first back, and so on
            undoer, link = link, find_submission(session, caller, bank, earlier)
            link.withdrawn_by = None if undoer.withdrawn_by else undoer.id
        record(
            session,
            "submission.withdrawn",
            caller,
            bank,
            submission=submission.id,
            withdrawal=receipt.id,
            reason=wanted.reason,
        )
    return receipt


def _undoing(session: Session, submission: Submission) -> list[_Edit]:
    wrote = (
        select(Portfolio, Revision)
        .join(Revision, Revision.portfolio == Portfolio.number)
        .where(Portfolio.bank == submission.bank, Revision.submission == submission.id)
    )
    edits, conflicts = [], dict[str, list[date]]()
    for each, revision in session.execute(wrote.order_by(Portfolio.number)).all():
        portfolio = session.scalars(
            locked(select(Portfolio).filter_by(number=each.number)).execution_options(
                populate_existing=True
            )
        ).one()
        stored, days = (
            load_days(session, portfolio.number, portfolio.revision),
            changed_days(session, portfolio.number, revision.revision),
        )
        if since := [
            day for day, (_, written) in days.items() if stored.get(day) != written
        ]:
            conflicts[portfolio.id] = since
        memory = {
            name: old
            for name, (old, new) in (revision.memory or {}).items()
            if getattr(portfolio, name) == new
        }
        edits.append(
            _Edit(
                portfolio, stored, {day: old for day, (old, _) in days.items()}, memory
            )
        )
    if conflicts:
        named = [(name, day) for name, days in conflicts.items() for day in days]
        listed = ", ".join(
            f"{day} of {shown(name)!r}" for name, day in named[:10]
        ) + " and more" * (len(named) > 10)
        message = "A later submission or withdrawal has changed this day again."
        raise Conflict(
            f"Later changes rest on {counted(len(named), 'day')} of this submission: {listed}. "
            "Withdraw those "
            "first, newest first, or withdraw the days themselves.",
            [
                Fault(portfolio=name, field="date", value=str(day), message=message)
                for name, day in named[:MOST_DAYS_NAMED]
            ],
        )
    return edits


def _summary(edit: _Edit) -> PortfolioChanges:
    summary = PortfolioChanges(
        portfolio=edit.portfolio.id,
        first_date=min(edit.changed),
        last_date=max(edit.changed),
    )
    for day, new in edit.changed.items():
        old = edit.stored.get(day)
        if old is None:
            summary.added += 1
        elif new is None or old.keys() - new.keys():
            summary.withdrawn += 1
        elif old.items() <= new.items():
            summary.extended += 1
        else:
            summary.restated += 1
    return summary


def _no_longer_owed(
    portfolio: Portfolio, after: PortfolioState, days: Iterable[date]
) -> list[date]:
    """When a series loses its first values, the later days that lacked it are amended too."""
    was, now_is = portfolio.first_reported, after.first_reported
    spans = [
        (was[name], now_is.get(name, "9999")) for name in COUNTED_FIELDS if name in was
    ]
    spans = [(first, until) for first, until in spans if first < until]
    return [
        day for day in days if any(first <= str(day) < until for first, until in spans)
    ]


def _store(
    service: Service,
    session: Session,
    caller: Caller,
    bank: str,
    wanted: Undoing,
    edits: list[_Edit],
    undone: str | None = None,
) -> Receipt:
    restored = (
        (edit.portfolio.state, edit.changed.keys() - edit.stored.keys())
        for edit in edits
    )
    check_workload((pair for pair in restored if pair[1]), service.settings)
    content = wanted.model_dump_json(exclude={"dry_run"}).encode()
    sha256, changes, summaries = (
        hashlib.sha256(content).hexdigest(),
        [],
        list(map(_summary, edits)),
    )
    submission = Submission(
        id=new_id(),
        bank=bank,
        key=caller.key_id,
        received_at=now(),
        sha256=sha256,
        reason=wanted.reason,
        request=sha256,
        receipt={},
    )
    session.add(submission)
    session.flush()
    store_original(session, submission, content)
    for edit, summary in zip(edits, summaries, strict=True):
        portfolio = edit.portfolio
        standing = {
            day: values
            for day, values in (edit.stored | dict(edit.changed)).items()
            if values is not None
        }
        after = replace(
            portfolio.state.holding(standing),
            revision=portfolio.revision + 1,
            **edit.memory,
        )
        since = min(
            *edit.changed, portfolio.last_date or date.max, after.last_date or date.min
        )
        amended = {
            day: edit.stored.get(day)
            for day in (*edit.changed, *_no_longer_owed(portfolio, after, standing))
        }
        add_revision(
            session,
            caller,
            submission,
            portfolio,
            after,
            edit.changed,
            amended,
            summary,
        )
        changes.append(
            Change(portfolio, since, bulk=len(edit.changed) > MOST_DAILY_DAYS)
        )
    return issue_receipt(
        submission,
        schedule(service, session, changes),
        wanted.dry_run,
        bytes=len(content),
        rows=sum(len(edit.changed) for edit in edits),
        portfolios=summaries,
        read_as=HowRead(format="json", gzip=False),
        findings=[],
        withdrawal=True,
        withdraws=undone,
    )
