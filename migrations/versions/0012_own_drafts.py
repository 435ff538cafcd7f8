"""Gives a draft its sender, and what the sender has chosen in its preview."""

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"


def upgrade() -> None:
    """Add the columns. An earlier draft belongs to nobody, and expires unread."""
    op.add_column("drafts", sa.Column("sender", sa.Text()))
    op.add_column("drafts", sa.Column("choices", sa.JSON()))
