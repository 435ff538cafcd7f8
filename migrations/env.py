"""Runs the migrations in the transaction that `app.storage.schema` has opened."""

from alembic import context
from sqlalchemy.orm import Session

from app.jobs.upgrading import finish_upgrade
from app.storage.tables import METADATA

connection = context.config.attributes["connection"]
context.configure(connection=connection, target_metadata=METADATA, render_as_batch=True)
with context.begin_transaction():
    context.run_migrations()
    # A migration never fills a derived table. Today's code does, on today's schema.
    reached = context.get_context().get_current_revision()
    if reached == context.get_head_revision():
        with Session(connection, autoflush=False) as session:
            finish_upgrade(session)
