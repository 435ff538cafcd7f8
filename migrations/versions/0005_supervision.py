"""The register across portfolios, alerts for the worklist, and what lists of verdicts sort by.

The service lists the exceptions of portfolios that exist already, once it runs: their `cases_basis` is null.
"""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"

SERIAL, MOMENT = sa.BigInteger().with_variant(sa.Integer(), "sqlite"), sa.DateTime(timezone=True)
SORTED_BY: dict[str, tuple[type[sa.Text | sa.Integer | sa.Double[float]], tuple[str, str]]] = {
    "regulatory": (sa.Text, ("regulatory", "light")),
    "statistical": (sa.Text, ("statistical", "light")),
    "days": (sa.Integer, ("regulatory", "days")),
    "exceptions": (sa.Integer, ("regulatory", "exceptions")),
    "indicated_multiplier": (sa.Double, ("regulatory", "multiplier")),
    "p_value": (sa.Double, ("statistical", "p_value")),
}


def upgrade() -> None:
    op.add_column("portfolios", sa.Column("cases_basis", sa.Text()))
    op.add_column("portfolios", sa.Column("reporting", sa.LargeBinary()))
    op.add_column("portfolios", sa.Column("late_on", sa.Date()))
    op.add_column("portfolios", sa.Column("announced_late", sa.Date()))
    op.create_index("ix_portfolios_late_on", "portfolios", ["late_on"])
    unindexed = sa.text("cases_basis IS NULL")
    op.create_index(
        "ix_portfolios_unindexed",
        "portfolios",
        ["number"],
        postgresql_where=unindexed,
        sqlite_where=unindexed,
    )
    op.create_table(
        "cases",
        sa.Column("portfolio", SERIAL, nullable=False),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("entry", sa.JSON(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        *(sa.Column(name, sa.Text()) for name in ("cause", "waits_for")),
        *(sa.Column(name, sa.Date()) for name in ("deadline", "announce_after")),
        *(
            sa.Column(name, sa.Boolean(), nullable=False)
            for name in ("is_loss", "removed", "is_history", "dismissed")
        ),
        sa.Column("multiple", sa.Double()),
        sa.Column("changed_at", MOMENT, nullable=False),
        sa.PrimaryKeyConstraint("portfolio", "date", name="pk_cases"),
        sa.ForeignKeyConstraint(["portfolio"], ["portfolios.number"], name="fk_cases_portfolio"),
    )
    for columns in (["date", "portfolio"], ["waits_for"], ["announce_after"]):
        op.create_index(f"ix_cases_{'_'.join(columns)}", "cases", columns)
    op.create_table(
        "alerts",
        sa.Column("portfolio", SERIAL, nullable=False),
        *(sa.Column(name, sa.Text(), nullable=False) for name in ("period", "kind", "now")),
        sa.Column("was", sa.Text()),
        sa.Column("at", MOMENT, nullable=False),
        sa.PrimaryKeyConstraint("portfolio", "period", "kind", name="pk_alerts"),
        sa.ForeignKeyConstraint(["portfolio"], ["portfolios.number"], name="fk_alerts_portfolio"),
    )
    op.add_column("standings", sa.Column("severity", sa.BigInteger()))
    for name, (kind, _) in SORTED_BY.items():
        op.add_column("standings", sa.Column(name, kind()))
    _fill_standings()


def _fill_standings() -> None:
    runs = sa.table("runs", sa.column("number"), sa.column("verdict", sa.JSON()))
    standings = sa.table("standings", *map(sa.column, ("shown", "light", "doubted", "severity", *SORTED_BY)))
    own, found = standings.c, dict[str, sa.ColumnElement[Any]]()
    for name, (kind, path) in SORTED_BY.items():
        found[name] = sa.cast(runs.c.verdict[path].as_string(), kind)
    found["days"] = sa.func.coalesce(found["days"], runs.c.verdict["days"].as_integer())
    op.execute(standings.update().where(runs.c.number == own.shown).values(found))
    rank = sa.case({"red": 0, "amber": 2, "green": 4}, value=own.light, else_=6)
    rank_in_doubt = rank + sa.case(
        (own.light.in_(["green", "grey"]) & (own.doubted == sa.false()), 1), else_=0
    )
    fewer = 999_999 - sa.func.coalesce(own.exceptions, 0)
    millionths = sa.cast(1e6 * sa.func.coalesce(own.p_value, 1), sa.BigInteger)
    severity = sa.cast(rank_in_doubt * 10**6 + fewer, sa.BigInteger) * 10**7 + millionths
    op.execute(standings.update().where(own.shown.is_not(None)).values(severity=severity))
