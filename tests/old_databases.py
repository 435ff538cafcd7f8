"""Opening the databases that earlier releases stored."""

import json

from alembic import command
from sqlalchemy import LargeBinary, MetaData, create_engine, func, literal, select, text

from app.storage.schema import alembic_config
from tests.world import World


def _read_document(stored):
    """Return a JSON column's value. A packed document stays as the bytes that it is."""
    if isinstance(stored, bytes):
        return literal(stored, LargeBinary)
    return json.loads(stored)


def _copy_table(table, source, target):
    rows = source.execute(table.select()).mappings().all()
    if table.name == "policies":
        rows = rows[1:]  # the first comes with the schema
    for row in rows:
        values = {name: value for name, value in row.items() if value is not None}
        target.execute(table.insert().values(values))
    if target.dialect.name == "postgresql" and "number" in table.c:
        sequence = func.pg_get_serial_sequence(table.name, "number")
        target.execute(select(func.setval(sequence, func.max(table.c.number))))


def copy_as_it_is(file, database):
    """Give an empty database the schema and the rows of an old SQLite file."""
    old = create_engine(f"sqlite:///{file}", json_deserializer=_read_document)
    with old.connect() as source, database.write() as session:
        target = session.connection()
        config = alembic_config()
        config.attributes["connection"] = target
        version = source.scalar(text("SELECT version_num FROM alembic_version"))
        command.upgrade(config, version)
        tables = MetaData()
        tables.reflect(source)
        for table in tables.sorted_tables:
            if table.name != "alembic_version":
                _copy_table(table, source, target)
    old.dispose()


class UpgradedWorld(World):
    """A world with new keys, on a database that has its banks already."""

    def __init__(self, service):
        self.service = service
        self.open_app()
        self.issue_keys()
