"""Gives each current verdict more of the columns that lists filter and sort by."""

import sqlalchemy as sa
from alembic import op

revision = "0013"
down_revision = "0012"


def upgrade() -> None:
    """Add the columns. They are derived, so the rebuild after an upgrade fills them."""
    op.add_column("standings", sa.Column("size", sa.Double()))
    op.add_column("standings", sa.Column("flaws", sa.Text()))
    op.add_column("standings", sa.Column("capital", sa.Double()))
    op.add_column("standings", sa.Column("challenger", sa.Boolean()))
