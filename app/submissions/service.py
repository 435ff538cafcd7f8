"""Takes a submission: its bytes, its days and the runs that they call for commit together or not at all."""

import hashlib
from datetime import date

from sqlalchemy import insert, select
from sqlalchemy.orm import Session

from app.banks.service import find_bank
from app.events.service import record
from app.keys.access import Action, Caller
from app.observations.models import Day, Revision
from app.observations.store import load_days
from app.portfolios.lookup import locked
from app.portfolios.models import Portfolio
from app.problems import Conflict, NotFound
from app.register.notes import lapse_rulings
from app.service import Service
from app.storage.base import fingerprint, new_id, now
from app.storage.database import lock
from app.submissions.merging import Merge, merge
from app.submissions.models import Original, Submission
from app.submissions.reading.files import read_file
from app.submissions.reading.records import Faults
from app.submissions.schemas import Options, Receipt, ScheduledRun
from app.submissions.validation import (
    Filing,
    check_levels,
    check_row_count,
    group_by_portfolio,
    unknown_portfolio,
)
from app.verdicts.scheduling import Change, schedule

# A submission that changes more of a portfolio's days than this is a backfill, and its runs give way.
MOST_DAILY_DAYS = 10


def submit(
    service: Service, caller: Caller, bank: str, content: bytes, options: Options, idempotency_key: str | None
) -> Receipt:
    sha256 = hashlib.sha256(content).hexdigest()
    request = fingerprint(sha256, options.model_dump(exclude_defaults=True))
    with service.db.read() as session:
        find_bank(session, caller, bank)
        caller.require(Action.SUBMIT)
        if earlier := _repeat(session, bank, idempotency_key, request):
            return earlier

    faults = Faults()
    records = read_file(content, faults)
    check_row_count(len(records), service.settings)
    filings = group_by_portfolio(records, options.portfolio, faults)

    with service.db.write() as session:
        if idempotency_key:
            lock(session, f"submission {bank} {idempotency_key}")
            if earlier := _repeat(session, bank, idempotency_key, request):
                return earlier
        merges = _merge_all(service, session, bank, filings, faults, restating=bool(options.reason))
        receipt = Receipt(
            id=new_id(),
            bank=bank,
            received_at=now(),
            sha256=sha256,
            bytes=len(content),
            rows=len(records),
            reason=options.reason,
            portfolios=[each.summary for each in merges],
            findings=[],
            runs=[],
        )
        submission = Submission(
            **receipt.model_dump(include={"id", "bank", "received_at", "reason"}),
            key=caller.key_id,
            idempotency_key=idempotency_key,
            request=request,
            receipt={},
        )
        session.add(submission)
        session.flush()
        session.add(Original(submission=submission.id, content=content))
        record(
            session,
            "submission.accepted",
            caller,
            bank,
            submission=receipt.id,
            sha256=sha256,
            rows=receipt.rows,
        )
        changes = _store_days(session, caller, submission, [each for each in merges if each.changed])
        receipt.runs = [
            ScheduledRun(id=run.id, portfolio=run.inputs["portfolio"], period=run.period)
            for run in schedule(service, session, changes)
        ]
        submission.receipt = receipt.model_dump(mode="json")
    return receipt


def _repeat(session: Session, bank: str, idempotency_key: str | None, request: str) -> Receipt | None:
    if idempotency_key is None:
        return None
    earlier = session.scalar(select(Submission).filter_by(bank=bank, idempotency_key=idempotency_key))
    if earlier and earlier.request != request:
        raise Conflict(
            f"This Idempotency-Key was used for submission {earlier.id}, which had another file or other "
            "options. Use a new key for each submission."
        )
    return Receipt.model_validate(earlier.receipt) if earlier else None


def _merge_all(
    service: Service,
    session: Session,
    bank: str,
    filings: dict[str, Filing],
    faults: Faults,
    *,
    restating: bool,
) -> list[Merge]:
    numbers = dict(session.execute(select(Portfolio.id, Portfolio.number).filter_by(bank=bank)).all())
    for name in filings.keys() - numbers.keys():
        unknown_portfolio(name, filings[name], faults)
    named = sorted(numbers[name] for name in filings if name in numbers)
    merges, restatements = [], Faults(faults.columns)
    for start in range(0, len(named), 10_000):  # a statement takes a limited number of parameters
        batch = select(Portfolio).where(Portfolio.number.in_(named[start : start + 10_000]))
        for portfolio in session.scalars(locked(batch)).all():
            filing = filings[portfolio.id]
            fields = set(portfolio.first_reported).union(*(row.values for row in filing.values()))
            check_levels(portfolio.id, fields, service.settings, faults)
            stored = load_days(session, portfolio.number, portfolio.revision, min(filing), max(filing))
            merges.append(merge(portfolio, filing, stored, faults, restatements))
    faults.raise_any()
    if not restating:
        restatements.raise_any(Conflict)
    return merges


def _store_days(
    session: Session, caller: Caller, submission: Submission, merges: list[Merge]
) -> list[Change]:
    changes, rows = [], []
    for each in merges:
        portfolio = each.portfolio
        # A later day also closes the period that held the last one, and may show days to be missing since.
        since = min(min(each.changed), portfolio.last_date or date.max)
        changes.append(Change(portfolio, since, bulk=len(each.changed) > MOST_DAILY_DAYS))
        each.advance()
        lapse_rulings(session, caller, portfolio, each.recounted, submission.id)
        version = {"portfolio": portfolio.number, "revision": portfolio.revision}
        counts = each.summary.model_dump(include={"added", "extended", "restated"})
        session.add(Revision(**version, **counts, submission=submission.id, at=submission.received_at))
        rows += [{**version, "date": day, "fields": values} for day, values in each.changed.items()]
        if each.summary.restated:
            details = {
                "submission": submission.id,
                "days": each.summary.restated,
                "reason": submission.reason,
            }
            record(session, "days.restated", caller, portfolio.bank, portfolio.id, **details)
    if rows:
        session.connection().execute(insert(Day), rows)
    return changes


def find_submission(session: Session, caller: Caller, bank: str, submission_id: str) -> Submission:
    find_bank(session, caller, bank)
    submission = session.scalar(select(Submission).filter_by(bank=bank, id=submission_id))
    if submission is None:
        raise NotFound(f"The bank {bank!r} has no submission {submission_id!r}.")
    return submission
