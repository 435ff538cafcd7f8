"""Records which keys asked for each run."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"

SERIAL = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    """Add the table of requests. Earlier runs belong to nobody."""
    op.create_table(
        "run_requests",
        sa.Column("number", SERIAL, nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("run", SERIAL, nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("number", name="pk_run_requests"),
        sa.ForeignKeyConstraint(["run"], ["runs.number"], name="fk_run_requests_run"),
        sa.UniqueConstraint("key", "run", name="uq_run_requests_key_run"),
    )
