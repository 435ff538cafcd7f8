"""Checks the chain of events, and the files that it commits to.

It holds one batch of entries and one file in memory at a time. It trusts no stored
value to be well formed, so that a damaged entry is named like any other.
"""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import (
    ColumnElement,
    LargeBinary,
    RowMapping,
    Text,
    bindparam,
    case,
    cast,
    func,
    select,
)
from sqlalchemy.orm import Session

from app.storage.chain import START, hash_of
from app.storage.database import Database
from app.storage.tables.events import Event
from app.storage.tables.submissions import Original, Submission
from tailwatch.problems import shown
from tailwatch.schemas.events import EventKind

BATCH = 1000
MOST_FAULTS_KEPT = 50
# Each stored file has exactly one entry of these types, which holds its hash.
COMMITS_TO_A_FILE = (EventKind.SUBMISSION_ACCEPTED, EventKind.ORIGINAL_SEALED)

_COLUMNS = ("at", "type", "bank", "portfolio", "actor", "data", "hash")
_NOT_TEXT = b"\xff"  # no text in UTF-8 holds this byte
_FILE = (
    select(Submission.sha256, cast(Original.content, LargeBinary).label("content"))
    .join_from(Submission, Original)
    .where(Submission.id == bindparam("id"))
)


@dataclass
class ChainReport:
    """What a check of the chain found."""

    entries: int = 0
    files: int = 0
    last_number: int = 0
    head: str = START
    kept_head_number: int | None = None  # the entry that has the head asked for
    faults: list[str] = field(default_factory=list)  # only the first few
    fault_count: int = 0

    def add_fault(self, sentence: str) -> None:
        """Count a fault, and keep its sentence if there is room."""
        self.fault_count += 1
        if len(self.faults) < MOST_FAULTS_KEPT:
            self.faults.append(sentence)

    def listed_faults(self) -> str:
        """Return the faults on indented lines, with a count of those not kept."""
        lines = list(self.faults)
        if self.fault_count > len(lines):
            lines.append(f"and {self.fault_count - len(lines):,} more")
        return "\n".join(f"  {line}" for line in lines)


def check_chain(database: Database, kept_head: str | None = None) -> ChainReport:
    """Recompute the hash of every entry and file, as they are at one moment.

    `kept_head` is a head from earlier, which some entry must still have.
    """
    report = ChainReport()
    if kept_head == START:
        report.kept_head_number = 0
    with database.snapshot() as session:
        previous_hashes = [START]
        for row in _stored_rows(session, database.is_sqlite):
            previous_hashes = _check_entry(session, row, previous_hashes, report)
            report.entries += 1
            report.last_number = row["number"]
            report.head = previous_hashes[0]
            if report.head == kept_head:
                report.kept_head_number = row["number"]
        stored_files = session.execute(select(func.count(Submission.id))).scalar_one()
    if stored_files > report.files:
        report.add_fault(
            f"Stored files that have no entry: {stored_files - report.files:,}. "
            f"The trail ends at entry {report.last_number}."
        )
    if kept_head is not None and report.kept_head_number is None:
        report.add_fault(
            f"No entry has the head {kept_head}. The trail ends at entry "
            f"{report.last_number}. Later entries were cut off, or the trail was "
            "rewritten, or the head is not from this trail."
        )
    return report


def _check_entry(
    session: Session, row: RowMapping, previous_hashes: list[str], report: ChainReport
) -> list[str]:
    """Report an entry's faults, and return the hashes that the next may follow.

    The first is its stored hash. A faulty entry also gives the hash that it should
    have, so that the next entry is not blamed if only the stored hash was changed.
    """
    stored_hash = (row["hash"] or b"").decode(errors="replace")
    try:
        entry = _entry_of(row)
        expected = [hash_of(entry, previous) for previous in previous_hashes]
    except (ValueError, OverflowError, RecursionError):
        report.add_fault(f"Entry {row['number']} was changed, and cannot be read.")
        return [stored_hash]
    name = f"Entry {entry['number']} ({shown(entry['type'])}, {entry['at']:%Y-%m-%d})"
    has_file = entry["type"] in COMMITS_TO_A_FILE
    if has_file:
        report.files += 1
    if stored_hash not in expected:
        cause = _cause(entry["number"], report.last_number)
        report.add_fault(f"{name} does not match its hash. {cause}")
        return [stored_hash, expected[0]]
    if has_file:
        fault = _fault_of_file(session, entry["data"])
        if fault:
            report.add_fault(f"{name}: {fault}")
    return [stored_hash]


def _cause(number: int, previous_number: int) -> str:
    """Return what may have happened to an entry that does not match its hash.

    A gap is no proof of a removal, since earlier releases could skip numbers.
    """
    if number == previous_number + 2:
        return f"Entry {number - 1} was removed, or this one was changed."
    if number > previous_number + 2:
        gap = f"{previous_number + 1} to {number - 1}"
        return f"Entries {gap} were removed, or this one was changed."
    return "It was changed, inserted or moved, or what comes before it was."


def _fault_of_file(session: Session, data: dict[str, Any]) -> str | None:
    """Return what is wrong with the file that an entry commits to, if anything."""
    submission = shown(data.get("submission"))
    stored = session.connection().execute(_FILE, {"id": submission}).first()
    if stored is None:
        return f"the file of submission {submission} is gone."
    if hashlib.sha256(stored.content).hexdigest() != data.get("sha256"):
        return f"the file of submission {submission} was replaced."
    if stored.sha256 != data.get("sha256"):
        return f"the hash stored with submission {submission} was changed."
    return None


def _stored_rows(session: Session, is_sqlite: bool) -> Iterator[RowMapping]:
    """Yield the events in order, each with its number and its other columns' bytes."""
    columns = [_as_bytes(name, is_sqlite).label(name) for name in _COLUMNS]
    from_start = select(Event.number, *columns).order_by(Event.number).limit(BATCH)
    connection = session.connection()
    rows = connection.execute(from_start).mappings().all()
    while rows:
        yield from rows
        following = from_start.where(Event.number > rows[-1]["number"])
        rows = connection.execute(following).mappings().all()


def _as_bytes(name: str, is_sqlite: bool) -> ColumnElement[bytes]:
    """Return a column's text as bytes, which the driver hands over without parsing."""
    column = Event.__table__.c[name]
    if not is_sqlite:
        return func.convert_to(cast(column, Text), "UTF8", type_=LargeBinary)
    # SQLite lets any column hold a value of any type.
    is_text = func.typeof(column).in_(["text", "null"])
    return case((is_text, cast(column, LargeBinary)), else_=_NOT_TEXT)


def _entry_of(row: RowMapping) -> dict[str, Any]:
    """Return a stored row's values, or raise `ValueError` if one is malformed."""
    entry = dict(row)
    for name in _COLUMNS:
        if row[name] is not None:
            entry[name] = row[name].decode()
    at = datetime.fromisoformat(entry["at"] or "")
    entry["at"] = at.replace(tzinfo=at.tzinfo or UTC)
    entry["data"] = _document(entry["data"] or "")
    if entry["actor"] is not None:
        entry["actor"] = _document(entry["actor"])
    return entry


def _document(text: str) -> dict[str, Any]:
    """Return a JSON object, or raise `ValueError` if the text is anything else."""
    document = json.loads(text, object_pairs_hook=_without_repeats)
    if not isinstance(document, dict):
        raise ValueError("the document is no object")
    return document


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Return an object's members, or raise `ValueError` if a name is repeated.

    Python would read the last of them, and a query on SQLite the first.
    """
    members = dict(pairs)
    if len(members) < len(pairs):
        raise ValueError("a name is repeated")
    return members
