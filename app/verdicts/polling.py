"""Answers "has this verdict changed?" in one statement, key check included.

Dashboards ask this far more often than anything else. Nothing is cached, so the answer is as current as the
route's own, and anything but a plain "no" is left to the route.
"""

import re

from sqlalchemy import bindparam, or_, select

from app.keys.models import Key
from app.keys.service import in_force, key_hash
from app.portfolios.models import Portfolio
from app.runs.models import Run
from app.service import Service
from app.storage.base import Moment, now
from app.verdicts.models import Standing

VERDICT_PATH = re.compile(r"/v1/banks/([^/\0]+)/portfolios/([^/\0]+)/verdicts/([^/\0]+)")

_STANDING = (
    select(Key.id, Run.id, Standing.shown != Standing.wanted)
    .select_from(Portfolio)
    .join(Standing, Standing.portfolio == Portfolio.number)
    .join(Run, Run.number == Standing.shown)
    .join(Key, or_(Key.bank.is_(None), Key.bank == Portfolio.bank))
    .where(Key.sha256 == bindparam("key"), in_force(bindparam("now", type_=Moment)))
    .where(Portfolio.bank == bindparam("bank"), Portfolio.id == bindparam("portfolio"))
    .where(Standing.period == bindparam("period"))
)


def verdict_etag(run_id: str | None, stale: bool) -> str:
    """A run's verdict never changes, except to go stale."""
    return f'"{run_id}{"-stale" * stale}"'


def current_etag(
    service: Service, secret: str, bank: str, portfolio: str, period: str
) -> tuple[str, str] | None:
    """The key's id and the verdict's ETag, if the key is in force and may see a verdict there."""
    values = {"key": key_hash(secret), "now": now(), "bank": bank, "portfolio": portfolio, "period": period}
    with service.db.engine.connect() as connection:
        row = connection.execute(_STANDING, values).first()
    return (row[0], verdict_etag(row[1], row[2])) if row else None
