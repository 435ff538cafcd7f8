import sqlite3
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import text
from sqlalchemy.exc import DBAPIError

from app.storage.schema import migrate
from app.storage.tables import METADATA
from tailwatch.problems import Unavailable
from tests.world import quiet_days


def test_migrations_build_what_the_models_declare(world):
    with world.service.db.engine.connect() as connection:
        context = MigrationContext.configure(
            connection, opts={"compare_server_default": True}
        )
        assert compare_metadata(context, METADATA) == []


def test_the_database_itself_refuses_to_rewrite_history(world):
    world.settle(quiet_days(5))
    for statement in (
        "UPDATE days SET revision = 9",
        "DELETE FROM events",
        "DELETE FROM originals",
    ):
        with (
            pytest.raises(DBAPIError, match="append-only"),
            world.service.db.write() as session,
        ):
            session.execute(text(statement))


def test_replace_rewrites_nothing_on_any_connection_to_sqlite(lite):
    lite.settle(quiet_days(5))
    with closing(sqlite3.connect(lite.service.db.engine.url.database)) as outsider:
        for table in ("days", "events", "originals", "policies", "revisions"):
            with pytest.raises(sqlite3.IntegrityError, match="append-only"):
                outsider.execute(f"REPLACE INTO {table} SELECT * FROM {table}")
        replaced = outsider.execute(
            "REPLACE INTO computations "
            "SELECT work, engine_version, '[]' FROM computations"
        )
        assert replaced.rowcount == 0


def test_a_schema_from_a_newer_version_is_left_alone_and_not_ready(world):
    with world.service.db.write() as session:
        session.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    assert world.nobody.get("/readyz").status_code == 503
    assert world.nobody.get("/healthz").status_code == 200
    with pytest.raises(Unavailable, match="newer Tailwatch"):
        migrate(world.service.db)
