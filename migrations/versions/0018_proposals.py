"""Adds proposals, and the lowerings of a multiplier that other supervisors hear of."""

import sqlalchemy as sa
from alembic import op

revision = "0018"
down_revision = "0017"

SERIAL = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
MOMENT = sa.DateTime(timezone=True)


def upgrade() -> None:
    """Create both tables. Earlier decisions are in neither."""
    op.create_table(
        "proposals",
        sa.Column("number", SERIAL, nullable=False),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("decision", sa.JSON(), nullable=False),
        sa.Column("banks", sa.JSON()),
        sa.Column("preview", sa.JSON(), nullable=False),
        sa.Column("changes", sa.JSON(), nullable=False),
        sa.Column("affected", sa.Integer(), nullable=False),
        sa.Column("proposed_by", sa.JSON(), nullable=False),
        sa.Column("proposed_at", MOMENT, nullable=False),
        sa.Column("ended_by", sa.JSON()),
        sa.Column("ended_at", MOMENT),
        sa.Column("ended_because", sa.Text()),
        sa.PrimaryKeyConstraint("number", name="pk_proposals"),
        sa.UniqueConstraint("id", name="uq_proposals_id"),
    )
    op.create_index("ix_proposals_status", "proposals", ["status"])
    op.create_table(
        "lowerings",
        sa.Column("number", SERIAL, nullable=False),
        sa.Column("portfolio", SERIAL, nullable=False),
        sa.Column("period", sa.Text(), nullable=False),
        sa.Column("before", sa.Double(), nullable=False),
        sa.Column("after", sa.Double()),
        sa.Column("reason", sa.Text()),
        sa.Column("actor", sa.JSON(), nullable=False),
        sa.Column("at", MOMENT, nullable=False),
        sa.Column("seen_at", MOMENT),
        sa.PrimaryKeyConstraint("number", name="pk_lowerings"),
        sa.ForeignKeyConstraint(
            ["portfolio"], ["portfolios.number"], name="fk_lowerings_portfolio"
        ),
    )
    op.create_index("ix_lowerings_seen_at", "lowerings", ["seen_at"])
