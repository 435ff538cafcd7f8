"""What a portfolio remembers of its files' headers, saved layouts, and uploads that await their review."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

MOMENT = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.add_column("portfolios", sa.Column("pnl_sign", sa.Text(), nullable=False, server_default="profit"))
    op.add_column("portfolios", sa.Column("units", sa.Text()))
    op.add_column("portfolios", sa.Column("ignored_columns", sa.JSON()))
    op.add_column(
        "portfolios", sa.Column("pit_declared", sa.Boolean(), nullable=False, server_default=sa.false())
    )
    op.add_column("portfolios", sa.Column("unsettled", sa.JSON()))
    op.add_column("standings", sa.Column("doubted", sa.Boolean(), nullable=False, server_default=sa.false()))
    op.create_table(
        "layouts",
        sa.Column("bank", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("options", sa.JSON(), nullable=False),
        sa.Column("saved_at", MOMENT, nullable=False),
        sa.ForeignKeyConstraint(["bank"], ["banks.id"], name="fk_layouts_bank"),
        sa.PrimaryKeyConstraint("bank", "name", name="pk_layouts"),
    )
    op.create_table(
        "drafts",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("bank", sa.Text(), nullable=False),
        sa.Column("created_at", MOMENT, nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["bank"], ["banks.id"], name="fk_drafts_bank"),
        sa.PrimaryKeyConstraint("id", name="pk_drafts"),
    )
    _fill_portfolios()


def _fill_portfolios() -> None:
    """`pnl` can only have been declared. `loss` is the default, so nothing shows that it was."""
    portfolios = sa.table(
        "portfolios",
        sa.column("number"),
        sa.column("pit_orientation"),
        sa.column("pit_declared", sa.Boolean()),
        sa.column("last_date", sa.Date()),
        *(sa.column(name, sa.JSON()) for name in ("first_reported", "ignored_columns", "unsettled")),
    )
    connection, c = op.get_bind(), portfolios.c
    connection.execute(
        portfolios.update().values(ignored_columns=[], unsettled={}, pit_declared=c.pit_orientation == "pnl")
    )
    undeclared = sa.select(c.number, c.first_reported, c.last_date).where(c.pit_orientation != "pnl")
    doubts = [
        {"which": number, "unsettled": {"pit_orientation": [reported["pit"], str(last)]}}
        for number, reported, last in connection.execute(undeclared).all()
        if "pit" in reported
    ]
    if doubts:
        connection.execute(portfolios.update().where(c.number == sa.bindparam("which")), doubts)
