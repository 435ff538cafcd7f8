"""Gives rulings a scope, and portfolios two more settings of a supervisor's."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    """Add the columns. Each stored ruling keeps the effect that it had."""
    op.execute("ALTER TABLE rulings RENAME COLUMN scope TO covered")
    op.add_column(
        "rulings",
        sa.Column(
            "scope",
            sa.Text(),
            nullable=False,
            server_default="multiplier_and_desk_limits",
        ),
    )
    op.add_column("portfolios", sa.Column("explain_within", sa.Integer()))
    op.add_column("portfolios", sa.Column("kept_in_model", sa.JSON()))
    op.execute("UPDATE portfolios SET kept_in_model = '[]'")
