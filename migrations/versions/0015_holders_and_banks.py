"""Gives a key its holder, and the banks that it covers."""

import sqlalchemy as sa
from alembic import op

revision = "0015"
down_revision = "0014"


def upgrade() -> None:
    """Add the columns. An earlier key has no holder, and covers what it did."""
    op.add_column("keys", sa.Column("holder", sa.Text()))
    op.add_column("keys", sa.Column("banks", sa.JSON(none_as_null=True)))
