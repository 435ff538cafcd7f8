"""Withdrawing a submission, days or values.

A withdrawal is stored as a submission is, and can be undone too.
"""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.records.days import changed_days, load_days
from app.records.decisions import wide_decisions
from app.records.events import record_event
from app.records.loading import settings_of
from app.records.portfolios import find_portfolio, locked
from app.records.submissions import find_submission
from app.service import Service
from app.storage.base import new_id
from app.storage.database import lock
from app.storage.tables.observations import Revision
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.submissions import Submission
from app.submissions.first_files import FROM_FIRST_FILE, without_first_file
from app.submissions.revisions import Edit, store_edit
from app.submissions.service import issue_receipt, store_original
from tailwatch.days.capital import without_capital
from tailwatch.days.clock import now
from tailwatch.days.fields import Values
from tailwatch.intake.restatements import RestatedValues
from tailwatch.intake.workload import check_workload
from tailwatch.problems import Conflict, Fault, Forbidden, Invalid, shown
from tailwatch.schemas.events import EventKind
from tailwatch.schemas.findings import Finding
from tailwatch.schemas.layouts import CONVENTIONS
from tailwatch.schemas.submissions import (
    HowRead,
    PortfolioChanges,
    Receipt,
    Undoing,
    Withdrawal,
)
from tailwatch.verdicts.amendments import ChangedDays, only_adds
from tailwatch.wording.display import counted

# How many conflicting days an error lists as faults, and how many in its message.
MOST_DAYS_NAMED = 100
MOST_DAYS_IN_MESSAGE = 10


def withdraw_days(
    service: Service, caller: Caller, bank: str, name: str, wanted: Withdrawal
) -> Receipt:
    """Withdraw days, or some of their values, and return the receipt.

    A day that has no value left is withdrawn whole.
    """
    with service.db.write(keep=not wanted.dry_run) as session:
        portfolio = find_portfolio(session, caller, bank, name, lock=True)
        caller.require(Action.WITHDRAW)
        stored = load_days(session, portfolio.number, portfolio.revision)
        changed = _without(stored, wanted)
        if not changed:
            what = "no day"
            if wanted.fields:
                what = f"no value of {' or '.join(sorted(set(wanted.fields)))}"
            raise Invalid(
                f"{name!r} has {what} on those dates, so there is nothing to withdraw."
            )
        edits = [_edit(session, portfolio, stored, changed)]
        withdrawal = _add_withdrawal(session, caller, bank, wanted)
        return _store(service, session, caller, withdrawal, wanted, edits)


def _without(stored: Mapping[date, Values], wanted: Withdrawal) -> ChangedDays:
    """Return each day that the withdrawal changes, with the values that it leaves.

    A day that is withdrawn whole has None.
    """
    first = wanted.first or date.min
    last = wanted.last or date.max
    changed: dict[date, Values | None] = {}
    for day, values in stored.items():
        if not first <= day <= last:
            continue
        if not wanted.fields:
            changed[day] = None
        elif not values.keys().isdisjoint(wanted.fields):
            kept = {name: values[name] for name in values if name not in wanted.fields}
            changed[day] = kept or None
    return changed


def withdraw_submission(
    service: Service, caller: Caller, bank: str, submission_id: str, wanted: Undoing
) -> Receipt:
    """Undo what a submission or a withdrawal changed, and return the receipt."""
    with service.db.write(keep=not wanted.dry_run) as session:
        undone = find_submission(session, caller, bank, submission_id)
        caller.require(Action.WITHDRAW)
        lock(session, f"withdrawals of {bank}")
        session.refresh(undone)
        if undone.withdrawn_by:
            raise Conflict(
                f"Submission {undone.id} has been withdrawn already, "
                f"by {undone.withdrawn_by}."
            )
        edits = _undoing(session, undone)
        withdrawal = _add_withdrawal(session, caller, bank, wanted)
        _mark_as_withdrawn(session, caller, undone, withdrawal)
        receipt = _store(service, session, caller, withdrawal, wanted, edits, undone.id)
        record_event(
            session,
            EventKind.SUBMISSION_WITHDRAWN,
            by=caller,
            bank=bank,
            reason=wanted.reason,
            submission=undone.id,
            withdrawal=receipt.id,
        )
    return receipt


def _mark_as_withdrawn(
    session: Session, caller: Caller, undone: Submission, withdrawal: Submission
) -> None:
    """Mark `undone` as withdrawn by `withdrawal`.

    If `undone` had itself withdrawn a submission, that one stands again. The marks
    alternate like this down the whole chain.
    """
    undone.withdrawn_by = withdrawal.id
    later = undone
    while later.receipt.get("withdraws"):
        earlier = find_submission(
            session, caller, later.bank, later.receipt["withdraws"]
        )
        if later.withdrawn_by:
            earlier.withdrawn_by = None
        else:
            earlier.withdrawn_by = later.id
        later = earlier


def _undoing(session: Session, submission: Submission) -> list[Edit]:
    """Return the edits that undo a submission, unless its days have changed again."""
    query = select(Revision).filter_by(submission=submission.id)
    query = query.join(Portfolio).where(Portfolio.bank == submission.bank)
    edits = []
    conflicts = []
    for revision in session.scalars(query.order_by(Revision.portfolio)).all():
        its_portfolio = locked(select(Portfolio).filter_by(number=revision.portfolio))
        portfolio = session.scalars(its_portfolio).one()
        stored = load_days(session, portfolio.number, portfolio.revision)
        versions = changed_days(session, portfolio.number, revision.revision)
        for day, (_, written) in versions.items():
            if stored.get(day) != written:
                conflicts.append((portfolio.id, day))
        changed = {day: old for day, (old, _) in versions.items()}
        memory = _memory_to_restore(portfolio, revision, has_days=bool(stored))
        if stored.keys() <= changed.keys() and _removes_all(changed):
            memory |= without_first_file(session, portfolio, submission)
        edits.append(_edit(session, portfolio, stored, changed, memory))
    if conflicts:
        raise _changed_again(conflicts)
    return edits


def _removes_all(changed: ChangedDays) -> bool:
    """Return whether each of the changed days is withdrawn whole."""
    return all(values is None for values in changed.values())


def _memory_to_restore(
    portfolio: Portfolio, revision: Revision, has_days: bool
) -> dict[str, Any]:
    """Return the earlier value of each field that the revision had set.

    A field that has changed again since then is left out. So are the conventions of a
    portfolio that has days, since those days were read by its present ones.
    """
    memory = {}
    for name, (old, new) in (revision.memory or {}).items():
        if has_days and name in FROM_FIRST_FILE:
            continue
        if getattr(portfolio, name) == new:
            memory[name] = old
    return memory


def _changed_again(days: Sequence[tuple[str, date]]) -> Conflict:
    """Return the error that lists each (portfolio, day) that has changed again."""
    listed = ", ".join(
        f"{day} of {shown(name)!r}" for name, day in days[:MOST_DAYS_IN_MESSAGE]
    )
    if len(days) > MOST_DAYS_IN_MESSAGE:
        listed += " and more"
    message = "A later submission or withdrawal has changed this day again."
    return Conflict(
        f"Later changes rest on {counted(len(days), 'day')} of this submission: "
        f"{listed}. Withdraw those first, newest first, "
        "or withdraw the days themselves.",
        [
            Fault(portfolio=name, field="date", value=str(day), message=message)
            for name, day in days[:MOST_DAYS_NAMED]
        ],
    )


def _edit(
    session: Session,
    portfolio: Portfolio,
    stored: Mapping[date, Values],
    changed: ChangedDays,
    memory: Mapping[str, Any] | None = None,
) -> Edit:
    """Return the edit that makes these changes to a portfolio, with its counts."""
    summary = PortfolioChanges(
        portfolio=portfolio.id, first_date=min(changed), last_date=max(changed)
    )
    for day, new in changed.items():
        old = stored.get(day)
        if old is None:
            summary.added += 1
        elif new is None or old.keys() - new.keys():
            summary.withdrawn += 1
        elif only_adds(old, new):
            summary.extended += 1
        else:
            summary.restated += 1
    state = settings_of(session, portfolio).holding(stored)
    # The only days that a withdrawal adds are those that an earlier one took out.
    withdrawn = changed.keys() - without_capital(stored).keys()
    edit = Edit(portfolio, state, stored, withdrawn, changed, summary, memory or {})
    if memory:
        # A column that is no longer ignored raises its doubt in every period.
        return replace(edit, doubts_since=date.min)
    return edit


def _changed_conventions(edit: Edit) -> list[Finding]:
    """Return a finding that says which conventions an edit changes, or none."""
    phrases = []
    for name in (*CONVENTIONS, "currency"):
        old = getattr(edit.state, name)
        new = edit.memory.get(name, old)
        if new != old:
            phrases.append(f"{name} from {old} to {new}")
    if not phrases:
        return []
    message = (
        "The settings that its first file gave this portfolio come and go with that "
        f"file. This changes {', '.join(phrases)}."
    )
    return [Finding(code="conventions_reset", portfolio=edit.state.id, message=message)]


def _request(wanted: Undoing) -> bytes:
    """Return the request as JSON, which is stored as the withdrawal's file."""
    return wanted.model_dump_json(exclude={"dry_run"}).encode()


def _add_withdrawal(
    session: Session, caller: Caller, bank: str, wanted: Undoing
) -> Submission:
    """Store and return a withdrawal, as a submission whose file is the request."""
    content = _request(wanted)
    sha256 = hashlib.sha256(content).hexdigest()
    withdrawal = Submission(
        id=new_id(),
        bank=bank,
        key=caller.key_id,
        actor=caller.actor(),
        received_at=now(),
        sha256=sha256,
        reason=wanted.reason,
        request=sha256,
        receipt={},
    )
    session.add(withdrawal)
    session.flush()
    store_original(session, withdrawal, content)
    record_event(
        session,
        EventKind.ORIGINAL_SEALED,
        bank=bank,
        submission=withdrawal.id,
        sha256=sha256,
    )
    return withdrawal


def _store(
    service: Service,
    session: Session,
    caller: Caller,
    withdrawal: Submission,
    wanted: Undoing,
    edits: Sequence[Edit],
    undone: str | None = None,
) -> Receipt:
    """Store a withdrawal's edits, and return its receipt.

    `undone` is the id of the submission that it withdraws, if there is one.
    """
    if caller.may(Action.SUPERVISE) and wide_decisions(session).policy.four_eyes:
        raise Forbidden(
            "Under four eyes, a supervisor cannot withdraw days, since that could move "
            "a count unseen. Ask the bank to withdraw them, and acknowledge that."
        )
    restored = []
    for edit in edits:
        days = edit.changed.keys() - edit.stored.keys()
        if days:
            restored.append((edit.state, days))
    check_workload(restored, service.settings)
    runs = []
    restated = RestatedValues()
    findings = []
    for edit in edits:
        restated.add(edit.portfolio.id, edit.stored, edit.changed)
        findings += _changed_conventions(edit)
        runs += store_edit(service, session, caller, withdrawal, edit)
    return issue_receipt(
        caller,
        withdrawal,
        runs,
        restated,
        wanted.dry_run,
        bytes=len(_request(wanted)),
        rows=sum(len(edit.changed) for edit in edits),
        portfolios=[edit.summary for edit in edits],
        read_as=HowRead(format="json", gzip=False),
        findings=findings,
        withdrawal=True,
        withdraws=undone,
    )
