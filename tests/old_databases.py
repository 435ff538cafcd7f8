"""Opening the databases that earlier releases stored."""

import json

from alembic import command
from sqlalchemy import LargeBinary, MetaData, create_engine, func, literal, select, text

from app.storage.schema import alembic_config
from tests.world import World


def copy_as_it_is(file, database):
    """The rows of an old database, in one of the same old schema."""

    def read(stored):  # a packed document stays as it is
        return (
            literal(stored, LargeBinary)
            if isinstance(stored, bytes)
            else json.loads(stored)
        )

    old, tables = create_engine(f"sqlite:///{file}", json_deserializer=read), MetaData()
    with old.connect() as source, database.write() as session:
        config = alembic_config()
        config.attributes["connection"] = target = session.connection()
        command.upgrade(
            config, source.scalar(text("SELECT version_num FROM alembic_version"))
        )
        tables.reflect(source)
        for table in (
            table for table in tables.sorted_tables if table.name != "alembic_version"
        ):
            rows = (
                source.execute(table.select())
                .mappings()
                .all()[table.name == "policies" :]
            )
            for row in rows:
                target.execute(
                    table.insert().values(
                        {name: v for name, v in row.items() if v is not None}
                    )
                )
            if not database.is_sqlite and "number" in table.c:
                sequence = func.pg_get_serial_sequence(table.name, "number")
                target.execute(select(func.setval(sequence, func.max(table.c.number))))
    old.dispose()


class UpgradedWorld(World):
    """New keys for a database that has its banks already."""

    def __init__(self, service):
        self.service = service
        self.open_app()
        self.issue_keys()
