"""Takes a submission: its bytes, its days and the runs that they call for commit together or not at all."""

import hashlib
from dataclasses import replace
from datetime import date
from typing import Any

from sqlalchemy import bindparam, insert, select
from sqlalchemy.orm import Session

from app.access import Action, Caller, no_such_bank
from app.records.days import load_days_and_withdrawn
from app.records.events import record_event
from app.records.loading import settings_of
from app.records.submissions import find_submission
from app.service import Service
from app.storage.base import new_id
from app.storage.database import retire_after
from app.storage.tables.banks import Bank
from app.storage.tables.derived import Summary
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.runs import Run
from app.storage.tables.submissions import Original, Submission
from app.submissions.layouts import with_layout
from app.submissions.portfolios import lock_portfolios
from app.submissions.revisions import REMEMBERED, Edit, store_edit
from app.submissions.turns import turn_for
from app.web.paging import Page, Paging
from tailwatch.days.clock import now
from tailwatch.days.fields import Values
from tailwatch.days.portfolio import PortfolioState
from tailwatch.intake.merging import Merge, Merger
from tailwatch.intake.validation import group_by_portfolio
from tailwatch.intake.workload import check_workload
from tailwatch.problems import Conflict
from tailwatch.reading.faults import Faults
from tailwatch.reading.files import read_file
from tailwatch.schemas.documents import Document, fingerprint
from tailwatch.schemas.events import EventKind
from tailwatch.schemas.submissions import Options, Receipt, ScheduledRun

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
_REACH = select(Summary.first_date, Summary.last_date).where(
    Summary.portfolio == bindparam("portfolio")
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
        portfolios, registered = lock_portfolios(
            session, caller, bank, options, filings, merger
        )
        outlines = [(_outline(session, each), filings[each.id]) for each in portfolios]
        check_workload(outlines, merger.limits)
        # The portfolios are locked by now, so that times rise with revisions.
        submission.received_at = now()
        session.add(submission)
        session.flush()
        rows = len(reading.records)
        details = {"submission": submission.id, "sha256": sha256, "rows": rows}
        record_event(
            session, EventKind.SUBMISSION_ACCEPTED, caller, bank, None, **details
        )

        # One portfolio at a time, so that only one history is in memory. A fault in a
        # later one rolls the earlier ones back.
        runs = []
        summaries = []
        findings = []
        for portfolio in portfolios:
            stored, withdrawn = load_days_and_withdrawn(
                session, portfolio.number, portfolio.revision
            )
            state = settings_of(session, portfolio).holding(stored)
            merge = merger.merge(state, filings[portfolio.id], stored)
            merge.summary.registered = portfolio.id in registered
            summaries.append(merge.summary)
            findings += merge.findings
            if not merger.is_refused(may_restate=bool(options.reason)):
                _record_ignored_columns(session, caller, submission, state, merge)
                edit = _edit(portfolio, state, stored, withdrawn, merge)
                runs += store_edit(service, session, caller, submission, edit)
        merger.faults.raise_any()
        if not options.reason:
            merger.restatements.raise_any(Conflict)
        store_original(session, submission, content)
        return issue_receipt(
            submission,
            runs,
            options.dry_run,
            bytes=len(content),
            rows=rows,
            portfolios=summaries,
            read_as=reading.how,
            findings=reading.findings + findings,
        )


def _outline(session: Session, portfolio: Portfolio) -> PortfolioState:
    """Return enough of a portfolio to estimate a file's work, without its days."""
    state = settings_of(session, portfolio)
    if not portfolio.revision:
        return state
    own = {"portfolio": portfolio.number}
    first, last = session.connection().execute(_REACH, own).one()
    return replace(state, first_date=first, last_date=last)


def _edit(
    portfolio: Portfolio,
    state: PortfolioState,
    stored: dict[date, Values],
    withdrawn: set[date],
    merge: Merge,
) -> Edit:
    return Edit(
        portfolio,
        state,
        stored,
        withdrawn,
        merge.changed,
        merge.summary,
        memory={name: getattr(merge.portfolio, name) for name in REMEMBERED},
        doubts_since=merge.doubts_since,
    )


def _record_ignored_columns(
    session: Session,
    caller: Caller,
    submission: Submission,
    before: PortfolioState,
    merge: Merge,
) -> None:
    after = merge.portfolio.ignored_columns
    columns = [name for name in after if name not in before.ignored_columns]
    if columns:
        details = {"submission": submission.id, "columns": columns}
        record_event(
            session,
            EventKind.COLUMNS_IGNORED,
            caller,
            before.bank,
            before.id,
            **details,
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
