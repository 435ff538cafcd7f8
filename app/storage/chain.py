"""The hash that ties each event to all the events before it.

docs/audit.md defines it for auditors, who keep heads for years. It must never change.
"""

import hashlib
import json
from collections.abc import Mapping
from datetime import UTC
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.storage.tables.events import Event
from tailwatch.schemas.events import AuditHead

# What stands for the previous hash in the first entry.
START = "0" * 64

_canonical = json.JSONEncoder(
    sort_keys=True, separators=(",", ":"), ensure_ascii=True, allow_nan=False
).encode
_HEAD = (
    select(Event.number, Event.at, Event.hash).order_by(Event.number.desc()).limit(1)
)


def hash_of(entry: Mapping[str, Any], previous: str) -> str:
    """Return the hash of an event's columns and of the hash that comes before it."""
    values = [
        previous,
        entry["number"],
        entry["at"].astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ"),
        entry["type"],
        entry["bank"],
        entry["portfolio"],
        entry["actor"],
        entry["data"],
    ]
    return hashlib.sha256(_canonical(values).encode()).hexdigest()


def head_of(session: Session) -> AuditHead:
    """Return the newest entry's number, time and hash, as they are stored.

    A blanked hash does not stop the service. It is for `check_chain` to report.
    """
    last = session.connection().execute(_HEAD).first()
    if last is None:
        return AuditHead(number=0, at=None, hash=START)
    return AuditHead(number=last.number, at=last.at, hash=last.hash or "")
