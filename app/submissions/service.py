"""Takes a submission: its bytes, its days and the runs that they call for commit together or not at all."""

import hashlib

from sqlalchemy import bindparam, insert, select
from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.records.days import add_days, date_before, load_days
from app.records.events import record
from app.records.notes import lapse_rulings
from app.records.portfolios import find_bank
from app.scheduling.changes import Change, schedule
from app.service import Service
from app.storage.base import new_id
from app.storage.database import lock, retire_after
from app.storage.tables.observations import Revision
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.submissions import Original, Submission
from app.submissions.layouts import with_layout
from app.submissions.portfolios import lock_portfolios
from app.submissions.turns import turn_for
from app.web.paging import Page, Paging
from tailwatch.days.clock import now
from tailwatch.intake.merging import CONTEXT_DAYS, Merge, Merger
from tailwatch.intake.validation import Filing, group_by_portfolio
from tailwatch.problems import Conflict, NotFound
from tailwatch.reading.faults import Faults
from tailwatch.reading.files import read_file
from tailwatch.schemas.documents import fingerprint
from tailwatch.schemas.submissions import Options, Receipt, ScheduledRun

# A submission that changes more of a portfolio's days than this is a backfill, and its runs give way.
MOST_DAILY_DAYS = 10

_EARLIER = select(Submission.id, Submission.request, Submission.receipt).where(
    Submission.bank == bindparam("bank"), Submission.idempotency_key == bindparam("key")
)


def submit(
    service: Service,
    caller: Caller,
    bank: str,
    content: bytes,
    options: Options,
    idempotency_key: str | None = None,
) -> Receipt:
    sha256 = hashlib.sha256(content).hexdigest()
    submission = Submission(
        id=new_id(),
        bank=bank,
        key=caller.key_id,
        sha256=sha256,
        reason=options.reason,
        idempotency_key=None if options.dry_run else idempotency_key,
        request=fingerprint(sha256, options.model_dump(exclude_defaults=True)),
        receipt={},
    )
    with service.db.read() as session:
        find_bank(session, caller, bank)
        caller.require(Action.SUBMIT)
        if earlier := _repeat(session, submission):
            return earlier
        options = with_layout(session, bank, options)
    with turn_for(content):
        return _take(service, caller, submission, content, options)


def _take(
    service: Service, caller: Caller, submission: Submission, content: bytes, options: Options
) -> Receipt:
    bank, sha256, faults = submission.bank, submission.sha256, Faults()
    reading = read_file(content, options, service.settings, faults)
    reading.how.layout = options.layout
    filings = group_by_portfolio(reading.records, options.portfolio, faults)

    # A dry run does all that a real one does, and is then rolled back.
    with service.db.write(keep=not options.dry_run) as session:
        if submission.idempotency_key:
            lock(session, f"submission {bank} {submission.idempotency_key}")
            if earlier := _repeat(session, submission):
                return earlier
        merger = Merger(reading, service.settings, faults)
        merges = _merge_all(session, caller, bank, options, filings, merger)
        submission.received_at = now()  # under the portfolios' locks, so that times rise with revisions
        session.add(submission)
        session.flush()
        _store_original(session, submission, content)
        rows = len(reading.records)
        record(
            session, "submission.accepted", caller, bank, submission=submission.id, sha256=sha256, rows=rows
        )
        runs = schedule(service, session, _store_days(session, caller, submission, merges))
        receipt = Receipt(
            id=None if options.dry_run else submission.id,
            dry_run=options.dry_run,
            bank=bank,
            received_at=submission.received_at,
            sha256=sha256,
            bytes=len(content),
            rows=rows,
            reason=options.reason,
            portfolios=[each.summary for each in merges.values()],
            read_as=reading.how,
            findings=reading.findings + [finding for each in merges.values() for finding in each.findings],
            runs=[
                ScheduledRun(
                    id=None if options.dry_run else run.id,
                    portfolio=run.inputs["portfolio"],
                    period=run.period,
                )
                for run in runs
            ],
        )
        submission.receipt = receipt.model_dump(mode="json")
    return receipt


def _repeat(session: Session, submission: Submission) -> Receipt | None:
    if submission.idempotency_key is None:
        return None
    sought = {"bank": submission.bank, "key": submission.idempotency_key}
    earlier = session.connection().execute(_EARLIER, sought).first()
    if earlier and earlier.request != submission.request:
        raise Conflict(
            f"This Idempotency-Key was used for submission {earlier.id}, which had another file or other "
            "options. Use a new key for each submission."
        )
    return Receipt.model_validate(earlier.receipt) if earlier else None


def _merge_all(
    session: Session, caller: Caller, bank: str, options: Options, filings: dict[str, Filing], merger: Merger
) -> dict[Portfolio, Merge]:
    portfolios, registered = lock_portfolios(session, caller, bank, options, filings, merger)
    merges = {}
    for portfolio in portfolios:
        filing, stored = filings[portfolio.id], {}
        if portfolio.revision:
            first = date_before(session, portfolio.number, portfolio.revision, min(filing), CONTEXT_DAYS)
            stored = load_days(session, portfolio.number, portfolio.revision, first, max(filing))
        merges[portfolio] = merger.merge(portfolio.state, filing, stored)
        merges[portfolio].summary.registered = portfolio.id in registered
    merger.faults.raise_any()
    if not options.reason:
        merger.restatements.raise_any(Conflict)
    return merges


def _store_original(session: Session, submission: Submission, content: bytes) -> None:
    session.connection().execute(insert(Original), {"submission": submission.id, "content": content})
    retire_after(session, content)


def load_original(session: Session, submission: Submission) -> bytes:
    content = session.scalars(select(Original.content).filter_by(submission=submission.id)).one()
    retire_after(session, content)
    return content


def _store_days(
    session: Session, caller: Caller, submission: Submission, merges: dict[Portfolio, Merge]
) -> list[Change]:
    changes = []
    for portfolio, each in merges.items():
        if each.since:
            bulk = not 0 < len(each.changed) <= MOST_DAILY_DAYS
            changes.append(Change(portfolio, each.since, bulk, each.changed))
        if ignored := [
            name for name in each.portfolio.ignored_columns if name not in portfolio.ignored_columns
        ]:
            record(
                session,
                "columns.ignored",
                caller,
                portfolio.bank,
                portfolio.id,
                submission=submission.id,
                columns=ignored,
            )
        portfolio.become(each.portfolio)
        if not each.changed:
            continue
        lapse_rulings(session, caller, portfolio, each.recounted, submission.id)
        version = {"portfolio": portfolio.number, "revision": portfolio.revision}
        counts = each.summary.model_dump(include={"added", "extended", "restated"})
        session.add(Revision(**version, **counts, submission=submission.id, at=submission.received_at))
        add_days(session, portfolio.number, portfolio.revision, each.changed)
        if each.summary.restated:
            details = {
                "submission": submission.id,
                "days": each.summary.restated,
                "reason": submission.reason,
            }
            record(session, "days.restated", caller, portfolio.bank, portfolio.id, **details)
    return changes


def find_submission(session: Session, caller: Caller, bank: str, submission_id: str) -> Submission:
    find_bank(session, caller, bank)
    submission = session.scalar(select(Submission).filter_by(bank=bank, id=submission_id))
    if submission is None:
        raise NotFound(f"The bank {bank!r} has no submission {submission_id!r}.")
    return submission


def receipt_page(session: Session, bank: str, paging: Paging) -> Page[Receipt]:
    query = select(Submission.receipt).where(Submission.bank == bank)
    return paging.page(session, query, [Submission.number], Receipt.model_validate, newest_first=True)
