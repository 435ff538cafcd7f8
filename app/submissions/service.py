"""Takes a submission, and reads its receipt and its file again.

Its bytes, its days and the runs that they call for commit together or not at all.
"""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple

from sqlalchemy import bindparam, insert, select
from sqlalchemy.orm import Session

from app.access import Action, Caller, no_such_bank
from app.records.days import load_days_and_withdrawn
from app.records.events import record_event
from app.records.loading import settings_of
from app.records.senders import SENDER, sender_of
from app.records.submissions import find_submission
from app.service import Service
from app.storage.base import new_id
from app.storage.database import retire_after
from app.storage.tables.banks import Bank
from app.storage.tables.derived import Summary
from app.storage.tables.keys import Key
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.runs import Run
from app.storage.tables.submissions import Original, Submission
from app.submissions.layouts import with_layout
from app.submissions.portfolios import lock_portfolios
from app.submissions.revisions import REMEMBERED, Edit, store_edit
from app.submissions.sendings import sending_of
from app.submissions.turns import turn_for
from app.web.paging import Page, Paging
from tailwatch.days.clock import now
from tailwatch.days.fields import Values
from tailwatch.days.portfolio import PortfolioState
from tailwatch.intake.merging import Merge, Merger
from tailwatch.intake.restatements import RestatedValues
from tailwatch.intake.sources import GivenConventions
from tailwatch.intake.validation import (
    Filing,
    check_chosen_portfolio,
    fields_of,
    group_by_portfolio,
)
from tailwatch.intake.workload import check_workload
from tailwatch.problems import Conflict
from tailwatch.proposing.offers import offer_for_unread, offering
from tailwatch.proposing.trials import Sending
from tailwatch.reading.faults import Faults
from tailwatch.reading.files import read_file
from tailwatch.reading.records import Reading
from tailwatch.schemas.documents import Document, fingerprint
from tailwatch.schemas.events import Actor, EventKind
from tailwatch.schemas.findings import Finding
from tailwatch.schemas.submissions import (
    Options,
    PortfolioChanges,
    Receipt,
    ScheduledRun,
)

# The arguments of `receipt_of`.
_RECEIPT = (Submission.receipt, Submission.withdrawn_by, *SENDER)
_RECEIPTS = select(*_RECEIPT).join_from(Submission, Key)
_EARLIER = (
    select(Submission.id.label("submission"), Submission.request, *_RECEIPT)
    .select_from(Bank)
    .outerjoin(
        Submission,
        (Submission.bank == Bank.id) & (Submission.idempotency_key == bindparam("key")),
    )
    .outerjoin(Key, Key.id == Submission.key)
    .where(Bank.id == bindparam("bank"))
)
_STORE_ORIGINAL = insert(Original)
_REACH = select(Summary.first_date, Summary.last_date).where(
    Summary.portfolio == bindparam("portfolio")
)


class Taken(NamedTuple):
    """A file that has been stored in a transaction which has yet to end."""

    receipt: Receipt
    options: Options  # filled in from their saved layout
    reading: Reading
    portfolios: Sequence[Portfolio]


# The last step of a submission's transaction. An error that it raises undoes it all.
LastStep = Callable[[Session, Taken], None]


def submit(
    service: Service,
    caller: Caller,
    bank: str,
    content: bytes,
    options: Options,
    idempotency_key: str | None = None,
    last_step: LastStep | None = None,
) -> Receipt:
    """Take a file whole or not at all, and return its receipt.

    A repeat with the same idempotency key gets the first receipt again. A dry run
    ignores the key.
    """
    if options.dry_run:
        idempotency_key = None
    sha256 = hashlib.sha256(content).hexdigest()
    asked = options.model_dump(exclude_defaults=True, exclude={"file_name"})
    submission = Submission(
        id=new_id(),
        bank=bank,
        key=caller.key_id,
        actor=caller.actor(),
        sha256=sha256,
        reason=options.reason,
        idempotency_key=idempotency_key,
        request=fingerprint(sha256, asked),
        receipt={},
    )
    with service.db.read() as session:
        earlier = _earlier_receipt(session, caller, submission)
        if earlier:
            return earlier
        filled_in = with_layout(session, bank, options)
    given = GivenConventions.of(options, filled_in)
    sending = sending_of(service, bank, content, filled_in)
    faults = Faults()
    with turn_for(content), offering(sending, faults):
        return _take(service, caller, submission, sending, faults, given, last_step)


def _take(
    service: Service,
    caller: Caller,
    submission: Submission,
    sending: Sending,
    faults: Faults,
    given: GivenConventions,
    last_step: LastStep | None,
) -> Receipt:
    """Read the file, store it in one transaction, and return its receipt."""
    content = sending.content
    options = sending.options
    reading = read_file(content, options, service.settings, faults)
    offer_for_unread(sending, reading, faults)
    reading.how.layout = options.layout
    filings = group_by_portfolio(reading.records, options.portfolio, faults)
    if options.portfolio and options.check_portfolio:
        check_chosen_portfolio(reading.records, options.portfolio, faults)
    rows = len(reading.records)

    key_lock = None
    if submission.idempotency_key:
        key_lock = f"submission {submission.bank} {submission.idempotency_key}"
    # A dry run does all that a real one does, and is then rolled back.
    with service.db.write(keep=not options.dry_run, holding=key_lock) as session:
        if key_lock:
            # A request with the same key may have committed while the file was read.
            earlier = _earlier_receipt(session, caller, submission)
            if earlier:
                return earlier
        merger = Merger(reading, service.settings, faults, bool(submission.reason))
        portfolios, registered = lock_portfolios(
            session, caller, submission.bank, options, filings, merger
        )
        outlines = [
            (_outline(session, portfolio), filings[portfolio.id])
            for portfolio in portfolios
        ]
        check_workload(outlines, merger.limits)
        _add_submission(session, caller, submission, rows)
        outcome = _merge_and_store(
            service, session, caller, submission, merger, portfolios, filings
        )
        for summary, (state, filing) in zip(outcome.summaries, outlines, strict=True):
            summary.registered = state.id in registered
            summary.conventions = given.applied_to(
                state, reading.part(state.id), fields_of(filing), summary.registered
            )
        store_original(session, submission, content)
        receipt = issue_receipt(
            caller,
            submission,
            outcome.runs,
            outcome.restated,
            options.dry_run,
            file_name=options.file_name,
            bytes=len(content),
            rows=rows,
            portfolios=outcome.summaries,
            read_as=reading.how,
            findings=reading.findings + outcome.findings,
        )
        if last_step:
            last_step(session, Taken(receipt, options, reading, portfolios))
        return receipt


def _add_submission(
    session: Session, caller: Caller, submission: Submission, rows: int
) -> None:
    """Store the submission with the time of its receipt, and record its event.

    Its portfolios must be locked by now, so that times rise with revisions.
    """
    submission.received_at = now()
    session.add(submission)
    session.flush()
    record_event(
        session,
        EventKind.SUBMISSION_ACCEPTED,
        by=caller,
        bank=submission.bank,
        submission=submission.id,
        sha256=submission.sha256,
        rows=rows,
    )


class _Outcome(NamedTuple):
    """What a file did to its portfolios, for the receipt."""

    runs: list[Run]
    summaries: list[PortfolioChanges]
    findings: list[Finding]
    restated: RestatedValues


def _merge_and_store(
    service: Service,
    session: Session,
    caller: Caller,
    submission: Submission,
    merger: Merger,
    portfolios: Sequence[Portfolio],
    filings: Mapping[str, Filing],
) -> _Outcome:
    """Merge the file's days into each locked portfolio, or raise the file's faults.

    The portfolios are taken one at a time, so that only one history is in memory. A
    fault in a later one rolls the earlier ones back.
    """
    runs = []
    summaries = []
    findings = []
    restated = RestatedValues()
    for portfolio in portfolios:
        stored, withdrawn = load_days_and_withdrawn(
            session, portfolio.number, portfolio.revision
        )
        state = settings_of(session, portfolio).holding(stored)
        merge = merger.merge(state, filings[portfolio.id], stored)
        summaries.append(merge.summary)
        findings += merge.findings
        restated.add(portfolio.id, stored, merge.changed)
        if not merger.is_refused():
            _record_ignored_columns(session, caller, submission, state, merge)
            edit = _edit(portfolio, state, stored, withdrawn, merge)
            runs += store_edit(service, session, caller, submission, edit)
    merger.faults.raise_any()
    if not merger.may_restate:
        merger.restatements.raise_any(Conflict)
    return _Outcome(runs, summaries, findings, restated)


def _outline(session: Session, portfolio: Portfolio) -> PortfolioState:
    """Return enough of a portfolio to estimate a file's work, without its days."""
    state = settings_of(session, portfolio)
    if not portfolio.revision:
        return state
    parameters = {"portfolio": portfolio.number}
    first, last = session.connection().execute(_REACH, parameters).one()
    return replace(state, first_date=first, last_date=last)


def _edit(
    portfolio: Portfolio,
    state: PortfolioState,
    stored: dict[date, Values],
    withdrawn: set[date],
    merge: Merge,
) -> Edit:
    """Return a portfolio's merged days as the edit that stores them."""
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
    """Record an event for the columns that this file is the first to ignore."""
    after = merge.portfolio.ignored_columns
    columns = [name for name in after if name not in before.ignored_columns]
    if columns:
        record_event(
            session,
            EventKind.COLUMNS_IGNORED,
            by=caller,
            bank=before.bank,
            portfolio=before.id,
            submission=submission.id,
            columns=columns,
        )


def issue_receipt(
    caller: Caller,
    submission: Submission,
    runs: list[Run],
    restated: RestatedValues,
    dry_run: bool,
    **facts: Any,
) -> Receipt:
    """Return the receipt of a file or a withdrawal, and store it with the submission.

    `facts` are the receipt's other fields. A dry run's receipt has no ids, as nothing
    is kept.
    """
    scheduled = [
        ScheduledRun(id=run.id, portfolio=run.inputs["portfolio"], period=run.period)
        for run in runs
    ]
    receipt = Receipt(
        id=submission.id,
        bank=submission.bank,
        received_at=submission.received_at,
        sha256=submission.sha256,
        reason=submission.reason,
        dry_run=dry_run,
        runs=scheduled,
        sender=Actor.model_validate(caller.actor()),
        restatements=restated.listed,
        restated_values=restated.count,
        **facts,
    )
    if dry_run:
        receipt.id = None
        for scheduled_run in receipt.runs:
            scheduled_run.id = None
    # The submission's own row names the sender.
    submission.receipt = receipt.model_dump(mode="json", exclude={"sender"})
    return receipt


def receipt_of(
    document: Document, withdrawn_by: str | None, *sender_columns: Any
) -> Receipt:
    """Return a stored receipt, with its sender and any withdrawal that undid it."""
    sender = sender_of(*sender_columns)
    return Receipt.model_validate(
        document | {"withdrawn_by": withdrawn_by, "sender": sender}
    )


def _earlier_receipt(
    session: Session, caller: Caller, submission: Submission
) -> Receipt | None:
    """Return the first receipt if the idempotency key was used before, or else None.

    This also checks that the bank exists, in the same statement, and that the caller
    may submit for it. A key that was used for another request raises `Conflict`.
    """
    caller.require_sight(submission.bank)
    parameters = {"bank": submission.bank, "key": submission.idempotency_key}
    earlier = session.connection().execute(_EARLIER, parameters).first()
    if earlier is None:
        raise no_such_bank(submission.bank)
    caller.require(Action.SUBMIT)
    if not earlier.submission:
        return None
    if earlier.request != submission.request:
        raise Conflict(
            f"This Idempotency-Key was used for submission {earlier.submission}, which "
            "had another file or other options. Use a new key for each submission."
        )
    return receipt_of(*earlier[-len(_RECEIPT) :])


def store_original(session: Session, submission: Submission, content: bytes) -> None:
    """Store a submission's file, byte for byte."""
    session.connection().execute(
        _STORE_ORIGINAL, {"submission": submission.id, "content": content}
    )
    retire_after(session, content)


def load_original(session: Session, submission: Submission) -> bytes:
    """Return a submission's file, byte for byte."""
    content = session.scalars(
        select(Original.content).filter_by(submission=submission.id)
    ).one()
    retire_after(session, content)
    return content


def find_receipt(
    session: Session, caller: Caller, bank: str, submission_id: str
) -> Receipt:
    """Return the receipt of a submission that the caller may see."""
    submission = find_submission(session, caller, bank, submission_id)
    query = _RECEIPTS.where(Submission.number == submission.number)
    return receipt_of(*session.execute(query).one())


def receipt_page(session: Session, bank: str, paging: Paging) -> Page[Receipt]:
    """Return one page of a bank's receipts, newest first."""
    query = _RECEIPTS.where(Submission.bank == bank)
    return paging.page(
        session,
        query,
        [Submission.number],
        receipt_of,
        newest_first=True,
        may_be_large=True,
    )
