"""Keeps simulated null tables in the database.

There they outlive a restart, and serve every worker.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

from sqlalchemy import delete, func, select, update
from sqlalchemy.exc import SQLAlchemyError

from app.service import Service
from app.storage.database import insert_if_new
from app.storage.tables.runs import NullTable
from backtests.tables import TABLES
from tailwatch.days.clock import now

log = logging.getLogger(__name__)


class StoredTables:
    """A store of null tables that drops the least recently used past a size limit.

    A database error is only logged, since the table can be simulated again.
    """

    def __init__(self, service: Service) -> None:
        self._db = service.db
        self._limit = service.settings.null_table_bytes

    def get(self, key: str) -> bytes | None:
        """Return the table that is stored under `key`, if there is one."""
        with _forgiving(), self._db.read() as session:
            table = session.get(NullTable, key)
            if table:
                if table.used_at < now() - timedelta(hours=1):
                    self._mark_used(key)
                return table.content
        return None

    def _mark_used(self, key: str) -> None:
        with self._db.write() as session:
            session.execute(update(NullTable).filter_by(key=key).values(used_at=now()))

    def put(self, key: str, table: bytes) -> None:
        """Store a table, and drop those that no longer fit."""
        with _forgiving(), self._db.write() as session:
            insert_if_new(
                session,
                NullTable,
                key=key,
                used_at=now(),
                size=len(table),
                content=table,
            )
            total = func.sum(NullTable.size).over(
                order_by=[NullTable.used_at.desc(), NullTable.key]
            )
            newest_first = select(NullTable.key, total.label("total")).subquery()
            surplus = select(newest_first.c.key).where(
                newest_first.c.total > self._limit
            )
            session.connection().execute(
                delete(NullTable).where(NullTable.key.in_(surplus))
            )


@contextmanager
def _forgiving() -> Iterator[None]:
    """Log a database error in the block, instead of raising it."""
    try:
        yield
    except SQLAlchemyError as error:
        log.warning("null tables unavailable: %s", type(error).__name__)


@contextmanager
def sharing_tables(service: Service) -> Iterator[None]:
    """Let the statistics keep their null tables in the database, within the block."""
    TABLES.store = StoredTables(service)
    try:
        yield
    finally:
        TABLES.store = None
