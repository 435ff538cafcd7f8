"""Records the files that were refused, and lists them.

A refusal is one event and nothing else. Events are never deleted, so both the size of
a refusal and their number are bounded.
"""

import hashlib
from typing import Any

from sqlalchemy import Select, func, select
from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.records.events import record_event
from app.service import Service
from app.storage.tables.events import IS_FILE_SENT, Event
from app.submissions.service import submit
from app.web.paging import Page, Paging
from tailwatch.days.clock import start_of_today
from tailwatch.problems import (
    Conflict,
    Fault,
    Forbidden,
    Invalid,
    Problem,
    TooLarge,
    shown,
)
from tailwatch.remedies import NOTHING_STORED
from tailwatch.schemas.events import EventKind
from tailwatch.schemas.refusals import RefusedFile
from tailwatch.schemas.submissions import Options, Receipt

MOST_A_DAY = 50  # for one bank
MOST_CAUSES = 5
LONGEST_CAUSE = 240
LONGEST_NAME = 100


def submit_or_record_refusal(
    service: Service,
    caller: Caller,
    bank: str,
    content: bytes,
    options: Options,
    idempotency_key: str | None,
) -> Receipt:
    """Submit a file. If it is refused, record that, and raise the refusal.

    A dry run is no refusal, and neither is a request from someone who may not file for
    the bank, or one that is only asked to try again later.
    """
    try:
        return submit(service, caller, bank, content, options, idempotency_key)
    except (Invalid, Conflict, TooLarge, Forbidden) as problem:
        if caller.may(Action.SUBMIT) and not options.dry_run:
            _record(service, caller, bank, _describe(content, options, problem))
        raise


def _describe(content: bytes, options: Options, problem: Problem) -> dict[str, Any]:
    """Return what is kept of a refused file."""
    causes = [_cause(fault) for fault in problem.errors]
    if not causes:
        causes = [problem.detail.removeprefix(NOTHING_STORED)]
    file_name = None
    if options.file_name:
        file_name = _shortened(options.file_name, LONGEST_NAME)
    return {
        "sha256": hashlib.sha256(content).hexdigest(),
        "bytes": len(content),
        "file_name": file_name,
        "causes": [_shortened(cause, LONGEST_CAUSE) for cause in causes[:MOST_CAUSES]],
        "more_causes": len(causes[MOST_CAUSES:]),
    }


def _cause(fault: Fault) -> str:
    """Return a fault as a sentence that begins with its place in the file."""
    places = []
    if fault.portfolio:
        places.append(fault.portfolio)
    if fault.row:
        places.append(f"Row {fault.row}")
    if fault.column:
        places.append(f"Column {fault.column}")
    if not places:
        return fault.message
    return f"{', '.join(places)}: {fault.message}"


def _shortened(text: str, limit: int) -> str:
    """Return printable text within the limit, which its escapes count towards."""
    return shown(shown(text, limit), limit)


def _record(service: Service, caller: Caller, bank: str, data: dict[str, Any]) -> None:
    """Record a refusal, unless it is a repeat or the bank has had its share today.

    The first refusal after an accepted file is always recorded, so that
    `last_file_if_refused` stays true.
    """
    with service.db.write(holding=f"refusal {bank}") as session:
        newest = _newest_refusals(bank).limit(MOST_A_DAY)
        midnight = start_of_today()
        todays = [event for event in session.scalars(newest) if event.at >= midnight]
        last_accepted = _number_of_last_accepted(session, bank)
        in_a_row = [event for event in todays if event.number > last_accepted]
        if in_a_row and len(todays) >= MOST_A_DAY:
            return
        if any(_is_repeat(event, data) for event in in_a_row):
            return
        record_event(
            session,
            EventKind.SUBMISSION_REJECTED,
            by=caller,
            bank=bank,
            limit_reached=len(todays) + 1 >= MOST_A_DAY,
            **data,
        )


def _is_repeat(earlier: Event, data: dict[str, Any]) -> bool:
    """Return whether the same file was refused earlier for the same causes."""
    return all(earlier.data[name] == data[name] for name in ("sha256", "causes"))


def _is_of(bank: str, kind: EventKind) -> list[Any]:
    """Return the conditions for a bank's accepted files, or for its refused ones."""
    return [IS_FILE_SENT, Event.bank == bank, Event.type == kind]


def _newest_refusals(bank: str) -> Select[Event]:
    """Return the query for a bank's refusals, newest first."""
    refused = _is_of(bank, EventKind.SUBMISSION_REJECTED)
    return select(Event).where(*refused).order_by(Event.number.desc())


def _number_of_last_accepted(session: Session, bank: str) -> int:
    """Return the number of the event of the bank's last accepted file, or else 0."""
    accepted = _is_of(bank, EventKind.SUBMISSION_ACCEPTED)
    return session.scalar(select(func.max(Event.number)).where(*accepted)) or 0


def _refused_file(event: Event) -> RefusedFile:
    """Return the event of a refusal as an item of the list."""
    return RefusedFile(number=event.number, at=event.at, **event.data)


def refusal_page(session: Session, bank: str, paging: Paging) -> Page[RefusedFile]:
    """Return one page of a bank's refused files, newest first."""
    query = select(Event).where(*_is_of(bank, EventKind.SUBMISSION_REJECTED))
    return paging.page(
        session,
        query,
        [Event.number],
        _refused_file,
        newest_first=True,
        may_be_large=True,
    )


def last_file_if_refused(session: Session, bank: str) -> RefusedFile | None:
    """Return the bank's last refusal, unless a file has been accepted since."""
    refusal = session.scalar(_newest_refusals(bank).limit(1))
    if refusal is None or refusal.number < _number_of_last_accepted(session, bank):
        return None
    return _refused_file(refusal)
