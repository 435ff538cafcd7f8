"""Changes a test's own database as its administrator could, and checks it."""

from app.storage.backups import back_up
from tests.commands import in_this_process


def tamper(database, *statements):
    """Run statements with the triggers on events and originals taken away."""
    with database.write() as session:
        run = session.connection().exec_driver_sql
        for table in ("events", "originals"):
            if database.is_sqlite:
                for change in ("update", "delete", "replace"):
                    run(f"DROP TRIGGER IF EXISTS {table}_no_{change}")
            else:
                run(f"ALTER TABLE {table} DISABLE TRIGGER USER")
        for statement in statements:
            run(statement)


def backup_of(world, folder):
    """Back the world up into the folder, and return the file."""
    file = folder / "backup"
    back_up(world.service.db, file)
    return file


def verify_audit(*arguments):
    """Run `tailwatch verify --audit`, and return its result."""
    return in_this_process("verify", "--audit", *arguments)
