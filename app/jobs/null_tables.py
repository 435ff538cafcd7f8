"""Keeps simulated null tables in the database, where they outlive a restart and serve every worker."""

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
    """Past the size limit, the tables unused for longest go. Trouble here only costs a simulation."""

    def __init__(self, service: Service) -> None:
        self._db, self._limit = service.db, service.settings.null_table_bytes

    def get(self, key: str) -> bytes | None:
        with _forgiving(), self._db.read() as session:
            if table := session.get(NullTable, key):
                if table.used_at < now() - timedelta(hours=1):
                    with self._db.write() as writer:
                        writer.execute(
                            update(NullTable).filter_by(key=key).values(used_at=now())
                        )
                return table.content
        return None

    def put(self, key: str, table: bytes) -> None:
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
    try:
        yield
    except SQLAlchemyError as error:
        log.warning("null tables unavailable: %s", type(error).__name__)


@contextmanager
def sharing_tables(service: Service) -> Iterator[None]:
    TABLES.store = StoredTables(service)
    try:
        yield
    finally:
        TABLES.store = None
