"""Takes a submission: its bytes, its days and the runs that they call for commit together or not at all."""

import hashlib
from typing import Any

from sqlalchemy import bindparam, insert, select
from sqlalchemy.orm import Session

from app.access import Action, Caller, no_such_bank
from app.records.days import date_before, load_days
from app.records.discretion import state_of
from app.records.events import record
from app.records.portfolios import find_bank
from app.scheduling.changes import Change, follow_clock, schedule
from app.service import Service
from app.storage.base import new_id
from app.storage.database import retire_after
from app.storage.tables.banks import Bank
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.runs import Run
from app.storage.tables.submissions import Original, Submission
from app.submissions.layouts import with_layout
from app.submissions.portfolios import lock_portfolios
from app.submissions.revisions import add_revision
from app.submissions.turns import turn_for
from app.web.paging import Page, Paging
from tailwatch.days.clock import now
from tailwatch.intake.merging import CONTEXT_DAYS, Merge, Merger
from tailwatch.intake.validation import Filing, group_by_portfolio
from tailwatch.intake.workload import check_workload
from tailwatch.problems import Conflict, NotFound
from tailwatch.reading.faults import Faults
from tailwatch.reading.files import read_file
from tailwatch.schemas.documents import Document, fingerprint
from tailwatch.schemas.submissions import Options, Receipt, ScheduledRun

# A submission that changes more of a portfolio's days than this is a backfill, and its runs give way.
MOST_DAILY_DAYS = 10

_EARLIER = (
    select(
        Submission.id, Submission.request, Submission.receipt, Submission.withdrawn_by
    )
    .select_from(Bank)
    .outerjoin(
        Submission,
        (Submission.bank == Bank.id) & (Submission.idempotency_key == bindparam("key")),
    )
    .where(Bank.id == bindparam("bank"))
)
_STORE_ORIGINAL = insert(Original)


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
        if earlier := _repeat(session, caller, submission):
            return earlier
        options = with_layout(session, bank, options)
    with turn_for(content):
        return _take(service, caller, submission, content, options)


def _take(
    service: Service,
    caller: Caller,
    submission: Submission,
    content: bytes,
    options: Options,
) -> Receipt:
    bank, sha256, faults = submission.bank, submission.sha256, Faults()
    reading = read_file(content, options, service.settings, faults)
    reading.how.layout = options.layout
    filings = group_by_portfolio(reading.records, options.portfolio, faults)

    # A dry run does all that a real one does, and is then rolled back.
    own = (
        submission.idempotency_key and f"submission {bank} {submission.idempotency_key}"
    )
    with service.db.write(keep=not options.dry_run, holding=own) as session:
        if own and (earlier := _repeat(session, caller, submission)):
            return earlier
        merger = Merger(reading, service.settings, faults)
        merges = _merge_all(session, caller, bank, options, filings, merger)
        submission.received_at = (
            now()
        )  # under the portfolios' locks, so that times rise with revisions
        session.add(submission)
        session.flush()
        store_original(session, submission, content)
        rows = len(reading.records)
        record(
            session,
            "submission.accepted",
            caller,
            bank,
            submission=submission.id,
            sha256=sha256,
            rows=rows,
        )
        runs = schedule(
            service, session, _store_days(session, caller, submission, merges)
        )
        return issue_receipt(
            submission,
            runs,
            options.dry_run,
            bytes=len(content),
            rows=rows,
            portfolios=[each.summary for each in merges.values()],
            read_as=reading.how,
            findings=reading.findings
            + [finding for each in merges.values() for finding in each.findings],
        )


def issue_receipt(
    submission: Submission, runs: list[Run], dry_run: bool, **facts: Any
) -> Receipt:
    """For a file or a withdrawal. It is stored with its submission."""
    receipt = Receipt(
        **{
            name: getattr(submission, name)
            for name in ("bank", "received_at", "sha256", "reason")
        },
        id=None if dry_run else submission.id,
        dry_run=dry_run,
        runs=[
            ScheduledRun(
                id=None if dry_run else run.id,
                portfolio=run.inputs["portfolio"],
                period=run.period,
            )
            for run in runs
        ],
        **facts,
    )
    submission.receipt = receipt.model_dump(mode="json")
    return receipt


def receipt_of(document: Document, withdrawn_by: str | None) -> Receipt:
    return Receipt.model_validate(document | {"withdrawn_by": withdrawn_by})


def _repeat(session: Session, caller: Caller, submission: Submission) -> Receipt | None:
    """The first receipt, if the key was used before. The same statement shows whether the bank exists."""
    caller.require_sight(submission.bank)
    sought = {"bank": submission.bank, "key": submission.idempotency_key}
    if (earlier := session.connection().execute(_EARLIER, sought).first()) is None:
        raise no_such_bank(submission.bank)
    caller.require(Action.SUBMIT)
    if earlier.id and earlier.request != submission.request:
        raise Conflict(
            f"This Idempotency-Key was used for submission {earlier.id}, which had another file or other "
            "options. Use a new key for each submission."
        )
    return receipt_of(earlier.receipt, earlier.withdrawn_by) if earlier.id else None


def _merge_all(
    session: Session,
    caller: Caller,
    bank: str,
    options: Options,
    filings: dict[str, Filing],
    merger: Merger,
) -> dict[Portfolio, Merge]:
    portfolios, registered = lock_portfolios(
        session, caller, bank, options, filings, merger
    )
    for portfolio in portfolios:
        if portfolio.sent_until is None:  # the days up to today will be owed too
            follow_clock(session, portfolio)
    check_workload(
        ((portfolio.state, filings[portfolio.id]) for portfolio in portfolios),
        merger.limits,
    )
    merges = {}
    for portfolio in portfolios:
        filing, stored = filings[portfolio.id], {}
        if portfolio.revision:
            first = date_before(
                session,
                portfolio.number,
                portfolio.revision,
                min(filing),
                CONTEXT_DAYS + portfolio.withdrawn_days,
            )
            stored = load_days(
                session, portfolio.number, portfolio.revision, first, max(filing)
            )
        merges[portfolio] = merger.merge(state_of(session, portfolio), filing, stored)
        merges[portfolio].summary.registered = portfolio.id in registered
    merger.faults.raise_any()
    if not options.reason:
        merger.restatements.raise_any(Conflict)
    return merges


def store_original(session: Session, submission: Submission, content: bytes) -> None:
    session.connection().execute(
        _STORE_ORIGINAL, {"submission": submission.id, "content": content}
    )
    retire_after(session, content)


def load_original(session: Session, submission: Submission) -> bytes:
    content = session.scalars(
        select(Original.content).filter_by(submission=submission.id)
    ).one()
    retire_after(session, content)
    return content


def _store_days(
    session: Session,
    caller: Caller,
    submission: Submission,
    merges: dict[Portfolio, Merge],
) -> list[Change]:
    changes = []
    for portfolio, each in merges.items():
        if each.since:
            bulk = not 0 < len(each.changed) <= MOST_DAILY_DAYS
            changes.append(Change(portfolio, each.since, bulk, each.changed))
        if ignored := [
            name
            for name in each.portfolio.ignored_columns
            if name not in portfolio.ignored_columns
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
        if each.changed:
            add_revision(
                session,
                caller,
                submission,
                portfolio,
                each.portfolio,
                each.changed,
                each.amended,
                each.summary,
            )
        else:
            portfolio.become(each.portfolio)
    return changes


def find_submission(
    session: Session, caller: Caller, bank: str, submission_id: str
) -> Submission:
    find_bank(session, caller, bank)
    submission = session.scalar(
        select(Submission).filter_by(bank=bank, id=submission_id)
    )
    if submission is None:
        raise NotFound(f"The bank {bank!r} has no submission {submission_id!r}.")
    return submission


def find_receipt(
    session: Session, caller: Caller, bank: str, submission_id: str
) -> Receipt:
    submission = find_submission(session, caller, bank, submission_id)
    return receipt_of(submission.receipt, submission.withdrawn_by)


def receipt_page(session: Session, bank: str, paging: Paging) -> Page[Receipt]:
    query = select(Submission.receipt, Submission.withdrawn_by).where(
        Submission.bank == bank
    )
    return paging.page(
        session, query, [Submission.number], receipt_of, newest_first=True
    )
