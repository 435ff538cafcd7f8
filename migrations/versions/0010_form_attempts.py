"""Keeps what was typed into a form, for the page that follows it."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    """Add the table of attempts."""
    op.create_table(
        "form_attempts",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("owner", sa.Text(), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("content", sa.JSON(), nullable=False),
        sa.Column("secret", sa.LargeBinary()),
        sa.PrimaryKeyConstraint("id", name="pk_form_attempts"),
    )
    op.create_index("ix_form_attempts_owner", "form_attempts", ["owner"])
    op.create_index("ix_form_attempts_at", "form_attempts", ["at"])
