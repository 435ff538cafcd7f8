"""Withdrawals and their traces, a portfolio's life, the terms of closed periods, and cancelled runs."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

SERIAL = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
OPTIONAL: dict[str, dict[str, sa.types.TypeEngine[Any]]] = {
    "banks": {"defaults": sa.JSON()},
    "keys": {"issued_until": sa.DateTime(timezone=True)},
    "portfolios": {
        **dict.fromkeys(("name", "business_line"), sa.Text()),
        **dict.fromkeys(("opened", "closed", "sent_until", "due_until", "due_checked"), sa.Date()),
        **dict.fromkeys(("amended_until", "closed_periods_until"), sa.Date()),
        "series": sa.JSON(),
        "due_within": sa.Integer(),
    },
    "revisions": {"memory": sa.JSON()},
    "exception_notes": {"about": sa.JSON()},
    "submissions": {"withdrawn_by": sa.Text()},
}


def upgrade() -> None:
    for table, columns in OPTIONAL.items():
        for name, kind in columns.items():
            op.add_column(table, sa.Column(name, kind))
    op.add_column("portfolios", sa.Column("withdrawn_days", sa.Integer(), nullable=False, server_default="0"))
    op.add_column("revisions", sa.Column("withdrawn", sa.Integer(), nullable=False, server_default="0"))
    op.add_column("runs", sa.Column("cost", sa.Double(), nullable=False, server_default="0"))
    op.add_column("runs", sa.Column("cancelled", sa.Boolean(), nullable=False, server_default=sa.false()))
    op.create_index("ix_portfolios_due_checked", "portfolios", ["due_checked"])
    op.create_table(
        "amendments",
        sa.Column("portfolio", SERIAL, nullable=False),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.Column("losses", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("portfolio", "date", "revision", name="pk_amendments"),
        sqlite_with_rowid=False,
    )
    _refuse_changes("amendments")
    closed = op.create_table(
        "closed_periods",
        sa.Column("portfolio", SERIAL, nullable=False),
        sa.Column("period", sa.Text(), nullable=False),
        sa.Column("ends", sa.Date(), nullable=False),
        sa.Column("terms", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(["portfolio"], ["portfolios.number"], name="fk_closed_periods_portfolio"),
        sa.PrimaryKeyConstraint("portfolio", "period", name="pk_closed_periods"),
    )
    _close_periods(closed)
    op.execute("UPDATE banks SET defaults = '{}'")
    op.execute("UPDATE keys SET issued_until = expires_at")
    op.execute(
        "UPDATE portfolios SET series = '{}', sent_until = last_date, closed_periods_until = "
        "(SELECT max(ends) FROM closed_periods WHERE portfolio = portfolios.number)"
    )


def _refuse_changes(table: str) -> None:
    if op.get_bind().dialect.name != "sqlite":
        trigger = f"{table}_no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON {table}"
        op.execute(f"CREATE TRIGGER {trigger} FOR EACH STATEMENT EXECUTE FUNCTION refuse_change()")
        return
    for change in ("update", "delete"):
        trigger = f"{table}_no_{change} BEFORE {change} ON {table}"
        op.execute(f"CREATE TRIGGER {trigger} BEGIN SELECT RAISE(ABORT, '{table} is append-only'); END")


def _close_periods(closed: sa.Table) -> None:
    """Each keeps the terms of the run that it waits for or shows. No run recorded its currency."""
    found = sa.text(
        "SELECT s.portfolio, s.period, s.ends, p.last_date, p.currency, r.inputs, r.request FROM standings s "
        "JOIN portfolios p ON p.number = s.portfolio JOIN runs r ON r.number = s.wanted "
        "WHERE s.period <> 'latest' AND s.portfolio > :after AND s.portfolio <= :after + 200"
    ).columns(ends=sa.Date(), last_date=sa.Date(), inputs=sa.JSON(), request=sa.JSON())
    connection = op.get_bind()
    for after in range(0, connection.scalar(sa.text("SELECT max(number) FROM portfolios")) or 0, 200):
        rows = [
            {
                "portfolio": row.portfolio,
                "period": row.period,
                "ends": row.ends,
                "terms": {name: row.inputs[name] for name in ("rulebook", "calendar", "level")}
                | {"policy_version": row.request["policy"]["version"], "currency": row.currency},
            }
            for row in connection.execute(found, {"after": after}).all()
            if row.ends <= row.last_date or not row.inputs["provisional"]
        ]
        if rows:
            connection.execute(closed.insert(), rows)
