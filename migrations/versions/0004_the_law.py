"""Dated rulebooks, discretions, rulings over a range, changes to calendars, and the multiplier in force."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

MOMENT = sa.DateTime(timezone=True)


def upgrade() -> None:
    for name in ("rulebooks", "discretions", "in_force"):
        op.add_column("portfolios", sa.Column(name, sa.JSON()))
    op.add_column(
        "portfolios", sa.Column("starts_eligible", sa.Boolean(), nullable=False, server_default=sa.true())
    )
    op.add_column("portfolios", sa.Column("replan_from", sa.Date()))
    op.create_index("ix_portfolios_replan_from", "portfolios", ["replan_from"])
    op.add_column("standings", sa.Column("multiplier", sa.Double()))
    op.add_column("standings", sa.Column("eligibility", sa.Text()))
    op.add_column("standings", sa.Column("alarm", sa.Boolean()))
    op.create_table(
        "rulings",
        sa.Column("number", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        *(sa.Column(name, sa.Text(), nullable=False) for name in ("id", "pnl", "reason", "banks")),
        *(sa.Column(name, sa.Date(), nullable=False) for name in ("first_date", "last_date")),
        sa.Column("scope", sa.JSON()),
        sa.Column("actor", sa.JSON(), nullable=False),
        sa.Column("at", MOMENT, nullable=False),
        sa.Column("undone_at", MOMENT),
        sa.Column("undone_because", sa.Text()),
        sa.PrimaryKeyConstraint("number", name="pk_rulings"),
        sa.UniqueConstraint("id", name="uq_rulings_id"),
    )
    op.create_table(
        "calendar_changes",
        sa.Column("calendar", sa.Text(), nullable=False),
        sa.Column("days", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("calendar", name="pk_calendar_changes"),
    )
    op.execute("UPDATE portfolios SET rulebooks = '[]', discretions = '[]'")
    _fill_multipliers()


def _fill_multipliers() -> None:
    runs = sa.table("runs", sa.column("number"), sa.column("verdict", sa.JSON()))
    standings = sa.table("standings", *map(sa.column, ("period", "shown", "multiplier")))
    shown = sa.select(runs.c.verdict[("regulatory", "multiplier")].as_float()).where(
        runs.c.number == standings.c.shown, ~runs.c.verdict["provisional"].as_boolean()
    )
    op.execute(
        standings.update().where(standings.c.period.like("____Q_")).values(multiplier=shown.scalar_subquery())
    )
    build = "json_object" if op.get_bind().dialect.name == "sqlite" else "json_build_object"
    op.execute(
        f"UPDATE portfolios SET in_force = (SELECT {build}('period', period, 'multiplier', "
        "multiplier) FROM standings "
        "WHERE portfolio = portfolios.number AND multiplier IS NOT NULL ORDER BY ends DESC LIMIT 1)"
    )
