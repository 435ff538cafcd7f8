"""Lets a portfolio challenge another, and keeps the changes of a portfolio's model."""

import sqlalchemy as sa
from alembic import op

revision = "0014"
down_revision = "0013"

SERIAL = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
MOMENT = sa.DateTime(timezone=True)


def upgrade() -> None:
    """Add the column and the tables. No earlier portfolio is a challenger."""
    op.add_column("portfolios", sa.Column("challenger_of", sa.Text()))
    op.create_table(
        "model_changes",
        sa.Column("number", SERIAL, nullable=False),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("portfolio", SERIAL, nullable=False),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("actor", sa.JSON(), nullable=False),
        sa.Column("at", MOMENT, nullable=False),
        sa.PrimaryKeyConstraint("number", name="pk_model_changes"),
        sa.UniqueConstraint("id", name="uq_model_changes_id"),
        sa.ForeignKeyConstraint(
            ["portfolio"], ["portfolios.number"], name="fk_model_changes_portfolio"
        ),
    )
    op.create_index("ix_model_changes_portfolio", "model_changes", ["portfolio"])
    op.create_table(
        "withdrawn_model_changes",
        sa.Column("change", SERIAL, nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("actor", sa.JSON(), nullable=False),
        sa.Column("at", MOMENT, nullable=False),
        sa.PrimaryKeyConstraint("change", name="pk_withdrawn_model_changes"),
        sa.ForeignKeyConstraint(
            ["change"],
            ["model_changes.number"],
            name="fk_withdrawn_model_changes_change",
        ),
    )
    _refuse_changes("model_changes", "number = NEW.number OR id = NEW.id")
    _refuse_changes("withdrawn_model_changes", "change = NEW.change")


def _refuse_changes(table: str, same_row: str) -> None:
    """Add the triggers that make a table append-only."""
    if op.get_bind().dialect.name != "sqlite":
        op.execute(
            f"CREATE TRIGGER {table}_no_change "
            f"BEFORE UPDATE OR DELETE OR TRUNCATE ON {table} "
            "FOR EACH STATEMENT EXECUTE FUNCTION refuse_change()"
        )
        return
    _sqlite_trigger(table, "update", "update")
    _sqlite_trigger(table, "delete", "delete")
    exists = f"WHEN EXISTS (SELECT 1 FROM {table} WHERE {same_row})"
    _sqlite_trigger(table, "replace", "insert", exists)


def _sqlite_trigger(table: str, name: str, event: str, when: str = "") -> None:
    """Add a trigger that aborts the statement `event` on an append-only table."""
    op.execute(
        f"CREATE TRIGGER {table}_no_{name} BEFORE {event} ON {table} {when} "
        f"BEGIN SELECT RAISE(ABORT, '{table} is append-only'); END"
    )
