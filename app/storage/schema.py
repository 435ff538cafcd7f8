"""Which version the schema has, and bringing it up to date."""

from functools import cache

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from psycopg.errors import InsufficientPrivilege, InvalidSchemaName
from sqlalchemy.exc import ProgrammingError

from app.storage.database import Database
from tailwatch.problems import Forbidden, Unavailable


def alembic_config() -> Config:
    """Return a configuration that points Alembic at the `migrations` package."""
    config = Config()
    config.set_main_option("script_location", "migrations:.")
    return config


@cache
def known_versions() -> list[str]:
    """Return the schema versions that this release knows, newest first."""
    scripts = ScriptDirectory.from_config(alembic_config())
    return [script.revision for script in scripts.walk_revisions()]


def stored_version(database: Database) -> str | None:
    """Return the database's schema version, or None if it has no schema yet.

    Raise `Unavailable` if the schema comes from a newer release.
    """
    with database.engine.connect() as connection:
        version = MigrationContext.configure(connection).get_current_revision()
    if version is not None and version not in known_versions():
        raise Unavailable(
            f"The database has schema {version}, from a newer Tailwatch. "
            "Upgrade this one."
        )
    return version


def require_current(database: Database) -> None:
    """Raise `Unavailable` unless the database has this release's schema."""
    version = stored_version(database)
    wanted = known_versions()[0]
    if version != wanted:
        raise Unavailable(
            f"The database has schema {version or 'none'}, not {wanted}. "
            "Run `tailwatch migrate`."
        )


def migrate(database: Database, to: str = "head") -> None:
    """Apply every missing migration, in one transaction."""
    if stored_version(database) == known_versions()[0]:
        return
    try:
        with database.write(
            holding="migrate", tuning="SET LOCAL statement_timeout = 0"
        ) as session:
            config = alembic_config()
            config.attributes["connection"] = session.connection()
            command.upgrade(config, to)
    except ProgrammingError as error:
        if not isinstance(error.orig, InsufficientPrivilege | InvalidSchemaName):
            raise
        refusal = str(error.orig).splitlines()[0]
        raise Forbidden(
            f"This role may not change the schema ({refusal}). Migrate as the tables' "
            "owner, who needs `GRANT CREATE ON SCHEMA public`. Nothing was changed."
        ) from None
