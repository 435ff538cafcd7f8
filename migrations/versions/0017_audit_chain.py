"""Makes the events a hash chain, which takes in those that exist.

The hash is a copy of the one in `app.storage.chain`, since a migration imports no code
that may change. No later migration may update or delete an event.
"""

import hashlib
import json
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0017"
down_revision = "0016"

BATCH = 1000
EVENTS = sa.table(
    "events",
    sa.column("number", sa.BigInteger()),
    sa.column("at", sa.DateTime(timezone=True)),
    sa.column("type", sa.Text()),
    sa.column("bank", sa.Text()),
    sa.column("portfolio", sa.Text()),
    sa.column("actor", sa.JSON(none_as_null=True)),
    sa.column("data", sa.JSON(none_as_null=True)),
    sa.column("hash", sa.Text()),
)


def upgrade() -> None:
    """Add the hashes, with the trigger against updates lifted for that long."""
    op.add_column("events", sa.Column("hash", sa.Text()))
    _seal_other_originals()
    if op.get_bind().dialect.name == "sqlite":
        op.execute("DROP TRIGGER IF EXISTS events_no_update")
        _chain_events()
        op.execute(
            "CREATE TRIGGER events_no_update BEFORE UPDATE ON events "
            "BEGIN SELECT RAISE(ABORT, 'events is append-only'); END"
        )
    else:
        op.execute("ALTER TABLE events DISABLE TRIGGER events_no_change")
        _chain_events()
        op.execute("ALTER TABLE events ENABLE TRIGGER events_no_change")
        # The writer now gives the numbers. A process of an earlier release that is
        # still running then fails to write, and cannot add an entry without a hash.
        op.execute("ALTER TABLE events ALTER number DROP DEFAULT")
        op.execute("DROP SEQUENCE IF EXISTS events_number_seq")
    _add_index(
        "ix_events_files",
        ["bank", "type", "number"],
        "type IN ('submission.accepted', 'submission.rejected')",
    )
    _add_index(
        "ix_events_downloads", ["bank", "type", "at"], "type = 'original.downloaded'"
    )


def _add_index(name: str, columns: list[str], where: str) -> None:
    """Add an index over those events that meet a condition."""
    op.create_index(
        name,
        "events",
        columns,
        postgresql_where=sa.text(where),
        sqlite_where=sa.text(where),
    )


def _seal_other_originals() -> None:
    """Add an entry with the hash of each original that no entry has the hash of.

    Those are the requests of withdrawals. A file's hash is in `submission.accepted`.
    """
    connection = op.get_bind()
    unsealed = sa.text(
        "SELECT id, bank, sha256 FROM submissions WHERE id IN ("
        "SELECT id FROM submissions EXCEPT "
        f"SELECT {_submission_of_event()} FROM events "
        "WHERE type = 'submission.accepted'"
        ") ORDER BY number"
    )
    number = connection.scalar(sa.select(sa.func.max(EVENTS.c.number))) or 0
    at = datetime.now(UTC)
    for submission in connection.execute(unsealed).all():
        number += 1
        data = {"submission": submission.id, "sha256": submission.sha256}
        entry = {
            "number": number,
            "at": at,
            "type": "original.sealed",
            "bank": submission.bank,
            "data": data,
        }
        connection.execute(EVENTS.insert(), entry)


def _submission_of_event() -> str:
    """Return the SQL for the id of the submission in an event's data."""
    if op.get_bind().dialect.name == "sqlite":
        return "json_extract(data, '$.submission')"
    return "data ->> 'submission'"


def _chain_events() -> None:
    """Give every event its hash, a batch at a time."""
    store = EVENTS.update().where(EVENTS.c.number == sa.bindparam("entry"))
    previous = "0" * 64
    for rows in _batches():
        hashes = []
        for row in rows:
            previous = _hash_of(row, previous)
            hashes.append({"entry": row.number, "hash": previous})
        op.get_bind().execute(store, hashes)


def _batches() -> Iterator[Any]:
    """Yield the events in order, a batch at a time."""
    from_start = sa.select(EVENTS).order_by(EVENTS.c.number).limit(BATCH)
    rows = op.get_bind().execute(from_start).all()
    while rows:
        yield rows
        rows = (
            op.get_bind()
            .execute(from_start.where(EVENTS.c.number > rows[-1].number))
            .all()
        )


def _hash_of(row: Any, previous: str) -> str:
    """Return the hash of an event. SQLite keeps times in UTC, without their zone."""
    at = row.at.replace(tzinfo=row.at.tzinfo or UTC).astimezone(UTC)
    moment = at.strftime("%Y-%m-%dT%H:%M:%S.%fZ")
    values = [
        previous,
        row.number,
        moment,
        row.type,
        row.bank,
        row.portfolio,
        row.actor,
        row.data,
    ]
    text = json.dumps(
        values,
        sort_keys=True,
        separators=(",", ":"),
        ensure_ascii=True,
        allow_nan=False,
    )
    return hashlib.sha256(text.encode()).hexdigest()
